"""Part of a ledger that can be checked and replayed without the rest.

An extract holds every commit and the whole catalog, but only some events. The commits seal the catalog, so nothing
can be left out unseen: a replay that needs an absent event is told so.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from ledger.chain import GENESIS, Commit
from ledger.digests import digest, fingerprint
from ledger.errors import DeskError
from ledger.events import decode
from ledger.events.event import Event, Scope
from ledger.record import Archive, CatalogEntry, Record
from ledger.values import Frozen


class Stub(Frozen):
    """All that is needed to work out an event's digest."""

    topic: str
    subject: str
    first: date
    last: date
    sha256: str

    @property
    def scope(self) -> Scope:
        return Scope(self.subject, self.first, self.last)


class Link(Frozen):
    commit: Commit
    events: tuple[Stub, ...]


class Place(NamedTuple):
    """The `nth` event of a commit, counted from 1."""

    position: int
    nth: int
    topic: str


class LeftOut(DeskError):
    exit_code = 1

    def __init__(self, place: Place) -> None:
        super().__init__(f"its event {place.nth} ({place.topic}) is needed, but was left out")
        self.place = place


def unless_left_out() -> suppress:
    """For a read that release 0.1 did not make. Its evidence packs lack those events, and its levels did without."""
    return suppress(LeftOut)


class Extract(Archive):
    """An archive in memory."""

    def __init__(self, links: Sequence[Link], states: Mapping[Place, bytes]) -> None:
        self.links, self.states = links, states
        self._places: list[Place] = []
        self._entries_of: dict[tuple[str, str | None], list[CatalogEntry]] = defaultdict(list)
        self._events: dict[int, Event] = {}
        for position, link in enumerate(links, 1):
            for nth, stub in enumerate(link.events, 1):
                entry = CatalogEntry(len(self._places), position, stub.topic, stub.scope)
                self._places.append(Place(position, nth, stub.topic))
                for subject in (None, stub.subject):
                    self._entries_of[stub.topic, subject].append(entry)

    @property
    def record(self) -> Record:
        return Record(self, len(self.links))

    def catalog(self, topic: str, subject: str | None, through: int, since: date, after: int) -> Sequence[CatalogEntry]:
        return self._entries_of.get((topic, subject), ())

    def last_day(self, topic: str, subject: str | None, through: int) -> date | None:
        entries = self._entries_of.get((topic, subject), ())
        return max((entry.scope.last for entry in entries if entry.position <= through), default=None)

    def events(self, entries: Sequence[CatalogEntry]) -> Sequence[Event]:
        for entry in entries:
            if entry.number not in self._events:
                if (place := self._places[entry.number]) not in self.states:
                    raise LeftOut(place)
                self._events[entry.number] = decode(entry.topic, self.states[place])
        return [self._events[entry.number] for entry in entries]

    def commit(self, position: int) -> Commit:
        return self.links[position - 1].commit

    def breaks(self) -> Iterator[tuple[int, str]]:
        """Each position at which something is not as it was committed, and what."""
        previous = GENESIS
        for position, link in enumerate(self.links, 1):
            commit = link.commit
            if commit.hash != commit.true_hash():
                yield position, "its time, actor, reason or digests were changed"
            elif (commit.position, commit.previous) != (position, previous):
                yield position, "it does not follow the commit before it"
            elif tuple(digest(stub.topic, stub.scope, stub.sha256) for stub in link.events) != commit.digests:
                yield position, "the list of its events was changed"
            previous = commit.hash
        sealed = set(self._places)
        for place, state in sorted(self.states.items()):
            if place not in sealed:
                yield place.position, f"it has no event {place.nth} ({place.topic}), but the extract holds one"
            elif fingerprint(state) != self.links[place.position - 1].events[place.nth - 1].sha256:
                yield place.position, f"its event {place.nth} ({place.topic}) was changed"


class RecordingArchive(Archive):
    """Notes which events of another archive are read. It has no snapshots, so they are all that a replay needs."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self.read: set[int] = set()

    def catalog(self, topic: str, subject: str | None, through: int, since: date, after: int) -> Sequence[CatalogEntry]:
        return self._archive.catalog(topic, subject, through, since, after)

    def last_day(self, topic: str, subject: str | None, through: int) -> date | None:
        return self._archive.last_day(topic, subject, through)

    def events(self, entries: Sequence[CatalogEntry]) -> Sequence[Event]:
        self.read.update(entry.number for entry in entries)
        return self._archive.events(entries)

    def commit(self, position: int) -> Commit:
        return self._archive.commit(position)
