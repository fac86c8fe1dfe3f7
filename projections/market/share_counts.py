"""Each company's shares and free float on any day: the last count, and the actions since it."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Set
from datetime import date
from decimal import Decimal
from functools import cached_property
from math import prod
from operator import attrgetter
from typing import NamedTuple

from ledger.errors import Stopped
from ledger.events.actions import UNIT_CHANGES, Action, Actions, Treatments, ignored_actions
from ledger.events.rulings import Amendments
from ledger.events.selection_inputs import ShareCount, ShareCounts
from ledger.rulebook import Rulebook
from projections.facts.calendars import DAY
from projections.facts.index import Index
from projections.facts.known import Facts
from projections.market.market import read_market
from projections.market.moves import new_per_old

# They change the number of shares only if they are worth taking up.
_OFFERS = frozenset({"rights", "buyback"})


class Count(NamedTuple):
    """`free_float` is the last that any count has stated."""

    fact: ShareCount
    shares: float
    free_float: Decimal | None

    @property
    def floating(self) -> float:
        return self.shares if self.free_float is None else self.shares * float(self.free_float)


class ShareHistory:
    """All counts through `last` are read at once, but only those that are looked up count as asked for."""

    def __init__(self, known: Facts, last: date = date.max) -> None:
        self._known, self._unnoted, self._last = known, Facts(known.record.noting(None), known.hidden), last

    def stated(self, id_: str, day: date) -> Count | None:
        """The latest count by a day, as it was given."""
        self._known.record.note(ShareCounts, None, date.min, day, [id_])
        counts = self._counts.get(id_, ())
        nth = bisect_right(counts, day, key=lambda each: each.fact.date)
        return counts[nth - 1] if nth else None

    def on(self, id_: str, day: date, rulebook: Rulebook, stated_by: date | None = None) -> Count | None:
        """The latest count by `day`, or by the day `stated_by`, in the shares of `day`."""
        if (count := self.stated(id_, stated_by or day)) is None:
            return None
        counted = count.fact.date
        if counted > day:
            return count._replace(shares=count.shares / self._growth(id_, day, counted, rulebook))
        return count._replace(shares=count.shares * self._growth(id_, counted, day, rulebook))

    def splits(self, id_: str, after: date, day: date) -> float:
        """How many shares of `day` one share of the day `after` has become, by splits and stock dividends."""
        return new_per_old(each for each in self._between(id_, after, day) if each.type in UNIT_CHANGES)

    def ever_without_float(self, among: Set[str]) -> set[str]:
        self._known.record.note(ShareCounts, None, date.min, self._last, among)
        return {each.id for each in self._facts if each.free_float == 0 and each.id in among}

    def _growth(self, id_: str, after: date, day: date, rulebook: Rulebook) -> float:
        """An index that follows share counts must see in them the actions that its own shares follow."""
        actions = self._between(id_, after, day)
        if not (actions and rulebook.between_reviews.follow_shares):
            return self.splits(id_, after, day) if actions else 1.0
        ignored = ignored_actions(self._known.facts(Treatments, rulebook.id, after, day))
        actions = [each for each in actions if each.key not in ignored and not self._awaits_listing(each, rulebook)]
        if all(each.type in UNIT_CHANGES for each in actions):
            return new_per_old(actions)
        market = read_market(self._known, rulebook, [id_], after, day, also=[after, day])
        moves = [move for row in market.moves.eventful for move in market.moves[row] if move.action in actions]
        for move in (each for each in moves if each.problem and each.action.type in _OFFERS):
            raise Stopped(f"{move.problem} Or import a share count from after it.")
        return prod(move.terms.ratio if move.problem else move.effect.shares for move in moves)

    def _awaits_listing(self, action: Action, rulebook: Rulebook) -> bool:
        """By the rulebook of the ex-date, which is the one that the index's shares went by."""
        if action.type == "rights" and self._known.record.catalog(Amendments, rulebook.id):
            rulebook = Index(self._known, rulebook.id).rulebook(action.ex_date)
        return action.type == "rights" and rulebook.between_reviews.rights_shares == "when-listed"

    def _between(self, id_: str, after: date, day: date) -> list[Action]:
        if after >= day:
            return []
        self._known.record.note(Actions, None, after + DAY, day, [id_])
        return [each for each in self._actions.get(id_, ()) if after < each.ex_date <= day]

    @cached_property
    def _facts(self) -> list[ShareCount]:
        return sorted(self._unnoted.facts(ShareCounts, last=self._last), key=attrgetter("date"))

    @cached_property
    def _counts(self) -> dict[str, list[Count]]:
        found: dict[str, list[Count]] = defaultdict(list)
        for fact in self._facts:
            counts = found[fact.id]
            free_float = counts[-1].free_float if counts and fact.free_float is None else fact.free_float
            counts.append(Count(fact, float(fact.shares), free_float))
        return found

    @cached_property
    def _actions(self) -> dict[str, list[Action]]:
        found = defaultdict(list)
        for each in self._unnoted.facts(Actions, last=self._last):
            if each.type in UNIT_CHANGES or each.type in _OFFERS:
                found[each.id].append(each)
        return found
