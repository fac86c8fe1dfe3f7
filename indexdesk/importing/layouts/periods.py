"""A column such as `frequency`: whether it makes each row the figure of a week or month, and not of its date."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from indexdesk.importing.formats.sheets import Cell, Flags, Positions
from indexdesk.importing.layouts.body import Body
from indexdesk.importing.layouts.kinds import Shape
from indexdesk.importing.layouts.names import plain, words
from indexdesk.importing.layouts.shapes import Layout
from ledger.events.blocks import Days

HEADINGS = ("per", "period", "freq", "frequency", "interval", "periodicity", "timeframe", "frequenz")
_LONGER_THAN_A_DAY = re.compile(
    r"\d*(w|wk|m|mn|mo|q|y|a|(week|month|quarter|year|annual)(s|ly)?)|([2-9]|\d\d+)d(ays?)?|wochentlich|monatlich"
)
_A_DAY = ("d", "b", "1d", "day", "1day", "daily", "business", "taglich")
_SUMMED_UP = re.compile("average|mean$|durchschnitt")


def is_longer_than_a_day(period: Cell) -> bool:
    return bool(_LONGER_THAN_A_DAY.fullmatch(plain(period)))


def look_over(body: Body, layout: Layout, shape: Shape, unused: Mapping[int, str]) -> None:
    for place, name in unused.items():
        for period in filter(is_longer_than_a_day, body.stated(place) if plain(name) in HEADINGS else ()):
            distinct, codes = body.columns[place].coded()
            rows = np.array([each == period for each in distinct])[codes]
            if _is_of_something_else(body, layout, shape, place, plain(period), rows):
                continue
            if _may_be_of_its_date(body, layout, shape, plain(name), plain(period), rows):
                body.review.warn(
                    body.sheet, f"{name} is {period}, but each {shape.value} was taken for that of its date"
                )
            else:
                advice = (
                    f"each row must be one day's, since a longer period's {shape.value} may not be that of its date"
                )
                body.refuse_cells(place, is_longer_than_a_day, f"{advice}, unless a --mapping says so", rows)


def _is_of_something_else(body: Body, layout: Layout, shape: Shape, place: int, period: str, rows: Flags) -> bool:
    """Whether it is an interest rate's term, or the span that was asked of the vendor."""
    if plain(body.head.names[place]) == "period" and period[0].isdigit():
        if shape.value == "rate":
            # An exchange rate with a term is a forward.
            return "id" in shape.ids
        others = (other for other, name in enumerate(body.head.names) if plain(name) in HEADINGS)
        if any(all(plain(each) in _A_DAY for each in body.columns[other].cells()) for other in others):
            return True
    series, days = _dated(body, layout, shape, rows)
    steps = np.busday_count(days[:-1], days[1:])[(series[:-1] == series[1:]) & (days[:-1] != days[1:])]
    return bool(2 * np.count_nonzero(steps <= 1) > len(steps))


def _may_be_of_its_date(body: Body, layout: Layout, shape: Shape, heading: str, period: str, rows: Flags) -> bool:
    is_weekly = "w" in period
    if shape.value == "rate":
        # An interest rate holds until the next, so one a month will do, unless the file says how it sums up the month.
        said = {
            plain(each)
            for place in range(len(body.head.names))
            for each in (body.head.names[place], *body.stated(place))
        }
        if "id" not in shape.ids or any(map(_SUMMED_UP.search, said)):
            return False
        return not any("endof" in each for each in said) or _at_ends(_dated(body, layout, shape, rows)[1], is_weekly)
    if heading.startswith("freq") and any(words(each) & {"dividend", "dividends", "div"} for each in body.head.names):
        return not is_weekly
    # A period's last close is that day's. Its volume and its actions are not.
    has_totals = any(each.places.keys() & {"volume", "dividend", "split"} for each in layout.series)
    return not has_totals and _at_ends(_dated(body, layout, shape, rows)[1], is_weekly)


def _at_ends(days: Days, is_weekly: bool) -> bool:
    """Whether there are several, and most are the last weekday of their week or month. Holidays move the others."""
    following = np.busday_offset(days, 1, roll="backward")
    ends = following - days > np.timedelta64(1, "D") if is_weekly else following.astype("M8[M]") > days.astype("M8[M]")
    return bool(2 * np.count_nonzero(ends & np.is_busday(days)) > len(days) and days.min() < days.max())


def _dated(body: Body, layout: Layout, shape: Shape, rows: Flags) -> tuple[Positions, Days]:
    """For these rows, a number for each one's series and its day, in that order."""
    places, series = layout.series[0].places, np.zeros(len(body), np.intp)
    for field in places.keys() & {*shape.ids}:
        distinct, codes = body.columns[places[field]].coded()
        series = series * len(distinct) + codes
    days = body.days(places["date"] if "date" in places else body.constant(body.review.options.values["date"]))
    kept = np.flatnonzero(rows & ~np.isnat(days))
    kept = kept[np.lexsort((days[kept], series[kept]))]
    return series[kept], days[kept]
