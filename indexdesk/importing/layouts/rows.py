"""A sheet as rows of typed values, for facts that have a column to each field."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from difflib import get_close_matches
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from indexdesk.importing.formats import dates, numbers
from indexdesk.importing.formats.numbers import Number, is_missing, spelt_as_number
from indexdesk.importing.formats.sheets import Cell, Sheet, text_of
from indexdesk.importing.layouts import action_columns, names, qualifiers, tax_columns
from indexdesk.importing.layouts.body import Body
from indexdesk.importing.layouts.headers import Header, UnknownLayout, vocabulary
from indexdesk.importing.layouts.kinds import Field
from indexdesk.importing.layouts.names import plain
from indexdesk.importing.layouts.trimming import trimmed
from indexdesk.importing.review import Review, some
from indexdesk.importing.security_names import Naming
from ledger.errors import Problem

_NUMERIC = ("number", "percent", "integer", "ratio")
# `NA` is Namibia, and `NAN` and `NULL` could be tickers.
_NO_TEXT = {"", "-", "--", "\u2013", "\u2014", ".", "n/a", "#n/a", "k.a."}
_NEVER_PERCENT = ("amount", "price", "shares", "close")
_ASSET_CLASS = Field("asset_class")
_SHARES = {"equity", "equities", "stock", "commonstock", "aktien", "aktie", "reit", "preferredstock", "adr"}
_CASH = re.compile(
    r"^([A-Z]{3} |net )?cash($| (and|&|at|in|balance|collateral|component|equivalents?|[A-Z]{3}$)|[_/&])|money market|"
    r"^(net )?other (net )?assets|^(barmittel|kasse|liquidität)$|"
    r"^([\w.]+ ){0,2}(dollars?|euros?|pounds?|sterling|yen|francs?|kron[ae]|won|yuan|renminbi|rupees?|pesos?)$",
    re.IGNORECASE,
)


class Row(NamedTuple):
    line: int
    # A blank cell is left out, and so is one that was refused.
    cells: dict[str, Any]
    refused: bool = False
    # The currency signs that stood beside its numbers.
    signs: frozenset[str] = frozenset()
    naming: Naming = Naming()
    # Its cells in the columns that nothing is read from, by their names.
    unread: tuple[tuple[str, Cell], ...] = ()


def head_of(review: Review, sheet: Sheet, fields: Sequence[Field]) -> Header:
    known = vocabulary([field.name for field in fields], review.options.columns)
    return Header(sheet, lambda name: plain(name) in known)


def read(review: Review, sheet: Sheet, fields: Sequence[Field], others: str | None = None) -> list[Row]:
    """With `others`, every further column of numbers goes into a mapping of that name. Raises `UnknownLayout`."""
    if sheet.head and not len(sheet.lines):
        return []
    head, given = head_of(review, sheet, fields), dict(review.options.values)
    wanted = [field.name for field in sorted(fields, key=lambda field: not field.required)]
    holdings = "id" in wanted and ("universe" in wanted or "isin" in wanted)
    headings = {**review.options.columns, **{field.name: field.heading for field in fields if field.heading}}
    places = {name: found[0] for name, found in head.claim(wanted + ["asset_class"] * holdings, headings).items()}
    if "universe" in wanted and "date" not in (*places, *given) and (stated := _date_in_titles(head)):
        given["date"] = stated
    needed = [field.name for field in fields if field.required and (field.key or review.mode != "retract")]
    if missing := [name for name in needed if name not in places and name not in given]:
        is_report = missing == ["known"] and "period_end" in places
        raise head.lacks(missing, "say how long after the period's end with --known-after DAYS" if is_report else "")

    spare = [nth for nth, name in enumerate(head.names) if name != "" and nth not in places.values()]
    dated = [places[field.name] for field in fields if field.name in places and field.type == "date"]
    numeric = [places[field.name] for field in fields if field.name in places and field.type in _NUMERIC]
    required = [places[name] for name in needed if name in places]
    body = trimmed(Body(review, head, head.at + 1, dated, numeric + (spare if others else []), required))
    if (
        holdings
        and not sheet.is_mapped
        and any(plain(name) in ("weight", "marketvalue", "gewichtung") for name in head.names)
    ):
        if _ASSET_CLASS.name in places:
            _keep_shares(body, places[_ASSET_CLASS.name])
        if "id" in places:
            _drop_cash(body, places["id"])
    for name, value in given.items():
        if name in places:
            review.note(sheet, f"has its own {name} column, so {value} was not used")
        else:
            places[name] = body.constant(value)
    if not sheet.is_mapped:
        _look_over(body, places, wanted, bool(others))

    naming = body.naming(places["id"]) if "id" in places else Naming()
    unread = [
        [(name, each) for each in body.columns[place].cells()]
        for place, name in body.unused(places.values()).items()
        if not others or names.is_second_name(name)
    ]
    unread += [[(f"source {name}", each) for each in column.cells()] for name, column in sheet.aside]
    rows = [
        Row(line, {}, naming=naming, unread=tuple(cells))
        for line, *cells in zip(body.lines.tolist(), *unread, strict=True)
    ]
    signs: dict[int, set[str]] = {}
    for field in (field for field in fields if field.name in places):
        place = places[field.name]
        for row, value in zip(rows, _column(body, place, field, signs), strict=True):
            if value is not None:
                row.cells[field.name] = value
    figures = _figures(body, spare) if others else {}
    for name, place in figures.items():
        for row, value in zip(rows, _column(body, place, Field(name, "number"), signs), strict=True):
            if value is not None:
                row.cells.setdefault(others or "", {})[name] = value
    for place in () if others else spare:
        if near := get_close_matches(plain(head.names[place]), set(wanted) - set(places), 1, 0.8):
            review.warn(sheet, f"if the column {head.names[place]} is the {near[0]}, say so with --column")
    body.account([(None, places | figures)], given)
    return [
        row._replace(refused=refused, signs=frozenset(signs.get(nth, ()))) if refused or nth in signs else row
        for nth, (row, refused) in enumerate(zip(rows, body.refused.tolist(), strict=True))
    ]


def _look_over(body: Body, places: dict[str, int], wanted: Sequence[str], has_figures: bool) -> None:
    qualifiers.of_rows(body, places, has_figures and "currency" in wanted)
    if "ex_date" in places:
        action_columns.of_actions(body, places)
        tax_columns.of_actions(body, places)
    elif "rate" in places and "country" in wanted:
        tax_columns.of_taxes(body, places)


def text(value: Cell) -> str | None:
    found = text_of(value)
    if not found.isprintable():
        found = " ".join(found.split())
        if re.search(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", found):
            raise ValueError(f"{found[:60]!r} holds a control character")
    return None if found.lower() in _NO_TEXT else found


def _typed(body: Body, field: Field, unit: str, value: Cell) -> Any:
    """One cell as the field's type, under a header that gives `unit`. A number keeps its currency sign."""
    if field.type == "text":
        return text(value)
    if is_missing(value):
        return None
    if field.type == "date":
        return body.day(value)
    try:
        if field.type == "ratio":
            is_percent = unit == "%" and spelt_as_number(value) and "%" not in str(value)
            return numbers.ratio(value, body.mark) / (100 if is_percent else 1)
        if field.type in _NUMERIC:
            number = numbers.number(value, body.mark)
            if field.name == "tax_rate":
                _require_percentage(number, unit)
            return _scaled(number._replace(unit=number.unit or unit) if unit == "%" else number, field)
    except ValueError as error:
        raise type(error)(f"{field.name}: {error}") from None
    word = plain(value)
    if field.type == "flag":
        return names.FLAGS.get(word, value)
    choices = (each for each in field.choices if word == plain(each) or word in names.CHOICES.get(each, "").split())
    return next(choices, value)


