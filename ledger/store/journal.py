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
from typing import TYPE_CHECKING, Any, NamedTuple
from uuid import UUID

from eventsourcing.persistence import StoredEvent
from sqlalchemy import Select, bindparam, column, insert, select
from sqlalchemy.exc import IntegrityError

from ledger.chain import Commit
from ledger.digests import digest, fingerprint
from ledger.errors import Fault
from ledger.events.event import Event
from ledger.store.database import Database
from ledger.store.schema import CATALOG, EVENTS, lock_for_writing

if TYPE_CHECKING:
    from eventsourcing_sqlalchemy.recorders import SQLAlchemyApplicationRecorder
    from sqlalchemy.orm import Session

JOURNAL = UUID(int=0)
_PAGE = 200
_END = 2**62
_COLUMNS = CATALOG.c.keys()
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
        self._made: SQLAlchemyApplicationRecorder | None = None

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
    def writing(self) -> Iterator[Session]:
        """Keep other writers waiting, but no reader. What is appended within is committed at the end."""
        with self.database.reporting_faults(writing=True), self._recorder.transaction() as session:
            if not session.info.get("locked"):
                lock_for_writing(session.connection())
                session.info["locked"] = True
            yield session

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
        with self.writing() as session:
            head = self.head()
            if head < after or (head > after and session.scalar(_others(after, past))):
                raise Overtaken
            last, commits = self.commit(head) if head else None, []
            rows: list[tuple[StoredEvent, tuple[Any, ...]]] = []
            for each, events, sealed in zip(proposed, encoded, digests, strict=True):
                commits.append(
                    last := Commit.after(last, datetime.now(UTC), actor, reason, each.summary, sealed, authenticated)
                )
                stream = UUID(int=last.position)
                rows += [
                    (StoredEvent(stream, nth, topic, state), (last.position, topic, *scope))
                    for nth, (topic, scope, state) in enumerate(events, 1)
                ]
                rows.append((StoredEvent(JOURNAL, last.position, last.TOPIC, last.encode()), ()))
            try:
                numbers = self._recorder.insert_events([stored for stored, _ in rows], session=session) or ()
                entries = [
                    dict(zip(_COLUMNS, (number, *entry), strict=True))
                    for number, (_, entry) in zip(numbers, rows, strict=True)
                    if entry
                ]
                session.execute(insert(CATALOG), entries)
            except IntegrityError as error:
                raise damaged(head + 1) from error
        return commits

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

    @property
    def _recorder(self) -> SQLAlchemyApplicationRecorder:
        """Made on first use, since loading it takes a quarter of the time of a command that only reads."""
        with _MAKING:
            if self._made is None:
                from eventsourcing_sqlalchemy.datastore import SQLAlchemyDatastore
                from eventsourcing_sqlalchemy.recorders import SQLAlchemyApplicationRecorder
                from sqlalchemy.orm import sessionmaker

                datastore = SQLAlchemyDatastore(session_maker=sessionmaker(bind=self.database.engine))
                self._made = SQLAlchemyApplicationRecorder(datastore, events_table_name=EVENTS.name)
            return self._made

    def _seals(self, query: Select[Any], **bounds: int) -> list[StoredEvent]:
        journal = JOURNAL.bytes if self.database.file else JOURNAL
        with self.database.reporting_faults(), self.database.engine.connect() as connection:
            return [StoredEvent(JOURNAL, *row) for row in connection.execute(query, {"journal": journal, **bounds})]


def _others(after: int, past: Collection[str]) -> Select[Any]:
    return select(CATALOG.c.position).where(CATALOG.c.position > after, CATALOG.c.topic.not_in(past)).limit(1)
