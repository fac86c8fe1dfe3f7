"""Columns and remarks that nothing is read from, but that change what the rest of a sheet means."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping
from functools import partial

import numpy as np

from indexdesk.importing.formats import dates, numbers
from indexdesk.importing.formats.sheets import Cell, Coded, Flags, text_of
from indexdesk.importing.layouts import tax_columns
from indexdesk.importing.layouts.body import Body
from indexdesk.importing.layouts.headers import UnknownLayout
from indexdesk.importing.layouts.kinds import Shape
from indexdesk.importing.layouts.names import CHOICES, FLAGS, NOT_A_CLOSE, is_unadjusted, plain, spellings, words
from indexdesk.importing.layouts.shapes import Layout
from ledger.errors import Problem

_VAGUE = ("value", "wert", "obsvalue")
_SIZES = ("quantity", "shares", "units", "stuck", "anzahl", "volume", "volumen")
_FIELDS = ("field", "fields", "variable", "measure", "attribute", "datatype", "item", "feld")
_LOTS = ("unit", "units", "amount", "nominal", "per", "multiplier", "factor", "quantity", "einheit", "menge")
_TRADE_DATES = ("tradedate", "tradingdate", "pricedate", "handelstag", "handelsdatum")
_REGULAR = ("dividend", *CHOICES["dividend"].split())
_NO_CLOSES = re.compile("(volumes?|volumen|open|high|low|returns?|totalreturn(index)?|marketcaps?|weights?)")
_CALLED_OFF = re.compile("cancel|delete|withdrawn|rescind|void|omit|storn|abgesagt", re.IGNORECASE)
_LABEL = re.compile(r"^[#\s]*((symbol|ticker|security|id|isin)\b[:\s]*)?", re.IGNORECASE)
# Columns that scale a row's numbers. In the first kind the cell is a power of ten, so that 0 leaves them as they are.
_POWERS = ("unitmult", "unitmultiplier", "powercode", "exponent", "scalarfactor", "scalarid")
_FACTORS = re.compile(
    "(price|quote|quotation|rate|value|amount)?(multiplier|multiplikator|scale|scaling|(scale|scaling)factor|divisor)"
    "|(price|quote|quotation)(factor|unit|per)|fatcot"
)
_UNITS = ("unit", "units", "einheit")
_OTHER_UNITS = re.compile("^basispoints?$|hundred|thousand|tausend|million|billion|milliard")
_SHORT_UNITS = re.compile(
    r"(?i:\b((?<!per\W)cents?|pence|bps?|(?<![\d.,])000s?|m[mn]|mio|mln|bn|mrd|tsd)\b)|([A-Z]{3}|[$€£]) ?(m|mn|bn)\b"
)
_PERIOD_COLUMNS = ("per", "period", "freq", "frequency", "interval", "periodicity", "timeframe", "frequenz")
_LONGER_THAN_A_DAY = re.compile(
    r"\d*(w|wk|m|mn|mo|q|y|a|(week|month|quarter|year|annual)(s|ly)?)|([2-9]|\d\d+)d(ays?)?|wochentlich|monatlich"
)
_PAYMENT = {"dividend", "div", "distribution", "payment", "payout", "event", "action", "cash", "sub", "ca"}
_KIND = {"type", "subtype", "kind", "art", "category", "class", "code", "flag"}
_ORDINARY = re.compile(
    "(regular|ordinary|normal|recurring|cash|income|interim|final|(semi)?annual|quarterly|monthly|yearly|"
    "q[1-4]|[1-4](st|nd|rd|th)|dividende?|div|bar|cd|dvca|first|second|third|fourth|half|h[12]|(fy)?20[0-9]{2}|"
    "(non|un)?qualified|mandatory|payment|distribution|schluss|zwischen|quartals)+"
)
_HALVES = {"from", "to", "for", "old", "new", "numerator", "denominator", "num", "den", "before", "after", "held"}
_OF_A_RATIO = {"split", "ratio", "factor", "share", "shares", "term", "terms", "rate", "per", "every"}
_CURRENCY = {"currency", "ccy", "crncy", "wahrung", "curcd"}
_BY_A_MAPPING = "say what it means in a --mapping"


def of_quotes(body: Body, layout: Layout, shape: Shape) -> None:
    """Raises `UnknownLayout`."""
    used = {place for each in layout.series for place in each.places.values()}
    others = {
        place: name
        for place, name in body.unused(() if layout.wide else used).items()
        if not (layout.wide and shape.is_id(name))
    }
    if shape.value == "close" and len(layout.series) == 1 and not layout.wide:
        _take_currency_from_units(body, layout.series[0].places, others)
    _refuse_scales(body, others)
    for place in (place for place, name in others.items() if plain(name) in _PERIOD_COLUMNS):
        _require_days(body, place, shape)
    _look_over_metadata(body, layout, used)
    if shape.value == "close" and not layout.wide:
        _require_unadjusted(body, layout, used)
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
            _refuse(
                body,
                place,
                lambda each: plain(each) not in spellings(shape.value),
                f"that is no {shape.value}, unless a --mapping says so",
            )
    if shape.value == "close":
        _look_over_closes(body, places, unused)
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
    if body.review.options.actions != "none" and body.review.mode != "retract":
        if "dividend" in places:
            advice = "give a payment's own tax_rate in a file of actions, and take the prices with --actions none"
            tax_columns.of_unread(body, places.values(), advice)
            for place in (place for place in unused if words(unused[place]) & {"dividend", "div", "special"}):
                _require_regular(body, place, body.floats(places["dividend"], "dividend")[0] > 0)
        if "split" in places:
            _require_whole_ratio(body, places["split"], unused)
    for place in (place for place in unused if "pair" in shape.ids and plain(unused[place]) in _LOTS):
        _refuse(
            body,
            place,
            partial(_is_a_lot, unused[place]),
            f"give the rate for one unit of the base, or {_BY_A_MAPPING}",
        )


def of_actions(body: Body, places: Mapping[str, int]) -> None:
    """Raises `UnknownLayout`."""
    options, head = body.review.options, body.head
    settled = {*options.columns, *options.values}
    regular = np.array([plain(each) in _REGULAR for each in body.columns[places["type"]].cells()], bool)
    for place, name in body.unused(places.values()).items():
        is_currency = words(name) & _CURRENCY or ("currency" not in places and _holds_currencies(body, place))
        if is_currency and "currency" not in settled:
            raise UnknownLayout(
                f"if {name} is the currency of the amounts, say so with --column currency=NAME; "
                "if they are in each security's own, use --column currency=",
                head.line,
            )
        if plain(name) in _UNITS and "amount" in places and body.review.mode != "retract":
            advice, paid = f"that is no sum of money, so {_BY_A_MAPPING}", body.columns[places["amount"]].filled()
            _refuse(body, place, lambda each: each == "%" or plain(each) in ("percent", "pct", "prozent"), advice, paid)
            if "currency" in places:
                _require_one_currency(body, places["currency"], place)
        dated = "" if "ex_date" in settled else head.names[places["ex_date"]]
        if "ex" in words(name) and dated and not plain(dated).startswith("ex"):
            raise UnknownLayout(
                f"{dated} or {name} could be the ex-date; say which with --column ex_date=NAME", head.line
            )
        if "status" in words(name) and body.review.mode != "retract":
            advice = "take the row out, and retract the action if it is on record"
            _refuse(body, place, lambda each: bool(_CALLED_OFF.search(str(each))), advice)
        if body.review.mode != "retract":
            _require_regular(body, place, regular)
    if "ratio" in places and body.review.mode != "retract":
        _require_whole_ratio(body, places["ratio"], body.unused(places.values()))


def of_rows(body: Body, places: dict[str, int], has_figures: bool) -> None:
    """For any kind with numbers. Adds to `places` the one column that gives the currency of a company's figures."""
    unused = body.unused(places.values())
    if body.numeric and body.review.mode != "retract":
        _refuse_scales(body, unused)
    if has_figures and "currency" not in (*places, *body.review.options.columns):
        found = [
            place
            for place, name in unused.items()
            if words(name) & _CURRENCY and any(numbers.currencies(str(each)) for each in body.columns[place].coded()[0])
        ]
        if found[1:]:
            both = " or ".join(unused[place] for place in found)
            raise UnknownLayout(f"{both} could be the figures' currency; say which with --column currency=NAME")
        if found:
            places["currency"] = found[0]


