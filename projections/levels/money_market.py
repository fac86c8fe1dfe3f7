"""The money market: when an overlay's rate is reset, and which fixing it takes."""

from __future__ import annotations

from bisect import bisect_right
from datetime import date
from functools import cached_property

import numpy as np

from ledger.errors import Stopped
from ledger.events.blocks import InterestRates
from ledger.rulebook.overlays import MoneyMarket
from projections.facts.calendars import DAY, BusinessDays
from projections.levels.period import Period
from projections.levels.state import Fixing, Reset


def resets_between(money: MoneyMarket, previous: date, day: date) -> bool:
    if money.resets == "daily":
        return True
    after, through = previous.isoformat(), day.isoformat()
    return any(after < f"{year}-{reset}" <= through for year in {previous.year, day.year} for reset in money.resets)


class Resets:
    """The resets of one period, by its rulebook's `[money_market]`."""

    def __init__(self, period: Period) -> None:
        self._period = period
        # By rate: the first and last day that were read, and the fixings between them.
        self._read: dict[str, tuple[date, date, list[Fixing]]] = {}

    def after_close(self, running: Reset | None, previous: date, day: date, level: float, underlying: float) -> Reset:
        """The reset in force after a day's close, given the one that was `running` since the `previous` close."""
        money = self._money
        if running and not running.daily and not resets_between(money, previous, day):
            return running
        terms = money.rate, self._due(day), money.stale_days, float(money.spread), money.days_a_year
        reset = Reset(day, level, underlying, money.resets == "daily", *terms)
        return reset if reset.daily else self.fixed(reset)

    def fixed(self, reset: Reset) -> Reset:
        """With the fixing of the day that it is due, or else the latest that is not too stale."""
        if reset.fixing:
            return reset
        oldest = reset.due - reset.stale_days * DAY
        fixings = self._fixings(reset, oldest)
        nth = bisect_right(fixings, reset.due, key=lambda each: each.day)
        if nth and fixings[nth - 1].day >= oldest:
            return reset._replace(fixing=fixings[nth - 1])
        stale = f", or one from {oldest} on" if reset.stale_days else ""
        # A daily reset is missed only on the day after it, when its own day may be published.
        reach = f" --effective {reset.day}`, with `--erratum TEXT` if that day is published" if reset.daily else "`"
        raise Stopped(
            f"The reset on {reset.day} needs the fixing of {reset.rate_id} on {reset.due}{stale}. Import it with "
            "`indexdesk import rates` or, if the rate has ended, name a successor with "
            f"`indexdesk committee propose amend{reach}."
        )

    def _fixings(self, reset: Reset, oldest: date) -> list[Fixing]:
        """Daily ones are read at once for the period, but no further than its last level needs."""
        first, last, fixings = self._read.get(reset.rate_id, (date.max, date.min, []))
        if not (first <= oldest and reset.due <= last):
            days, rows, last = self._period.market.days, self._period.rows, reset.due
            if reset.daily and days[rows.start] <= reset.day < days[-1]:
                last = max(last, self._due(days[-2]))
            grid = self._period.valuation.known.grid(InterestRates, [reset.rate_id], oldest, last)
            given = ~np.isnan(grid.values[:, 0])
            fixings = list(map(Fixing, grid.days[given].tolist(), grid.values[given, 0].tolist()))
            self._read[reset.rate_id] = oldest, last, fixings
        return fixings

    def _due(self, day: date) -> date:
        if self._money.resets == "daily" and not self._money.fixing_days:
            # No rate is fixed on a holiday of its own market.
            return self._calendar.preceding(day)
        return self._calendar.shift(day, -self._money.fixing_days)

    @cached_property
    def _calendar(self) -> BusinessDays:
        return BusinessDays(self._period.valuation.known, self._money.fixing_calendar or self._period.rulebook.calendar)

    @property
    def _money(self) -> MoneyMarket:
        assert self._period.rulebook.money_market is not None
        return self._period.rulebook.money_market
