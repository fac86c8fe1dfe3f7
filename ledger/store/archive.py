"""Finding events through the catalog, and decoding each at most once."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date

from sqlalchemy import ColumnElement, select

from ledger.chain import Commit
from ledger.events import TOPICS, decode
from ledger.events.event import Event, Filing, newer_ledger
from ledger.record import Card
from ledger.store import snapshots
from ledger.store.journal import Journal, damaged
from ledger.store.schema import CATALOG, EVENTS

_FETCH = 500


def catalog(journal: Journal, *conditions: ColumnElement[bool]) -> list[Card]:
    query = select(CATALOG).where(*conditions).order_by(CATALOG.c.event_id)
    with journal.database.reporting_faults(), journal.database.engine.connect() as connection:
        rows = connection.execute(query)
        return [Card(number, position, topic, Filing(*filing)) for number, position, topic, *filing in rows]


class StoredArchive:
    """Remembers what it has fetched, which is safe because nothing stored ever changes."""

    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._cards: dict[tuple[str, str | None], tuple[int, list[Card]]] = {}
        self._events: dict[int, Event] = {}
        self._commits: dict[int, Commit] = {}

    def cards(self, topic: str, subject: str | None, through: int) -> Sequence[Card]:
        read, cards = self._cards.get((topic, subject), (0, []))
        if read < through:
            about = [] if subject is None else [CATALOG.c.subject == subject]
            new = CATALOG.c.position.between(read + 1, through)
            cards = cards + catalog(self._journal, CATALOG.c.topic == topic, new, *about)
            self._cards[topic, subject] = through, cards
        return cards

    def events(self, cards: Sequence[Card]) -> Sequence[Event]:
        missing = [card for card in cards if card.number not in self._events]
        for start in range(0, len(missing), _FETCH):
            self._fetch(missing[start : start + _FETCH])
        return [self._events[card.number] for card in cards]

    def commit(self, position: int) -> Commit:
        if position not in self._commits:
            self._commits[position] = self._journal.commit(position)
        return self._commits[position]

    def snapshots(self, index: str) -> Sequence[tuple[date, int]]:
        return snapshots.listed(self._journal.database, index)

    def snapshot(self, index: str, day: date, position: int) -> bytes | None:
        return snapshots.load(self._journal.database, index, day, self.commit(position))

    def _fetch(self, cards: Sequence[Card]) -> None:
        database = self._journal.database
        query = select(EVENTS.c.id, EVENTS.c.state).where(EVENTS.c.id.in_([card.number for card in cards]))
        with database.reporting_faults(), database.engine.connect() as connection:
            states = dict(connection.execute(query).tuples().all())
        for card in cards:
            try:
                self._events[card.number] = decode(card.topic, states[card.number])
            except (KeyError, ValueError) as error:
                raise damaged(card.position) from error


def require_known_topics(journal: Journal) -> None:
    """A read asks only for topics that it knows, so it would pass over a newer release's events in silence."""
    query = select(CATALOG.c.topic).where(CATALOG.c.topic > "").order_by(CATALOG.c.topic).limit(1)
    with journal.database.reporting_faults(), journal.database.engine.connect() as connection:
        # Hopping from topic to topic along the index costs the same however many events there are.
        topic = connection.scalar(query)
        while topic is not None:
            if topic not in TOPICS:
                raise newer_ledger(f"an event of the kind {topic!r}")
            topic = connection.scalar(query.where(CATALOG.c.topic > topic))
