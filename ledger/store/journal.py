"""Appending commits, and reading the journal that numbers them.

The journal is one event-sourced stream whose version is the position. A commit's own events form a stream
named after that position. So two writers that both build on position N collide, and one of them tries again.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from uuid import UUID

from eventsourcing.persistence import IntegrityError, StoredEvent
from eventsourcing_sqlalchemy.datastore import SQLAlchemyDatastore
from eventsourcing_sqlalchemy.recorders import SQLAlchemyApplicationRecorder
from sqlalchemy import insert
from sqlalchemy.orm import sessionmaker

from ledger.chain import Commit
from ledger.digests import digest, fingerprint
from ledger.errors import Fault
from ledger.events.event import Event
from ledger.store.database import Database
from ledger.store.schema import CATALOG, EVENTS

JOURNAL = UUID(int=0)
_PAGE = 200


class Overtaken(Exception):
    """Another writer committed first, so what was checked must be checked again."""


def damaged(position: int) -> Fault:
    return Fault(f"Commit {position} cannot be read: the ledger is damaged. Run `indexdesk verify`.")


class Journal:
    def __init__(self, database: Database) -> None:
        self.database = database
        datastore = SQLAlchemyDatastore(session_maker=sessionmaker(bind=database.engine))
        self._recorder = SQLAlchemyApplicationRecorder(datastore, events_table_name=EVENTS.name)

    def head(self) -> int:
        with self.database.reporting_faults():
            last = self._recorder.select_events(JOURNAL, desc=True, limit=1)
        return last[0].originator_version if last else 0

    def commits(self, after: int, through: int) -> list[Commit]:
        with self.database.reporting_faults():
            stored = self._recorder.select_events(JOURNAL, gt=after, lte=through)
        commits: list[Commit] = []
        try:
            commits.extend(Commit.decode(each.state) for each in stored)
        except ValueError as error:
            raise damaged(after + len(commits) + 1) from error
        return commits

    def commit(self, position: int) -> Commit:
        found = self.commits(position - 1, position)
        if not found:
            raise damaged(position)
        return found[0]

    def position_at(self, moment: datetime) -> int:
        """How many commits had been recorded by a moment."""
        return bisect_right(range(1, self.head() + 1), moment, key=lambda each: self.commit(each).recorded_at)

    def append(self, after: int, events: Sequence[Event], *, actor: str, reason: str, summary: str) -> Commit:
        """Store the events as the commit that follows position `after`: all of them, or none."""
        stream = UUID(int=after + 1)
        stored = [StoredEvent(stream, nth, event.TOPIC, event.encode()) for nth, event in enumerate(events, 1)]
        filings = [event.filing() for event in events]
        digests = [
            digest(each.topic, filing, fingerprint(each.state)) for each, filing in zip(stored, filings, strict=True)
        ]
        head = self.commit(after) if after else None
        commit = Commit.after(head, datetime.now(UTC), actor, reason, summary, digests)
        seal = StoredEvent(JOURNAL, commit.position, commit.TOPIC, commit.encode())
        with self.database.reporting_faults():
            try:
                with self._recorder.transaction() as session:
                    numbers = self._recorder.insert_events([*stored, seal], session=session) or ()
                    cards = [
                        dict(zip(CATALOG.c.keys(), (number, commit.position, each.topic, *filing), strict=True))
                        for number, each, filing in zip(numbers[:-1], stored, filings, strict=True)
                    ]
                    session.execute(insert(CATALOG), cards)
            except IntegrityError as error:
                if self.head() > after:
                    raise Overtaken from error
                raise damaged(commit.position) from error
        return commit

    def scan(self) -> Iterator[tuple[int, StoredEvent]]:
        """Every stored event with its number, in the order of writing, with nothing checked or decoded."""
        start = None
        while True:
            with self.database.reporting_faults():
                page = self._recorder.select_notifications(start, _PAGE)
            if not page:
                return
            yield from ((each.id, each) for each in page)
            start = page[-1].id + 1