def currency_of_dividends(body: Body, places: Mapping[str, int]) -> int | None:
    """The place of a price file's column for that."""
    for place, name in body.unused(places.values()).items():
        is_theirs = words(name) & {*_PAYMENT, "dividends"} or plain(name) == "curcddv"
        if is_theirs and (words(name) & _CURRENCY or _holds_currencies(body, place)):
            return place
    return None


def _refuse_scales(body: Body, unused: Mapping[int, str]) -> None:
    for place, name in unused.items():
        if plain(name) in (*_POWERS, *_UNITS) or _FACTORS.fullmatch(plain(name)):
            _refuse(body, place, partial(_scales, name), f"that scales the row's numbers, so {_BY_A_MAPPING}")


def _scales(label: Cell, value: Cell) -> bool:
    if plain(label) in _UNITS:
        return bool(_OTHER_UNITS.search(plain(value)) or _SHORT_UNITS.search(text_of(value)))
    if plain(label) == "divisor":
        # Any but a power of ten is an index's own, beside its levels or weights.
        return bool(re.fullmatch(r"10+([.,]0+)?|1(,000)+", text_of(value)))
    if plain(label) not in _POWERS and not _FACTORS.fullmatch(plain(label)):
        return False
    neutral = "0" if plain(label) in _POWERS else "1"
    return not numbers.is_missing(value) and not re.fullmatch(
        rf"0*{neutral}([.,]0*)?|units?|ones?|eins|actuals?", text_of(value).lower()
    )


