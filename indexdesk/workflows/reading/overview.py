"""What an index's pages show beside its levels: rulebook versions, rebalances, disruptions and selection days."""

from __future__ import annotations

import datetime
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import Any, NamedTuple

from indexdesk.workflows.reading import performance
from ledger.errors import Stopped
from ledger.events.indices import Compositions
from projections.facts.calendars import DAY
from projections.facts.index import Index
from projections.facts.publications import calculated_afterwards, last_published
from projections.facts.selections import standing
from projections.history.holdings import variant_of
from projections.market.disruptions import DisruptedSpan, spells


class NextRebalance(NamedTuple):
    date: datetime.date
    selection: datetime.date | None
    members: tuple[str, ...] = ()


class IndexOverview:
    def __init__(self, index: Index) -> None:
        self._index, self._known = index, index.known
        self.id, self.start, self.variants, self.versions = index.id, index.start, index.variants, index.versions

    def variant(self, name: str | None) -> str:
        """The variant of this name, or the first if none is named."""
        return variant_of(self._index, name)

    def version_on(self, day: datetime.date) -> int:
        return self._index.version(day).number

    def rules(self, version: int) -> dict[str, Any]:
        return self.versions[version - 1].rulebook.as_tables()

    def needs_approval(self, day: datetime.date) -> bool:
        return self._index.rulebook(day).governance.approval

    def last_published(self) -> datetime.date | None:
        return last_published(self._known.record, self.id)

    def published_after(self, day: datetime.date) -> datetime.date | None:
        """The next calculation day, if it has been published."""
        return self._index.day_after(day) if day < (self.last_published() or day) else None

    def calculated_afterwards(self, first: datetime.date, last: datetime.date) -> dict[datetime.date, datetime.date]:
        return calculated_afterwards(self._known.record, self.id, first, last)

    def analysis(
        self, variant: str, first: datetime.date, last: datetime.date, by: str, benchmark: str | None
    ) -> performance.Analysis:
        period = performance.published(self._known.record, self.id, variant, first, last)
        figures, tracks = performance.beside(self._known.record, period, benchmark)
        days = period.lines[0].day, period.lines[-1].day
        return performance.Analysis(*days, performance.attribution(period, by), figures, tracks)

    def name_of(self, security: str, day: datetime.date) -> str:
        securities = self._known.securities
        return securities.on(security, day).name or "" if security in securities else ""

    def sector_of(self, member: str, day: datetime.date) -> str:
        return self._known.securities.on(member, day).sector or ""

    def selection_days(self) -> list[datetime.date]:
        return sorted({entry.scope.first for entry in standing(self._known.record, self.id)})

    def rebalances(self) -> dict[datetime.date, int]:
        """The day of each composition after the first, and how many members it has."""
        compositions = self._known.facts(Compositions, self.id)
        return dict(sorted((each.date, len(each.members)) for each in compositions if each.date > self.start))

    def next_rebalance(self, after: datetime.date) -> NextRebalance | None:
        """The earliest that is on record or that the schedule gives within a year."""
        coming = [
            NextRebalance(each.date, each.selection_date, tuple(sorted(each.members)))
            for each in self._known.facts(Compositions, self.id, after + DAY)
        ]
        try:
            reviews = [each for each in self._index.reviews(after + DAY, after + 370 * DAY) if each.rebalance > after]
        except Stopped:
            reviews = []
        coming += [NextRebalance(each.rebalance, each.selection) for each in reviews]
        return min(coming, key=lambda each: each.date, default=None)

    def disruptions(self, first: datetime.date, last: datetime.date) -> Iterator[DisruptedSpan]:
        """The disruptions in a period that touched a member of a composition in force while they lasted."""
        compositions = sorted(self._known.facts(Compositions, self.id), key=lambda each: each.date)
        days = [each.date for each in compositions]
        for span in spells(self._known):
            since = span.disruption.since
            if since <= last and span.ends > first:
                begins = max(bisect_left(days, since) - 1, 0)
                held = compositions[begins : max(bisect_right(days, span.ends), begins + 1)]
                rulebook = self._index.rulebook(since)
                if any(span.touches(self._known, rulebook, id_) for each in held for id_ in each.members):
                    yield span
