"""The record as it stood at one position: the only thing that a projection reads."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Generic, NamedTuple, Protocol, TypeVar, cast, runtime_checkable
from weakref import WeakKeyDictionary

from ledger.chain import Commit
from ledger.events.event import Event, Scope
from ledger.questions import QuestionLog

E = TypeVar("E", bound=Event)


class CatalogEntry(NamedTuple):
    """What the catalog says of one event."""

    number: int
    position: int
    topic: str
    scope: Scope


class Entry(NamedTuple, Generic[E]):
    position: int
    event: E


class Archive(Protocol):
    """Where the events of a record are kept."""

    def catalog(self, topic: str, subject: str | None, through: int, since: date, after: int) -> Sequence[CatalogEntry]:
        """Oldest first: at least those after one position and through another that speak of `since` or a later day."""

    def last_day(self, topic: str, subject: str | None, through: int) -> date | None: ...

    def events(self, entries: Sequence[CatalogEntry]) -> Sequence[Event]: ...
    def commit(self, position: int) -> Commit: ...


@runtime_checkable
class KeepsSnapshots(Protocol):
    """An archive that also holds indices' states from earlier closes. Dropping them changes speed only."""

    def snapshots(self, index: str) -> Sequence[tuple[date, int]]:
        """The day and position of each, latest first."""

    def snapshot(self, index: str, day: date) -> bytes | None:
        """As it is stored. Only its digest in the chain tells whether it can be trusted."""


# Each of thousands of indices asks which others there are, so the last answer for each topic is kept.
_SUBJECTS: WeakKeyDictionary[Archive, dict[str, tuple[int, frozenset[str]]]] = WeakKeyDictionary()


class NoArchive:
    """For a record that holds drafts alone."""

    def catalog(self, topic: str, subject: str | None, through: int, since: date, after: int) -> Sequence[CatalogEntry]:
        return ()

    def last_day(self, topic: str, subject: str | None, through: int) -> date | None:
        return None

    def events(self, entries: Sequence[CatalogEntry]) -> Sequence[Event]:
        return ()

    def commit(self, position: int) -> Commit:
        raise LookupError(position)


@dataclass(frozen=True)
class Record:
    """Commits never change, so a record always gives the same answers, whenever it fetches them.

    With a `log`, it notes every question that it is asked.
    """

    archive: Archive = field(default_factory=NoArchive)
    position: int = 0
    drafts: tuple[Entry[Event], ...] = ()
    log: QuestionLog | None = field(default=None, compare=False)

    def noting(self, log: QuestionLog | None) -> Record:
        return Record(self.archive, self.position, self.drafts, log)

    def note(
        self,
        kind: type[Event],
        subject: str | None = None,
        first: date = date.min,
        last: date = date.max,
        ids: Iterable[str] | None = None,
    ) -> None:
        if self.log is not None:
            self.log.note(kind.TOPIC, subject, first, last, ids)

    def at(self, position: int) -> Record:
        drafts = tuple(draft for draft in self.drafts if draft.position <= position)
        return replace(self, position=min(position, self.position), drafts=drafts)

    def plus(self, events: Iterable[Event]) -> Record:
        """The record as it would be with one more commit. Nothing is stored."""
        drafts = tuple(Entry(self.position + 1, event) for event in events)
        return replace(self, position=self.position + 1, drafts=self.drafts + drafts) if drafts else self

    def commit(self, position: int) -> Commit | None:
        """The commit at a position, unless it is a draft."""
        return self.archive.commit(position) if position <= self.stored else None

    def catalog(
        self,
        kind: type[Event],
        subject: str | None = None,
        *,
        first: date = date.min,
        last: date = date.max,
        after: int = 0,
    ) -> list[CatalogEntry]:
        """The catalog's entries for events of one kind that touch the days from `first` to `last`, oldest first."""
        self.note(kind, subject, first, last)
        stored = self.stored
        loaded = self.archive.catalog(kind.TOPIC, subject, stored, first, after)
        entries = [*loaded[bisect_right(loaded, after, key=_position) : bisect_right(loaded, stored, key=_position)]]
        entries += [entry for entry in self._drafted(kind, subject) if entry.position > after]
        return [entry for entry in entries if entry.scope.last >= first and entry.scope.first <= last]

    def last_day(self, kind: type[Event], subject: str | None = None) -> date | None:
        """The latest day that an event of one kind speaks of."""
        self.note(kind, subject)
        days = [entry.scope.last for entry in self._drafted(kind, subject)]
        return max(filter(None, [self.archive.last_day(kind.TOPIC, subject, self.stored), *days]), default=None)

    def subjects(self, kind: type[Event]) -> frozenset[str]:
        self.note(kind)
        entries = self.archive.catalog(kind.TOPIC, None, self.stored, date.min, 0)
        count, kept = bisect_right(entries, self.stored, key=_position), _SUBJECTS.setdefault(self.archive, {})
        counted, subjects = kept.get(kind.TOPIC, (0, frozenset()))
        if counted != count:
            subjects = frozenset(entry.scope.subject for entry in entries[:count])
            kept[kind.TOPIC] = count, subjects
        drafted = {entry.scope.subject for entry in self._drafted(kind, None)}
        return subjects | drafted if drafted else subjects

    def fetch(self, kind: type[E], entries: Sequence[CatalogEntry]) -> list[Entry[E]]:
        stored = [entry for entry in entries if entry.number >= 0]
        found = [Entry(entry.position, event) for entry, event in zip(stored, self.archive.events(stored), strict=True)]
        return cast("list[Entry[E]]", found + [self.drafts[entry.number] for entry in entries if entry.number < 0])

    def entries(
        self,
        kind: type[E],
        subject: str | None = None,
        *,
        first: date = date.min,
        last: date = date.max,
        after: int = 0,
    ) -> list[Entry[E]]:
        return self.fetch(kind, self.catalog(kind, subject, first=first, last=last, after=after))

    @property
    def stored(self) -> int:
        """The last position that is no draft."""
        return min(self.position, self.drafts[0].position - 1) if self.drafts else self.position

    def _drafted(self, kind: type[Event], subject: str | None) -> list[CatalogEntry]:
        # A draft has no number yet, so it goes by its place among the drafts, counted from the end.
        return [
            CatalogEntry(number, position, kind.TOPIC, event.scope())
            for number, (position, event) in enumerate(self.drafts, -len(self.drafts))
            if type(event) is kind and subject in (None, event.scope().subject)
        ]


def _position(entry: CatalogEntry) -> int:
    return entry.position
