"""An index's days, replayed period by period."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import chain, groupby, repeat
from operator import itemgetter
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from ledger.events.blocks import Floats
from ledger.events.indices import Line, Status
from ledger.questions import NO_QUESTIONS, Questions
from ledger.rulebook import Rulebook
from ledger.rulebook.overlays import Deposit, VolatilityControl
from projections import rounding
from projections.levels.basket import Basket
from projections.levels.cash import empty_variant, is_cash
from projections.levels.overlays import OverlayLevels, calculate_overlay
from projections.levels.period import Period
from projections.levels.rebalancer import Rebalancer
from projections.levels.state import OverlayState, State
from projections.levels.trace import Step
from projections.levels.variant import Stop, VariantLevels, calculate_variant
from projections.levels.volatility import RealisedVolatility
from projections.market import Market

# By variant. A basket's state also holds the positions of the overlays that rest on it.
States = Mapping[str, State]


def calculate_period(inputs: Period, states: States, memory: int = 0) -> PeriodLevels:
    """The baskets, and then each overlay on what it rests on.

    `memory` is how many days a volatility control may ever look back on.
    """
    rulebook = inputs.rulebook
    calculate = empty_variant if is_cash(inputs, next(iter(states.values()), None)) else calculate_variant
    variants = {variant: calculate(inputs, variant, states.get(variant)) for variant in rulebook.baskets()}
    stop = min((each.stop for each in variants.values() if each.stop), default=None)
    so_far = PeriodLevels(inputs, states, memory, variants, {}, stop)
    for name, rule in rulebook.needed_overlays().items():
        base = rulebook.base_of(name)
        before = states[base].overlays.get(name) if states else None
        underlying = dict.fromkeys(so_far.days, 1.0) if isinstance(rule, Deposit) else so_far.unrounded(rule.on)
        realised = None
        if isinstance(rule, VolatilityControl):
            below = so_far.overlays.get(rule.on)
            realised = RealisedVolatility(inputs, rule, below.recent_levels() if below else so_far.recent_baskets(base))
        overlay = calculate_overlay(inputs, name, before, underlying, realised, so_far.stop)
        so_far = replace(so_far, overlays={**so_far.overlays, name: overlay}, stop=overlay.stop or so_far.stop)
    return so_far


@dataclass(frozen=True, eq=False)
class PeriodLevels:
    """All variants over one period, as far as all of them got."""

    inputs: Period
    before: States
    memory: int
    variants: Mapping[str, VariantLevels]
    overlays: Mapping[str, OverlayLevels]
    stop: Stop | None

    @property
    def rulebook(self) -> Rulebook:
        return self.inputs.rulebook

    @property
    def market(self) -> Market:
        """The prices that quantities were fixed with. Rows are this market's."""
        return self.inputs.market

    @property
    def valuation(self) -> Market:
        """The prices that levels are calculated with."""
        return self.inputs.valuation

    @property
    def first_variant(self) -> VariantLevels:
        """The first variant's basket, which stands for all where only the members matter."""
        return next(iter(self.variants.values()))

    @cached_property
    def rows(self) -> range:
        """The rows that have a level."""
        rows = self.inputs.rows
        return range(rows.start, self.market.row(self.stop.day)) if self.stop else rows

    @cached_property
    def days(self) -> list[date]:
        return self.market.days[self.rows.start : self.rows.stop]

    @cached_property
    def states(self) -> dict[str, State]:
        """The states after the last close. There are none after a stop."""
        states = {}
        for variant, levels in self.variants.items() if not self.stop else ():
            assert levels.state is not None
            states[variant] = levels.state._replace(
                overlays={
                    name: each.last._replace(recent=tuple(each.recent_levels()[-self.memory :]) if self.memory else ())
                    for name, each in self.overlays.items()
                    if each.last and self.rulebook.base_of(name) == variant
                },
                recent=tuple(self.recent_baskets(variant)[-self.memory :]) if self.memory else (),
            )
        return states

    def of(self, variant: str) -> VariantLevels:
        """A variant's basket, or the one that an overlay rests on."""
        return self.variants[self.rulebook.base_of(variant)]

    def recent_baskets(self, variant: str) -> list[tuple[date, Basket]]:
        """`baskets`, after those that the state before the period remembers."""
        return [*(self.before[variant].recent if self.before else ()), *self.baskets(variant)]

    def baskets(self, variant: str) -> Iterator[tuple[date, Basket]]:
        """The basket behind each day's closing level."""
        days, variant_levels, top = self.market.days, self.variants[variant], self.rows.start
        for rows, basket in variant_levels.spans:
            for row in range(rows.start, min(rows.stop, self.rows.stop)):
                divisor = variant_levels.divisors[row - top]
                yield days[row], basket if divisor is basket.divisor else basket._replace(divisor=divisor)

    def levels(self, variant: str) -> tuple[Floats, list[Decimal | None]]:
        """A basket's level on each day before rounding, and its divisor."""
        period, variant_levels, rows = self.inputs, self.variants[variant], slice(self.rows.start, self.rows.stop)
        values = variant_levels.values
        if period.valuation is not period.market:
            values = values.copy()
            for span in variant_levels.spans:
                values[span.rows] = self._revalued(span.basket, span.rows, values[span.rows])
        divisors = variant_levels.divisors[: len(self.days)]
        as_floats = [each for divisor, run in groupby(divisors) for each in [float(divisor or 1)] * len(list(run))]
        levels = values[rows] / np.array(as_floats)
        if self.days and variant_levels.starts_at_close:
            levels[0] = float(period.rulebook.base_level)
        return levels, divisors

    def lines(self, after: date) -> list[Line]:
        rulebook, columns = self.rulebook, []
        for variant in rulebook.variants:
            if variant in self.variants:
                levels, divisors = self.levels(variant)
            else:
                levels = np.array(list(self.unrounded(variant).values()))
                divisors = [None] * len(levels)
            # An overlay may begin later than the period, so every column is counted from its end.
            count = min(len(levels), len(self.days) - bisect_right(self.days, after))
            if count:
                rounded = rounding.published(levels[-count:], rulebook.rounding.level)
                columns.append(
                    map(Line, self.days[-count:], repeat(variant), rounded, divisors[-count:], self.statuses[-count:])
                )
        lines = sorted(chain(*columns), key=itemgetter(0))
        if self.inputs.unpriced is None:
            return lines
        return [line._replace(level=None, divisor=None) if line.status == "not calculated" else line for line in lines]

    @cached_property
    def statuses(self) -> list[Status]:
        period, live = self.inputs, self.rulebook.live or date.min
        statuses: list[Status] = ["back-test" if day < live else "final" for day in self.days]
        if period.unpriced is None:
            return statuses
        for nth in np.flatnonzero(period.unpriced[self.rows.start : self.rows.stop].any(axis=1)).tolist():
            row = self.rows[nth]
            if disrupted := self.disrupted(row):
                basket = self.first_variant.basket(row)
                trading = {*basket.ids} - basket.off_market(period.market, row)
                everyone = disrupted >= trading and period.force_majeure(row, disrupted)
                halted = everyone or period.rulebook.disruption.method == "suspend"
                statuses[nth] = "not calculated" if halted else "disrupted indicative"
        return statuses

    def disrupted(self, row: int) -> set[str]:
        """The members whose disruption bears on the day's status."""
        basket = self.first_variant.basket(row)
        return self.inputs.disrupted_among(row, basket.ids, basket, in_level=True)

    def unrounded(self, variant: str) -> dict[date, float]:
        """A basket's or an overlay's level on each day that it has one."""
        if variant in self.variants:
            return dict(zip(self.days, self.levels(variant)[0].tolist(), strict=True))
        positions = self.overlays[variant].positions
        return {day: positions[day].level for day in self.days if day in positions}

    def _revalued(self, basket: Basket, rows: slice, as_fixed: Floats) -> Floats:
        """Kept quantities at corrected prices. A day that the correction leaves without a price keeps its value."""
        market, valuation = self.market, self.valuation
        theirs = [valuation.row_through(day) for day in market.days[rows]]
        values = basket.values(valuation, slice(theirs[0], theirs[-1] + 1))[np.array(theirs) - theirs[0]]
        return np.where(np.isnan(values), as_fixed, values)


