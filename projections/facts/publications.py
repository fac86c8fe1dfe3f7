"""What an index has published: first, and as it stands after restatements."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from ledger.events.indices import LevelsPublished, Line
from ledger.record import Record

LineKey = tuple[date, str]


class Edition(NamedTuple):
    """One publication of one line."""

    line: Line
    position: int
    publication: LevelsPublished


def last_published(record: Record, index: str) -> date | None:
    return record.last_day(LevelsPublished, index)


def editions(record: Record, index: str, first: date = date.min, last: date = date.max) -> list[Edition]:
    """Oldest publication first."""
    return [
        Edition(line, position, publication)
        for position, publication in record.entries(LevelsPublished, index, first=first, last=last)
        for line in publication.lines
        if first <= line.day <= last
    ]


def first_published(record: Record, index: str, first: date = date.min, last: date = date.max) -> dict[LineKey, Line]:
    publications = (each for _, each in record.entries(LevelsPublished, index, first=first, last=last))
    return _lines((each for each in publications if not each.restates), first, last)


def official(record: Record, index: str, first: date = date.min, last: date = date.max) -> dict[LineKey, Line]:
    return _lines((each for _, each in record.entries(LevelsPublished, index, first=first, last=last)), first, last)


def _lines(publications: Iterable[LevelsPublished], first: date, last: date) -> dict[LineKey, Line]:
    return {line[:2]: line for each in publications for line in each.lines if first <= line.day <= last}


def by_key(lines: Iterable[Line]) -> dict[LineKey, Line]:
    return {(line.day, line.variant): line for line in lines}


def differences(old: dict[LineKey, Line], new: dict[LineKey, Line]) -> list[tuple[Line, Line]]:
    """The lines that say something else, in order of days. A line that is absent was not calculated."""
    pairs = []
    for key in sorted(old | new, key=lambda each: each[0]):
        absent = Line(*key, None, None, "not calculated")
        before, after = old.get(key, absent), new.get(key, absent)
        if before != after and _substance(before) != _substance(after):
            pairs.append((before, after))
    return pairs


def _substance(line: Line) -> tuple[object, ...]:
    return line.level, line.divisor, line.status == "disrupted indicative"
