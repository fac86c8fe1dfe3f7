"""The geometry of a line chart, which the templates of the console and of the reports draw as SVG."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

from indexdesk.reports.formats import number
from indexdesk.reports.pages import page
from projections.display import brief

_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_MOST_TICKS = 10
# More lines than this cannot be told apart.
MOST_LINES = 8


class Series(NamedTuple):
    """`style` names a class of the style sheet. A value of None breaks the line.

    A series that is `aside` may leave the scale, so that one wild figure does not flatten the others.
    """

    name: str
    style: str
    values: Sequence[Decimal | float | None]
    aside: bool = False


class Line(NamedTuple):
    """A series that has days of its own."""

    name: str
    style: str
    values: Mapping[date, Decimal | float]


class Mark(NamedTuple):
    """Something that holds from one point to another. The console has a lane for it, and a report shades it."""

    kind: str
    first: int
    last: int
    text: str


@brief
@dataclass(frozen=True)
class Chart:
    """`points` are ISO days or times of day. In the console, a click on one goes to `link`, with its key for `POINT`.

    The plot is `depth` high, and its values span about so many `steps` of the grid.
    """

    points: Sequence[str]
    series: Sequence[Series]
    link: str = ""
    marks: Sequence[Mark] = ()
    keys: Sequence[str] = field(default_factory=list)
    width: int = 1160
    depth: int = 280
    steps: int = 6

    left, top, lane = 8, 12, 11

    @property
    def right(self) -> int:
        return self.width - 72

    @property
    def bottom(self) -> int:
        return self.top + self.depth

    @cached_property
    def kinds(self) -> list[str]:
        return sorted({mark.kind for mark in self.marks})

    @property
    def height(self) -> int:
        return self.bottom + self.lane * len(self.kinds) + 30

    def x(self, nth: int) -> float:
        share = nth / (len(self.points) - 1) if len(self.points) > 1 else 0.5
        return round(self.left + share * (self.right - self.left), 1)

    def y(self, value: float) -> float:
        low, high = self._grid[0], self._grid[-1]
        return round(self.bottom - (value - low) / (high - low) * self.depth, 1)

    def path(self, series: Series) -> str:
        return _path(
            None if value is None else (self.x(n), self.y(float(value))) for n, value in enumerate(series.values)
        )

    def off_scale(self, series: Series) -> Decimal | float | None:
        """The value that lies farthest outside the scale, if any does."""
        low, high = self._grid[0], self._grid[-1]
        values = series.values if series.aside else ()
        outside = (each for each in values if each is not None and not low <= float(each) <= high)
        return max(outside, key=lambda each: abs(float(each) - (low + high) / 2), default=None)

    def levels(self) -> list[tuple[float, str]]:
        """The height and label of each line of the grid."""
        places = max(0, -math.floor(math.log10(self._grid[1] - self._grid[0]) + 1e-9))
        return [(self.y(value), number(value, places)) for value in self._grid]

    def dates(self) -> list[tuple[float, str]]:
        """Labels where the coarsest unit that gives enough of them begins: years, months, days; hours, minutes."""
        points, is_time = self.points, ":" in self.points[0]
        for length in (2, 5, 8) if is_time else (4, 7, 10):
            starts = [n for n in range(1, len(points)) if points[n][:length] != points[n - 1][:length]]
            if len(starts) >= 3:
                break
        else:
            starts = list(range(len(points)))
        starts = starts[:: math.ceil(len(starts) / (_MOST_TICKS * self.width / 1160))]
        return [(self.x(nth), _label(points[nth], length)) for nth in starts]

    def data(self) -> str:
        """What the console's script needs for the cursor."""
        notes: dict[int, list[str]] = {}
        for mark in self.marks:
            for nth in range(mark.first, mark.last + 1):
                notes.setdefault(nth, []).append(mark.text)
        series = [[each.name, each.style, [number(value) for value in each.values]] for each in self.series]
        shown = {"points": self.points, "keys": self.keys, "series": series, "notes": notes, "link": self.link}
        return json.dumps(shown | {"left": self.left, "right": self.right}, separators=(",", ":"))

    def _repr_html_(self) -> str:
        return page("notebook.html", chart=self).decode()

    @cached_property
    def _grid(self) -> list[float]:
        values = [(float(value), each.aside) for each in self.series for value in each.values if value is not None]
        main = [value for value, aside in values if not aside] or [0.0]
        spread = max(max(main) - min(main), abs(max(main)) / 50)
        near = [value for value, _ in values if min(main) - spread <= value <= max(main) + spread]
        low, high = min(near + main), max(near + main)
        if low == high:
            # A drawdown of nothing stays at the top of its axis.
            low, high = low - (abs(low) / 100 or 1), high + abs(high) / 100
        size = 10.0 ** math.floor(math.log10((high - low) / self.steps))
        step = next(size * times for times in (1, 2, 5, 10) if (high - low) / (size * times) <= self.steps + 0.001)
        return [step * nth for nth in range(math.floor(low / step), math.ceil(high / step) + 1)]


def by_day(lines: Sequence[Line], **layout: Any) -> Chart:
    """On the days of all the lines. Each is carried over its holidays, but not beyond its ends."""
    days, series = sorted({day for each in lines for day in each.values}), []
    for name, style, values in lines:
        last, ends, carried = None, max(values), list[Decimal | float | None]()
        for day in days:
            carried.append(last := values.get(day, last) if day <= ends else None)
        series.append(Series(name, style, carried))
    return Chart([day.isoformat() for day in days], series, **layout)


def runs(flags: Iterable[bool], kind: str, text: str) -> Iterator[Mark]:
    """A mark for each stretch of points that are flagged."""
    for is_flagged, run in groupby(enumerate(flags), key=itemgetter(1)):
        if is_flagged:
            nths = [nth for nth, _ in run]
            yield Mark(kind, nths[0], nths[-1], text)


def sparkline(values: Sequence[Decimal | None], width: int = 120, height: int = 24) -> str:
    known = [float(value) for value in values if value is not None]
    if len(known) < 2:
        return ""
    low, span, step = min(known), max(known) - min(known) or 1, width / (len(known) - 1)
    return _path((round(n * step, 1), round(height * (1 - (each - low) / span), 1)) for n, each in enumerate(known))


def _path(points: Iterable[tuple[float, float] | None]) -> str:
    def moves() -> Iterator[str]:
        is_down = False
        for point in points:
            if point:
                # A stroke of no length keeps a lone point visible.
                yield f"L{point[0]} {point[1]}" if is_down else f"M{point[0]} {point[1]}h0"
            is_down = point is not None

    return "".join(moves())


def _label(point: str, length: int) -> str:
    if ":" in point:
        return point[: max(length, 5)]
    year, month, day = point.split("-")
    return {4: year, 7: f"{_MONTHS[int(month) - 1]} {year}", 10: f"{int(day)} {_MONTHS[int(month) - 1]}"}[length]
