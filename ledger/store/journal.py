"""Appending commits, and reading the journal that numbers them.

The journal is one event-sourced stream whose version is the position. A commit's own events form a stream
named after that position. Of two writers that both build on position N, the second is told to try again.
"""

from __future__ import annotations

import threading
from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any, NamedTuple
from uuid import UUID

from eventsourcing.persistence import StoredEvent
from sqlalchemy import Connection, Select, bindparam, column, func, insert, select, table
from sqlalchemy.exc import IntegrityError

from ledger.chain import Commit
from ledger.digests import digest, fingerprint
from ledger.errors import Fault
from ledger.events.event import Event, Scope
from ledger.store.database import Database
from ledger.store.schema import CATALOG, EVENTS, lock_for_writing

JOURNAL = UUID(int=0)
_PAGE = 200
_END = 2**62
_Encoded = tuple[str, Scope, bytes]
_EVENT_COLUMNS, _CATALOG_COLUMNS = EVENTS.c.keys()[1:], CATALOG.c.keys()
# Without types, since each database has a stream's id in a form of its own.
_NEW_EVENTS = table(EVENTS.name, *map(column, _EVENT_COLUMNS))
_MAKING = threading.Lock()

# Every read begins with one of these, and the recorder would build its query anew each time.
_THROUGH = select(EVENTS.c.originator_version, EVENTS.c.topic, EVENTS.c.state).where(
    column("originator_id") == bindparam("journal"), EVENTS.c.originator_version <= bindparam("through")
)
_LAST_SEAL = _THROUGH.order_by(EVENTS.c.originator_version.desc()).limit(1)
_SEALS = _THROUGH.where(EVENTS.c.originator_version > bindparam("after")).order_by(EVENTS.c.originator_version)


class Proposed(NamedTuple):
    """What a commit is to hold."""

    events: Sequence[Event]
    summary: str


class Overtaken(Exception):
    """Another writer committed first, so what was checked must be checked again."""


def damaged(position: int) -> Fault:
    return Fault(f"Commit {position} cannot be read: the ledger is damaged. Run `indexdesk verify`.")


class Journal:
    def __init__(self, database: Database) -> None:
        self.database = database
        self._thread = threading.local()

    def head(self) -> int:
        last = self.seal()
        return last.originator_version if last else 0

    def seal(self, through: int | None = None) -> StoredEvent | None:
        """The last commit, or the last up to a position, as it is stored."""
        last = self._seals(_LAST_SEAL, through=_END if through is None else through)
        return last[0] if last else None

    def commits(self, after: int, through: int) -> list[Commit]:
        stored = self._seals(_SEALS, after=after, through=through)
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

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """Keep other writers waiting, but no reader. What is appended within is committed at the end."""
        if connection := getattr(self._thread, "writing", None):
            yield connection
            return
        with self.database.reporting_faults(writing=True), self.database.engine.begin() as connection:
            lock_for_writing(connection)
            self._thread.writing = connection
            try:
                yield connection
            finally:
                self._thread.writing = None

    def append(
        self,
        after: int,
        proposed: Sequence[Proposed],
        *,
        actor: str,
        reason: str,
        past: Collection[str] = (),
        authenticated: bool = False,
    ) -> list[Commit]:
        """Store the commits that follow position `after`, in one transaction: all of them, or none.

        Commits since then do not matter if they hold only events of the topics `past`.
        """
        encoded = [[(event.TOPIC, event.scope(), event.encode()) for event in each.events] for each in proposed]
        digests = [[digest(topic, scope, fingerprint(state)) for topic, scope, state in each] for each in encoded]
        with self.writing() as connection:
            head = self.head()
            if head < after or (head > after and connection.scalar(_others(after, past))):
                raise Overtaken
            last, commits = self.commit(head) if head else None, []
            for each, sealed in zip(proposed, digests, strict=True):
                last = Commit.after(last, datetime.now(UTC), actor, reason, each.summary, sealed, authenticated)
                commits.append(last)
            try:
                self._insert(connection, commits, encoded)
            except IntegrityError as error:
                raise damaged(head + 1) from error
        return commits

    def scan(self) -> Iterator[tuple[int, StoredEvent]]:
        """Every stored event with its number, in the order of writing, with nothing checked or decoded."""
        # Loading these takes a quarter of the time of a command that only reads.
        from eventsourcing_sqlalchemy.datastore import SQLAlchemyDatastore
        from eventsourcing_sqlalchemy.recorders import SQLAlchemyApplicationRecorder
        from sqlalchemy.orm import sessionmaker

        with _MAKING:
            datastore = SQLAlchemyDatastore(session_maker=sessionmaker(bind=self.database.engine))
            recorder, start = SQLAlchemyApplicationRecorder(datastore, events_table_name=EVENTS.name), None
        while True:
            with self.database.reporting_faults():
                page = recorder.select_notifications(start, _PAGE)
            if not page:
                return
            yield from ((each.id, each) for each in page)
            start = page[-1].id + 1

    def _insert(self, connection: Connection, commits: Sequence[Commit], encoded: Sequence[Sequence[_Encoded]]) -> None:
        """Rows as eventsourcing's recorder writes them. Its object mapper would take longer than the database does."""
        rows, entries = list[tuple[object, ...]](), list[tuple[object, ...]]()
        for commit, events in zip(commits, encoded, strict=True):
            stream = self._stream(UUID(int=commit.position))
            rows += [(stream, nth, topic, state) for nth, (topic, _, state) in enumerate(events, 1)]
            rows.append((self._stream(JOURNAL), commit.position, commit.TOPIC, commit.encode()))
            entries += [*((commit.position, topic, *scope) for topic, scope, _ in events), ()]
        last = connection.scalar(select(func.max(EVENTS.c.id))) or 0
        connection.execute(insert(_NEW_EVENTS), [dict(zip(_EVENT_COLUMNS, row, strict=True)) for row in rows])
        numbers = connection.scalars(select(EVENTS.c.id).where(EVENTS.c.id > last).order_by(EVENTS.c.id))
        filed = ((number, *entry) for number, entry in zip(numbers, entries, strict=True) if entry)
        connection.execute(insert(CATALOG), [dict(zip(_CATALOG_COLUMNS, row, strict=True)) for row in filed])

    def _stream(self, id_: UUID) -> bytes | UUID:
        return id_.bytes if self.database.file else id_

    def _seals(self, query: Select[Any], **bounds: int) -> list[StoredEvent]:
        journal = self._stream(JOURNAL)
        with self.database.reporting_faults(), self.database.engine.connect() as connection:
            return [StoredEvent(JOURNAL, *row) for row in connection.execute(query, {"journal": journal, **bounds})]


def _others(after: int, past: Collection[str]) -> Select[Any]:
    return select(CATALOG.c.position).where(CATALOG.c.position > after, CATALOG.c.topic.not_in(past)).limit(1)