class Close(NamedTuple):
    """One basket on one day."""

    period: PeriodLevels
    variant_levels: VariantLevels
    row: int

    @property
    def day(self) -> date:
        return self.market.days[self.row]

    @property
    def variant(self) -> str:
        return self.variant_levels.variant

    @property
    def rulebook(self) -> Rulebook:
        return self.period.rulebook

    @property
    def market(self) -> Market:
        return self.period.market

    @property
    def valuation(self) -> Market:
        return self.period.valuation

    @property
    def basket(self) -> Basket:
        return self.variant_levels.basket(self.row)

    @property
    def next_basket(self) -> Basket:
        """The basket that the next day opens with: the day's own, or that of a rebalance at this close."""
        return next((step.after for step in reversed(self.steps) if step.when == "close"), self.basket)

    @property
    def value(self) -> float:
        """The market value M, at the prices that quantities were fixed with."""
        return self.variant_levels.values.item(self.row)

    @property
    def level(self) -> float:
        return float(self.period.levels(self.variant)[0][self.row - self.period.rows.start])

    @property
    def status(self) -> Status:
        return self.period.statuses[self.row - self.period.rows.start]

    @property
    def disrupted(self) -> set[str]:
        return self.period.disrupted(self.row)

    @property
    def steps(self) -> list[Step]:
        """The day's adjustments, at its open and after its close."""
        return [step for step in self.variant_levels.steps if step.day == self.day]

    @property
    def rebalancer(self) -> Rebalancer:
        """The rebalances to come, as they stood at the end of the period."""
        return self.variant_levels.rebalancer