def _require_days(body: Body, place: int, shape: Shape) -> None:
    name = body.head.names[place]
    periods = [plain(each) for each in body.columns[place].coded()[0] if _is_longer_than_a_day(each)]
    if (
        shape.value == "rate"
        and "id" in shape.ids
        and plain(name) == "period"
        and all(each[0].isdigit() for each in periods)
    ):
        return  # The term of an interest rate, such as 3M.
    has_dividends = any(words(each) & {"dividend", "dividends", "div"} for each in body.head.names)
    if has_dividends and plain(name).startswith("freq") and periods and not any("w" in each for each in periods):
        body.review.warn(body.sheet, f"took {name} for that of the dividends, and each close for that of its date")
    else:
        advice = f"each row must be one day's, since a longer period's {shape.value} may not be that of its date"
        _refuse(body, place, _is_longer_than_a_day, f"{advice}, unless a --mapping says so")


def _is_longer_than_a_day(period: Cell) -> bool:
    return bool(_LONGER_THAN_A_DAY.fullmatch(plain(period)))


def _look_over_metadata(body: Body, layout: Layout, used: Collection[int]) -> None:
    """Rows such as `Frequency,Monthly` above the data say of a whole column what a column would say of a row."""
    for nth, row in enumerate(() if body.sheet.head else body.head.rows[: layout.top]):
        for each in (row[place] for place in used if place and nth != body.head.at):
            if _scales(row[0], each):
                cause = f"{row[0]} is {text_of(each)[:60]}; that scales the numbers below, so {_BY_A_MAPPING}"
                raise UnknownLayout(cause, body.sheet.lines.item(nth))
            if plain(row[0]) in _PERIOD_COLUMNS and _is_longer_than_a_day(each):
                body.review.warn(body.sheet, f"its {row[0]} is {each}, but each number was taken for that of its date")


def _look_over_closes(body: Body, places: Mapping[str, int], unused: Mapping[int, str]) -> None:
    for place, name in enumerate(body.head.names):
        if plain(name) in ("adjusted", "isadjusted") and "true" in map(plain, body.columns[place].coded()[0]):
            body.review.warn(body.sheet, f"{name} is true: recording splits or dividends too would count them twice")
    for place, name in unused.items():
        if plain(name) in ("pricetype", "quotetype"):
            _refuse(
                body,
                place,
                lambda each: bool(words(each) & {*NOT_A_CLOSE, "adjusted"}),
                "that is no close, unless a --mapping says so",
            )


def _take_currency_from_units(body: Body, places: dict[str, int], unused: Mapping[int, str]) -> None:
    """A column of units may give the currency. Beside a column for that, the two must agree."""
    for place in (place for place, name in unused.items() if plain(name) in _UNITS):
        column = body.columns[place]
        distinct, codes = column.coded()
        body.columns[place] = Coded(["GBX" if plain(each) == "pence" else each for each in distinct], codes)
        if not _holds_currencies(body, place):
            body.columns[place] = column
        elif "currency" in places:
            _require_one_currency(body, places["currency"], place)
        elif "currency" not in body.review.options.columns:
            places["currency"] = place


