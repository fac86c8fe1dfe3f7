"""A run of days under one rulebook and one state of knowledge, with all that its variants share."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from ledger.events.actions import Actions
from ledger.events.indices import Composition, Compositions
from ledger.events.rulings import MemberChange, MemberChanges
from ledger.extract import unless_left_out
from ledger.rulebook import Rulebook
from ledger.rulebook.policies import Indicative
from projections.facts.calendars import DAY
from projections.facts.known import Facts
from projections.facts.schedule import reviews
from projections.levels.basket import Basket
from projections.levels.followed import Followed, read_followed
from projections.levels.state import State
from projections.market import Market, read_market
from projections.market.quotes import Flags


@dataclass(frozen=True, eq=False)
class Period:
    """Quantities come from `market`, and levels from `valuation`. They differ only after `restate-levels`."""

    rulebook: Rulebook
    market: Market
    valuation: Market
    # The market's rows that are to be calculated.
    rows: range
    # The composition that the index starts with, if it starts in this period.
    initial: Composition | None
    # By row: the compositions that become pending, and the committee's changes of members.
    announced: Mapping[int, list[Composition]]
    changes: Mapping[int, list[MemberChange]]
    # The compositions that were pending when the period began.
    pending: Sequence[Composition]
    # Later days are a preview, on which a missing close is no disruption.
    closed_through: date
    followed: Followed
    # The composition in force when the period began, if maintenance has yet to take it in.
    last_review: Composition | None

    def next_break(self, row: int) -> int:
        """The next row before which a basket may change by more than a plain dividend, or the period's end."""
        return self._breaks[bisect_right(self._breaks, row)]

    @cached_property
    def disrupted(self) -> Flags | None:
        """The prices that the rulebook does something about, beyond carrying them, if there are any."""
        return _disrupted(self.market, self.closed_through)

    @cached_property
    def unpriced(self) -> Flags | None:
        """Like `disrupted`, for the levels. After `restate-levels`, a late close ends a disruption for them alone."""
        if self.valuation is self.market:
            return self.disrupted
        flags = _disrupted(self.valuation, self.closed_through)
        return None if flags is None else flags[[self.valuation.row_through(day) for day in self.market.days]]

    def disrupted_among(self, row: int, ids: Iterable[str], basket: Basket, *, in_level: bool = False) -> set[str]:
        """Those of `ids` that are disrupted on a row. A member that is held off the market never is."""
        flags, column = self.unpriced if in_level else self.disrupted, self.market.column
        if flags is None:
            return set()
        return {id_ for id_ in ids if flags[row, column[id_]]} - basket.off_market(self.market, row)

    def force_majeure(self, row: int, ids: Iterable[str]) -> bool:
        market = self.market
        spells = [each for each in market.spells if each.disruption.force_majeure and each.holds_on(market.days[row])]
        return all(any(spell.touches(market.known, self.rulebook, id_) for spell in spells) for id_ in ids)

    @cached_property
    def scheduled(self) -> set[int]:
        """The rows after the start on which the schedule calls for a composition."""
        market, rulebook = self.market, self.rulebook
        if rulebook.composition.method != "rules" and not rulebook.composition.scheduled:
            return set()
        first = max(market.days[self.rows.start - 1], rulebook.start + DAY)
        with unless_left_out():
            found = reviews(market.known, rulebook, first, market.days[-1])
            return {market.row(review.rebalance) for review in found if review.rebalance >= first}
        return set()

    @cached_property
    def maintained_rows(self) -> Mapping[int, set[str]]:
        """The rows on which maintenance has news, each with the securities that have a new share count."""
        return self.followed.rows(self.market)

    @cached_property
    def _breaks(self) -> list[int]:
        market = self.market
        compositions = [*self.pending, *(each for some in self.announced.values() for each in some)]
        closes = {market.row(day) for each in compositions for day in (each.date, each.fixing_date) if day}
        opens = {
            *market.moves.eventful,
            *market.rounded_away,
            *self.changes,
            *market.references,
            *self.maintained_rows,
            *self.announced,
            *(row + 1 for row in closes),
        }
        return sorted({*opens, *closes, self.rows.stop})


