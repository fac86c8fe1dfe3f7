"""Dates as people and programs spell them."""

from __future__ import annotations

import re
from collections.abc import Iterable
from datetime import date, timedelta
from functools import lru_cache
from typing import Literal

from indexdesk.access.clock import today
from indexdesk.importing.formats.numbers import Ambiguous
from indexdesk.importing.formats.sheets import Cell, text_of

Order = Literal["day-first", "month-first", "year-first"]
ORDERS: tuple[Order, ...] = ("day-first", "month-first", "year-first")

_MONTH_NAMES = (
    "january jan januar jänner jän|february feb februar|march mar märz mär mrz maerz|april apr|may mai|june jun juni|"
    "july jul juli|august aug|september sep sept|october oct oktober okt|november nov|december dec dezember dez"
)
_MONTHS = {name: month for month, names in enumerate(_MONTH_NAMES.split("|"), 1) for name in names.split()}
_WEEKDAY = re.compile(r"^(?:mon?|tue?|wed?|thu?|fri?|sat?|sun?|di|mi|do|so)[a-z]*\.?,?\s+")
_TIME = re.compile(
    r"(?:t|,?\s+)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]m)?\s*(?:[a-z]{1,4})?(?:[+-]\d\d:?(?:\d\d)?)?$"
)
_NUMERIC = re.compile(r"(\d{1,2})([./-]) ?(\d{1,2})\2 ?(\d{4}|\d\d)")
_YEAR_FIRST = re.compile(r"(\d{4})([./-]?) ?(\d{1,2})\2 ?(\d{1,2})\.?")
_NAMED = re.compile(r"(\d{1,4}|[a-zä]+)(?:st|nd|rd|th)?[\s.,/-]*(\d{1,2}|[a-zä]+)(?:st|nd|rd|th)?[\s.,/'-]*(\d{1,4})")
_EXCEL_EPOCH, _UNIX_EPOCH = date(1899, 12, 30), date(1970, 1, 1)
# From 1970 to 2119. A smaller number is more likely a day as R or Stata count them, from 1970 and 1960.
_SERIALS = range(25_569, 80_000)
YEARS = range(1800, 2201)


# A folder has the same dates in file after file.
@lru_cache(maxsize=1 << 16)
def day(value: Cell, order: Order | None) -> date:
    """The day as written: a time and its zone are dropped, not converted."""
    if packed := re.fullmatch(r"(\d\d)(\d\d)(\d\d)", text_of(value)):
        # Six digits may as well be a year and a month, so they never show their own order.
        if not order:
            raise Ambiguous(f"{text_of(value)} is a date only if its order is given, as by --dates year-first")
        value = "/".join(packed.groups())
    readings = _readings(text_of(value))
    if order in readings:
        return readings[order]
    if order and readings:
        raise ValueError(f"{value!r} is not a {order} date, as the file's others are")
    if not readings:
        raise ValueError(f"{text_of(value)[:60]!r} is not a date" + (" that exists" if spelt_as_day(value) else ""))
    if len(set(readings.values())) > 1:
        could_be = " or ".join(f"{each.day} {each:%B %Y}" for each in dict.fromkeys(readings.values()))
        raise Ambiguous(f"{value} could be {could_be}; settle it with {' or '.join(f'--dates {o}' for o in readings)}")
    return next(iter(readings.values()))


def from_1904(value: Cell) -> Cell:
    """A serial date of a workbook that counts from 1904, as one that counts from 1900."""
    serial = re.fullmatch(r"(\d{5})([.,]\d+)?", text_of(value))
    return int(serial[1]) + 1462 if serial else value


