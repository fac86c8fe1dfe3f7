"""A ledger's events, fetched when they are first needed and then kept."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from datetime import date

from sqlalchemy import bindparam, select

from ledger.chain import Commit
from ledger.events import decode
from ledger.events.blocks import Block
from ledger.events.event import Event
from ledger.record import Archive, CatalogEntry
from ledger.store.catalog import Catalog
from ledger.store.journal import Journal, damaged
from ledger.store.schema import EVENTS
from ledger.store.snapshots import SnapshotReader

_STATES = select(EVENTS.c.id, EVENTS.c.state).where(EVENTS.c.id.in_(bindparam("numbers", expanding=True)))
_FETCH = 100
# Room for twenty years of 20,000 securities' closes. Past it, the events that were read longest ago make way.
_MOST_BYTES = 1_000_000_000
# Python's objects take about so many times the room of their JSON.
_UNPACKED = 10


class StoredArchive(Archive):
    """Remembers what it has fetched, which is safe because nothing stored ever changes."""

    def __init__(self, journal: Journal) -> None:
        self._journal, self._lock = journal, threading.Lock()
        self.table = Catalog(journal)
        self._events: OrderedDict[int, tuple[Event, int]] = OrderedDict()
        self._bytes = 0
        self._commits: dict[int, Commit] = {}
        # What was fetched ahead for the indices that are expected.
        self._states: dict[int, bytes] = {}
        self._snapshots = SnapshotReader(journal.database, ())

    def catalog(self, topic: str, subject: str | None, through: int, since: date, after: int) -> Sequence[CatalogEntry]:
        return self.table.entries(topic, subject, through, since, after)

    def last_day(self, topic: str, subject: str | None, through: int) -> date | None:
        return self.table.last_day(topic, subject, through)

    def events(self, entries: Sequence[CatalogEntry]) -> Sequence[Event]:
        with self._lock:
            found = {entry.number: self._events[entry.number][0] for entry in entries if entry.number in self._events}
            for number in found:
                self._events.move_to_end(number)
        missing = [entry for entry in entries if entry.number not in found]
        for start in range(0, len(missing), _FETCH):
            for number, event, size in self._fetch(missing[start : start + _FETCH]):
                found[number] = event
                self._keep(number, event, size)
        return [found[entry.number] for entry in entries]

    def commit(self, position: int) -> Commit:
        if position not in self._commits:
            self._commits[position] = self._journal.commit(position)
        return self._commits[position]

    def snapshots(self, index: str) -> Sequence[tuple[date, int]]:
        return self._reader(index).listed(index)

    def snapshot(self, index: str, day: date) -> bytes | None:
        return self._reader(index).load(index, day)

    def may_have(self, topic: str, through: int) -> bool:
        return self.table.has(topic, through)

    def expect(self, indices: Sequence[str]) -> None:
        self.table.group, self._states = frozenset(indices), {}
        self._snapshots = SnapshotReader(self._journal.database, indices)

    def _reader(self, index: str) -> SnapshotReader:
        expected = self._snapshots
        return expected if index in expected.indices else SnapshotReader(self._journal.database, [index])

    def _fetch(self, entries: Sequence[CatalogEntry]) -> Iterator[tuple[int, Event, int]]:
        database, ahead = self._journal.database, self._states
        states = {entry.number: ahead[entry.number] for entry in entries if entry.number in ahead}
        if wanted := [entry for entry in entries if entry.number not in states]:
            others = [each.number for each in self.table.alike(wanted[-1]) if each.number not in self._events]
            numbers = [*(entry.number for entry in wanted), *(number for number in others if number not in ahead)]
            with database.reporting_faults(), database.engine.connect() as connection:
                states.update(connection.execute(_STATES, {"numbers": numbers}).tuples().all())
            ahead.update((number, states[number]) for number in others if number in states)
        for entry in entries:
            try:
                event = decode(entry.topic, state := states[entry.number])
            except (KeyError, ValueError) as error:
                raise damaged(entry.position) from error
            yield entry.number, event, len(state) * (1 if isinstance(event, Block) else _UNPACKED)

    def _keep(self, number: int, event: Event, size: int) -> None:
        with self._lock:
            self._bytes += 0 if number in self._events else size
            self._events[number] = event, size
            while self._bytes > _MOST_BYTES:
                self._bytes -= self._events.popitem(last=False)[1][1]
