"""Commits and their events, as one user may see them: votes and minutes are for the committee alone."""

from __future__ import annotations

import datetime
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby, islice
from typing import Any, NamedTuple

import numpy as np
from pydantic import BaseModel
from sqlalchemy import ColumnElement, Row, Select, select

from ledger.errors import BadInput
from ledger.events import TOPICS
from ledger.events.blocks import Block
from ledger.events.committees import MotionEvent
from ledger.events.event import Event, newer_ledger
from ledger.events.facts import Batch
from ledger.events.intraday import INTRADAY_TOPICS, IntradayPrices
from ledger.events.selections import Verdicts
from ledger.record import CatalogEntry, Record
from ledger.store.archive import StoredArchive
from ledger.store.catalog import catalog
from ledger.store.journal import Journal
from ledger.store.schema import CATALOG
from ledger.values import ratio_text
from projections.rounding import decimal

CONFIDENTIAL = frozenset(topic for topic, kind in TOPICS.items() if kind.CONFIDENTIAL)
_OF_MOTIONS = frozenset(topic for topic, kind in TOPICS.items() if issubclass(kind, MotionEvent))
_BATCH = 500


class NotFound(BadInput):
    """There is no such commit, event, index or motion."""


class Entry(NamedTuple):
    """A commit as a user sees it. `withheld` counts the events that are for the committee alone."""

    position: int
    recorded_at: datetime.datetime
    actor: str
    reason: str
    summary: str
    hash: str
    previous: str
    topics: tuple[str, ...]
    withheld: int
    authenticated: bool | None = None


class EventRow(NamedTuple):
    """An event's place in the catalog. `number` counts the events of its commit that the user may see."""

    number: int
    topic: str
    subject: str
    first: datetime.date | None
    last: datetime.date | None


class EventContents(NamedTuple):
    topic: str
    fields: dict[str, Any]


@dataclass(frozen=True)
class Search:
    text: str = ""
    actor: str = ""
    topic: str = ""
    first: datetime.date | None = None
    last: datetime.date | None = None
    intraday: bool = True

    def finds(self, entry: Entry) -> bool:
        said = f"{entry.actor} {entry.summary} {entry.reason} {entry.hash}".casefold()
        return (
            all(word in said for word in self.text.casefold().split())
            and self.actor in ("", entry.actor)
            and self.topic in ("", *entry.topics)
            and (self.first or datetime.date.min) <= entry.recorded_at.date() <= (self.last or datetime.date.max)
        )


class Commits:
    """Whatever speaks of a motion is read from the record, which may be under embargo."""

    def __init__(self, journal: Journal, record: Record, confidential: bool) -> None:
        self._journal, self._archive, self._through = journal, record.archive, record.position
        self._hidden = frozenset[str]() if confidential else CONFIDENTIAL

    def after(self, position: int, search: Search, limit: int) -> list[Entry]:
        """Oldest first."""
        return list(islice(self._found(position + 1, self._through, search, False, limit), limit))

    def before(self, position: int | None, search: Search, limit: int) -> list[Entry]:
        """Newest first."""
        last = self._through if position is None else min(position - 1, self._through)
        return list(islice(self._found(1, last, search, True, limit), limit))

    def at(self, position: int) -> Entry:
        if not 1 <= position <= self._through:
            raise NotFound(f"There is no commit {position}: the ledger ends at {self._through}.")
        return next(self._entries([position]))

    def events(self, position: int) -> list[EventRow]:
        open_ended = datetime.date.min, datetime.date.max
        return [
            EventRow(
                number,
                entry.topic,
                entry.scope.subject.replace("\t", " to "),
                *(None if day in open_ended else day for day in entry.scope[1:]),
            )
            for number, entry in enumerate(self._entries_of(position), 1)
        ]

    def event(self, position: int, number: int) -> EventContents:
        entries = self._entries_of(position)
        if not 1 <= number <= len(entries):
            raise NotFound(f"Commit {position} has no event {number}.")
        entry = entries[number - 1]
        # The rest has an archive of its own, so that browsing does not fill the server's memory.
        event = (self._archive if entry.topic in _OF_MOTIONS else StoredArchive(self._journal)).events([entry])[0]
        return EventContents(event.TOPIC, _fields(event))

    def _entries_of(self, position: int) -> list[CatalogEntry]:
        entries = catalog(self._journal, CATALOG.c.position == self.at(position).position)
        if unknown := [entry.topic for entry in entries if entry.topic not in TOPICS]:
            raise newer_ledger(f"an event of the kind {unknown[0]!r}")
        return [entry for entry in entries if entry.topic not in self._hidden]

    def _found(self, first: int, last: int, search: Search, newest_first: bool, batch: int) -> Iterator[Entry]:
        """The search runs on what the user is shown, so that it cannot be used to ask about the rest."""
        which = [CATALOG.c.topic == search.topic] if search.topic else [] if search.intraday else [_is_business()]
        while positions := _positions(self._journal, first, last, which, newest_first, batch):
            entries = list(self._entries(sorted(positions)))
            yield from filter(search.finds, reversed(entries) if newest_first else entries)
            first, last = (first, positions[-1] - 1) if newest_first else (positions[-1] + 1, last)
            batch = _BATCH

    def _entries(self, positions: Sequence[int]) -> Iterator[Entry]:
        topics = defaultdict(list)
        query = select(CATALOG.c.position, CATALOG.c.topic).where(CATALOG.c.position.in_(positions))
        for position, topic in _rows(self._journal, query):
            topics[position].append(topic)
        for _, run in groupby(enumerate(positions), key=lambda each: each[1] - each[0]):
            consecutive = [position for _, position in run]
            for stored in self._journal.commits(consecutive[0] - 1, consecutive[-1]):
                is_plain = _OF_MOTIONS.isdisjoint(topics[stored.position])
                each = stored if is_plain else self._archive.commit(stored.position)
                shown = [topic for topic in topics[each.position] if topic not in self._hidden]
                # Who voted, and on what, is part of the discussion.
                words = (each.actor, each.reason, each.summary) if shown else ("", "", "Committee business")
                withheld = len(topics[each.position]) - len(shown)
                yield Entry(
                    each.position,
                    each.recorded_at,
                    *words,
                    each.hash,
                    each.previous,
                    (*sorted({*shown}),),
                    withheld,
                    each.authenticated if shown else None,
                )


