"""How many securities and how many days a market must take in, so that its prices are those of a full replay."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from ledger.events.actions import EXITS, Action, Actions, Treatment
from projections.facts.calendars import DAY, BusinessDays
from projections.facts.known import Facts, Grid
from projections.market.quotes import RECENT, last_quoted
from projections.market.set_prices import Term


class Extent(NamedTuple):
    ids: list[str]
    actions: list[Action]
    since: date


class Lookback(NamedTuple):
    """`closes` gives the usable closes of some ids, from one day to another."""

    known: Facts
    closes: Callable[[Sequence[str], date, date], Grid]
    calendar: BusinessDays
    start: date
    treatments: Collection[Treatment]
    set_prices: Sequence[Term]

    def extent(self, ids: set[str], first: date, last: date) -> Extent:
        since, checked = first, set[str]()
        ignored = {each.action_key for each in self.treatments if each.treatment == "ignore"}
        while True:
            if ids != checked:
                since, checked = min(since, self._before_last_closes(sorted(ids - checked), first)), set(ids)
            actions = self.known.facts(Actions, first=since, last=last, ids=ids)
            if ignored:
                actions = [action for action in actions if action.key not in ignored]
            with_others = [action for action in actions if action.other_id]
            successors = [each.successor for each in self.treatments if each.id in ids]
            ids |= {id_ for id_ in (*successors, *(each.other_id for each in with_others)) if id_}
            needed = min([since, *(self._before_child(each, first) for each in with_others)])
            if ids == checked and needed == since:
                return Extent(sorted(ids), actions, since)
            since = needed

    def _before_child(self, action: Action, day: date) -> date:
        """A price carried through a spin-off rests on the child's last close before it, however old that is."""
        if action.type in EXITS or action.ex_date > day or last_quoted(self.closes([action.id], action.ex_date, day)):
            return date.max
        return self._before_last_closes([action.other_id or ""], action.ex_date - DAY)

    def _before_last_closes(self, ids: list[str], day: date) -> date:
        """A day before the oldest of the closes that are the last ones known on `day`."""
        days = last_quoted(self.closes(ids, day - RECENT, day))
        if unpriced := [id_ for id_ in ids if id_ not in days]:
            days |= last_quoted(self.closes(unpriced, date.min, day))
        set_since = [
            each.effective for each, ends in self.set_prices if each.id in ids and ends > days.get(each.id, date.min)
        ]
        oldest = min([day, *days.values(), *set_since])
        # An exit or a dividend dated on that day needs a row before it.
        return min(oldest - timedelta(7), self.calendar.shift(oldest, -1) if oldest > self.start else oldest)
