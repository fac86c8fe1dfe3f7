"""Columns and remarks that nothing is read from, but that change what the rest of a sheet means."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

import numpy as np

from indexdesk.importing.formats import dates, numbers
from indexdesk.importing.formats.sheets import text_of
from indexdesk.importing.layouts import action_columns, periods, units
from indexdesk.importing.layouts.body import BY_A_MAPPING, Body
from indexdesk.importing.layouts.headers import UnknownLayout
from indexdesk.importing.layouts.kinds import Shape
from indexdesk.importing.layouts.names import NOT_A_CLOSE, is_unadjusted, plain, spellings, words
from indexdesk.importing.layouts.shapes import Layout
from ledger.errors import Problem

_VAGUE = ("value", "wert", "obsvalue")
_SIZES = ("quantity", "shares", "units", "stuck", "anzahl", "volume", "volumen")
_FIELDS = ("field", "fields", "variable", "measure", "attribute", "datatype", "item", "feld")
_TRADE_DATES = ("tradedate", "tradingdate", "pricedate", "handelstag", "handelsdatum")
_NO_CLOSES = re.compile("(volumes?|volumen|open|high|low|returns?|totalreturn(index)?|marketcaps?|weights?)")
_LABEL = re.compile(r"^[#\s]*((symbol|ticker|security|id|isin)\b[:\s]*)?", re.IGNORECASE)
# Words that show an unadjusted figure to be another than the close.
_OTHER_FIGURES = {*NOT_A_CLOSE, "vol", "dividend", "dividends", "return", "returns", "amount", "shares", "vwap"}
_OTHER_FIGURES |= {"beta", "score", "cap", "marketcap", "weight", "yield", "eps", "factor", "trades", "count", "id"}


def of_quotes(body: Body, layout: Layout, shape: Shape) -> None:
    """Check the unread columns and remarks of a sheet of daily numbers. Raises `UnknownLayout`."""
    used = {place for each in layout.series for place in each.places.values()}
    others = {
        place: name
        for place, name in body.unused(() if layout.wide else used).items()
        if not (layout.wide and shape.is_id(name))
    }
    (name, places), head, is_lone = layout.series[0], body.head, len(layout.series) == 1
    # A retraction reads no numbers.
    reads_numbers = body.review.mode != "retract"
    if reads_numbers:
        if shape.value == "close" and is_lone and not layout.wide:
            units.take_currency(body, places, others)
        units.refuse_scales(body, others, places if is_lone else {}, name, is_cappable=shape.value == "close")
        periods.look_over(body, layout, shape, others)
        _look_over_metadata(body, layout, used, shape)
    if reads_numbers and shape.value == "close" and not layout.wide:
        _require_unadjusted(body, layout, used)
    if layout.wide and "close" in layout.series[0].places:
        _look_over_table(body, layout, shape)
    if not is_lone or shape.value not in places:
        return
    if name and shape.value == "close":
        _require_one_security(body, name)
    unused, heading = body.unused(places.values()), head.names[places[shape.value]]
    if plain(heading) in _VAGUE and shape.value not in body.review.options.columns:
        if shape.value == "close" and ("adjusted_close" in places or {*map(plain, head.names)} & {*_SIZES}):
            raise head.lacks(["close"], f"{heading} may be a total; name the close with --column close=NAME")
        for place in (place for place in unused if plain(unused[place]) in _FIELDS):
            body.refuse_cells(
                place,
                lambda each: plain(each) not in spellings(shape.value),
                f"that is no {shape.value}, unless a --mapping says so",
            )
    if reads_numbers and shape.value == "close":
        _look_over_closes(body, unused)
    for place in (place for place in unused if plain(unused[place]) in _TRADE_DATES):
        if "date" in places and "date" not in body.review.options.columns:
            dated = places["date"]
            if (
                plain(head.names[dated]) not in _TRADE_DATES
                and body.columns[place].cells() != body.columns[dated].cells()
            ):
                both = f"{head.names[dated]} or {unused[place]}"
                raise UnknownLayout(
                    f"{both} could be the day of the {shape.value}; say which with --column date=NAME", head.line
                )
    if reads_numbers and body.review.options.actions != "none":
        action_columns.of_prices(body, places)
    if reads_numbers and "pair" in shape.ids:
        units.refuse_lots(body, unused)


def of_rows(body: Body, places: dict[str, int], has_figures: bool) -> None:
    """For any kind with numbers. Adds to `places` the one column that gives the currency of a company's figures."""
    unused = body.unused(places.values())
    # Weights show by their sum what they are in.
    are_weights = "shares" not in places and any(name.startswith("weight") for name in places)
    if body.numeric and body.review.mode != "retract" and not are_weights:
        # A factor may change an action's terms, or the shares that an index holds.
        is_cappable = "ex_date" not in places and "index" not in places
        units.refuse_scales(body, unused, places, None, is_cappable)
    if has_figures and "currency" not in (*places, *body.review.options.columns):
        found = [
            place
            for place, name in unused.items()
            if words(name) & {*units.CURRENCY_WORDS, "curcd"}
            and any(numbers.currencies(str(each)) for each in body.columns[place].coded()[0])
        ]
        if found[1:]:
            both = " or ".join(unused[place] for place in found)
            raise UnknownLayout(f"{both} could be the figures' currency; say which with --column currency=NAME")
        if found:
            places["currency"] = found[0]


