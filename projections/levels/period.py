"""A run of days under one rulebook and one state of knowledge, with all that its variants share."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable
from datetime import date

import numpy as np

from ledger.events.indices import Composition, Compositions
from ledger.events.rulings import MemberChange, MemberChanges
from ledger.rulebook import Rulebook
from ledger.rulebook.policies import Indicative
from projections.facts.calendars import DAY
from projections.facts.known import Facts
from projections.levels.basket import Basket
from projections.levels.state import State
from projections.market import Market
from projections.market.quotes import Flags

# A composition is announced at most this long before it takes effect.
_AHEAD = 370 * DAY


class Period:
    """Quantities come from `market`, and levels from `valuation`. They differ only after `restate-levels`."""

    def __init__(
        self,
        rulebook: Rulebook,
        quantities: Facts,
        values: Facts,
        last: date,
        states: Collection[State],
        closed_through: date = date.max,
    ) -> None:
        self.rulebook, self._closed_through = rulebook, closed_through
        start = rulebook.start
        after = max((state.day for state in states), default=start - DAY if rulebook.base_at == "open" else start)
        compositions = quantities.facts(Compositions, rulebook.id, after + DAY if states else date.min, last + _AHEAD)
        self.initial = max((each for each in compositions if each.date <= start), key=_date, default=None)
        compositions = [each for each in compositions if each is self.initial or each.date > start]
        if states:
            compositions = [each for each in compositions if after < each.announced and each is not self.initial]
        compositions = sorted((each for each in compositions if each.announced <= last), key=_date)
        changes = [each for each in quantities.facts(MemberChanges, rulebook.id) if after < each.effective <= last]

        ids = {id_ for state in states for id_ in state.ids()}
        ids.update(*(each.members for each in compositions), *(each.reserves for each in compositions))
        ids.update(id_ for change in changes for id_ in (change.leaver, change.entrant) if id_)
        needed = [state.oldest_day() for state in states] or [start - DAY]
        needed += [each.announced for each in compositions if each.announced < each.date]
        self.market = market = Market(quantities, rulebook, ids, min(needed), last)
        self.valuation = market if values is quantities else Market(values, rulebook, market.ids, min(needed), last)

        self.rows = range(market.row(after + DAY if states else start), len(market.days))
        self.changes: dict[int, list[MemberChange]] = defaultdict(list)
        self.announced: dict[int, list[Composition]] = defaultdict(list)
        for change in changes:
            self.changes[market.row(change.effective)].append(change)
        for each in compositions:
            self.announced[market.row(each.announced if each.announced < each.date else max(each.date, start))].append(
                each
            )
        compositions += [pending.composition for state in states for pending in state.pending]
        closes = {market.row(day) for each in compositions for day in (each.date, each.fixing_date) if day}
        # The rows before which a basket may change by more than a plain dividend, so that a span of days must end.
        self.breaks = sorted(
            {
                *market.moves.eventful,
                *self.changes,
                *self.announced,
                *closes,
                *(row + 1 for row in closes),
                self.rows.stop,
            }
        )
        self.disrupted = self._disrupted(market)
        # A close that arrived late and was taken into the levels ends a disruption, though not for the quantities.
        self.unpriced = self.disrupted
        if self.valuation is not market and (flags := self._disrupted(self.valuation)) is not None:
            self.unpriced = flags[[self.valuation.row_through(day) for day in market.days]]
        elif self.valuation is not market:
            self.unpriced = None

    def disrupted_among(self, row: int, ids: Iterable[str], basket: Basket, *, in_level: bool = False) -> set[str]:
        """A member that is held off the market is past being disrupted."""
        flags, column = self.unpriced if in_level else self.disrupted, self.market.column
        return set() if flags is None else {id_ for id_ in ids if flags[row, column[id_]] and id_ not in basket.holds}

    def force_majeure(self, row: int, ids: Iterable[str]) -> bool:
        market = self.market
        spells = [each for each in market.spells if each.disruption.force_majeure and each.holds_on(market.days[row])]
        return all(any(spell.touches(market.known, self.rulebook, id_) for spell in spells) for id_ in ids)

    def _disrupted(self, market: Market) -> Flags | None:
        """The prices that the rulebook does something about, beyond carrying them."""
        policy, disrupted = self.rulebook.disruption, market.declared
        if isinstance(policy, Indicative) and policy.missing_close:
            missing = ~market.quoted
            missing[market.row_through(self._closed_through) + 1 :] = False
            disrupted = disrupted | missing
        return disrupted if policy.method != "carry" and np.any(disrupted) else None


def _date(composition: Composition) -> date:
    return composition.date
