"""What an index's page shows beside its levels."""

from __future__ import annotations

import datetime
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import groupby
from typing import Any, NamedTuple

from indexdesk.server.console.charts import Chart, Mark, Series
from indexdesk.workflows.reading.queries import Level
from ledger.errors import Stopped
from ledger.events.indices import Compositions
from projections.facts.calendars import DAY
from projections.facts.index import Index
from projections.history.holdings import Holding
from projections.market.disruptions import spells


class Row(NamedTuple):
    date: datetime.date
    level: Decimal | None
    move_percent: Decimal | None
    first_published: Decimal | None
    status: str


class NextRebalance(NamedTuple):
    date: datetime.date
    selection: datetime.date | None
    members: tuple[str, ...] = ()


def history(official: Sequence[Level], published: Sequence[Level], variant: str) -> list[Row]:
    first, rows = {each.date: each.level for each in published if each.variant == variant}, []
    before: Decimal | None = None
    for day, _, level, _, status in (each for each in official if each.variant == variant):
        move = round((level / before - 1) * 100, 2) if level and before else None
        rows.append(Row(day, level, move, first.get(day), status))
        before = level or before
    return rows


def chart(index: Index, official: Sequence[Level], rows: Sequence[Row], variant: str, link: str) -> Chart:
    days, levels = [row.date for row in rows], {(each.date, each.variant): each.level for each in official}
    series = [
        Series(name, f"v{nth % 4}" + " faint" * (name != variant), [levels.get((day, name)) for day in days])
        for nth, name in enumerate(index.variants)
    ]
    if differing := {nth for nth, row in enumerate(rows) if row.first_published != row.level}:
        # With the days on either side, so that the line leaves the official one and comes back to it.
        firsts = [row.first_published if differing & {n - 1, n, n + 1} else None for n, row in enumerate(rows)]
        series.append(Series(f"{variant} as first published", "was", firsts, aside=True))
    return Chart([day.isoformat() for day in days], series, link, list(_marks(index, rows)))


def sectors(
    index: Index, holdings: Sequence[Holding], day: datetime.date
) -> tuple[dict[str, str], list[tuple[str, float]]]:
    """Each member's sector, and each sector's weight, largest first."""
    of = {each.id: index.known.securities.on(each.id, day).sector or "" for each in holdings}
    totals = {
        sector: sum(float(each.weight) for each in holdings if of[each.id] == sector) for sector in {*of.values()}
    }
    return of, sorted(totals.items(), key=lambda each: (-each[1], each[0]))


def next_rebalance(index: Index, after: datetime.date) -> NextRebalance | None:
    coming = [
        NextRebalance(each.date, each.selection_date, tuple(sorted(each.members)))
        for each in index.known.facts(Compositions, index.id, after + DAY)
    ]
    try:
        reviews = [each for each in index.reviews(after + DAY, after + 370 * DAY) if each.rebalance > after]
    except Stopped:
        reviews = []
    coming += [NextRebalance(each.rebalance, each.selection) for each in reviews]
    return min(coming, key=lambda each: each.date, default=None)


def settings(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """A rulebook's keys, dotted."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from settings(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _marks(index: Index, rows: Sequence[Row]) -> Iterator[Mark]:
    days, known = [row.date for row in rows], index.known
    compositions = sorted(known.facts(Compositions, index.id), key=lambda each: each.date)
    for each in compositions:
        if days[0] <= each.date <= days[-1] and each.date > index.start:
            nth = bisect_left(days, each.date)
            yield Mark("rebalance", nth, nth, f"Rebalance to {len(each.members)} members")
    for spell in spells(known):
        disruption = spell.disruption
        first, last = bisect_left(days, disruption.since), bisect_left(days, spell.ends) - 1
        held = compositions[max(bisect_left(compositions, disruption.since, key=lambda each: each.date) - 1, 0) :]
        held = held[: max(bisect_right(held, spell.ends, key=lambda each: each.date), 1)]
        members = (id_ for each in held for id_ in each.members)
        if first <= last and any(spell.touches(known, index.rulebook(disruption.since), id_) for id_ in members):
            yield Mark("disruption", first, last, f"Disruption of {disruption.target or 'everything'}")
    kinds = {"restated": "restatement", "disrupted indicative": "disruption", "not calculated": "disruption"}
    for status, run in groupby(range(len(rows)), key=lambda nth: rows[nth].status):
        if status in kinds:
            nths = list(run)
            yield Mark(kinds[status], nths[0], nths[-1], status.capitalize())
