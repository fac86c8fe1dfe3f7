"""Part of a ledger that can be checked and replayed without the rest.

An extract holds every commit and every event's card, but only some events. The commits seal the cards, so nothing
can be left out unseen: a replay that needs an absent event is told so.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple

from ledger.chain import GENESIS, Commit
from ledger.digests import digest, fingerprint
from ledger.errors import DeskError
from ledger.events import decode
from ledger.events.event import Event, Filing
from ledger.record import Archive, Card, Record
from ledger.values import Frozen


class Stub(Frozen):
    """All that is needed to work out an event's digest."""

    topic: str
    subject: str
    first: date
    last: date
    sha256: str

    @property
    def filing(self) -> Filing:
        return Filing(self.subject, self.first, self.last)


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


class Extract:
    """An `Archive` in memory."""

    def __init__(self, links: Sequence[Link], states: Mapping[Place, bytes]) -> None:
        self.links, self.states = links, states
        self._places: list[Place] = []
        self._cards: dict[tuple[str, str | None], list[Card]] = defaultdict(list)
        self._events: dict[int, Event] = {}
        for position, link in enumerate(links, 1):
            for nth, stub in enumerate(link.events, 1):
                card = Card(len(self._places), position, stub.topic, stub.filing)
                self._places.append(Place(position, nth, stub.topic))
                for subject in (None, stub.subject):
                    self._cards[stub.topic, subject].append(card)

    @property
    def record(self) -> Record:
        return Record(self, len(self.links))

    def cards(self, topic: str, subject: str | None, through: int, since: date, after: int) -> Sequence[Card]:
        return self._cards.get((topic, subject), ())

    def last_day(self, topic: str, subject: str | None, through: int) -> date | None:
        cards = self._cards.get((topic, subject), ())
        return max((card.filing.last for card in cards if card.position <= through), default=None)

    def events(self, cards: Sequence[Card]) -> Sequence[Event]:
        for card in cards:
            if card.number not in self._events:
                if (place := self._places[card.number]) not in self.states:
                    raise LeftOut(place)
                self._events[card.number] = decode(card.topic, self.states[place])
        return [self._events[card.number] for card in cards]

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
            elif tuple(digest(stub.topic, stub.filing, stub.sha256) for stub in link.events) != commit.digests:
                yield position, "the list of its events was changed"
            previous = commit.hash
        sealed = set(self._places)
        for place, state in sorted(self.states.items()):
            if place not in sealed:
                yield place.position, f"it has no event {place.nth} ({place.topic}), but the extract holds one"
            elif fingerprint(state) != self.links[place.position - 1].events[place.nth - 1].sha256:
                yield place.position, f"its event {place.nth} ({place.topic}) was changed"


class Watched:
    """An `Archive` that notes which events of another are read."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self.read: set[int] = set()

    def cards(self, topic: str, subject: str | None, through: int, since: date, after: int) -> Sequence[Card]:
        return self._archive.cards(topic, subject, through, since, after)

    def last_day(self, topic: str, subject: str | None, through: int) -> date | None:
        return self._archive.last_day(topic, subject, through)

    def events(self, cards: Sequence[Card]) -> Sequence[Event]:
        self.read.update(card.number for card in cards)
        return self._archive.events(cards)

    def commit(self, position: int) -> Commit:
        return self._archive.commit(position)
