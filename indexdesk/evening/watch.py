"""Which indices are late, and what the evenings have last noted."""

from __future__ import annotations

import datetime
from collections.abc import Iterable
from typing import NamedTuple

from ledger.errors import Stopped
from ledger.events.deliveries import CutOff, FilesSent, Trouble, TroublesNoted
from ledger.record import Entry, Record
from projections.facts.calendars import DAY
from projections.facts.index import Index, index_ids
from projections.facts.known import Facts
from projections.facts.publications import last_published


class IndexWatch(NamedTuple):
    """`late_from` is the cut-off of the next day to be published, if the index has one."""

    published: datetime.date | None
    late_from: datetime.datetime | None


class Watch(NamedTuple):
    indices: dict[str, IndexWatch]
    troubles: tuple[Trouble, ...]
    clients: list[str]


def last_noted(record: Record, evening: str) -> Entry[TroublesNoted] | None:
    return record.latest(TroublesNoted, evening)


def next_day(record: Record, id_: str) -> datetime.date | None:
    """The first calculation day that is not published. A terminated index has none."""
    index = Index(Facts(record), id_)
    closed = last_published(record, id_) or index.start - DAY
    try:
        return index.day_after(closed)
    except Stopped:
        # Its calendar has run out, and that must not keep it from ever being late.
        return next(day for nth in (1, 2, 3) if (day := closed + nth * DAY).weekday() < 5)


def watch(record: Record) -> Watch:
    """It replays nothing, and holds for any moment until the next commit."""
    noted = [each.event for evening in sorted(record.subjects(TroublesNoted)) if (each := last_noted(record, evening))]
    indices = {
        id_: IndexWatch(
            last_published(record, id_),
            _late_from(record, id_, [each.cut_offs[id_] for each in noted if id_ in each.cut_offs]),
        )
        for id_ in index_ids(record)
    }
    troubles = tuple(trouble for each in noted for trouble in each.troubles)
    return Watch(indices, troubles, sorted(record.subjects(FilesSent)))


def _late_from(record: Record, id_: str, cut_offs: Iterable[CutOff]) -> datetime.datetime | None:
    day = next_day(record, id_) if cut_offs else None
    return min(each.of(day) for each in cut_offs) if day else None
