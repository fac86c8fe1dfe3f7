"""How many securities and how many days a market must take in, so that its prices are those of a full replay."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from datetime import date, timedelta
from functools import partial
from typing import NamedTuple

from ledger.events.actions import EXITS, Action, Actions, Treatment, ignored_actions
from ledger.rulebook import Rulebook
from projections.facts.calendars import DAY, BusinessDays
from projections.facts.known import Facts
from projections.market import references, set_prices
from projections.market.disruptions import DisruptedSpan, trusted
from projections.market.quotes import RECENT
from projections.market.untraded import last_traded


class Extent(NamedTuple):
    ids: list[str]
    actions: list[Action]
    since: date


class Lookback(NamedTuple):
    """The search for the extent of a market whose own days run from `first` to `last`."""

    known: Facts
    rulebook: Rulebook
    calendar: BusinessDays
    spells: Sequence[DisruptedSpan]
    treatments: Collection[Treatment]
    first: date
    last: date

    def extent(self, wanted: Iterable[str]) -> Extent:
        """Add the other parties of actions, and go back to each security's last close, until nothing more is needed."""
        listed = sorted(dict.fromkeys(wanted))
        ids, since = (
            set(listed),
            min(self.first, self._before_last_closes(listed, self.first)) if listed else self.first,
        )
        ignored = ignored_actions(self.treatments)
        while True:
            actions = self.known.facts(Actions, first=since, last=self.last, ids=ids)
            if ignored:
                actions = [action for action in actions if action.key not in ignored]
            with_others = [action for action in actions if action.other_id]
            successors = [each.successor for each in self.treatments if each.id in ids]
            others = {id_ for id_ in (*successors, *(each.other_id for each in with_others)) if id_} - ids
            needed = min([since, *map(self._before_child, with_others)])
            if others:
                ids, listed = ids | others, sorted([*listed, *others])
                needed = min(needed, self._before_last_closes(sorted(others), self.first))
            elif needed == since:
                return Extent(listed, actions, since)
            since = needed

    def _before_child(self, action: Action) -> date:
        """A price carried through a spin-off rests on the child's last close before it, however old that is."""
        ex_date = action.ex_date
        if action.type in EXITS or ex_date > self.first or self._last_quoted([action.id], ex_date, self.first):
            return date.max
        return self._before_last_closes([action.other_id or ""], ex_date - DAY)

    def _before_last_closes(self, ids: list[str], day: date) -> date:
        """A day before the oldest of the closes that are the last ones known on `day`."""
        days = self._last_quoted(ids, day - RECENT, day)
        if len(days) < len(ids):
            days |= self._last_quoted([id_ for id_ in ids if id_ not in days], date.min, day)
        terms = set_prices.terms(self.known, self.rulebook, self.spells, ids, self.last)
        set_since = [each.effective for each, ends in terms if ends > days.get(each.id, date.min)]
        never_closed = {*ids} - days.keys() if len(days) < len(ids) else set()
        offers = references.recorded(self.known, self.rulebook, never_closed, date.min, day) if never_closed else []
        oldest = min([day, *days.values(), *set_since, *(each.date for each in offers)])
        # An exit or a dividend dated on that day needs a row before it.
        return min(oldest - timedelta(7), self.calendar.shift(oldest, -1) if oldest > self.rulebook.start else oldest)

    def _last_quoted(self, ids: Sequence[str], first: date, last: date) -> dict[str, date]:
        return last_traded(self.known, partial(trusted, self.known, self.rulebook, self.spells), ids, first, last)