def _require_one_currency(body: Body, stated: int, units: int) -> None:
    """`GBP` beside `GBp` leaves open which the numbers are in."""
    distinct, codes = body.columns[stated].coded()
    for code, each in enumerate(distinct):
        others = partial(_is_other_currency, text_of(each))
        _refuse(body, units, others, f"the currency is {each}, so {_BY_A_MAPPING}", codes == code)


def _is_other_currency(currency: str, unit: Cell) -> bool:
    means = numbers.currencies(text_of(unit))
    return bool(means) and not means & numbers.currencies(currency)


def _holds_currencies(body: Body, place: int) -> bool:
    cells = [text_of(each) for each in body.columns[place].coded()[0] if not numbers.is_missing(each)]
    return bool(cells) and all(len(each) == 3 and each.isalpha() and numbers.currencies(each) for each in cells)


def _require_unadjusted(body: Body, layout: Layout, used: Collection[int]) -> None:
    """A column that calls itself unadjusted shows that the plain `Close` is not, nor perhaps what goes with it."""
    stated, head = body.review.options.columns, body.head
    for places in (each.places for each in layout.series if "close" in each.places and "close" not in stated):
        close = places["close"]
        if not is_unadjusted(head.names[close]):
            for place, name in body.unused(used).items():
                is_other = words(name) & {*NOT_A_CLOSE, "vol", "dividend", "dividends", "return", "amount", "shares"}
                if is_unadjusted(name) and not is_other and _has_figures(body, place):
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


def _require_regular(body: Body, place: int, regular: Flags) -> None:
    """A price index allows for a special dividend and not for a regular one, so any word on that counts."""
    said = words(body.head.names[place])
    is_flag = bool(said & {"special", "extraordinary"}) and said <= {
        "special",
        "extraordinary",
        "is",
        *_PAYMENT,
        *_KIND,
    }
    is_code = bool(said & _KIND) and said <= _KIND | _PAYMENT and bool(said & {"type", "subtype", *_PAYMENT})
    if not (is_flag or is_code or said & {"type", "frequency", "art"}):
        return

    def is_special(each: Cell) -> bool:
        return plain(each).startswith(("special", "sonder")) or (is_flag and FLAGS.get(plain(each), False))

    _refuse(body, place, is_special, "give it the type special_dividend, which a price index allows for", regular)
    if is_code and not is_flag:
        advice = f"that may be no regular dividend, so {_BY_A_MAPPING}"
        _refuse(
            body, place, lambda each: not is_special(each) and not _ORDINARY.fullmatch(plain(each)), advice, regular
        )


def _require_whole_ratio(body: Body, place: int, unused: Mapping[int, str]) -> None:
    """`split_to` is only half a ratio. Two further columns that spell out a whole one are no harm."""
    own = words(body.head.names[place]) if place < len(body.head.names) else set()
    halves = [
        other
        for other, name in unused.items()
        if words(name) & _HALVES
        and words(name) <= _HALVES | _OF_A_RATIO | own
        and _has_figures(body, other)
        and not _counts_shares(body, other)
    ]
    if own & _HALVES or len(halves) == 1:
        lone = np.array([numbers.spelt_as_number(each) for each in body.columns[place].cells()], bool)
        # Only the half that a ratio is divided by can be left out where it is 1.
        for other in halves:
            is_divisor = not words(unused[other]) & {"to", "new", "numerator", "num", "after"}
            harmless = ("0", "1", "1.0") if is_divisor else ("0",)
            advice = "that may be the other half of the ratio, so divide the two in a --mapping"
            _refuse(body, other, lambda each: text_of(each) not in harmless, advice, lone)  # noqa: B023


def _counts_shares(body: Body, place: int) -> bool:
    """A company's shares run to millions, and the terms of a ratio do not."""
    cells = (text_of(each) for each in body.columns[place].coded()[0] if not numbers.is_missing(each))
    return all(re.fullmatch(r"[1-9](\d{6,}(\.0)?|\d{0,2}([,.' ]\d{3}){2,})", each) for each in cells)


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


def _is_a_lot(heading: str, value: Cell) -> bool:
    """Central banks quote the yen by the hundred. Another amount or quantity may be what was traded."""
    if plain(heading) not in ("amount", "quantity", "menge") and text_of(value).isdigit():
        return text_of(value).lstrip("0") not in ("", "1")
    return bool(re.fullmatch(r"1[0,.]*0", text_of(value))) and not re.fullmatch(r"1[.,]00?", text_of(value))
