"""The geometry of a line chart, for a template to draw as SVG."""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

WIDTH, LEFT, RIGHT, TOP, FOOT = 900, 62, 884, 12, 24


class Tick(NamedTuple):
    at: float
    label: str


class Chart(NamedTuple):
    """The two lines are SVG point lists. They meet at `goes_live`, the place of the first live day."""

    height: int
    back_test: str
    live: str
    goes_live: float
    values: list[Tick]
    dates: list[Tick]


def chart(days: Sequence[date], values: Sequence[float], live: date, height: int, unit: str = "") -> Chart:
    low, high = min(values), max(values)
    step = _round_step((high - low or abs(high) / 50 or 1) / (height / 60))
    steps = range(math.floor(low / step) - (low == high), math.ceil(high / step) + 1)
    places = max(0, -math.floor(math.log10(step)))

    def across(day: date) -> float:
        return round(LEFT + (RIGHT - LEFT) * (day - days[0]).days / max((days[-1] - days[0]).days, 1), 1)

    def down(value: float) -> float:
        return round(TOP + (height - TOP - FOOT) * (steps[-1] - value / step) / (len(steps) - 1), 1)

    points = [f"{across(day)},{down(value)}" for day, value in zip(days, values, strict=True)]
    tested = sum(day < live for day in days)
    return Chart(
        height=height,
        back_test=" ".join(points[: tested + 1]) if tested else "",
        live=" ".join(points[tested:]),
        goes_live=across(days[tested]) if tested < len(days) else RIGHT,
        values=[Tick(down(nth * step), f"{nth * step:z,.{places}f}{unit}") for nth in steps],
        dates=[Tick(across(day), label) for day, label in _dates(days)],
    )


def _round_step(least: float) -> float:
    magnitude = 10.0 ** math.floor(math.log10(least))
    return next(factor * magnitude for factor in (1, 2, 5, 10) if factor * magnitude >= least)


def _dates(days: Sequence[date]) -> list[tuple[date, str]]:
    """Years, months or days: the coarsest of which there are at least three."""
    months = [date(year, month, 1) for year in range(days[0].year, days[-1].year + 1) for month in range(1, 13)]
    months = [month for month in months if days[0] <= month <= days[-1]]
    choices = ([month for month in months if month.month == 1], "%Y"), (months, "%Y-%m")
    marks, form = next((each for each in choices if len(each[0]) >= 3), (list(days), "%m-%d"))
    return [(day, f"{day:{form}}") for day in marks[:: math.ceil(len(marks) / 10)]]
