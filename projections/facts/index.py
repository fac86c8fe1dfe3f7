"""An index over its life: which rulebook was in force on a day, and the days that follow from that."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from difflib import get_close_matches
from functools import cached_property
from typing import NamedTuple

from ledger.errors import BadInput
from ledger.events.event import Source
from ledger.events.indices import IndexDefined
from ledger.events.rulings import Amendments, Terminations
from ledger.record import Record
from ledger.rulebook import Rulebook
from projections.facts.calendars import DAY, BusinessDays
from projections.facts.known import Facts
from projections.facts.schedule import Review, reviews


class Version(NamedTuple):
    number: int
    effective: date
    rulebook: Rulebook
    position: int
    motion: str | None = None
    source: Source | None = None


def index_ids(record: Record) -> list[str]:
    return sorted(record.subjects(IndexDefined))


class Index:
    def __init__(self, known: Facts, id_: str) -> None:
        found = known.record.entries(IndexDefined, id_)
        if not found:
            defined = index_ids(known.record)
            near = get_close_matches(id_.upper(), defined, cutoff=0.5) or defined[:10]
            hint = f"Did you mean {' or '.join(near)}?" if near else "Define one with `indexdesk define`."
            raise BadInput(f"There is no index {id_} in this ledger. {hint}")
        position, definition = found[-1]
        self.id, self.known, self.start = id_, known, definition.rulebook.start
        self.versions = [Version(1, date.min, definition.rulebook, position, source=definition.source)]
        amendments = known.facts(Amendments, id_)
        said = {each.motion: known.statements(Amendments, each) for each in amendments}
        # Those of one day keep the order in which they were approved, even if one was rescinded in between.
        for amendment in sorted(amendments, key=lambda each: (each.effective, said[each.motion][0].position)):
            position = said[amendment.motion][-1].position
            number = len(self.versions) + 1
            self.versions.append(Version(number, amendment.effective, amendment.rulebook, position, amendment.motion))
        self.ends = min((termination.effective for termination in known.facts(Terminations, id_)), default=date.max)
        self._calendars: dict[int, BusinessDays] = {}

    @property
    def variants(self) -> tuple[str, ...]:
        return self.versions[0].rulebook.variants

    @cached_property
    def exchanges(self) -> frozenset[str]:
        """Those whose calendars any version of its rules counts on."""
        return frozenset(code for version in self.versions for code in version.rulebook.exchanges())

    def version(self, day: date) -> Version:
        """The first selection may precede the start, and is made by the rules of the start."""
        return next(version for version in reversed(self.versions) if version.effective <= max(day, self.start))

    def rulebook(self, day: date) -> Rulebook:
        return self.version(day).rulebook

    def calendar(self, day: date) -> BusinessDays:
        """The calendar in force on a day."""
        version = self.version(day)
        if version.number not in self._calendars:
            self._calendars[version.number] = BusinessDays(self.known, version.rulebook.calendar)
        return self._calendars[version.number]

    def days(self, first: date, last: date) -> list[date]:
        """The calculation days from `first` to `last`, within the index's life."""
        spans = self._spans(max(first, self.start), min(last, self.ends))
        return [day for begins, ends in spans for day in self.calendar(begins).between(begins, ends)]

    def day_after(self, day: date) -> date | None:
        """The next calculation day, if there is one. It asks the calendar about no later day."""
        day = max(day + DAY, self.start)
        while day <= self.ends and day not in self.calendar(day):
            day += DAY
        return day if day <= self.ends else None

    def reviews(self, first: date, last: date, *, selected: bool = False) -> list[Review]:
        """Scheduled reviews, each by the rulebook in force on the day that it is asked for by."""
        return [
            review
            for begins, ends in self._spans(first, min(last, self.ends))
            for review in reviews(self.known, self.rulebook(begins), begins, ends, selected=selected)
        ]

    def _spans(self, first: date, last: date) -> Iterator[tuple[date, date]]:
        for change in sorted({version.effective for version in self.versions if first < version.effective <= last}):
            yield first, change - DAY
            first = change
        if first <= last:
            yield first, last
