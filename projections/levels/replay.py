"""An index's days, replayed stage by stage."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Mapping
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
from ledger.rulebook.overlays import Deposit, VolatilityControl
from projections import rounding
from projections.levels.basket import Basket
from projections.levels.overlays import OverlayLevels
from projections.levels.period import Period
from projections.levels.state import OverlayState, State
from projections.levels.trace import Step
from projections.levels.variant import Stop, VariantLevels

# By variant. A basket's state also holds the positions of the overlays that rest on it.
States = Mapping[str, State]


class PeriodLevels:
    """All variants over one stage, as far as all of them got."""

    def __init__(self, period: Period, states: States, memory: int = 0) -> None:
        """`memory` is how many days' baskets a volatility control may ever look back on."""
        self.period, rulebook = period, period.rulebook
        self.variants = {variant: VariantLevels(period, variant, states.get(variant)) for variant in rulebook.baskets()}
        self._end_at(
            min((variant_levels.stop for variant_levels in self.variants.values() if variant_levels.stop), default=None)
        )

        recent = {
            name: [*(states[name].recent if states else ()), *self.baskets(name)] for name in self.variants if memory
        }
        self.overlays: dict[str, OverlayLevels] = {}
        for name, rule in rulebook.needed_overlays().items():
            base = rulebook.base_of(name)
            before = states[base].overlays.get(name) if states else None
            baskets = recent[base] if isinstance(rule, VolatilityControl) else []
            underlying = dict.fromkeys(self.days, 1.0) if isinstance(rule, Deposit) else self._unrounded(rule.on)
            self.overlays[name] = overlay = OverlayLevels(period, name, before, underlying, baskets)
            if overlay.stop:
                self._end_at(overlay.stop)

        self.states: dict[str, State] = {}
        for variant, variant_levels in self.variants.items() if not self.stop else ():
            assert variant_levels.state is not None
            lasts = {name: each.last for name, each in self.overlays.items() if rulebook.base_of(name) == variant}
            overlays = {name: last for name, last in lasts.items() if last}
            self.states[variant] = variant_levels.state._replace(
                overlays=overlays, recent=tuple(recent[variant][-memory:]) if memory else ()
            )

    def baskets(self, variant: str) -> Iterator[tuple[date, Basket]]:
        """The basket behind each day's closing level."""
        days, variant_levels, top = self.period.market.days, self.variants[variant], self.rows.start
        for rows, basket in variant_levels.spans:
            for row in range(rows.start, min(rows.stop, self.rows.stop)):
                divisor = variant_levels.divisors[row - top]
                yield days[row], basket if divisor is basket.divisor else basket._replace(divisor=divisor)

    def levels(self, variant: str) -> tuple[Floats, list[Decimal | None]]:
        """A basket's level on each day before rounding, and its divisor."""
        period, variant_levels, rows = self.period, self.variants[variant], slice(self.rows.start, self.rows.stop)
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
        rulebook, columns = self.period.rulebook, []
        for variant in rulebook.variants:
            if variant in self.variants:
                levels, divisors = self.levels(variant)
            else:
                levels = np.array(list(self._unrounded(variant).values()))
                divisors = [None] * len(levels)
            # An overlay may begin later than the stage, so every column is counted from its end.
            count = min(len(levels), len(self.days) - bisect_right(self.days, after))
            if count:
                rounded = rounding.published(levels[-count:], rulebook.rounding.level)
                columns.append(
                    map(Line, self.days[-count:], repeat(variant), rounded, divisors[-count:], self.statuses[-count:])
                )
        lines = sorted(chain(*columns), key=itemgetter(0))
        if self.period.unpriced is None:
            return lines
        return [line._replace(level=None, divisor=None) if line.status == "not calculated" else line for line in lines]

    @cached_property
    def statuses(self) -> list[Status]:
        period, live = self.period, self.period.rulebook.live or date.min
        statuses: list[Status] = ["back-test" if day < live else "final" for day in self.days]
        if period.unpriced is None:
            return statuses
        for nth in np.flatnonzero(period.unpriced[self.rows.start : self.rows.stop].any(axis=1)).tolist():
            row = self.rows[nth]
            if disrupted := self.disrupted(row):
                basket = next(iter(self.variants.values())).basket(row)
                everyone = disrupted >= {*basket.ids} - {*basket.holds} and period.force_majeure(row, disrupted)
                halted = everyone or period.rulebook.disruption.method == "suspend"
                statuses[nth] = "not calculated" if halted else "disrupted indicative"
        return statuses

    def disrupted(self, row: int) -> set[str]:
        """The members whose disruption bears on the day's status."""
        basket = next(iter(self.variants.values())).basket(row)
        return self.period.disrupted_among(row, basket.ids, basket, in_level=True)

    def _end_at(self, stop: Stop | None) -> None:
        period, self.stop = self.period, stop
        self.rows = range(period.rows.start, period.market.row(stop.day) if stop else period.rows.stop)
        self.days = period.market.days[self.rows.start : self.rows.stop]

    def _unrounded(self, variant: str) -> dict[date, float]:
        if variant in self.variants:
            return dict(zip(self.days, self.levels(variant)[0].tolist(), strict=True))
        positions = self.overlays[variant].positions
        return {day: positions[day].level for day in self.days if day in positions}

    def _revalued(self, basket: Basket, rows: slice, as_fixed: Floats) -> Floats:
        """Kept quantities at corrected prices. A day that the correction leaves without a price keeps its value."""
        market, valuation = self.period.market, self.period.valuation
        theirs = [valuation.row_through(day) for day in market.days[rows]]
        values = basket.values(valuation, slice(theirs[0], theirs[-1] + 1))[np.array(theirs) - theirs[0]]
        return np.where(np.isnan(values), as_fixed, values)


