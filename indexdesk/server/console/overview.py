"""An index's levels and holdings, laid out for its page."""

from __future__ import annotations

import datetime
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import groupby
from typing import NamedTuple

from indexdesk.desk.types import Analysis, Holding, IndexOverview, Level, SelectionReport, Verdict
from indexdesk.reports.chart import Chart, Line, Mark, Series, by_day, runs


class Row(NamedTuple):
    date: datetime.date
    level: Decimal | None
    move_percent: Decimal | None
    first_published: Decimal | None
    status: str


def history(official: Sequence[Level], published: Sequence[Level], variant: str) -> list[Row]:
    first, rows = {each.date: each.level for each in published if each.variant == variant}, []
    before: Decimal | None = None
    for day, _, level, _, status in (each for each in official if each.variant == variant):
        move = round((level / before - 1) * 100, 2) if level and before else None
        rows.append(Row(day, level, move, first.get(day), status))
        before = level or before
    return rows


def chart(index: IndexOverview, official: Sequence[Level], rows: Sequence[Row], variant: str, link: str) -> Chart:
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
    index: IndexOverview, holdings: Sequence[Holding], day: datetime.date
) -> tuple[dict[str, str], list[tuple[str, float]]]:
    """Each member's sector, and each sector's weight, largest first."""
    of = {each.id: index.sector_of(each.id, day) for each in holdings}
    totals = {
        sector: sum(float(each.weight) for each in holdings if of[each.id] == sector) for sector in {*of.values()}
    }
    return of, sorted(totals.items(), key=lambda each: (-each[1], each[0]))


def growth(index: IndexOverview, analysis: Analysis, link: str) -> Chart:
    """The index and any benchmark, each from 100."""
    lines = []
    for (name, variant, series, _), style in zip(analysis.tracks, ("v0", "v1"), strict=False):
        rebased = (Decimal(f"{100 * each / series.levels[0]:.2f}") for each in series.levels)
        lines.append(Line(f"{name}, {variant}", style, dict(zip(series.days, rebased, strict=True))))
    drawn = by_day(lines, link=link, depth=220)
    return replace(drawn, marks=list(_afterwards(index, [*map(datetime.date.fromisoformat, drawn.points)])))


def _afterwards(index: IndexOverview, days: Sequence[datetime.date]) -> Iterator[Mark]:
    late = index.calculated_afterwards(days[0], days[-1])
    return runs((day in late for day in days), "calculated afterwards", "Calculated afterwards")


def _marks(index: IndexOverview, rows: Sequence[Row]) -> Iterator[Mark]:
    days = [row.date for row in rows]
    yield from _afterwards(index, days)
    for day, members in index.rebalances().items():
        if days[0] <= day <= days[-1]:
            nth = bisect_left(days, day)
            yield Mark("rebalance", nth, nth, f"Rebalance to {members} members")
    for disruption, ends in index.disruptions(days[0], days[-1]):
        first, last = bisect_left(days, disruption.since), bisect_left(days, ends) - 1
        if first <= last:
            yield Mark("disruption", first, last, f"Disruption of {disruption.target or 'everything'}")
    kinds = {"restated": "restatement", "disrupted indicative": "disruption", "not calculated": "disruption"}
    for status, run in groupby(range(len(rows)), key=lambda nth: rows[nth].status):
        if status in kinds:
            nths = list(run)
            yield Mark(kinds[status], nths[0], nths[-1], status.capitalize())


def candidates(index: IndexOverview, selection: SelectionReport, search: str) -> list[tuple[Verdict, str]]:
    """The candidates whose id or name holds a text, each with its name."""
    named = ((each, index.name_of(each.id, selection.selection_date)) for each in selection.candidates)
    return [(each, name) for each, name in named if search.casefold() in f"{each.id} {name}".casefold()]
