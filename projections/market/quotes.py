"""Recorded closes, lined up with an index's days."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date, timedelta
from itertools import compress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.events.blocks import Days, Floats
from projections.facts.grids import EPOCH, Grid
from projections.rounding import QUOTED, rounded

Flags = NDArray[np.bool_]
RECENT = timedelta(days=14)


class Quotes(NamedTuple):
    """For each row, the latest close since the row before. `earlier` dates those from a day that is no row."""

    closes: Floats
    earlier: dict[tuple[int, int], date]


class Closes(NamedTuple):
    """The prices of a market, by row and column, and what kind of price each is."""

    prices: Floats
    # A close that is new since the row before.
    fresh: Flags
    # A price that is meant for its own day.
    quoted: Flags
    # The days of the fresh closes that come from another day than their row's.
    earlier: dict[tuple[int, int], date]
    # The closes that the rulebook's rounding takes to zero, as they were quoted.
    rounded_away: dict[tuple[int, int], float]

    def next_fresh(self, row: int, column: int) -> int:
        """The row of a security's next close after `row`, or the number of rows."""
        later = self.fresh[row + 1 :, column]
        return row + 1 + (int(later.argmax()) if later.any() else len(later))


def closes_on(grid: Grid, days: Days, places: int | None) -> Closes:
    """Recorded closes, rounded as the rulebook says. A day without one is NaN."""
    closes, earlier = on_rows(grid, days)
    prices = rounded(closes, places, QUOTED)
    fresh = prices == prices
    quoted = fresh.copy() if earlier else fresh
    for cell in earlier:
        quoted[cell] = False
    zeros = np.argwhere((prices == 0) & (closes > 0)).tolist() if places is not None and not prices.all() else []
    return Closes(prices, fresh, quoted, earlier, {(row, column): closes.item(row, column) for row, column in zeros})


def day_numbers(days: Sequence[date]) -> Days:
    """Many times faster than NumPy's own conversion."""
    return np.array([day.toordinal() - EPOCH for day in days], np.int64).view("M8[D]")


def on_rows(grid: Grid, days: Days) -> Quotes:
    if np.array_equal(grid.days, days):
        return Quotes(grid.values, {})
    closes = np.full((len(days), len(grid.ids)), np.nan)
    rows = np.searchsorted(days, grid.days)
    own = days[np.minimum(rows, len(days) - 1)] == grid.days
    closes[rows[own]] = grid.values[own]
    earlier = {}
    for nth in np.flatnonzero(~own & (rows < len(days)))[::-1]:
        row = int(rows[nth])
        for column in np.flatnonzero(np.isnan(closes[row]) & ~np.isnan(grid.values[nth])).tolist():
            closes[row, column] = grid.values[nth, column]
            earlier[row, column] = grid.days[nth].item()
    return Quotes(closes, earlier)


def last_quoted(grid: Grid) -> dict[str, date]:
    """The day of each id's last close in a grid."""
    if not len(grid.days):
        return {}
    quoted = grid.values[::-1] == grid.values[::-1]
    if quoted[0].all():
        return dict.fromkeys(grid.ids, grid.days[-1].item())
    days = grid.days[::-1][quoted.argmax(axis=0)].tolist()
    return dict(compress(zip(grid.ids, days, strict=True), quoted.any(axis=0).tolist()))


def latest_rows(fresh: Flags) -> NDArray[np.intp]:
    """For each cell, the row of the latest fresh one at or above it. Row 0 where there is none."""
    return np.maximum.accumulate(np.where(fresh, np.arange(len(fresh))[:, None], 0), axis=0)