def _fields(event: Event) -> dict[str, Any]:
    """An event's fields. A block gives a row for each value."""
    fields: dict[str, Any] = _plain(event)
    if isinstance(event, Batch) and (lines := fields.pop("lines")):
        fields["facts"] = [fact | {"line": line} for fact, line in zip(fields["facts"], lines, strict=True)]
    if isinstance(event, IntradayPrices):
        ticks = zip(fields.pop("ids"), fields.pop("prices"), fields.pop("ages"), strict=True)
        fields["ticks"] = [
            {"id": id_, "price": decimal(price), "time": event.at - datetime.timedelta(milliseconds=age)}
            for id_, price, age in ticks
        ]
    if isinstance(event, Block):
        days, cells = event.days.tolist(), np.argwhere(~np.isnan(event.values)).tolist()
        del fields["ids"]
        fields["values"] = [
            {"date": days[row], "id": event.ids[column], "value": decimal(event.values.item(row, column))}
            for row, column in cells
        ]
    return fields


def _plain(value: Any) -> Any:
    match value:
        case BaseModel():
            fields = ((name, field) for name, field in type(value).model_fields.items() if not field.exclude)
            return _plain({field.alias or name: getattr(value, name) for name, field in fields if name != "salt"})
        case tuple() if hasattr(value, "_asdict"):
            return {name: _plain(each) for name, each in value._asdict().items()}
        case dict():
            return {str(name): _plain(each) for name, each in value.items() if each is not None}
        case tuple() | list() | Verdicts():
            return [_plain(each) for each in value]
        case Fraction():
            return ratio_text(value)
        case datetime.time():
            return value.isoformat()
    return value


def last_business(journal: Journal, through: int) -> int:
    """The last commit that is not an intraday round."""
    return next(iter(_positions(journal, 1, through, [_is_business()], True, 1)), 0)


def _is_business() -> ColumnElement[bool]:
    return CATALOG.c.topic.not_in(INTRADAY_TOPICS)


def _positions(
    journal: Journal, first: int, last: int, which: Sequence[ColumnElement[bool]], newest_first: bool, limit: int
) -> list[int]:
    position = CATALOG.c.position
    query = select(position).distinct().where(position.between(first, last), *which)
    query = query.order_by(position.desc() if newest_first else position).limit(limit)
    return [row.position for row in _rows(journal, query)]


def _rows(journal: Journal, query: Select[Any]) -> Sequence[Row[Any]]:
    with journal.database.reporting_faults(), journal.database.engine.connect() as connection:
        return connection.execute(query).all()
