"""One variant's way through a stage. Between the days on which something changes, it is valued in one go."""

from __future__ import annotations

from bisect import bisect_right
from datetime import date
from typing import NamedTuple

import numpy as np

from ledger.errors import Stopped
from ledger.events.actions import EXITS
from projections.levels import exits
from projections.levels.basket import Basket
from projections.levels.opening import Opening
from projections.levels.rebalancer import Rebalancer
from projections.levels.stage import Stage
from projections.levels.state import State
from projections.levels.trace import Step


class Stop(NamedTuple):
    """The first day that cannot be calculated, and what it waits for."""

    day: date
    message: str


class Span(NamedTuple):
    """Days on which one basket made the closing level."""

    rows: slice
    basket: Basket


class Track:
    def __init__(self, stage: Stage, variant: str, state: State | None) -> None:
        self.stage, self.variant = stage, variant
        self.rebalancer = Rebalancer(stage, variant, state)
        self.spans: list[Span] = []
        self.steps: list[Step] = []
        self.values = np.full(len(stage.market.days), np.nan)
        # After the last close: the state, or else why the track stopped short of it.
        self.state = state
        self.stop: Stop | None = None
        self._market, self._rulebook = stage.market, stage.rulebook
        self._dividends = stage.rulebook.dividends(variant)
        self._row = stage.rows.start
        self._rebalanced = state.rebalanced if state else date.min
        try:
            if stage.rows:
                self._run(state)
        except Stopped as stopped:
            self.state, self.stop = None, Stop(self._market.days[self._row], str(stopped))

    def basket(self, row: int) -> Basket:
        return self.spans[bisect_right(self.spans, row, key=lambda span: span.rows.start) - 1].basket

    def _run(self, state: State | None) -> None:
        stage, rebalancer = self.stage, self.rebalancer
        starts_at_close = state is None and self._rulebook.base_at == "close"
        if state is None:
            self._take(rebalancer.start(self._row if starts_at_close else self._row - 1))
        else:
            self._basket = state.basket
        while (row := self._row) < stage.rows.stop:
            if row > stage.rows.start or not starts_at_close:
                self._open(row)
            end = row + 1 if self._is_unsettled(row) else stage.breaks[bisect_right(stage.breaks, row)]
            self._value(slice(row, end))
            self._row = end - 1
            if rebalancer.pending:
                self._take(rebalancer.at_close(end - 1, self._basket, self.values.item(end - 1)))
            self._row = end
        seen = (state.seen if state else frozenset()).union(self._market.ids)
        plans = rebalancer.pending, rebalancer.phase, rebalancer.reserves
        self.state = State(self._market.days[-1], self._basket, *plans, self._rebalanced, seen)

    def _is_unsettled(self, row: int) -> bool:
        """Whether something is under way that has to be looked at every day."""
        if self.rebalancer.phase or (self.rebalancer.pending and self.rebalancer.due(row)):
            return True
        return bool(self._basket.holds) and any(hold.leaves for hold in self._basket.holds.values())

    def _open(self, row: int) -> None:
        market, rebalancer = self._market, self.rebalancer
        rebalancer.follow(row)
        self._take(rebalancing := rebalancer.at_open(row, self._basket))
        moves, changes = market.moves.get(row, ()), self.stage.changes.get(row, ())
        if not (moves or changes or self._basket.holds):
            return
        untouched = self.spans and self.spans[-1].basket is self._basket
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
        if (unpriced := np.isnan(values)).any():
            self._row = row = rows.start + int(unpriced.argmax())
            worth = self._basket.share_values(self._market, slice(row, row + 1))[0]
            self._market.require(row, self._basket.ids[int(np.isnan(worth).argmax())])
            raise AssertionError("a member without a value has no price or no rate")

    def _take(self, step: Step | None) -> None:
        if step:
            self.steps.append(step)
            self._basket = step.after
            if step.cause:
                self._rebalanced = step.cause.day
