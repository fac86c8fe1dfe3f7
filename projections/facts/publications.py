"""What an index has published: first, and as it stands after restatements."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from datetime import date, timedelta
from typing import NamedTuple

from ledger.events.indices import CorrectionDecided, DaysWithdrawn, LevelsPublished, Line
from ledger.record import Record

LineKey = tuple[date, str]
# No calendar has a year without a calculation day.
_LONGEST_GAP = timedelta(days=366)
# Time enough for a close that waits over a long holiday, or for a missing price.
LONGEST_DELAY = timedelta(days=7)


class Edition(NamedTuple):
    """One publication of one line."""

    line: Line
    position: int
    publication: LevelsPublished


def last_published(record: Record, index: str) -> date | None:
    """The last day of the official history."""
    withdrawals = record.catalog(DaysWithdrawn, index)
    if not withdrawals:
        return record.last_day(LevelsPublished, index)
    position, first = withdrawals[-1].position, withdrawals[-1].scope.first
    if since := record.catalog(LevelsPublished, index, first=first, after=position):
        return max(entry.scope.last for entry in since)
    return max((day for day, _ in official(record, index, first - _LONGEST_GAP)), default=None)


def last_close(record: Record, index: str) -> int:
    """The position of the last close, or 0. A restatement is none."""
    through = last_published(record, index)
    published = {entry.position for entry in record.catalog(LevelsPublished, index, first=through or date.min)}
    return max(published - {entry.position for entry in record.catalog(CorrectionDecided, index)}, default=0)


def withdrawn_from(record: Record, index: str) -> Callable[[int], date]:
    """For any position, the first day that has been withdrawn since. What was recorded there of it no longer counts."""
    withdrawals = record.catalog(DaysWithdrawn, index)
    return lambda position: min(
        (each.scope.first for each in withdrawals if each.position > position), default=date.max
    )


def editions(record: Record, index: str, first: date = date.min, last: date = date.max) -> list[Edition]:
    """Oldest publication first, those of withdrawn days included."""
    return [
        Edition(line, position, publication)
        for position, publication in record.entries(LevelsPublished, index, first=first, last=last)
        for line in publication.lines
        if first <= line.day <= last
    ]


def first_published(record: Record, index: str, first: date = date.min, last: date = date.max) -> dict[LineKey, Line]:
    publications = [each for _, each in record.entries(LevelsPublished, index, first=first, last=last)]
    originals = (each for each in reversed(publications) if not each.restates)
    return {line[:2]: line for each in originals for line in each.lines if first <= line.day <= last}


def official(record: Record, index: str, first: date = date.min, last: date = date.max) -> dict[LineKey, Line]:
    lines, withdrawn = dict[LineKey, Line](), withdrawn_from(record, index)
    for position, each in record.entries(LevelsPublished, index, first=first, last=last):
        through = min(last, withdrawn(position) - timedelta(1))
        lines |= {line[:2]: line for line in each.lines if first <= line.day <= through}
    return lines


def official_levels(record: Record, index: str, variant: str, last: date) -> list[Line]:
    """One variant's official lines through a day, oldest first, without those that have no level."""
    lines = (line for _, line in sorted(official(record, index, last=last).items()))
    return [line for line in lines if line.variant == variant and line.level]


def calculated_afterwards(
    record: Record, index: str, first: date = date.min, last: date = date.max
) -> dict[date, date]:
    """The days whose first level was recorded more than `LONGEST_DELAY` after them, each with the day on which it was.

    It goes by the commits' own times, which no rulebook or option can set.
    """
    late, seen = dict[date, date](), set[date]()
    for position, publication in record.entries(LevelsPublished, index, first=first, last=last):
        new = {line.day for line in publication.lines if line.level is not None and first <= line.day <= last} - seen
        seen |= new
        if new and (commit := record.commit(position)):
            recorded = commit.recorded_at.date()
            late |= {day: recorded for day in sorted(new) if recorded - day > LONGEST_DELAY}
    return late


def by_key(lines: Iterable[Line]) -> dict[LineKey, Line]:
    return {(line.day, line.variant): line for line in lines}


def differences(old: dict[LineKey, Line], new: dict[LineKey, Line]) -> list[tuple[Line, Line]]:
    """The lines that say something else, in order of days. A line that is absent was not calculated."""
    pairs = []
    for key in sorted(old | new, key=lambda each: each[0]):
        before, after = old.get(key) or absent(key), new.get(key) or absent(key)
        if before != after and not says_the_same(before, after):
            pairs.append((before, after))
    return pairs


def absent(key: LineKey) -> Line:
    return Line(*key, None, None, "not calculated")


def says_the_same(one: Line, other: Line) -> bool:
    """Whether a level is final, restated or a back-test is no part of what it says."""
    indicative = {line.status == "disrupted indicative" for line in (one, other)}
    return (one.level, one.divisor) == (other.level, other.divisor) and len(indicative) == 1


def as_restated(line: Line) -> Line:
    return line._replace(status="restated") if line.status in ("final", "back-test") else line
