"""Checking that the stored events are the ones that were committed, in the order of committing."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from typing import NamedTuple
from uuid import UUID

from eventsourcing.persistence import StoredEvent
from sqlalchemy import Text, case, select, type_coerce

from ledger.chain import GENESIS, Commit
from ledger.digests import digest, fingerprint
from ledger.errors import BadInput
from ledger.events import decode
from ledger.events.event import Scope
from ledger.record import CatalogEntry
from ledger.store.journal import JOURNAL, Journal
from ledger.store.schema import CATALOG

Numbered = tuple[int, StoredEvent]
# It ends before it begins, so it is no event's.
_UNREADABLE = Scope("", date.max, date.min)


class Break(NamedTuple):
    position: int
    cause: str


def breaks(journal: Journal, through: int | None = None) -> Iterator[Break]:
    """Every commit that is not as it was written, up to a position or to the end."""
    head = journal.head()
    entries: dict[int, list[CatalogEntry]] = defaultdict(list)
    strays: list[CatalogEntry] = []
    for entry in _as_filed(journal):
        (entries[entry.position] if isinstance(entry.position, int) and entry.position > 0 else strays).append(entry)
    if strays:
        yield Break(0, f"the catalog's entry for event {strays[0].number} belongs to no commit")

    position, previous = 0, GENESIS
    unsealed: list[Numbered] = []
    for number, stored in journal.scan():
        if stored.originator_id != JOURNAL:
            unsealed.append((number, stored))
            continue
        if position == through or (position == head and stored.originator_version == head + 1):
            return  # The rest is not asked for, or was written while we read.
        position += 1
        if stored.originator_version != position:
            yield Break(position, f"it is missing or out of order: commit {stored.originator_version} is in its place")
            return
        commit = _read(stored)
        if commit is None:
            yield Break(position, "its time, actor, reason or digests were changed")
            return
        if commit.previous != previous:
            yield Break(position - 1, f"it was rewritten: commit {position} follows another hash")
        if cause := _changed_events(commit, unsealed, entries.pop(position, [])):
            yield Break(position, cause)
        previous, unsealed = commit.hash, []
    if position != through and (unsealed or entries):
        yield Break(position + 1, "part of it was removed")


def _as_filed(journal: Journal) -> Iterator[CatalogEntry]:
    """The catalog, whatever it holds: SQLite keeps any value in any column, and PostgreSQL more days than Python."""
    database = journal.database
    days = [
        type_coerce(day, Text) if database.file else case((day.between(date.min, date.max), day))
        for day in (CATALOG.c.first_day, CATALOG.c.last_day)
    ]
    query = select(CATALOG.c.event_id, CATALOG.c.position, CATALOG.c.topic, CATALOG.c.subject, *days)
    with database.reporting_faults(), database.engine.connect() as connection:
        rows = connection.execute(query.order_by(CATALOG.c.event_id)).all()
    for number, position, topic, subject, first, last in rows:
        yield CatalogEntry(number, position, topic, _scope(subject, str(first), str(last)))


def _scope(subject: object, first: str, last: str) -> Scope:
    with suppress(ValueError):
        days = date.fromisoformat(first), date.fromisoformat(last)
        # SQLite compares days as text, so another spelling of the same day would hide an event from reads.
        if isinstance(subject, str) and (first, last) == (str(days[0]), str(days[1])):
            return Scope(subject, *days)
    return _UNREADABLE


def _read(seal: StoredEvent) -> Commit | None:
    try:
        commit = Commit.decode(seal.state)
    except (ValueError, TypeError, BadInput):
        return None
    as_written = seal.topic == Commit.TOPIC and seal.state == commit.encode()
    sound = commit.hash == commit.true_hash() and commit.position == seal.originator_version
    return commit if as_written and sound else None


def _changed_events(commit: Commit, events: list[Numbered], entries: list[CatalogEntry]) -> str | None:
    if len(events) != len(commit.digests):
        return f"it sealed {len(commit.digests)} event(s), but {len(events)} are stored"
    filed = []
    for nth, ((number, stored), sealed) in enumerate(zip(events, commit.digests, strict=True), 1):
        if (stored.originator_id, stored.originator_version) != (UUID(int=commit.position), nth):
            return f"its event {nth} is out of order"
        scope = _sealed_scope(stored, sealed, entries[nth - 1 : nth])
        if scope is None:
            return f"its event {nth} ({stored.topic}) was changed"
        filed.append(CatalogEntry(number, commit.position, stored.topic, scope))
    return None if filed == entries else "its entries in the catalog were changed"


def _sealed_scope(stored: StoredEvent, sealed: str, entries: list[CatalogEntry]) -> Scope | None:
    """The filing under which the event has its digest: the catalog's or, if that was changed, its own."""
    if not isinstance(stored.state, bytes):
        return None
    state = fingerprint(stored.state)
    if entries and digest(stored.topic, entries[0].scope, state) == sealed:
        return entries[0].scope
    try:
        scope = decode(stored.topic, stored.state).scope()
    except (ValueError, TypeError, LookupError, BadInput):
        return None
    return scope if digest(stored.topic, scope, state) == sealed else None
