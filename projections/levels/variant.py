"""One variant's levels over a period: open, close and rebalance, day after day, as in docs/calculation.md."""

from __future__ import annotations

from bisect import bisect_right
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ledger.errors import Stopped
from ledger.events.blocks import Floats
from projections.levels import shortcuts
from projections.levels.basket import Basket
from projections.levels.day import closing_values, open_day, require_close, require_last_rates
from projections.levels.period import Period
from projections.levels.rebalancer import Rebalancer
from projections.levels.recapping import recapped
from projections.levels.state import State
from projections.levels.trace import Step


class Stop(NamedTuple):
    """The first day that cannot be calculated, and what it waits for."""

    day: date
    message: str

    def __str__(self) -> str:
        return f"{self.day}: {self.message}"


class Span(NamedTuple):
    """Days on which the same shares made the closing level. The basket has the first day's divisor."""

    rows: slice
    basket: Basket


def calculate_variant(
    period: Period,
    variant: str,
    before: State | None,
    span_rule: shortcuts.SpanRule = shortcuts.through_plain_dividends,
) -> VariantLevels:
    """Calculate on from the state `before`, or from the index's start, up to the first day that cannot be."""
    market, rulebook, dividends = period.market, period.rulebook, period.rulebook.dividends(variant)
    rebalancer = Rebalancer(period, variant, before)
    work = _Workings(before.basket if before else _NOTHING, np.full(len(market.days), np.nan))
    row, stop = period.rows.start, None
    first_open = row + 1 if before is None and rulebook.base_at == "close" else row
    try:
        if before is None and period.rows:
            work.take(rebalancer.start(first_open - 1))
        elif period.rows:
            require_last_rates(market, work.basket, row - 1)
            rebalancer.resume(row - 1, work.basket)
        while row < period.rows.stop:
            # 1. Open, at the previous day's prices and rates.
            if row >= first_open:
                work.basket = work.basket.after_first_closes(market, row - 1)
                rebalancer.follow(row)
                capping, rebalancer.maintained = recapped(period, work.basket, rebalancer.maintained, row)
                work.take(capping)
                work.take(step := rebalancer.at_open(row, work.basket))
                if row in market.moves or row in period.changes or work.basket.holds or rulebook.maintenance:
                    value = work.value(period, row - 1)
                    work.take(open_day(period, rebalancer, work.basket, row, value, dividends, stepped=bool(step)))

            # 2. Close: of this day, and of the next ones for as long as the shares stay the same.
            daily = rebalancer.is_under_way(row) or rebalancer.is_maintained_daily()
            end = row + 1 if daily else span_rule(period, work.basket, dividends, row)
            values = closing_values(market, work.basket, slice(row, end))
            work.close(row, values, shortcuts.reinvested_divisors(market, work.basket, dividends, row, values))
            require_close(market, work.basket, row, values.item(0))
            row = work.spans[-1].rows.stop - 1

            # 3. After the close, rebalance.
            if rebalancer.pending:
                work.take(rebalancer.at_close(row, work.basket, work.values.item(row)))
            row += 1
    except Stopped as stopped:
        stop = Stop(market.days[row], str(stopped))
    last_basket = None if work.basket is _NOTHING else work.basket
    return VariantLevels(
        period, variant, before, work.spans, work.values, work.divisors, work.steps, last_basket, rebalancer, stop
    )


_NOTHING = Basket.of({})


@dataclass
class _Workings:
    """The basket as it stands, and the days and steps that led to it."""

    basket: Basket
    values: Floats
    spans: list[Span] = field(default_factory=list)
    divisors: list[Decimal | None] = field(default_factory=list)
    steps: list[Step] = field(default_factory=list)

    def take(self, step: Step | None) -> None:
        if step:
            self.steps.append(step)
            self.basket = step.after

    def close(self, row: int, values: Floats, divisors: list[Decimal | None]) -> None:
        rows = slice(row, row + len(divisors))
        self.spans.append(Span(rows, self.basket))
        self.values[rows] = values[: len(divisors)]
        self.divisors += divisors
        if divisors[-1] is not self.basket.divisor:
            self.basket = self.basket._replace(divisor=divisors[-1])

    def value(self, period: Period, row: int) -> float:
        """The basket's market value at the last close, which is known unless the basket has changed since."""
        closed = self.spans[-1].basket if self.spans else _NOTHING
        unchanged = closed.shares is self.basket.shares and closed.holds is self.basket.holds
        return self.values.item(row) if unchanged else self.basket.value(period.market, row)


@dataclass(frozen=True, eq=False)
class VariantLevels:
    """One variant's baskets, market values and divisors over a period."""

    period: Period
    variant: str
    before: State | None
    spans: list[Span]
    # By the market's rows.
    values: Floats
    # One for each day that was valued.
    divisors: list[Decimal | None]
    _steps: list[Step]
    # These two are as they stood when the calculation ended or stopped.
    last_basket: Basket | None
    rebalancer: Rebalancer
    stop: Stop | None

    @cached_property
    def state(self) -> State | None:
        """The state after the last close, unless the calculation stopped short of it."""
        before, market, rebalancer = self.before, self.period.market, self.rebalancer
        if self.stop or self.last_basket is None or not self.period.rows:
            return None if self.stop else before
        rebalances = (step.cause.day for step in reversed(self._steps) if step.cause)
        rebalanced = next(rebalances, before.rebalanced if before else date.min)
        plans = rebalancer.pending, rebalancer.phase, rebalancer.reserves
        return State(market.days[-1], self.last_basket, *plans, rebalanced, rebalancer.maintained)

    @cached_property
    def steps(self) -> list[Step]:
        """Every adjustment. Dividends inside a span left no step, so those take a second calculation."""
        moves = self.period.market.moves
        inside = (moves.entries(rows.start + 1, rows.stop) for rows, basket in self.spans if basket.ids)
        if all(entries.start == entries.stop for entries in inside):
            return self._steps
        return calculate_variant(self.period, self.variant, self.before, shortcuts.until_an_action).steps

    @property
    def trades(self) -> list[Step]:
        """At least the steps that change shares."""
        return self._steps

    @property
    def starts_at_close(self) -> bool:
        return self.before is None and self.period.rulebook.base_at == "close"

    def basket(self, row: int) -> Basket:
        basket = self.spans[bisect_right(self.spans, row, key=lambda span: span.rows.start) - 1].basket
        return basket._replace(divisor=self.divisors[row - self.period.rows.start])