def read_period(
    rulebook: Rulebook,
    quantities: Facts,
    values: Facts,
    first: date,
    last: date,
    states: Collection[State],
    closed_through: date = date.max,
) -> Period:
    """The days from `first` to `last`, which follow `states`. Without any, they begin with the index's start."""
    start = rulebook.start
    # The last close was a calculation day, and none has come since, whatever this period's calendar says of them.
    closed = max((state.day for state in states), default=None)
    if closed:
        initial, compositions = None, _announced(quantities, rulebook, closed + DAY, last)
    else:
        first, (initial, compositions) = start, _from_the_start(quantities, rulebook, last)
    passed = [closed + nth * DAY for nth in range(1, (first - closed).days)] if closed else []
    first_open = closed + DAY if closed else first + DAY * (rulebook.base_at == "close")
    changes = quantities.facts(MemberChanges, rulebook.id, first_open, last)

    ids = {id_ for state in states for id_ in state.ids()}
    ids.update(*(each.members for each in compositions), *(each.reserves for each in compositions))
    ids.update(id_ for change in changes for id_ in (change.leaver, change.entrant) if id_)
    needed = [state.oldest_day() for state in states] or [start - DAY]
    waiting = {each.date for each in compositions if _waits(quantities, each, start)}
    needed += [each.announced for each in compositions if each.date in waiting]
    review = _to_take_in(quantities, rulebook, states)
    pending = [each.composition for state in states for each in state.pending]
    # One that was announced during a pause has yet to take in the universe of its day.
    unlisted = [each.composition for state in states for each in state.pending if each.maintained.listed is None]
    earlier = [review, *pending] if review else unlisted if rulebook.between_reviews.follow_universe else []
    selected = (each.announced for each in (*compositions, *earlier))
    since = min([closed or start - DAY, *selected])
    followed = read_followed(quantities, rulebook, since, last)
    ids |= followed.entrants(rulebook, since, states)
    # A volatility control values its past baskets on their own days, which an amended calendar may not have.
    remembered = {day for state in states for day, _ in state.recent}
    market = valuation = read_market(
        quantities, rulebook, ids, min(needed), last, [closed, *remembered] if closed else [], passed
    )
    if values is not quantities:
        valuation = read_market(values, rulebook, market.ids, min(needed), last, market.days, passed)

    announced: dict[int, list[Composition]] = {}
    for each in sorted(compositions, key=_date):
        day = each.announced if each.date in waiting else max(each.date, start)
        announced.setdefault(market.row(day), []).append(each)
    changes_by_row: dict[int, list[MemberChange]] = {}
    for change in changes:
        changes_by_row.setdefault(market.row(change.effective), []).append(change)
    rows = range(market.row(first), len(market.days))
    return Period(
        rulebook, market, valuation, rows, initial, announced, changes_by_row, pending, closed_through, followed, review
    )


def _to_take_in(known: Facts, rulebook: Rulebook, states: Collection[State]) -> Composition | None:
    rules = rulebook.between_reviews
    for state in states:
        listed, scale, review = state.maintained.listed, state.maintained.scale, state.maintained.review
        lacking = (rules.follow_universe and listed is None) or (rules.replace_leavers and review is None)
        if lacking or (rules.sets_shares and scale is None):
            return next(iter(known.facts(Compositions, rulebook.id, state.rebalanced, state.rebalanced)), None)
    return None


def _announced(known: Facts, rulebook: Rulebook, first: date, last: date) -> list[Composition]:
    """The compositions that become pending from `first` to `last`."""
    return [each for each in known.announced(Compositions, rulebook.id, first, last) if first <= each.announced]


def _from_the_start(known: Facts, rulebook: Rulebook, last: date) -> tuple[Composition | None, list[Composition]]:
    """The latest composition that is dated by the start, and all that count from then to `last`."""
    compositions = _announced(known, rulebook, date.min, last)
    initial = max((each for each in compositions if each.date <= rulebook.start), key=_date, default=None)
    return initial, [each for each in compositions if each is initial or each.date > rulebook.start]


def _disrupted(market: Market, closed_through: date) -> Flags | None:
    policy, disrupted = market.rulebook.disruption, market.declared
    if isinstance(policy, Indicative) and policy.missing_close:
        missing = ~market.quoted
        missing[market.row_through(closed_through) + 1 :] = False
        disrupted = disrupted | missing
    return disrupted if policy.method != "carry" and np.any(disrupted) else None


def _waits(known: Facts, composition: Composition, start: date) -> bool:
    """Whether a composition is pending, and so adjusted for actions, before it takes effect.

    So it is if it was announced early, or is given in shares. Those from before the start only have to wait if an
    action other than a regular dividend lies between.
    """
    if composition.announced < composition.date or (composition.unit == "shares" and composition.date >= start):
        return True
    if composition.unit == "shares":
        with unless_left_out():
            between = known.facts(Actions, None, composition.date + DAY, start, ids=composition.members.keys())
            return any(each.type != "dividend" for each in between)
    return False


def _date(composition: Composition) -> date:
    return composition.date