def order_of(cells: Iterable[Cell]) -> Order | None:
    """The one order that fits a file's dates, if they tell."""
    texts = (each for each in cells if isinstance(each, str) and not each[:4].isdigit())
    open_ = {text: found for text in texts if (found := _readings(text)) and _NUMERIC.match(_bare(text))}
    if not open_:
        return None
    fits = {order: sum(order in found for found in open_.values()) for order in ORDERS}
    best = [order for order in ORDERS if fits[order] == max(fits.values())]

    def days(order: Order) -> list[date]:
        return [found[order] for found in open_.values() if order in found]

    def span(order: Order) -> timedelta:
        return max(days(order)) - min(days(order))

    if "day-first" in best and all(re.match(r"\d+\.", _bare(text)) for text in open_):
        # Nobody who writes dots puts the month first, but 24.03.14 and 24.03.15 may be two days running.
        is_open = "year-first" in best and span("year-first") < span("day-first") and max(days("year-first")) <= today()
        return None if is_open else "day-first"

    # Read year first, 25/03/24 and 26/03/24 lie a year apart. That spelling is rare enough to rule out for it.
    if len(best) > 1 and best[-1] == "year-first" and span("year-first") > min(map(span, best[:-1])):
        best.pop()
    return best[0] if len(best) == 1 else None


def half_converted(cells: Iterable[Cell]) -> bool:
    """A spreadsheet in another locale takes 04/03/2024 for a date, the wrong one, and leaves 25/03/2024 as text."""
    texts = [each for each in cells if isinstance(each, str)]
    left = [_readings(text) for text in texts if _NUMERIC.match(text)]
    taken = [found["day-first"] for text in texts if not _NUMERIC.match(text) and (found := _readings(text))]
    return (
        bool(left)
        and not any({"day-first", "month-first"} <= found.keys() for found in left)
        and all(each.day <= 12 for each in taken)
        and any(each.day != each.month for each in taken)
    )


def spelt_as_day(value: Cell) -> bool:
    """Whether a cell is meant for a date, valid or not. A bare number is not."""
    if not isinstance(value, str) or len(value) > 60:
        return False
    text = _bare(value)
    named = _NAMED.fullmatch(text)
    return bool(named and {named[1], named[2]} & _MONTHS.keys()) or (
        not re.fullmatch(r"\d*\.?\d*", text) and bool(_NUMERIC.fullmatch(text) or _YEAR_FIRST.fullmatch(text))
    )


def could_be_day(value: Cell) -> bool:
    return spelt_as_day(value) or bool(_readings(text_of(value)))


def _bare(text: str) -> str:
    return _TIME.sub("", _WEEKDAY.sub("", " ".join(text.lower().split())))


@lru_cache(maxsize=1 << 16)
def _readings(text: str) -> dict[Order, date]:
    """The day that a text means under each order. Most spellings mean the same under all."""
    if len(text) > 60:
        return {}
    text = _bare(text)
    parts: dict[Order, tuple[str, int | str, str]] = {}
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        return dict.fromkeys(ORDERS, _EXCEL_EPOCH + timedelta(int(text[:5]))) if int(text[:5]) in _SERIALS else {}
    if re.fullmatch(r"\d{9,13}", text):
        # Seconds or milliseconds since 1970 give a day only at midnight: any other moment needs a time zone.
        days, rest = divmod(int(text), 86_400 if len(text) < 11 else 86_400_000)
        return {} if rest else dict.fromkeys(ORDERS, _UNIX_EPOCH + timedelta(days))
    if (found := _YEAR_FIRST.fullmatch(text)) and (found[2] or len(text) == 8):
        parts = dict.fromkeys(ORDERS, (found[1], found[3], found[4]))
    elif found := _NUMERIC.fullmatch(text):
        first, _, second, third = found.groups()
        parts = {"day-first": (third, second, first), "month-first": (third, first, second)}
        if len(first) == len(third) == 2:
            parts["year-first"] = first, second, third
    elif found := _NAMED.fullmatch(text):
        first, second, third = found.groups()
        if first in _MONTHS and second.isdigit() and not text[found.end(2)].isdigit():
            parts = dict.fromkeys(ORDERS, (third, _MONTHS[first], second))
        elif second in _MONTHS and first.isdigit():
            year, of_month = (first, third) if len(first) == 4 else (third, first)
            parts = dict.fromkeys(ORDERS, (year, _MONTHS[second], of_month))
    return {order: existing for order, each in parts.items() if (existing := _existing(*each))}


def _existing(year: str, month: int | str, of_month: str) -> date | None:
    number = int(year)
    if len(year) == 2:
        number += 2000 if 2000 + number <= today().year + 10 else 1900
    try:
        return date(number, int(month), int(of_month)) if number in YEARS else None
    except ValueError:
        return None
