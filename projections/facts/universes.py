"""Who is in a universe on each day: by the lists that were imported, or by the members of other indices."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from ledger.events.facts import Fact
from ledger.events.indices import Membership, Memberships
from ledger.events.selection_inputs import UniverseMember, UniverseMembers
from ledger.rulebook.screens import Imported, Parent
from projections.facts.calendars import DAY
from projections.facts.known import Facts

_NOBODY = frozenset[str]()


class Lists(NamedTuple):
    """The members from each of `days` on. `fact` words a list's statement on one security."""

    days: Sequence[date]
    members: Sequence[frozenset[str]]
    fact: Callable[[date, str], Fact]

    def on(self, day: date) -> frozenset[str]:
        nth = bisect_right(self.days, day)
        return self.members[nth - 1] if nth else _NOBODY

    def last_change(self, id_: str, day: date) -> date:
        """The day of the list in which a security last joined or left, or else of the first."""
        nth = bisect_right(self.days, day) - 1
        while nth > 0 and (id_ in self.members[nth]) == (id_ in self.members[nth - 1]):
            nth -= 1
        return self.days[nth] if nth >= 0 else date.min


@dataclass(frozen=True, eq=False)
class Universe:
    """One source of names, `without` the members of some indices."""

    source: Lists
    without: Sequence[Lists]
    _members: dict[tuple[int, ...], frozenset[str]] = field(default_factory=dict)

    @property
    def days(self) -> list[date]:
        return sorted({day for lists in (self.source, *self.without) for day in lists.days})

    def on(self, day: date) -> frozenset[str]:
        key = tuple(bisect_right(lists.days, day) for lists in (self.source, *self.without))
        if key not in self._members:
            members = self.source.on(day)
            self._members[key] = members.difference(*(each.on(day) for each in self.without)) if key[1:] else members
        return self._members[key]

    def cause(self, id_: str, day: date) -> Fact:
        """The statement by which a security is in or out."""
        lists = max((self.source, *self.without), key=lambda each: each.last_change(id_, day))
        return lists.fact(lists.last_change(id_, day), id_)


def read_universe(known: Facts, rule: Imported | Parent, first: date, last: date) -> Universe:
    source = index_members(known, rule.id, last) if isinstance(rule, Parent) else _imported(known, rule, first, last)
    return Universe(source, [index_members(known, index, last) for index in rule.without])


def latest_list(known: Facts, name: str, day: date) -> list[UniverseMember]:
    """The imported list that holds on a day, in the order of its ids."""
    years = {entry.scope.first.year for entry in known.record.catalog(UniverseMembers, name, last=day)}
    spans = [(date(year, 1, 1), min(day, date(year, 12, 31))) for year in sorted(years, reverse=True)]
    # A year of daily lists is much to read for the last of them.
    for first, last in [(day - 14 * DAY, day), *spans]:
        if members := known.facts(UniverseMembers, name, first, last):
            latest = max(each.date for each in members)
            return sorted((each for each in members if each.date == latest), key=attrgetter("id"))
    return []


def index_members(known: Facts, index: str, last: date) -> Lists:
    days, lists, members = [], [], set[str]()
    for day, changes in groupby(sorted(known.facts(Memberships, index, last=last), key=_date), _date):
        for each in changes:
            (members.add if each.member else members.discard)(each.id)
        days.append(day)
        lists.append(frozenset(members))

    def fact(day: date, id_: str) -> Fact:
        return Membership(index=index, date=day, id=id_, member=id_ in found.on(day))

    found = Lists(days, lists, fact)
    return found


def _imported(known: Facts, rule: Imported, first: date, last: date) -> Lists:
    rows = [*latest_list(known, rule.name, first), *known.facts(UniverseMembers, rule.name, first + DAY, last)]
    lists = {day: frozenset(each.id for each in listed) for day, listed in groupby(sorted(rows, key=_date), _date)}
    return Lists([*lists], [*lists.values()], lambda day, id_: UniverseMember(date=day, universe=rule.name, id=id_))


_date = attrgetter("date")