def _require_percentage(number: Number, header_unit: str) -> None:
    """Refuse a tax rate that may be a fraction or an amount. Vendors give all three under one heading."""
    if (unit := number.unit or header_unit) not in ("", "%"):
        raise ValueError(f"{number.value:f} is in {unit}, and this must be a percentage")
    if 0 < number.value < 1 and not number.unit:
        percent = number.value.scaleb(2)
        raise ValueError(
            f"{number.value:f} may be a fraction; write {percent:f} for {percent:f}%, or else {number.value:f}%"
        )


def _scaled(number: Number, field: Field) -> Decimal | Number:
    if number.unit == "%" and field.name in _NEVER_PERCENT:
        raise ValueError(f"{number.value:f}% is a percentage, and this must be a plain number")
    if number.unit == "%":
        return number.value if field.type == "percent" else number.value.scaleb(-2)
    if number.unit in numbers.MULTIPLES:
        return number.value * Decimal(10) ** numbers.MULTIPLES[number.unit]
    return number if number.unit else number.value


def _column(body: Body, place: int, field: Field, signs: dict[int, set[str]]) -> list[Any]:
    named = body.units.get(place, "")
    # Weights show by their sum whether they are percentages.
    read: Callable[[Cell], Any] = partial(_typed, body, field, "" if field.name.startswith("weight") else named)
    body.understand(place, field.name, lambda value: getattr(found := read(value), "value", found))
    found = body.values(place, read)
    values = found.listed()
    named = named if field.type == "number" else ""
    if numbers.currencies(named) or any(isinstance(each, Number) for each in found.distinct):
        for nth, value in enumerate(values):
            if value is not None:
                values[nth], unit = value if isinstance(value, Number) else (value, named)
                signs.setdefault(nth, set()).update({unit} - {"", "%"})
    if field.type == "percent" or (named == "%" and not field.name.startswith("weight")):
        _doubt_fractions(body, place, field, [abs(each) for each in values if each])
    return values


