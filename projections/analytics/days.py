"""The days of an index's history that figures are worked out from."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import date

from projections.levels.replay import Close, Replay

# Each replay, with the day after which it is the official one.
Pieces = Sequence[tuple[date, Replay]]


def closes(pieces: Pieces, variant: str, after: date, last: date) -> Iterator[Close]:
    """Each calculation day after one day and through another."""
    ends = [*(since for since, _ in pieces[1:]), date.max]
    for (since, replay), end in zip(pieces, ends, strict=False):
        for period in replay.periods:
            for row, day in zip(period.rows, period.days, strict=True):
                if max(since, after) < day <= min(end, last):
                    yield Close(period, period.of(variant), row)
