"""The facts that an index follows between its reviews, over one period."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from itertools import pairwise

from ledger.events.selection_inputs import ShareCounts
from ledger.rulebook import Rulebook
from ledger.rulebook.composition import Rules
from ledger.rulebook.screens import Imported, Parent
from ledger.rulebook.weights import ByRank, EntrantAndRetained, Equal
from projections.facts.known import Facts
from projections.facts.universes import Universe, read_universe
from projections.levels.state import State
from projections.market import Market
from projections.market.share_counts import ShareHistory


@dataclass(frozen=True, eq=False)
class Followed:
    """`by_size` says that a name enters with its own floating shares, and not with the value of a usual member."""

    shares: ShareHistory
    universe: Universe | None
    by_size: bool

    def lacks_float(self, id_: str, day: date) -> bool:
        """Whether a name would enter with no shares, since none of them float."""
        count = self.shares.stated(id_, day) if self.by_size else None
        return count is not None and not count.floating

    def admits_reserve(self, id_: str, day: date) -> bool:
        """Whether a reserve has floating shares and is in the universe, as far as the index goes by those."""
        return (self.universe is None or id_ in self.universe.on(day)) and not self.lacks_float(id_, day)

    def entrants(self, rulebook: Rulebook, first: date, states: Collection[State]) -> set[str]:
        """The names that may enter from `first` on."""
        if self.universe is None or not rulebook.between_reviews.takes_entrants:
            return set()
        lists = [self.universe.on(day) for day in (first, *(day for day in self.universe.days if day > first))]
        judged = [state.maintained.listed for state in states]
        judged += [each.maintained.listed for state in states for each in state.pending]
        ids = set[str]().union(*(later - earlier for earlier, later in pairwise(lists)))
        ids.update(*(each - listed for each in lists[:1] for listed in judged if listed is not None))
        return ids | (self.shares.ever_without_float(lists[0]) if self.by_size else set())

    def rows(self, market: Market) -> Mapping[int, set[str]]:
        """The rows whose open has a new list or new counts, each with the securities that were counted."""
        found: dict[int, set[str]] = defaultdict(set)
        rules, days = market.rulebook.between_reviews, market.days
        for fact in market.known.facts(ShareCounts, None, days[0], days[-1], ids={*market.ids}) if self.by_size else ():
            found[market.row(fact.date)].add(fact.id)
        listed: Iterable[date] = self.universe.days if self.universe and rules.follow_universe else ()
        return {market.row(day): set() for day in listed} | found


def read_followed(known: Facts, rulebook: Rulebook, first: date, last: date) -> Followed:
    rules, composition = rulebook.between_reviews, rulebook.composition
    universe, by_size = None, rules.follow_shares
    if isinstance(composition, Rules):
        by_size |= rules.sets_shares and not isinstance(composition.weights, Equal | ByRank | EntrantAndRetained)
        if rules.follow_universe:
            assert isinstance(composition.universe, Imported | Parent)
            universe = read_universe(known, composition.universe, first, last)
    return Followed(ShareHistory(known, last), universe, by_size)
