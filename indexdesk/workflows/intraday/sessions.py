"""Every index's open, worked out once a day and again only after a commit that puts it in doubt."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import date, datetime
from graphlib import TopologicalSorter
from typing import NamedTuple

from ledger.errors import BadInput, Stopped
from ledger.events.indices import IndexDefined
from ledger.events.intraday import INTRADAY_TOPICS
from ledger.questions import Questions
from ledger.record import Record
from ledger.rulebook.intraday import Hours
from ledger.store.catalog import catalog
from ledger.store.journal import Journal
from ledger.store.schema import CATALOG
from projections.facts.index import Index, index_ids
from projections.facts.known import Facts
from projections.history.dependencies import doubts
from projections.intraday.session import Session, into_the_day, session


class _Opened(NamedTuple):
    """An index's latest day: its session and the questions that this came from, or why it has none."""

    day: date
    session: Session | str
    asked: Questions | None = None


class Sessions:
    def __init__(self, journal: Journal) -> None:
        self._journal, self._record = journal, Record()
        self._indices: dict[str, Index] = {}
        self._opened: dict[str, _Opened] = {}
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
            if entries:
                self._forget(changed, record)
        if changed:
            self._indices |= {id_: Index(Facts(record), id_) for id_ in sorted(changed)}
            books = (version.rulebook for index in self._indices.values() for version in index.versions)
            self.hours = frozenset(book.intraday for book in books if book.intraday)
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
            if id_ not in self._opened or self._opened[id_].day < day:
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
        if id_ not in self._opened or self._opened[id_].day != day:
            try:
                replay = into_the_day(self._record, id_, day)
                self._opened[id_] = _Opened(day, session(replay, day), replay.asked)
            except (Stopped, BadInput) as error:
                self._opened[id_] = _Opened(day, str(error))
        return self._opened[id_].session

    def _forget(self, changed: set[str], record: Record) -> None:
        for id_, (_, _, asked) in list(self._opened.items()):
            if id_ in changed or asked is None or any(doubts(record, asked, self._record.position)):
                del self._opened[id_]
