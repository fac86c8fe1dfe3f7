"""All that one variant of an index carries from a day's close into the next day."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

from ledger.events.indices import Composition
from projections.levels.basket import Basket


class Pending(NamedTuple):
    """A composition that is not yet in effect, its shares once they are fixed, and the names removed meanwhile."""

    composition: Composition
    basket: Basket | None = None
    dropped: frozenset[str] = frozenset()


class Phase(NamedTuple):
    """A rebalance spread over `days`. A `frozen` name is not traded again before it ends."""

    composition: Composition
    start: Mapping[str, float]
    target: Mapping[str, float]
    days: int
    done: int = 0
    frozen: frozenset[str] = frozenset()

    def objective(self) -> Mapping[str, float]:
        """The next day's weights, were nothing frozen."""
        if self.done + 1 == self.days:
            return self.target
        start, target, part = self.start, self.target, (self.done + 1) / self.days
        return {id_: start.get(id_, 0) + (target.get(id_, 0) - start.get(id_, 0)) * part for id_ in {*start, *target}}


class State(NamedTuple):
    day: date
    basket: Basket
    pending: tuple[Pending, ...] = ()
    phase: Phase | None = None
    reserves: tuple[str, ...] = ()

    def ids(self) -> set[str]:
        ids = {*self.basket.ids, *self.reserves}
        for composition, basket, _ in self.pending:
            ids.update(composition.members, composition.reserves, basket.ids if basket else ())
        if self.phase:
            ids.update(self.phase.start, self.phase.target)
        return ids

    def oldest_day(self) -> date:
        """The earliest day whose prices are still needed."""
        return min([self.day, *(hold.day for hold in self.basket.holds.values() if hold.day)])
