"""An index's days, replayed stage by stage."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ledger.events.blocks import Floats
from ledger.events.indices import Line, Status
from projections import rounding
from projections.levels.basket import Basket
from projections.levels.stage import Stage
from projections.levels.state import State
from projections.levels.trace import Step
from projections.levels.track import Stop, Track

States = Mapping[str, State]


class Leg:
    """All variants over one stage, as far as all of them got."""

    def __init__(self, stage: Stage, states: States) -> None:
        self.stage = stage
        self.opening = {variant: state.basket for variant, state in states.items()}
        self.tracks = {variant: Track(stage, variant, states.get(variant)) for variant in stage.rulebook.variants}
        self.stop = min((track.stop for track in self.tracks.values() if track.stop), default=None)
        self.rows = range(stage.rows.start, stage.market.row(self.stop.day) if self.stop else stage.rows.stop)
        self.days = stage.market.days[self.rows.start : self.rows.stop]
        self.states = {variant: track.state for variant, track in self.tracks.items() if track.state}

    def levels(self, variant: str) -> tuple[Floats, list[Decimal | None]]:
        """Each day's level before rounding, and its divisor."""
        stage, track, rows = self.stage, self.tracks[variant], slice(self.rows.start, self.rows.stop)
        values = track.values
        if stage.valuation is not stage.market:
            values = values.copy()
            for span in track.spans:
                values[span.rows] = self._revalued(span.basket, span.rows, values[span.rows])
        lengths = [span.rows.stop - span.rows.start for span in track.spans]
        divisors = [span.basket.divisor for span, days in zip(track.spans, lengths, strict=True) for _ in range(days)]
        as_floats = np.repeat([float(span.basket.divisor or 1) for span in track.spans], lengths)
        levels = values[rows] / as_floats[: len(self.days)]
        if self.days and track.steps and track.steps[0][1:3] == ("close", "start"):
            levels[0] = float(stage.rulebook.base_level)
        return levels, divisors[: len(self.days)]

    def lines(self, after: date) -> list[Line]:
        columns, skip = [], bisect_right(self.days, after)
        for variant in self.tracks:
            levels, divisors = self.levels(variant)
            rounded = rounding.published(levels[skip:], self.stage.rulebook.rounding.level)
            days = zip(self.days[skip:], rounded, divisors[skip:], self.statuses[skip:], strict=True)
            columns.append([Line(day, variant, level, divisor, status) for day, level, divisor, status in days])
        lines = [line for of_day in zip(*columns, strict=True) for line in of_day]
        if self.stage.unpriced is None:
            return lines
        return [line._replace(level=None, divisor=None) if line.status == "not calculated" else line for line in lines]

    @cached_property
    def statuses(self) -> list[Status]:
        stage, live = self.stage, self.stage.rulebook.live or date.min
        statuses: list[Status] = ["back-test" if day < live else "final" for day in self.days]
        if stage.unpriced is None:
            return statuses
        for nth in np.flatnonzero(stage.unpriced[self.rows.start : self.rows.stop].any(axis=1)).tolist():
            row = self.rows[nth]
            if disrupted := self.disrupted(row):
                basket = next(iter(self.tracks.values())).basket(row)
                everyone = disrupted >= {*basket.ids} - {*basket.holds} and stage.force_majeure(row, disrupted)
                halted = everyone or stage.rulebook.disruption.method == "suspend"
                statuses[nth] = "not calculated" if halted else "disrupted indicative"
        return statuses

    def disrupted(self, row: int) -> set[str]:
        """The members whose disruption bears on the day's status."""
        basket = next(iter(self.tracks.values())).basket(row)
        return self.stage.disrupted_among(row, basket.ids, basket, in_level=True)

    def _revalued(self, basket: Basket, rows: slice, as_fixed: Floats) -> Floats:
        """Kept quantities at corrected prices. A day that the correction leaves without a price keeps its value."""
        market, valuation = self.stage.market, self.stage.valuation
        theirs = [valuation.row_through(day) for day in market.days[rows]]
        values = basket.values(valuation, slice(theirs[0], theirs[-1] + 1))[np.array(theirs) - theirs[0]]
        return np.where(np.isnan(values), as_fixed, values)


class Close(NamedTuple):
    """One variant on one day."""

    leg: Leg
    track: Track
    row: int

    @property
    def day(self) -> date:
        return self.leg.stage.market.days[self.row]

    @property
    def basket(self) -> Basket:
        return self.track.basket(self.row)

    @property
    def level(self) -> float:
        return float(self.leg.levels(self.track.variant)[0][self.row - self.leg.rows.start])

    @property
    def status(self) -> Status:
        return self.leg.statuses[self.row - self.leg.rows.start]


class Replay:
    """The legs end at the first day that cannot be calculated, if there is one."""

    def __init__(self, legs: list[Leg], states: States) -> None:
        self.legs = legs
        self.stop: Stop | None = legs[-1].stop if legs else None
        self.states = legs[-1].states if legs else states

    @cached_property
    def days(self) -> list[date]:
        return [day for leg in self.legs for day in leg.days]

    def lines(self, after: date = date.min) -> list[Line]:
        return [line for leg in self.legs for line in leg.lines(after)]

    def close(self, variant: str, day: date) -> Close | None:
        """The variant on a day, or on the last calculation day before it."""
        for leg in reversed(self.legs):
            if nth := bisect_right(leg.days, day):
                return Close(leg, leg.tracks[variant], leg.rows[nth - 1])
        return None

    def steps(self, variant: str) -> Iterator[Step]:
        return (step for leg in self.legs for step in leg.tracks[variant].steps)

    def baskets(self, variant: str) -> Iterator[tuple[date, Basket]]:
        """The basket behind each day's closing level."""
        for leg in self.legs:
            days, end = leg.stage.market.days, leg.rows.stop
            for rows, basket in leg.tracks[variant].spans:
                yield from ((day, basket) for day in days[rows.start : min(rows.stop, end)])
