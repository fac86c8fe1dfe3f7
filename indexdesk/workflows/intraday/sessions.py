"""Every index's open, worked out once a day and again only after a commit that can bear on it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from graphlib import TopologicalSorter

from ledger.errors import BadInput, Stopped
from ledger.events import TOPICS
from ledger.events.blocks import Block
from ledger.events.indices import IndexDefined
from ledger.events.intraday import INTRADAY_TOPICS
from ledger.events.reference import CalendarRecorded
from ledger.record import CatalogEntry, Record
from ledger.rulebook.intraday import Hours
from ledger.store.catalog import catalog
from ledger.store.journal import Journal
from ledger.store.schema import CATALOG
from projections.facts.calendars import DAY
from projections.facts.index import Index, index_ids
from projections.facts.known import Facts
from projections.intraday.session import Session, into_the_day, session


class Sessions:
    def __init__(self, journal: Journal) -> None:
        self._journal, self._record = journal, Record()
        self._indices: dict[str, Index] = {}
        # An index's latest day: its session, or why it has none.
        self._opened: dict[str, tuple[date, Session | str]] = {}
        self.hours: frozenset[Hours] = frozenset()

    def catch_up(self, record: Record) -> None:
        if not self._record.position:
            changed = set(index_ids(record))
        else:
            since = CATALOG.c.position.between(self._record.position + 1, record.position)
            entries = catalog(self._journal, since, CATALOG.c.topic.not_in(INTRADAY_TOPICS))
            changed = {
                entry.scope.subject
                for entry in entries
                if entry.scope.subject in self._indices or entry.topic == IndexDefined.TOPIC
            }
            self._forget(changed, entries)
        if changed:
            self._indices |= {id_: Index(Facts(record), id_) for id_ in sorted(changed)}
            ledger = (version.rulebook for index in self._indices.values() for version in index.versions)
            self.hours = frozenset(book.intraday for book in ledger if book.intraday)
        self._record = record

    def due(self, at: datetime) -> tuple[list[Session], list[str]]:
        """The indices that have a round at this moment, each after those that it holds, and why others have none."""
        days = {hours: hours.day(at) for hours in self.hours if hours.next_round(at) == at}
        found = {id_: self._session(id_, day) for id_, day in self._keeping(days)}
        opened = {id_: each for id_, each in found.items() if isinstance(each, Session)}
        order = TopologicalSorter({id_: each.underlying.values() for id_, each in opened.items()}).static_order()
        return [opened[id_] for id_ in order if id_ in opened], [e for e in found.values() if isinstance(e, str)]

    def prepare_one(self, moments: Sequence[datetime]) -> bool:
        """Open one index that trades at any of the moments and is not open yet, if there is one."""
        days = {hours: hours.day(each) for hours in self.hours for each in moments if hours.next_round(each)}
        for id_, day in self._keeping(days):
            if id_ not in self._opened or self._opened[id_][0] < day:
                self._session(id_, day)
                return True
        return False

    def _keeping(self, days: dict[Hours, date]) -> Iterator[tuple[str, date]]:
        """The indices that keep these hours on these days."""
        distinct = sorted({*days.values()})
        for id_, index in self._indices.items():
            for day in distinct:
                if (hours := index.rulebook(day).intraday) and days.get(hours) == day:
                    yield id_, day

    def _session(self, id_: str, day: date) -> Session | str:
        if id_ not in self._opened or self._opened[id_][0] != day:
            try:
                self._opened[id_] = day, session(into_the_day(self._record, id_, day), day)
            except (Stopped, BadInput) as error:
                self._opened[id_] = day, str(error)
        return self._opened[id_][1]

    def _forget(self, changed: set[str], entries: Sequence[CatalogEntry]) -> None:
        moved = min((_first_open(entry) for entry in entries if entry.scope.subject not in changed), default=date.max)
        for id_, (day, opened) in list(self._opened.items()):
            held = opened.underlying.values() if isinstance(opened, Session) else ()
            if moved <= day or not changed.isdisjoint([id_, *held]):
                del self._opened[id_]


def _first_open(entry: CatalogEntry) -> date:
    """The first day whose open a fact about the market can change. A day's closes do not change its own."""
    kind = TOPICS[entry.topic]
    if kind.CLASS is None and kind is not CalendarRecorded:
        return date.max
    return entry.scope.first + DAY if issubclass(kind, Block) else entry.scope.first
