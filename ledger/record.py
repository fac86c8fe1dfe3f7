"""The record as it stood at one position: the only thing that a projection reads."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Generic, NamedTuple, Protocol, TypeVar, cast, runtime_checkable
from weakref import WeakKeyDictionary

from ledger.chain import Commit
from ledger.events.event import Event, Filing

E = TypeVar("E", bound=Event)


class Card(NamedTuple):
    """What the catalog says of one event."""

    number: int
    position: int
    topic: str
    filing: Filing


class Entry(NamedTuple, Generic[E]):
    position: int
    event: E


class Archive(Protocol):
    """Where the events of a record are kept."""

    def cards(self, topic: str, subject: str | None, through: int, since: date, after: int) -> Sequence[Card]:
        """Oldest first: at least those after one position and through another that speak of `since` or a later day."""

    def last_day(self, topic: str, subject: str | None, through: int) -> date | None: ...

    def events(self, cards: Sequence[Card]) -> Sequence[Event]: ...
    def commit(self, position: int) -> Commit: ...


@runtime_checkable
class KeepsSnapshots(Protocol):
    """An archive that also holds indices' states from earlier closes. Dropping them changes speed only."""

    def snapshots(self, index: str) -> Sequence[tuple[date, int]]:
        """The day and position of each, latest first."""

    def snapshot(self, index: str, day: date, position: int) -> bytes | None: ...


# Each of thousands of indices asks which others there are, so the last answer for each topic is kept.
_SUBJECTS: WeakKeyDictionary[Archive, dict[str, tuple[int, frozenset[str]]]] = WeakKeyDictionary()


class NoArchive:
    """For a record that holds drafts alone."""

    def cards(self, topic: str, subject: str | None, through: int, since: date, after: int) -> Sequence[Card]:
        return ()

    def last_day(self, topic: str, subject: str | None, through: int) -> date | None:
        return None

    def events(self, cards: Sequence[Card]) -> Sequence[Event]:
        return ()

    def commit(self, position: int) -> Commit:
        raise LookupError(position)


@dataclass(frozen=True)
class Record:
    """Commits never change, so a record always gives the same answers, whenever it fetches them."""

    archive: Archive = field(default_factory=NoArchive)
    position: int = 0
    drafts: tuple[Entry[Event], ...] = ()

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

    def cards(
        self,
        kind: type[Event],
        subject: str | None = None,
        *,
        first: date = date.min,
        last: date = date.max,
        after: int = 0,
    ) -> list[Card]:
        """The catalog's cards for events of one kind that touch the days from `first` to `last`, oldest first."""
        stored = self.stored
        shelf = self.archive.cards(kind.TOPIC, subject, stored, first, after)
        cards = [*shelf[bisect_right(shelf, after, key=_position) : bisect_right(shelf, stored, key=_position)]]
        cards += [card for card in self._drafted(kind, subject) if card.position > after]
        return [card for card in cards if card.filing.last >= first and card.filing.first <= last]

    def last_day(self, kind: type[Event], subject: str | None = None) -> date | None:
        """The latest day that an event of one kind speaks of."""
        days = [card.filing.last for card in self._drafted(kind, subject)]
        return max(filter(None, [self.archive.last_day(kind.TOPIC, subject, self.stored), *days]), default=None)

    def subjects(self, kind: type[Event]) -> frozenset[str]:
        cards = self.archive.cards(kind.TOPIC, None, self.stored, date.min, 0)
        count, kept = bisect_right(cards, self.stored, key=_position), _SUBJECTS.setdefault(self.archive, {})
        counted, subjects = kept.get(kind.TOPIC, (0, frozenset()))
        if counted != count:
            subjects = frozenset(card.filing.subject for card in cards[:count])
            kept[kind.TOPIC] = count, subjects
        drafted = {card.filing.subject for card in self._drafted(kind, None)}
        return subjects | drafted if drafted else subjects

    def fetch(self, kind: type[E], cards: Sequence[Card]) -> list[Entry[E]]:
        stored = [card for card in cards if card.number >= 0]
        found = [Entry(card.position, event) for card, event in zip(stored, self.archive.events(stored), strict=True)]
        return cast("list[Entry[E]]", found + [self.drafts[card.number] for card in cards if card.number < 0])

    def entries(
        self,
        kind: type[E],
        subject: str | None = None,
        *,
        first: date = date.min,
        last: date = date.max,
        after: int = 0,
    ) -> list[Entry[E]]:
        return self.fetch(kind, self.cards(kind, subject, first=first, last=last, after=after))

    @property
    def stored(self) -> int:
        """The last position that is no draft."""
        return min(self.position, self.drafts[0].position - 1) if self.drafts else self.position

    def _drafted(self, kind: type[Event], subject: str | None) -> list[Card]:
        # A draft has no number yet, so it goes by its place among the drafts, counted from the end.
        return [
            Card(number, position, kind.TOPIC, event.filing())
            for number, (position, event) in enumerate(self.drafts, -len(self.drafts))
            if type(event) is kind and subject in (None, event.filing().subject)
        ]


def _position(card: Card) -> int:
    return card.position
