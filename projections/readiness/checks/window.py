"""The prices that the checks look at, and what they find."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from functools import cached_property
from itertools import groupby
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.events.blocks import Floats
from ledger.rulebook.checks import Check
from projections.facts.calendars import Exchanges
from projections.levels.replay import Close, PeriodLevels
from projections.levels.trace import Step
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
    # How much of the level rests on the doubt, in basis points. Infinite if that cannot be measured.
    effect: float


class Window:
    """A period's days from `first` to `last`, and a few before. `used` marks the prices that the index depends on."""

    def __init__(
        self, period: PeriodLevels, exchanges: Exchanges, first: date, last: date, earlier: Sequence[PeriodLevels] = ()
    ) -> None:
        """`earlier` are the periods of the same replay that come before."""
        self.earlier = earlier
        self.market = market = period.market
        self.exchanges = exchanges
        self.settings = market.rulebook.checks
        self.least_action = float(self.settings.action_percent)
        self.period = period
        self.top = max(period.rows.start, market.row(first))
        self.bottom = min(period.rows.stop, market.row_through(last) + 1)
        self._from = max(0, self.top - 2)

    @cached_property
    def used(self) -> Flags:
        """Members' prices, and an entrant's on the eve of its first day, since its shares are set by it."""
        market, variant_levels = self.market, self.period.first_variant
        used = np.zeros(market.prices.shape, bool)
        spans = [span for span in variant_levels.spans if span.rows.stop >= self._from]
        for _, alike in groupby(spans, lambda span: (id(span.basket.ids), id(span.basket.holds))):
            group = list(alike)
            basket = group[0].basket
            ids = basket.without(basket.off_market(market, group[0].rows.start)).ids if basket.holds else basket.ids
            used[max(0, group[0].rows.start - 1) : group[-1].rows.stop, market.columns(ids)] = True
        if variant_levels.state and self.period.rows:
            after = variant_levels.state.basket
            used[self.period.rows[-1], [market.column[id_] for id_ in after.ids if id_ not in after.holds]] = True
        used[self.bottom :] = False
        return used & ~market.declared

    @cached_property
    def actions(self) -> dict[tuple[int, int], list[Move]]:
        """The actions of each row and column, in the order in which they apply."""
        found: dict[tuple[int, int], list[Move]] = {}
        for row in range(self._from, self.bottom + 1):
            for move in self.market.moves.get(row, ()):
                found.setdefault((row, self.market.column[move.action.id]), []).append(move)
        return found

    @cached_property
    def opens(self) -> list[tuple[int, Step]]:
        """The adjustments at the opens of the window's own days, with their rows."""
        steps = (step for step in self.period.first_variant.trades if step.kind == "actions")
        return [(row, step) for step in steps if self.top <= (row := self.market.row(step.day)) < self.bottom]

    def closes(self) -> Iterator[Close]:
        """The first basket on each of the window's own days, if the index holds anything."""
        closes = (Close(self.period, self.period.first_variant, row) for row in range(self.top, self.bottom))
        return (each for each in closes if each.basket.ids)

    def after_actions(self, row: int, column: int) -> float:
        """The last close, as the day's actions leave it."""
        moves = self.actions.get((row, column))
        return moves[-1].effect.price if moves else self.market.prices.item(row - 1, column)

    @cached_property
    def opening(self) -> Floats:
        """What each day starts from: its reference price, or else the last close after the day's actions."""
        market = self.market
        opening = np.full(market.prices.shape, np.nan)
        opening[1:] = market.prices[:-1]
        for (row, column), moves in self.actions.items():
            opening[row, column] = moves[-1].effect.price
        for row, references in market.references.items():
            for id_ in references if self._from <= row <= self.bottom else ():
                opening[row, market.column[id_]] = market.opening_reference(row, id_)
        return opening

    @cached_property
    def weights(self) -> Floats:
        """At each close: the greater of a member's weight in the level, and in the basket that the next day opens."""
        market, variant_levels = self.market, self.period.first_variant
        weights = np.zeros(market.prices.shape)

        def weigh(rows: slice, columns: Positions, values: Floats) -> None:
            with np.errstate(divide="ignore", invalid="ignore"):
                parts = values / np.nansum(values, axis=-1, keepdims=True)
            weights[rows, columns] = np.fmax(weights[rows, columns], parts)

        for rows, basket in variant_levels.spans:
            if rows.stop >= self._from and rows.start <= self.bottom:
                columns, eve = market.columns(basket.ids), rows.start - 1
                weigh(rows, columns, basket.share_values(market, rows) * basket.shares)
                if eve >= 0:
                    worth = self.opening[rows.start, columns] * market.rates[eve, columns]
                    weigh(slice(eve, rows.start), columns, worth * basket.shares)
        if variant_levels.state and self.period.rows:
            after, last = variant_levels.state.basket, slice(self.period.rows[-1], self.period.rows.stop)
            weigh(last, market.columns(after.ids), after.share_values(market, last) * after.shares)
        return weights

    def effect(self, row: int, column: int, one: float, other: float) -> float:
        """Of a doubt between two prices of a member."""
        return effect(self.weights.item(row, column), self.market.prices.item(row, column), one, other)

    def effect_of_rate(self, row: int, currency: str, rate: float, other: float) -> float:
        """Of a doubt between the rate that is used and another. It bears on all members in that currency."""
        currencies = self.market.currencies
        weight = self.weights[row, currencies.of_price[row] == currencies.codes.index(currency)].sum()
        return effect(min(float(weight), 1.0), rate, rate, other)

    @cached_property
    def surprise(self) -> Floats:
        """Each new close over the price that its day started from. 1 where there is none."""
        market = self.market
        with np.errstate(divide="ignore", invalid="ignore"):
            surprise: Floats = market.prices / self.opening
        for column in market.currencies.changing:
            id_ = market.ids[column]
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

    def finding(self, check: Check, row: int, column: int, detail: str, effect: float, until: int = 0) -> Finding:
        market = self.market
        value, days = market.prices.item(row, column), market.days
        return Finding(days[row], market.ids[column], check, value, detail, days[max(row, until)], effect)

    def reaching_back(self, ids: list[str], rows: int) -> Market:
        """The market of a few securities, from at least so many rows before the window."""
        market = self.market
        first = market.days[self.top] - timedelta(2 * rows + 14)
        return read_market(market.known, market.rulebook, ids, first, market.days[self.bottom - 1])


def effect(weight: float, used: float, one: float, other: float) -> float:
    """The basis points of the level that lie between two values, for a holding that has `weight` at the value `used`.

    It is the weight at the greater of the two, times the part of that which is in doubt. So a close that is a
    hundredth of what it should be counts with the weight that it has lost.
    """
    greater = max(one, other)
    if not (weight > 0 and used > 0 and one >= 0 and other >= 0 and greater > 0):
        return inf
    held = weight * greater / used
    return held / (1 - weight + held) * abs(one - other) / greater * 10_000


def runs(flags: Flags) -> tuple[Positions, Positions, Positions]:
    """Each unbroken run of flags down a column: the column, its first row, and the row after its last."""
    rows, columns = np.divmod(np.flatnonzero(np.diff(flags, axis=0, prepend=False, append=False)), flags.shape[1])
    order = np.argsort(columns, kind="stable")
    return columns[order][::2], rows[order][::2], rows[order][1::2]


def shown(value: float) -> str:
    return f"{value:.8g}"
