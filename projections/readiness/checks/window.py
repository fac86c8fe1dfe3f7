"""The prices that the checks look at, and what they find."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date, timedelta
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.events.blocks import Floats
from ledger.rulebook.checks import Check
from projections.facts.calendars import Exchanges
from projections.levels.replay import PeriodLevels
from projections.market import Market, read_market
from projections.market.effects import Move
from projections.market.quotes import Flags

Positions = NDArray[np.intp]


class Finding(NamedTuple):
    """A doubt about `value`, the price of `day`. What shows it, such as a run of repeats, lasts `until`."""

    day: date
    id: str
    check: Check
    value: float
    detail: str
    until: date
    # How grave it is, among the findings of its check.
    size: float


class Window:
    """A period's days from `first` to `last`, and a few before. `used` marks the prices that the index depends on."""

    def __init__(self, period: PeriodLevels, exchanges: Exchanges, first: date, last: date) -> None:
        self.market = market = period.market
        self.exchanges = exchanges
        self.settings = market.rulebook.checks
        self.least_action = float(self.settings.action_percent)
        self._period = period
        self.top = max(period.rows.start, market.row(first))
        self.bottom = min(period.rows.stop, market.row_through(last) + 1)
        self._from = max(0, self.top - 2)

    @cached_property
    def used(self) -> Flags:
        """Members' prices, and an entrant's on the eve of its first day, since its shares are set by it."""
        market, variant_levels = self.market, self._period.first_variant
        used = np.zeros(market.prices.shape, bool)
        spans = [span for span in variant_levels.spans if span.rows.stop >= self._from]
        for _, alike in groupby(spans, lambda span: (id(span.basket.ids), id(span.basket.holds))):
            group = list(alike)
            basket = group[0].basket
            ids = basket.without(basket.off_market(market, group[0].rows.start)).ids if basket.holds else basket.ids
            used[max(0, group[0].rows.start - 1) : group[-1].rows.stop, market.columns(ids)] = True
        if variant_levels.state and self._period.rows:
            after = variant_levels.state.basket
            used[self._period.rows[-1], [market.column[id_] for id_ in after.ids if id_ not in after.holds]] = True
        used[self.bottom :] = False
        return used & ~market.declared

    @cached_property
    def actions(self) -> dict[tuple[int, int], list[Move]]:
        """The actions of each row and column, in the order in which they apply."""
        found: dict[tuple[int, int], list[Move]] = {}
        for row, moves in self.market.moves.items():
            for move in moves if self._from <= row < self.bottom else ():
                found.setdefault((row, self.market.column[move.action.id]), []).append(move)
        return found

    @cached_property
    def surprise(self) -> Floats:
        """Each new close over what the last one and the day's actions led to expect. 1 where there is none."""
        market = self.market
        surprise = np.ones(market.prices.shape)
        with np.errstate(divide="ignore", invalid="ignore"):
            np.divide(market.prices[1:], market.prices[:-1], out=surprise[1:])
            if self.actions:
                rows, columns = np.array(list(self.actions)).T
                expected = [moves[-1].effect.price for moves in self.actions.values()]
                surprise[rows, columns] = market.prices[rows, columns] / expected
        for column, id_ in enumerate(market.ids):
            if len({version.currency for version in market.known.securities.versions(id_)}) > 1:
                for row in range(max(1, self._from), self.bottom):
                    if market.currency(row, id_) != market.currency(row - 1, id_):
                        surprise[row, column] *= market.rate(row, id_) / market.rate(row - 1, id_)
        surprise[~(market.fresh & np.isfinite(surprise) & (surprise > 0))] = 1.0
        return surprise

    def cells(self, flags: Flags) -> Iterator[tuple[int, int]]:
        """The flagged cells of the window's own days that the index uses, less those that the committee has set."""
        rows = slice(self.top, self.bottom)
        for place in np.flatnonzero(flags[rows] & self.used[rows]).tolist():
            row, column = divmod(place, flags.shape[1])
            if not self.market.set_price(self.top + row, self.market.ids[column]):
                yield self.top + row, column

    def uses_currency(self, row: int, currency: str) -> bool:
        ids = (self.market.ids[column] for column in np.flatnonzero(self.used[row]))
        return any(self.market.currency(row, id_) == currency for id_ in ids)

    def finding(self, check: Check, row: int, column: int, detail: str, size: float, until: int = 0) -> Finding:
        market = self.market
        value, days = market.prices.item(row, column), market.days
        return Finding(days[row], market.ids[column], check, value, detail, days[max(row, until)], size)

    def reaching_back(self, ids: list[str], rows: int) -> Market:
        """The market of a few securities, from at least so many rows before the window."""
        market = self.market
        first = market.days[self.top] - timedelta(2 * rows + 14)
        return read_market(market.known, market.rulebook, ids, first, market.days[self.bottom - 1])


def runs(flags: Flags) -> tuple[Positions, Positions, Positions]:
    """Each unbroken run of flags down a column: the column, its first row, and the row after its last."""
    rows, columns = np.divmod(np.flatnonzero(np.diff(flags, axis=0, prepend=False, append=False)), flags.shape[1])
    order = np.argsort(columns, kind="stable")
    return columns[order][::2], rows[order][::2], rows[order][1::2]


def shown(value: float) -> str:
    return f"{value:.8g}"
