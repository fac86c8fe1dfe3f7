"""The days of an index's history that figures are worked out from."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import date

from projections.levels.replay import Close, PeriodLevels, Replay

# Each replay, with the day after which it is the official one.
Pieces = Sequence[tuple[date, Replay]]


def periods(pieces: Pieces, after: date = date.min, last: date = date.max) -> Iterator[tuple[PeriodLevels, range]]:
    """Each period, with its rows that are official, after one day and through another."""
    ends = [*(since for since, _ in pieces[1:]), date.max]
    for (since, replay), end in zip(pieces, ends, strict=False):
        for period in replay.periods:
            yield (
                period,
                period.rows[bisect_right(period.days, max(since, after)) : bisect_right(period.days, min(end, last))],
            )


def closes(pieces: Pieces, variant: str, after: date, last: date) -> Iterator[Close]:
    """Each calculation day after one day and through another."""
    return (Close(period, period.of(variant), row) for period, rows in periods(pieces, after, last) for row in rows)
