"""One variant's way through a stage. Between the days on which something changes, it is valued in one go."""

from __future__ import annotations

from bisect import bisect_right
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ledger.errors import Stopped
from ledger.events.actions import EXITS, Action
from projections.levels import exits
from projections.levels.basket import Basket
from projections.levels.opening import Opening, moved
from projections.levels.period import Period
from projections.levels.rebalancer import Rebalancer
from projections.levels.state import State
from projections.levels.trace import Step


class Stop(NamedTuple):
    """The first day that cannot be calculated, and what it waits for."""

    day: date
    message: str


class Span(NamedTuple):
    """Days on which the same shares made the closing level. The basket has the first day's divisor."""

    rows: slice
    basket: Basket


class VariantLevels:
    def __init__(self, period: Period, variant: str, state: State | None, *, stepwise: bool = False) -> None:
        """`stepwise` takes even plain dividends one at a time. It gives the same bits, and a step for each day."""
        self.period, self.variant = period, variant
        self._opening, self._stepwise, self._skipped = state, stepwise, False
        self.rebalancer = Rebalancer(period, variant, state)
        self.spans: list[Span] = []
        self._steps: list[Step] = []
        # One for each day that was valued.
        self.divisors: list[Decimal | None] = []
        self.values = np.full(len(period.market.days), np.nan)
        # After the last close: the state, or else why the track stopped short of it.
        self.state = state
        self.stop: Stop | None = None
        self._market, self._rulebook = period.market, period.rulebook
        self._dividends = period.rulebook.dividends(variant)
        self._row = period.rows.start
        self._rebalanced = state.rebalanced if state else date.min
        try:
            if period.rows:
                self._run(state)
        except Stopped as stopped:
            self.state, self.stop = None, Stop(self._market.days[self._row], str(stopped))

    @cached_property
    def steps(self) -> list[Step]:
        """Every adjustment. If dividends were taken a span at a time, this runs the track again."""
        return (
            VariantLevels(self.period, self.variant, self._opening, stepwise=True).steps
            if self._skipped
            else self._steps
        )

    @property
    def last_basket(self) -> Basket | None:
        """As it stood when the track ended, or stopped."""
        return self._basket if self._steps or self.spans else self._opening and self._opening.basket

    @property
    def starts_at_close(self) -> bool:
        return self._opening is None and self._rulebook.base_at == "close"

    def basket(self, row: int) -> Basket:
        basket = self.spans[bisect_right(self.spans, row, key=lambda span: span.rows.start) - 1].basket
        return basket._replace(divisor=self.divisors[row - self.period.rows.start])

    def _run(self, state: State | None) -> None:
        period, rebalancer = self.period, self.rebalancer
        starts_at_close = self.starts_at_close
        if state is None:
            self._take(rebalancer.start(self._row if starts_at_close else self._row - 1))
        else:
            self._basket = state.basket
        while (row := self._row) < period.rows.stop:
            if row > period.rows.start or not starts_at_close:
                self._open(row)
            end = self._end_of_span(row)
            self._value(slice(row, end))
            self._row = end - 1
            if rebalancer.pending:
                self._take(rebalancer.at_close(end - 1, self._basket, self.values.item(end - 1)))
            self._row = end
        seen = (state.seen if state else frozenset()).union(self._market.ids)
        plans = rebalancer.pending, rebalancer.phase, rebalancer.reserves
        self.state = State(self._market.days[-1], self._basket, *plans, self._rebalanced, seen)

    def _end_of_span(self, row: int) -> int:
        if self._is_unsettled(row):
            return row + 1
        end, actions = self.period.breaks[bisect_right(self.period.breaks, row)], self._market.moves
        entries = slice(actions.starts[row + 1], actions.starts[end])
        if entries.start == entries.stop:
            return end
        # Dividends that go into the paying stock change shares, and one without a tax rate has an error to report.
        reinvested_in_stock = self._rulebook.formula == "shares" and self._dividends != "price"
        untaxed = self._dividends == "net" and (np.isnan(actions.net_amounts[entries]).any())
        if self._stepwise or self._basket.holds or reinvested_in_stock or untaxed:
            return actions.rows.item(entries.start)
        self._skipped = True
        return end

    def _is_unsettled(self, row: int) -> bool:
        """Whether something is under way that has to be looked at every day."""
        if self.rebalancer.phase or (self.rebalancer.pending and self.rebalancer.due(row)):
            return True
        return bool(self._basket.holds) and any(hold.leaves for hold in self._basket.holds.values())

    def _open(self, row: int) -> None:
        market, rebalancer = self._market, self.rebalancer
        rebalancer.follow(row)
        self._take(rebalancing := rebalancer.at_open(row, self._basket))
        moves, changes = market.moves.get(row, ()), self.period.changes.get(row, ())
        if not (moves or changes or self._basket.holds):
            return
        untouched = self.spans and self._steps_taken == len(self._steps)
        value = self.values.item(row - 1) if untouched else self._basket.value(market, row - 1)
        opening = Opening(self._basket, market, row, value, self._rulebook.formula, self._dividends)
        reinvest = self._rulebook.actions.spin_off_on_rebalance == "reinvest" and bool(
            rebalancing or rebalancer.due(row)
        )
        for move in moves:
            if move.action.type in EXITS:
                exits.leave(opening, move, rebalancer.reserves)
                rebalancer.freeze([move.action.id])
            else:
                opening.apply(move, reinvest)
        if opening.holds:
            exits.end_notices(opening)
        for change in changes:
            exits.change_members(opening, change)
            rebalancer.drop([change.leaver])
            rebalancer.freeze([change.leaver, change.entrant])
        if opening.changes:
            self._take(opening.finish())

    def _value(self, rows: slice) -> None:
        values = self.values[rows] = self._basket.values(self._market, rows)
        self.spans.append(Span(rows, self._basket))
        self._steps_taken = len(self._steps)
        self.divisors += [self._basket.divisor] * len(values)
        if (unpriced := np.isnan(values)).any():
            self._row = row = rows.start + int(unpriced.argmax())
            worth = self._basket.share_values(self._market, slice(row, row + 1))[0]
            self._market.require(row, self._basket.ids[int(np.isnan(worth).argmax())])
            raise AssertionError("a member without a value has no price or no rate")
        if self._basket.holds:
            self._refuse_double_counts(rows)
        if self._skipped and self._dividends != "price" and self._basket.divisor is not None:
            self._reinvest(rows, self._basket.divisor)

    def _refuse_double_counts(self, rows: slice) -> None:
        """A child that entered at zero was not taken out of its parent's price, for as long as that is carried."""
        market = self._market
        for child, hold in self._basket.holds.items():
            if hold.reason != "unlisted" or hold.price or not isinstance(action := hold.cause, Action):
                continue
            priced = np.flatnonzero(~np.isnan(market.prices[rows, market.column[child]])) + rows.start
            if not len(priced) or self._basket.slot(action.id) is None:
                continue
            if (market.quote_day(row := int(priced[0]), action.id) or date.min) < action.ex_date:
                self._row = row
                raise Stopped(
                    f"The {action} would count {child} twice: at its own close, and in the carried price of "
                    f"{action.id}. Import the close of {action.id}, or give the action a price with "
                    "`indexdesk import actions --correct`."
                )

    def _reinvest(self, rows: slice, divisor: Decimal) -> None:
        """The plain dividends after a span's first day, all at once, with the arithmetic of `Opening`."""
        market, actions, basket = self._market, self._market.moves, self._basket
        entries = slice(actions.starts[rows.start + 1], actions.starts[rows.stop])
        if entries.start == entries.stop:
            return
        held = np.zeros(len(market.ids))
        held[market.columns(basket.ids)] = basket.shares
        days, columns = actions.rows[entries], actions.columns[entries]
        amounts = (actions.net_amounts if self._dividends == "net" else actions.amounts)[entries]
        paid = np.where(held[columns] > 0, -held[columns] * amounts * market.rates[days - 1, columns], 0.0)
        # `bincount` adds in the order given, as a loop would.
        deltas = np.bincount(days - rows.start - 1, paid, rows.stop - rows.start - 1).tolist()
        del self.divisors[rows.start + 1 - self.period.rows.start :]
        for row, delta, value in zip(
            range(rows.start + 1, rows.stop), deltas, self.values[rows].tolist(), strict=False
        ):
            if delta:
                self._row = row
                divisor = moved(divisor, delta, value, market, row)
            self.divisors.append(divisor)
        self._basket = basket._replace(divisor=divisor)

    def _take(self, step: Step | None) -> None:
        if step:
            self._steps.append(step)
            self._basket = step.after
            if step.cause:
                self._rebalanced = step.cause.day
