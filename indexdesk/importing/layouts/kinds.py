"""The kinds of file that can be imported, and their columns."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

from ledger.errors import BadInput
from ledger.events import BATCHES
from ledger.events.blocks import Block, ExchangeRates, InterestRates, Prices
from ledger.events.facts import Batch, Fact
from ledger.events.filings import AnnualFilings
from ledger.events.indices import Compositions
from ledger.events.second_source import SecondPrices

Type = Literal["date", "number", "percent", "integer", "ratio", "flag", "choice", "text"]
_TYPES: dict[Any, Type] = {date: "date", Decimal: "number", Fraction: "ratio", int: "integer", bool: "flag"}


class Field(NamedTuple):
    """A column of a kind. A `percent` is a number from 0 to 100, so 30% is 30; for any other number it is 0.3."""

    name: str
    type: Type = "text"
    required: bool = False
    # Part of what identifies a fact, which is all that a retraction needs.
    key: bool = False
    choices: tuple[str, ...] = ()
    # The one name that a file has for it, where that is known.
    heading: str = ""


class Shape(NamedTuple):
    """What a kind's files can hold."""

    value: str
    ids: tuple[str, ...]
    extras: tuple[str, ...]
    # Whether a name is certainly an id, so that the ticker LOW is not taken for the day's low.
    is_id: Callable[[str], bool]
    # Whether a column may say which fixing each row is of.
    has_fixings: bool = False

    @property
    def fields(self) -> tuple[str, ...]:
        return (self.value, *self.extras)

    @property
    def columns(self) -> tuple[str, ...]:
        return ("date", *self.ids, *self.fields)


KINDS: dict[str, type[Block] | type[Batch[Any]]] = {
    "prices": Prices,
    "second-prices": SecondPrices,
    "fx": ExchangeRates,
    "rates": InterestRates,
    "weights": Compositions,
    "filings": AnnualFilings,
    **{batch.KIND: batch for batch in BATCHES.values() if batch.KIND},
}


def kind_named(name: str) -> type[Block] | type[Batch[Any]]:
    if not isinstance(name, str):
        raise BadInput('The kind comes first, as in desk.import_("prices", frame).')
    if name not in KINDS:
        raise BadInput(f"There is no kind of file {name!r}. The kinds are {', '.join(KINDS)}.")
    return KINDS[name]


def fields_of(fact: type[Fact]) -> tuple[Field, ...]:
    fields = []
    for name, info in fact.model_fields.items():
        if name == fact.OTHER_COLUMNS:
            continue
        parts = [*_parts(info.annotation), *info.metadata]
        choices = tuple(choice for part in parts if get_origin(part) is Literal for choice in get_args(part))
        type_: Type = next((_TYPES[each] for each in _TYPES if each in parts), "choice" if choices else "text")
        if type_ == "number" and any(getattr(part, "le", None) == 100 for part in parts):
            type_ = "percent"
        fields.append(Field(info.alias or name, type_, info.is_required(), name in fact.KEY, choices))
    return tuple(fields)


def _parts(annotation: Any) -> Iterator[Any]:
    """An annotation, and all that it is made of."""
    yield annotation
    yield from getattr(annotation, "metadata", ()) if get_origin(annotation) is not Annotated else ()
    for part in get_args(annotation):
        yield from _parts(part)