def _look_over_metadata(body: Body, layout: Layout, used: Collection[int], shape: Shape) -> None:
    """Rows such as `Frequency,Monthly` above the data say of a whole column what a column would say of a row."""
    for nth, row in enumerate(() if body.sheet.head else body.head.rows[: layout.top]):
        cells = [row[place] for place in used if place and nth != body.head.at and not numbers.is_missing(row[place])]
        for each in (
            units.scaling_among(row[0], cells, body.mark, shape.value == "close") if units.is_heading(row[0]) else ()
        ):
            cause = f"{row[0]} is {text_of(each)[:60]}; that scales the numbers below, so {BY_A_MAPPING}"
            raise UnknownLayout(cause, body.sheet.lines.item(nth))
        for each in filter(periods.is_longer_than_a_day, cells if plain(row[0]) in periods.HEADINGS else ()):
            body.review.warn(body.sheet, f"its {row[0]} is {each}, but each number was taken for that of its date")


def _look_over_closes(body: Body, unused: Mapping[int, str]) -> None:
    for place, name in enumerate(body.head.names):
        if plain(name) in ("adjusted", "isadjusted") and "true" in map(plain, body.columns[place].coded()[0]):
            body.review.warn(body.sheet, f"{name} is true: recording splits or dividends too would count them twice")
    for place, name in unused.items():
        if plain(name) in ("pricetype", "quotetype"):
            body.refuse_cells(
                place,
                lambda each: bool(words(each) & NOT_A_CLOSE or ("adjusted" in words(each) and not is_unadjusted(each))),
                "that is no close, unless a --mapping says so",
            )


def _require_unadjusted(body: Body, layout: Layout, used: Collection[int]) -> None:
    """Make sure that the close is the unadjusted one. If a column calls itself so, the plain `Close` may not be."""
    stated, head = body.review.options.columns, body.head
    for places in (each.places for each in layout.series if "close" in each.places and "close" not in stated):
        close = places["close"]
        if not is_unadjusted(head.names[close]):
            for place, name in body.unused(used).items():
                is_price = is_unadjusted(name) and not words(name) & _OTHER_FIGURES and _has_figures(body, place)
                if is_price and not np.array_equal(body.sizes(place), body.sizes(close), equal_nan=True):
                    both = f"{head.names[close]} or {name}"
                    raise UnknownLayout(f"{both} could be the close; say which with --column close=NAME", head.line)
            continue
        plain_close = next((place for place, name in body.unused(used).items() if plain(name) == "close"), close)
        if not np.array_equal(body.floats(close, "close")[0], body.floats(plain_close, "close")[0], equal_nan=True):
            for field in ("volume", "dividend"):
                if (
                    field in places
                    and field not in stated
                    and not is_unadjusted(name := text_of(head.names[places[field]]))
                ):
                    del places[field]
                    body.review.warn(
                        body.sheet,
                        f"left out {name}, which may be adjusted as {head.names[plain_close]} is; "
                        f"--column {field}={name} takes it as it stands",
                    )


def _has_figures(body: Body, place: int) -> bool:
    return any(
        numbers.spelt_as_number(each) and not dates.could_be_day(each) for each in body.columns[place].coded()[0]
    )


def _look_over_table(body: Body, layout: Layout, shape: Shape) -> None:
    """A table with a column for each security says what its numbers are only in its name, or above them."""
    above = [text_of(row[layout.series[0].places["close"]]) for row in body.head.rows[: layout.top]]
    for text in (*body.sheet.titles, *body.head.titles, *above):
        if _NO_CLOSES.fullmatch(plain(text)) and not shape.is_id(text) and not (text.isupper() and text in above):
            body.review.warn(body.sheet, f"its name or header says {text}, but the numbers were taken for closes")


def _require_one_security(body: Body, id_: str) -> None:
    def other(text: str) -> str | None:
        name = _LABEL.sub("", text).strip()
        return name if body.review.names.is_other_id(name, id_) else None

    for line, comment in body.comments.items():
        if name := other(comment):
            cause = f"the rows from here seem to be {name}'s, not {id_}'s; give each security a file or an id column"
            body.review.problems.append(Problem(cause, body.sheet.name, line))
    for name in filter(None, map(other, (*body.sheet.titles, *body.head.titles))):
        body.review.warn(body.sheet, f"its name or title says {name}, but the closes were taken for {id_}'s")