class Close(NamedTuple):
    """One basket on one day."""

    part: PeriodLevels
    variant_levels: VariantLevels
    row: int

    @property
    def day(self) -> date:
        return self.part.period.market.days[self.row]

    @property
    def basket(self) -> Basket:
        return self.variant_levels.basket(self.row)

    @property
    def level(self) -> float:
        return float(self.part.levels(self.variant_levels.variant)[0][self.row - self.part.rows.start])

    @property
    def status(self) -> Status:
        return self.part.statuses[self.row - self.part.rows.start]


class Replay:
    """The legs end at the first day that cannot be calculated, if there is one.

    Where a method takes a variant, an overlay stands for the basket that it rests on.
    """

    def __init__(self, parts: list[PeriodLevels], states: States, resumed: States = MappingProxyType({})) -> None:
        self.parts, self.resumed = parts, resumed
        self.stop: Stop | None = parts[-1].stop if parts else None
        self.states = parts[-1].states if parts else states

    @cached_property
    def days(self) -> list[date]:
        return [day for part in self.parts for day in part.days]

    @property
    def overlays(self) -> dict[str, OverlayState]:
        """Each running overlay after the last close."""
        return {name: position for state in self.states.values() for name, position in state.overlays.items()}

    def then(self, later: Replay) -> Replay:
        """This replay, and one that resumed from it."""
        return Replay(self.parts + later.parts, later.states, self.resumed)

    def lines(self, after: date = date.min) -> list[Line]:
        return [line for part in self.parts for line in part.lines(after)]

    def close(self, variant: str, day: date) -> Close | None:
        """The variant on a day, or on the last calculation day before it."""
        for part in reversed(self.parts):
            if nth := bisect_right(part.days, day):
                return Close(part, part.variants[part.period.rulebook.base_of(variant)], part.rows[nth - 1])
        return None

    def steps(self, variant: str) -> Iterator[Step]:
        return (step for part in self.parts for step in part.variants[part.period.rulebook.base_of(variant)].steps)

    def baskets(self, variant: str) -> Iterator[tuple[date, Basket]]:
        return (each for part in self.parts for each in part.baskets(part.period.rulebook.base_of(variant)))