class Replay:
    """The periods end at the first day that cannot be calculated, if there is one.

    Where a method takes a variant, an overlay stands for the basket that it rests on.
    """

    def __init__(
        self,
        periods: list[PeriodLevels],
        states: States,
        resumed: States = MappingProxyType({}),
        asked: Questions = NO_QUESTIONS,
    ) -> None:
        """`asked` is all that the days depend on, those before the `resumed` states too."""
        self.periods, self.resumed, self.asked = periods, resumed, asked
        self.stop: Stop | None = periods[-1].stop if periods else None
        self.states = periods[-1].states if periods else states

    @cached_property
    def days(self) -> list[date]:
        return [day for period in self.periods for day in period.days]

    @property
    def overlays(self) -> dict[str, OverlayState]:
        """Each running overlay after the last close."""
        return {name: position for state in self.states.values() for name, position in state.overlays.items()}

    def then(self, later: Replay) -> Replay:
        """This replay, and one that resumed from it."""
        return Replay(self.periods + later.periods, later.states, self.resumed, later.asked)

    def lines(self, after: date = date.min) -> list[Line]:
        return [line for period in self.periods for line in period.lines(after)]

    def close(self, variant: str, day: date) -> Close | None:
        """The variant on a day, or on the last calculation day before it."""
        for period in reversed(self.periods):
            if nth := bisect_right(period.days, day):
                return Close(period, period.of(variant), period.rows[nth - 1])
        return None

    def steps(self, variant: str) -> Iterator[Step]:
        return (step for period in self.periods for step in period.of(variant).steps)

    def baskets(self, variant: str) -> Iterator[tuple[date, Basket]]:
        return (each for period in self.periods for each in period.baskets(period.rulebook.base_of(variant)))
