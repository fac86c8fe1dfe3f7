"""Reading recorded intraday rounds. They are many, so none is kept in memory once it has been read."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from sqlalchemy import ColumnElement, select

from ledger.errors import BadInput
from ledger.events.intraday import IntradayLevels, IntradayPrices, Round, subject_of
from ledger.record import CatalogEntry, Entry, Record
from ledger.store.archive import StoredArchive
from ledger.store.catalog import entries_of
from ledger.store.journal import Journal
from ledger.store.schema import CATALOG
from projections.facts.calendars import DAY
from projections.facts.index import Index
from projections.facts.publications import last_published
from projections.intraday.audit import IntradayAudit, audit, status_of

_AT_ONCE = 20


class IntradayLevel(NamedTuple):
    time: datetime.datetime
    index: str  # type: ignore[assignment]
    variant: str
    level: Decimal
    status: str
    commit: int


class RoundEntry(NamedTuple):
    at: datetime.datetime
    entry: CatalogEntry


def last_round(journal: Journal, record: Record, kind: type[Round] = IntradayLevels) -> RoundEntry | None:
    return next(iter(_catalogued(journal, record, kind, latest=1)), None)


def _catalogued(
    journal: Journal, record: Record, kind: type[Round], *which: ColumnElement[bool], latest: int | None = None
) -> list[RoundEntry]:
    """The catalog's entries for rounds, oldest first."""
    # The `+ 0` keeps the database from walking every commit by position, when the index of times is far shorter.
    query = select(CATALOG).where(CATALOG.c.topic == kind.TOPIC, CATALOG.c.position + 0 <= record.position, *which)
    found = entries_of(journal, query.order_by(CATALOG.c.subject.desc()).limit(latest))
    entries = sorted(found, key=lambda entry: entry.scope.subject)
    return [RoundEntry(datetime.datetime.fromisoformat(entry.scope.subject), entry) for entry in entries]


def levels_in(
    journal: Journal, entries: Sequence[CatalogEntry], index: str | None = None, variant: str | None = None
) -> Iterator[IntradayLevel]:
    for position, round_ in _fetched(journal, entries):
        for id_ in round_.levels if index is None else round_.levels.keys() & {index}:
            yield from (each for each in _levels(position, round_, id_) if variant in (None, each.variant))


def of_day(journal: Journal, record: Record, index: Index, day: datetime.date | None) -> list[CatalogEntry]:
    """The rounds in an index's hours on a day: by default the day after its last close, or else that of the close."""
    if not any(version.rulebook.intraday for version in index.versions):
        raise BadInput(f"{index.id} has no [intraday] hours in its rulebook.")
    published = last_published(record, index.id) or index.start
    for each in [day] if day else filter(None, [index.day_after(published), published]):
        if (hours := index.rulebook(each).intraday) and (
            found := _catalogued(journal, record, IntradayLevels, _between(*hours.session(each)))
        ):
            return [entry for at, entry in found if hours.next_round(at) == at]
    return []


def since_the_close(journal: Journal, record: Record, indices: Sequence[Index]) -> dict[tuple[str, str], IntradayLevel]:
    """By index and variant, the latest level in the last few rounds, unless a close has replaced it."""
    entries = [entry for _, entry in _catalogued(journal, record, IntradayLevels, latest=_AT_ONCE)] if indices else []
    latest: dict[str, tuple[int, IntradayLevels]] = {}
    found: dict[tuple[str, str], IntradayLevel] = {}
    for position, round_ in _fetched(journal, entries):
        latest |= dict.fromkeys(round_.levels, (position, round_))
    for index in (each for each in indices if each.id in latest):
        position, round_ = latest[index.id]
        published = last_published(record, index.id) or index.start
        if (hours := index.rulebook(published + DAY).intraday) and hours.day(round_.at) > published:
            found |= {(each.index, each.variant): each for each in _levels(position, round_, index.id)}
    return found


def after(journal: Journal, record: Record, position: int) -> Iterator[tuple[int, list[IntradayLevel]]]:
    span = CATALOG.c.position.between(position + 1, record.position)
    for _, entry in _catalogued(journal, record, IntradayLevels, span):
        yield entry.position, list(levels_in(journal, [entry]))


def audited(journal: Journal, record: Record, index: Index, variant: str, time: datetime.datetime) -> IntradayAudit:
    """The index's latest level of that day at that time."""
    versions = (version.rulebook.intraday for version in index.versions)
    day = next((own.day(time) for own in versions if own and index.rulebook(own.day(time)).intraday == own), None)
    entries = [
        each for each in of_day(journal, record, index, day or time.date()) if each.scope.subject <= subject_of(time)
    ]
    for _, round_ in _fetched(journal, entries[::-1]):
        if day and variant in round_.levels.get(index.id, ()):
            prices = Record(StoredArchive(journal), record.position).entries(IntradayPrices, subject_of(round_.at))
            return audit(record, index.id, variant, day, prices[0], round_)
    raise BadInput(
        f"{index.id} had no intraday level yet at {subject_of(time)}. `indexdesk intraday levels` lists them."
    )


def _levels(position: int, round_: IntradayLevels, index: str) -> Iterator[IntradayLevel]:
    for variant, level in round_.levels[index].items():
        yield IntradayLevel(round_.at, index, variant, Decimal(level), status_of(round_, index), position)


def _between(first: datetime.datetime, last: datetime.datetime) -> ColumnElement[bool]:
    return CATALOG.c.subject.between(subject_of(first), subject_of(last))


def _fetched(journal: Journal, entries: Sequence[CatalogEntry]) -> Iterator[Entry[IntradayLevels]]:
    for start in range(0, len(entries), _AT_ONCE):
        yield from Record(StoredArchive(journal)).fetch(IntradayLevels, entries[start : start + _AT_ONCE])
