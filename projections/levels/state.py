"""All that one variant of an index carries from a day's close into the next day."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from types import MappingProxyType
from typing import NamedTuple

from ledger.events.indices import Composition
from projections.levels.basket import Basket


class Maintained(NamedTuple):
    """What maintenance has taken in of one basket since its review."""

    # The names of the universe that have been judged, if the index follows one.
    listed: frozenset[str] | None = None
    # By member: the index shares for one floating share, and the floating shares of the last count that was seen.
    factors: Mapping[str, float] = MappingProxyType({})
    counted: Mapping[str, float] = MappingProxyType({})
    # The index shares for one floating share of a name that is not capped.
    scale: float | None = None
    # The names whose change is still to be made, as for want of a price. The next open looks at them again.
    waiting: frozenset[str] = frozenset()
    # The composition whose count is kept, if leavers are replaced.
    review: Composition | None = None


class Pending(NamedTuple):
    """A composition that is not yet in effect, its shares once they are fixed, and the names removed meanwhile."""

    composition: Composition
    basket: Basket | None = None
    dropped: frozenset[str] = frozenset()
    maintained: Maintained = Maintained()


class SteppedRebalance(NamedTuple):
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


class Reading(NamedTuple):
    """A day's level as the volatility sees it, and its log return. `note` names any stand-in price."""

    day: date
    level: float
    log_return: float = 0.0
    note: str = ""


class Estimate(NamedTuple):
    """A daily variance: the mean square of the last `returns`, or else what its `decay` makes of the one `before`."""

    variance: float
    returns: int
    decay: Decimal | None = None
    before: float | None = None

    @property
    def name(self) -> str:
        return f"{self.returns} days" if self.decay is None else f"decay {self.decay:f}"


class Exposure(NamedTuple):
    """The weight set on `day`, which earns the next day's return, and the figures and rules that it came from."""

    day: date
    weight: float
    volatility: float
    readings: tuple[Reading, ...]
    estimates: tuple[Estimate, ...]
    cap: Decimal
    max_exposure: Decimal
    days_a_year: int


class Fixing(NamedTuple):
    """An interest rate in percent a year, and the day that it is of."""

    day: date
    rate: float


class Reset(NamedTuple):
    """The rate that holds from `day`, and the overlay's and its underlying's levels on that day.

    A `daily` reset is without its fixing until the next day needs it.
    """

    day: date
    level: float
    underlying: float
    daily: bool
    rate_id: str
    due: date
    stale_days: int
    spread: float
    days_a_year: int
    fixing: Fixing | None = None


class OverlayState(NamedTuple):
    """An overlay at a day's close: its level, and all that the next day's follows from."""

    day: date
    level: float
    underlying: float
    reset: Reset | None
    exposure: Exposure | None = None
    # After a period's last close: the last days' levels, for a volatility control on this overlay.
    recent: tuple[tuple[date, float], ...] = ()


class State(NamedTuple):
    day: date
    basket: Basket
    pending: tuple[Pending, ...] = ()
    phase: SteppedRebalance | None = None
    reserves: tuple[str, ...] = ()
    # The day on which the last rebalance began, or the start.
    rebalanced: date = date.min
    maintained: Maintained = Maintained()
    overlays: Mapping[str, OverlayState] = MappingProxyType({})
    # The last days' baskets, for a volatility control.
    recent: tuple[tuple[date, Basket], ...] = ()

    def ids(self) -> set[str]:
        ids = {*self.basket.ids, *self.reserves, *self.maintained.waiting}
        for composition, basket, _, maintained in self.pending:
            ids.update(maintained.waiting)
            ids.update(composition.members, composition.reserves, basket.ids if basket else ())
        ids.update(*(basket.ids for _, basket in self.recent))
        if self.phase:
            ids.update(self.phase.start, self.phase.target)
        return ids

    def oldest_day(self) -> date:
        """The earliest day whose prices are still needed."""
        held = [(self.day, self.basket), *self.recent]
        return min(min([day, *(hold.day for hold in basket.holds.values() if hold.day)]) for day, basket in held)
