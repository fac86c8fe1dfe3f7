"""Columns and remarks that nothing is read from, but that change what the rest of a sheet means."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping

import numpy as np

from indexdesk.importing.formats import numbers
from indexdesk.importing.formats.sheets import Cell, Flags, text_of
from indexdesk.importing.layouts import tax_columns
from indexdesk.importing.layouts.body import Body
from indexdesk.importing.layouts.headers import UnknownLayout
from indexdesk.importing.layouts.names import CHOICES, plain, spellings, words
from indexdesk.importing.layouts.shapes import Layout, Shape
from ledger.errors import Problem

_VAGUE = ("value", "wert", "obsvalue")
_SIZES = ("quantity", "shares", "units", "stuck", "anzahl", "volume", "volumen")
_FIELDS = ("field", "fields", "variable", "measure", "attribute", "datatype", "item", "feld")
_LOTS = ("unit", "units", "amount", "nominal", "per", "multiplier", "quantity", "einheit", "menge")
_TRADE_DATES = ("tradedate", "tradingdate", "pricedate", "handelstag", "handelsdatum")
_REGULAR = ("dividend", *CHOICES["dividend"].split())
_NO_CLOSES = re.compile("(volumes?|volumen|open|high|low|returns?|totalreturn(index)?|marketcaps?|weights?)")
_CALLED_OFF = re.compile("cancel|delete|withdrawn|rescind|void|omit|storn|abgesagt", re.IGNORECASE)
_LABEL = re.compile(r"^[#\s]*((symbol|ticker|security|id|isin)\b[:\s]*)?", re.IGNORECASE)


def of_quotes(body: Body, layout: Layout, shape: Shape) -> None:
    """Raises `UnknownLayout`."""
    if layout.wide and "close" in layout.series[0].places:
        _look_over_table(body, layout, shape)
    if len(layout.series) != 1 or shape.value not in layout.series[0].places:
        return
    (name, places), head = layout.series[0], body.head
    if name and shape.value == "close":
        _require_one_security(body, name)
    unused, heading = body.unused(places.values()), head.names[places[shape.value]]
    if plain(heading) in _VAGUE and shape.value not in body.review.options.columns:
        if shape.value == "close" and ("adjusted_close" in places or {*map(plain, head.names)} & {*_SIZES}):
            raise head.lacks(["close"], f"{heading} may be a total; name the close with --column close=NAME")
        for place in (place for place in unused if plain(unused[place]) in _FIELDS):
            _refuse(body, place, lambda each: plain(each) not in spellings(shape.value), f"that is no {shape.value}")
    for place in (place for place in unused if plain(unused[place]) in _TRADE_DATES):
        if "date" in places and "date" not in body.review.options.columns:
            dates = places["date"]
            if (
                plain(head.names[dates]) not in _TRADE_DATES
                and body.columns[place].cells() != body.columns[dates].cells()
            ):
                both = f"{head.names[dates]} or {unused[place]}"
                raise UnknownLayout(
                    f"{both} could be the day of the {shape.value}; say which with --column date=NAME", head.line
                )
    if "dividend" in places:
        tax_columns.warn_of_unread(body, places.values(), "give a payment's own tax_rate in a file of actions")
    for place in (place for place in unused if "pair" in shape.ids and plain(unused[place]) in _LOTS):
        _refuse(body, place, _is_a_lot, "give the rate for one unit of the base")


def of_actions(body: Body, places: Mapping[str, int]) -> None:
    """Raises `UnknownLayout`."""
    options, head = body.review.options, body.head
    settled = {*options.columns, *options.values}
    for place, name in body.unused(places.values()).items():
        if words(name) & {"currency", "ccy", "crncy", "wahrung"} and "currency" not in settled:
            raise UnknownLayout(
                f"if {name} is the currency of the amounts, say so with --column currency=NAME; "
                "if they are in each security's own, use --column currency=",
                head.line,
            )
        dates = "" if "ex_date" in settled else head.names[places["ex_date"]]
        if "ex" in words(name) and dates and not plain(dates).startswith("ex"):
            raise UnknownLayout(
                f"{dates} or {name} could be the ex-date; say which with --column ex_date=NAME", head.line
            )
        if "status" in words(name) and body.review.mode != "retract":
            advice = "take the row out, and retract the action if it is on record"
            _refuse(body, place, lambda each: bool(_CALLED_OFF.search(str(each))), advice)
        if words(name) & {"type", "frequency", "art"} and body.review.mode != "retract":
            regular = np.array([plain(each) in _REGULAR for each in body.columns[places["type"]].cells()], bool)
            advice = "give it the type special_dividend, which a price index allows for"
            _refuse(body, place, lambda each: plain(each).startswith(("special", "sonder")), advice, regular)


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


def _refuse(body: Body, place: int, is_wrong: Callable[[Cell], bool], advice: str, among: Flags | bool = True) -> None:
    distinct, codes = body.columns[place].coded()
    for code, each in enumerate(distinct):
        if not numbers.is_missing(each) and is_wrong(each):
            body.refuse_all(
                np.flatnonzero((codes == code) & among), f"{body.head.names[place]} is {text_of(each)[:60]}; {advice}"
            )


def _is_a_lot(value: Cell) -> bool:
    """Central banks quote the yen by the hundred."""
    return bool(re.fullmatch(r"1[0,.]*0", text_of(value))) and not re.fullmatch(r"1[.,]00?", text_of(value))
