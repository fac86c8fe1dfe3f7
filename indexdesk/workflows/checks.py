"""Looking over the prices of the days that are about to be published."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from datetime import date

from projections.index import Index
from projections.levels.replay import Replay
from projections.levels.track import Stop


def review(index: Index, replay: Replay, first: date, last: date) -> tuple[Stop | None, list[str]]:
    """The first day that must be held back, if any, and the warnings about the days before it."""
    return None, list(_warnings(replay, first, last))


def _warnings(replay: Replay, first: date, last: date) -> Iterator[str]:
    bare, rates = [], Counter[str]()
    for leg in replay.legs:
        market, track = leg.stage.market, next(iter(leg.tracks.values()))
        for rows, basket in track.spans:
            rows = slice(max(rows.start, market.row(first)), min(rows.stop, market.row_through(last) + 1))
            if rows.start >= rows.stop:
                continue
            carried = (~market.quoted[rows].take(market.columns(basket.ids), axis=1)).sum(axis=1)
            bare += [day for day, count in zip(market.days[rows], carried, strict=True) if 2 * count > len(basket.ids)]
            for currency in market.currencies_of(rows.start, basket.ids):
                rates[currency] += market.conversions[currency].days_carried(rows)
    if bare:
        days = ", ".join(map(str, bare[:5])) + (f" and {len(bare) - 5} more days" if len(bare) > 5 else "")
        yield f"Most members had no close on {days}, so their last prices were carried."
    yield from (
        f"The rate of {currency} was carried on {days} day(s)." for currency, days in sorted(rates.items()) if days
    )