def _doubt_fractions(body: Body, place: int, field: Field, sizes: list[Decimal]) -> None:
    """Percentages that are all so small may be fractions."""
    # No country withholds less than 1%, so one such tax rate is enough.
    telling = (min if field.name == "rate" else max)(sizes, default=1)
    is_small = telling < 1 if field.type == "percent" else telling <= Decimal("0.01")
    if not is_small or "%" in str(body.columns[place].cells()):
        return
    if field.name == "free_float":
        cause = "the header says percent, but no free float is above 1; take the % out of the header, or add it to each"
        body.review.problems.append(Problem(cause, body.sheet.name, body.head.line))
    which = "every" if max(sizes) < 1 else "some"
    body.review.warn(body.sheet, f"{which} {field.name} is below 1, and is taken as a percentage: 0.3 is 0.3%")


def _figures(body: Body, spare: list[int]) -> dict[str, int]:
    """The columns that hold numbers, by the names that rulebooks know them by."""
    figures: dict[str, int] = {}
    for place in spare:
        cells = body.stated(place)
        name = names.snake_case(body.head.names[place])
        is_numeric = any(map(spelt_as_number, cells)) and 5 * sum(map(spelt_as_number, cells)) >= len(cells)
        is_numeric &= plain(name) not in names.IDENTIFIERS
        if body.sheet.is_mapped:
            name, is_numeric = text_of(body.head.names[place]), not names.is_second_name(name)
        if name and is_numeric and figures.setdefault(name, place) != place:
            raise UnknownLayout(f"two columns would both be the figure {name}; rename one", body.head.line)
    return dict(sorted(figures.items()))


def _date_in_titles(head: Header) -> Cell | None:
    """The day of `Fund Holdings as of, Apr 06, 2023`."""
    found = set()
    for title in head.titles:
        if label := [*names.TITLE_DATES.finditer(title)]:
            found |= set(filter(dates.spelt_as_day, [title[label[-1].end() :].strip(" :")]))
    return found.pop() if len(found) == 1 else None


def _keep_shares(body: Body, place: int) -> None:
    """Keep a fund's holdings of shares. Its cash and futures are no securities of a universe."""
    body.understand(place, "asset class")
    classes = body.columns[place].cells()
    kept = np.array([plain(each) in _SHARES for each in classes], bool)
    if kept.any() and not kept.all():
        left = sorted({text_of(each) or "blank" for each in classes if plain(each) not in _SHARES})
        body.review.note(body.sheet, f"left out {np.count_nonzero(~kept)} holding(s) that are not shares: {some(left)}")
        body.keep(kept)


def _drop_cash(body: Body, ids: int) -> None:
    """A holding without an id is left out only if it is called cash. Any other is refused."""
    unnamed = [nth for nth, each in enumerate(body.columns[ids].cells()) if text_of(each).lower() in _NO_TEXT]
    kept = np.ones(len(body), bool)
    for nth, row in zip(unnamed, body.rows(np.array(unnamed, np.intp)), strict=True):
        kept[nth] = not any(_CASH.search(text_of(each)[:200]) for each in row)
    if not kept.all():
        body.review.note(body.sheet, f"left out cash, which has no id, on line {some(body.lines[~kept])}")
        body.keep(kept)
