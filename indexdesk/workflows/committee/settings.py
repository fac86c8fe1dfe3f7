"""The single values of a rulebook that an amendment can change, for a form. They are read off its schema."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

from pydantic import BaseModel

from indexdesk.workflows.committee.amendments import PERMANENT
from ledger.errors import BadInput
from ledger.rulebook import Rulebook

# By a key's last two parts, or else its last. Any other is labelled with its own words.
_LABELS = {
    "pick.count": "Number of members",
    "pick.enter": "Rank at which a name enters",
    "pick.leave": "Last rank at which a member stays",
    "pick.buffer": "Buffer for members, % of the eligible",
    "pick.order": "Which scores come first",
    "cap": "Cap, %",
    "sector_cap": "Cap on a sector, %",
    "rebalance.months": "Months, such as 3, 6, 9, 12",
    "weights.entrant": "Weight of an entrant, %",
    "nth": "Which of the month; −1 is the last",
    "roll": "If that is no business day",
    "min": "At least",
    "max": "At most",
    "member_min": "At least, for a member",
    "member_max": "At most, for a member",
    "missing": "If the input is missing",
    "rebalance_days": "Days that a rebalance is spread over",
    "composition.fixing": "Day whose prices fix the shares",
    "composition.unchanged": "If no member changes",
    "review_months": "Months between reviews",
    "may_shorten": "May be shortened",
    "trigger": "Acts only above, %",
    "above": "On the sum of the weights above, %",
    "largest": "On the sum of so many of the largest",
    **{f"rounding.{name}": f"Decimals of {what}" for name, what in {
        "level": "the level", "price": "prices", "fx": "exchange rates", "divisor": "the divisor", "shares": "shares"
    }.items()},
}  # fmt: skip


class RuleSetting(NamedTuple):
    """`now` is the value in force, as it would be typed, or empty if it is not set."""

    path: tuple[str, ...]
    label: str
    now: str
    choices: tuple[str, ...] = ()
    is_list: bool = False

    @property
    def key(self) -> str:
        return ".".join(self.path)

    def value(self, text: str) -> Any:
        """What cannot be read is passed on as text, for the rulebook's own message."""
        if self.choices == ("yes", "no"):
            return {"yes": True, "no": False}.get(text, text)
        if self.path == ("name",):
            return text
        parts = text.replace(",", " ").split() if self.is_list else [text]
        values = [int(each) if each.removeprefix("-").isdecimal() and len(each) < 19 else each for each in parts]
        return values if self.is_list else values[0]


def settings(rulebook: Rulebook) -> list[RuleSetting]:
    return [each for each in _settings(rulebook, ()) if each.path[0] not in PERMANENT]


def changes(offered: Sequence[RuleSetting], typed: Mapping[str, str]) -> dict[str, Any]:
    """An amendment's keys, from the text that was typed for some of the settings."""
    tables: dict[str, Any] = {}
    for each in offered:
        if (text := typed.get(each.key, "").strip()) and text != each.now:
            table = tables
            for name in each.path[:-1]:
                table = table.setdefault(name, {})
            table[each.path[-1]] = each.value(text)
    if not tables:
        raise BadInput("Give a new value for at least one setting.")
    return tables


def _settings(model: BaseModel, path: tuple[str, ...]) -> Iterator[RuleSetting]:
    tables: list[tuple[tuple[str, ...], BaseModel]] = []
    for name, field in type(model).model_fields.items():
        value, here = getattr(model, name), (*path, field.alias or name)
        label = _LABELS.get(".".join(here[-2:])) or _LABELS.get(name) or here[-1].replace("_", " ").capitalize()
        kinds = [*_kinds(field.annotation)]
        if isinstance(value, BaseModel):
            tables.append((here, value))
        elif isinstance(value, dict):
            tables += [((*here, key), each) for key, each in value.items() if isinstance(each, BaseModel)]
        elif isinstance(value, bool):
            yield RuleSetting(here, label, "yes" if value else "no", ("yes", "no"))
        elif isinstance(value, tuple):
            if value and all(isinstance(each, int | Decimal) for each in value):
                yield RuleSetting(here, label, ", ".join(map(_text, value)), is_list=True)
        elif int in kinds or Decimal in kinds or here == ("name",):
            yield RuleSetting(here, label, _text(value))
        elif name != "method" and len(kinds) > 1 and all(isinstance(each, str | int) for each in kinds):
            yield RuleSetting(here, label, _text(value), tuple(map(str, kinds)))
    for here, table in tables:
        yield from _settings(table, here)


def _kinds(annotation: Any) -> Iterator[Any]:
    """The types, or literal values, that a single value may be of."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        yield from parts
    elif parts and origin not in (tuple, dict):
        for part in parts[:1] if origin is Annotated else parts:
            yield from _kinds(part)
    elif annotation is not type(None):
        yield annotation


def _text(value: object) -> str:
    return "" if value is None else f"{value:f}" if isinstance(value, Decimal) else str(value)
