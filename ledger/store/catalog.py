"""The catalog says what each event is about, so that a read costs what it needs and not what the ledger holds."""

from __future__ import annotations

import threading
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from typing import Any

from sqlalchemy import ColumnElement, Select, bindparam, select

from ledger.errors import Fault
from ledger.events import TOPICS
from ledger.events.event import Scope, newer_ledger
from ledger.record import CatalogEntry
from ledger.store.journal import Journal
from ledger.store.schema import CATALOG

_EVERY = select(CATALOG)
_OF_TOPIC = _EVERY.where(CATALOG.c.topic == bindparam("topic"))
_NEWS = _EVERY.where(CATALOG.c.position.between(bindparam("low"), bindparam("high")))
_NEXT_TOPIC = select(CATALOG.c.topic).where(CATALOG.c.topic > bindparam("topic")).order_by(CATALOG.c.topic).limit(1)


def catalog(journal: Journal, *conditions: ColumnElement[bool]) -> list[CatalogEntry]:
    return entries_of(journal, _EVERY.where(*conditions))


@dataclass
class _Loaded:
    """Entries of one topic and subject: all that speak of `since` or later, and all after the position `after`."""

    after: int
    since: date | None = None
    entries: list[CatalogEntry] = field(default_factory=list)

    def holds(self, since: date, after: int) -> bool:
        return after >= self.after or (self.since is not None and since >= self.since)


class Catalog:
    """Keeps the entries that it has read, and adds those of later commits with one query.

    What is asked of one subject of the `group` is read for them all.
    """

    def __init__(self, journal: Journal) -> None:
        self._journal, self._lock = journal, threading.RLock()
        self._through = 0
        self._topics: set[str] = set()
        self._loaded: dict[tuple[str, str | None], _Loaded] = {}
        self.group: frozenset[str] = frozenset()

    def has(self, topic: str, through: int) -> bool:
        """Whether the topic is on record: through a position, or later."""
        if through > self._through:
            with self._lock:
                self._catch_up(through)
        return topic in self._topics

    def entries(self, topic: str, subject: str | None, through: int, since: date, after: int) -> Sequence[CatalogEntry]:
        with self._lock:
            self._catch_up(through)
            if topic not in self._topics:
                return ()
            loaded = self._loaded_for(topic, subject)
            if not loaded.holds(since, after):
                # Another thread may change the group at any moment.
                self._load(topic, group if subject in (group := self.group) else [subject], since, after)
            return loaded.entries

    def last_day(self, topic: str, subject: str | None, through: int) -> date | None:
        with self._lock:
            self._catch_up(through)
            if topic not in self._topics:
                return None
            loaded = self._loaded_for(topic, subject)
            last = max((entry.scope.last for entry in loaded.entries if entry.position <= through), default=None)
            if loaded.holds(last or date.min, 0):
                return last
            latest = entries_of(self._journal, _latest(subject is None), topic=topic, subject=subject, through=through)
            if not latest:
                self._load(topic, [subject], date.min, 0)
                return None
            self.entries(topic, subject, through, latest[0].scope.last, 0)
            return latest[0].scope.last

    def alike(self, entry: CatalogEntry) -> list[CatalogEntry]:
        """For each subject of an entry's group, the last entry at hand with its topic and days."""
        with self._lock:
            group = self.group if entry.scope.subject in self.group else ()
            shelves = (self._loaded_for(entry.topic, subject).entries for subject in group)
            found = (
                next((each for each in some[:-4:-1] if each.scope[1:] == entry.scope[1:]), None) for some in shelves
            )
            return [each for each in found if each]

    def require_known_topics(self, through: int) -> None:
        """A read asks only for topics that it knows, so it would pass over a newer release's events in silence."""
        with self._lock:
            self._catch_up(through)
            if unknown := self._topics - TOPICS.keys():
                raise newer_ledger(f"an event of the kind {min(unknown)!r}")

    def _loaded_for(self, topic: str, subject: str | None) -> _Loaded:
        if (topic, subject) not in self._loaded:
            self._loaded[topic, subject] = _Loaded(self._through)
        return self._loaded[topic, subject]

    def _catch_up(self, through: int) -> None:
        if through <= self._through:
            return
        if not self._through:
            head = self._journal.head()
            self._topics, self._through = _topics(self._journal), head
            return
        for entry in entries_of(self._journal, _NEWS, low=self._through + 1, high=through):
            self._topics.add(entry.topic)
            for subject in (None, entry.scope.subject):
                if loaded := self._loaded.get((entry.topic, subject)):
                    loaded.entries.append(entry)
        self._through = through

    def _load(self, topic: str, subjects: Collection[str | None], since: date, after: int) -> None:
        shelves = {subject: self._loaded_for(topic, subject) for subject in subjects}
        if since > date.min:
            # The next question is often about a few days earlier.
            since = date.fromordinal(max(1, since.toordinal() - (40 if len(subjects) == 1 else 7)))
        query = _from(None in shelves, "last_day" if since > date.min else "position")
        found: dict[str | None, list[CatalogEntry]] = {subject: [] for subject in shelves}
        bound = since if since > date.min else after + 1
        for entry in entries_of(self._journal, query, topic=topic, subjects=[*subjects], bound=bound):
            if entry.position <= self._through:
                found[None if None in shelves else entry.scope.subject].append(entry)
        for subject, loaded in shelves.items():
            loaded.entries = sorted({*loaded.entries, *found[subject]}) if loaded.entries else found[subject]
            if since > date.min:
                loaded.since = min(since, loaded.since or since)
            else:
                loaded.after = min(after, loaded.after)


@cache
def _from(any_subject: bool, bounded: str) -> Select[Any]:
    """One bound only, so that no database has a choice of index to get wrong."""
    query = _OF_TOPIC.where(CATALOG.c[bounded] >= bindparam("bound"))
    return query if any_subject else query.where(CATALOG.c.subject.in_(bindparam("subjects", expanding=True)))


@cache
def _latest(any_subject: bool) -> Select[Any]:
    # Adding zero keeps the database from walking the positions instead of the days.
    query = _OF_TOPIC.where(CATALOG.c.position + 0 <= bindparam("through"))
    query = query if any_subject else query.where(CATALOG.c.subject == bindparam("subject"))
    return query.order_by(CATALOG.c.last_day.desc()).limit(1)


def entries_of(journal: Journal, query: Select[Any], **values: object) -> list[CatalogEntry]:
    with journal.database.reporting_faults(), journal.database.engine.connect() as connection:
        try:
            rows = connection.execute(query, values).all()
        except (ValueError, TypeError) as error:
            raise Fault("The catalog cannot be read: the ledger is damaged. Run `indexdesk verify`.") from error
    return sorted(CatalogEntry(number, position, topic, Scope(*scope)) for number, position, topic, *scope in rows)


def _topics(journal: Journal) -> set[str]:
    """Hopping from topic to topic along the index costs the same however many events there are."""
    topics = [""]
    with journal.database.reporting_faults(), journal.database.engine.connect() as connection:
        while (topic := connection.scalar(_NEXT_TOPIC, {"topic": topics[-1]})) is not None:
            topics.append(topic)
    return set(topics[1:])
