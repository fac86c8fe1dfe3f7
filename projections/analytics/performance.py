"""Returns and risk of a series of published levels."""

from __future__ import annotations

import calendar
import math
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

DAYS_A_YEAR = 365.25
SESSIONS_A_YEAR = 252
FEWEST_RETURNS = 15
_WINDOWS = {"1 month": 1, "3 months": 3, "1 year": 12, "3 years": 36, "5 years": 60, "10 years": 120}


class Figures(NamedTuple):
    """Between the closes of two days. `annualised` needs more than a year, and `volatility` 15 returns."""

    period: str
    since: date
    change: float
    annualised: float | None
    volatility: float | None
    drawdown: float
    until: date


@dataclass(frozen=True)
class Series:
    days: list[date]
    levels: list[float]

    def drawdowns(self) -> list[float]:
        """Each day's fall from the highest close so far."""
        return [level / peak - 1 for level, peak in zip(self.levels, accumulate(self.levels, max), strict=True)]

    def trailing(self, live: date | None) -> Iterator[Figures]:
        """The usual periods, as far as the history covers them."""
        last = self.days[-1]
        starts = {period: _months_before(last, months) for period, months in _WINDOWS.items()}
        starts["Year to date"] = date(last.year - 1, 12, 31)
        for period, start in sorted(starts.items(), key=lambda each: each[1], reverse=True):
            if start >= self.days[0]:
                yield self.between(start, last).figures(period)
        live_days = [day for day in self.days if live and day >= live]
        if live_days and self.days[0] < live_days[0] < last:
            yield self.between(live_days[0], last).figures("Since going live")
        if len(self.days) > 1:
            yield self.figures("Since the start")

    def years(self) -> Iterator[Figures]:
        for year in range(self.days[-1].year, self.days[0].year - 1, -1):
            part = self.between(date(year - 1, 12, 31), date(year, 12, 31))
            is_partial = part.days[0].year == year or (part.days[-1] == self.days[-1] < date(year, 12, 29))
            if len(part.days) > 1:
                yield part.figures(f"{year}, in part" if is_partial else str(year))

    def figures(self, period: str) -> Figures:
        growth, years = self.levels[-1] / self.levels[0], (self.days[-1] - self.days[0]).days / DAYS_A_YEAR
        returns = [math.log(after / before) for before, after in pairwise(self.levels)]
        # A year that starts before a long weekend is still one year.
        annualised = growth ** (1 / years) - 1 if years > 1.02 else None
        volatility = (
            float(np.std(returns, ddof=1)) * math.sqrt(SESSIONS_A_YEAR) if len(returns) >= FEWEST_RETURNS else None
        )
        return Figures(period, self.days[0], growth - 1, annualised, volatility, min(self.drawdowns()), self.days[-1])

    def between(self, first: date, last: date) -> Series:
        """From the last close on or before `first`."""
        rows = slice(max(bisect_right(self.days, first) - 1, 0), bisect_right(self.days, last))
        return Series(self.days[rows], self.levels[rows])


def _months_before(day: date, months: int) -> date:
    """From the end of a month, the end of the earlier month."""
    year, month = divmod(day.year * 12 + day.month - 1 - months, 12)
    length = calendar.monthrange(year, month + 1)[1]
    ends_its_month = day.day == calendar.monthrange(day.year, day.month)[1]
    return date(year, month + 1, length if ends_its_month else min(day.day, length))
