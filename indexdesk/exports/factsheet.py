"""An index on one page."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from indexdesk.access.files import File, file_name
from indexdesk.exports.delivery import stamp_of
from indexdesk.reports.chart import Chart, Line, Series, by_day, runs
from indexdesk.reports.pages import page
from indexdesk.workflows.reading.performance import Contribution, attribution, beside, published
from ledger.errors import BadInput, Stopped
from ledger.record import Record
from projections.analytics import performance
from projections.analytics.comparison import benchmark_track, tracking_error
from projections.facts.index import Index
from projections.facts.known import Facts
from projections.facts.publications import LONGEST_DELAY, calculated_afterwards, official_levels
from projections.history.holdings import at_close, variant_of

# So much fits on one page.
_HOLDINGS, _SECTORS, _YEARS, _CONTRIBUTORS = 10, 12, 10, 5
# A benchmark whose last close is older than this has no return for the period.
_LONGEST_HOLIDAY = timedelta(days=7)


class Period(NamedTuple):
    """`is_tested` if any of its days is no live one."""

    figures: performance.Figures
    is_tested: bool
    benchmark: float | None


def fact_sheet(record: Record, id_: str, variant: str | None, last: date, benchmark: str | None = None) -> File:
    index = Index(Facts(record), id_)
    variant = variant_of(index, variant)
    lines = official_levels(record, id_, variant, last)
    if not lines:
        by = "" if last == date.max else f" by {last}"
        raise BadInput(f"{id_} has published no {variant} level{by}. Run `indexdesk close {id_}`.")
    series = performance.Series([line.day for line in lines], [float(line.level or 0) for line in lines])
    day = lines[-1].day
    rulebook = index.rulebook(day)
    other = benchmark_track(index.known, benchmark, rulebook, variant, series.days).series if benchmark else None

    late = calculated_afterwards(record, id_, last=day).keys() & series.days
    tested = late | {each for each in series.days if each < (rulebook.live or date.min)}
    live = next((each for each in series.days if each not in tested), None)
    trailing = list(series.trailing(live))

    def periods(all_figures: Iterable[performance.Figures]) -> list[Period]:
        return [
            Period(
                each, any(each.since <= day <= each.until for day in tested), _change(other, each) if other else None
            )
            for each in all_figures
        ]

    held = sorted(at_close(record, id_, day, variant), key=lambda each: (-each.weight, each.id))
    sector_of = {each.id: index.known.securities.on(each.id, day).sector for each in held}
    sectors: dict[str, Decimal] = defaultdict(Decimal)
    for each in held:
        sectors[sector_of[each.id] or "Not classified"] += each.weight

    year = next((each for each in trailing if each.period == "1 year"), trailing[-1] if trailing else None)
    try:
        replayed, problem = published(record, id_, variant, year.since, day) if year and held else None, None
    except Stopped as stopped:
        replayed, problem = None, str(stopped)
    groups = ["security", *["sector"] * any(sector_of.values())]
    levels, drawdowns = _charts(id_, series, benchmark or "", other, tested)
    content = page(
        "factsheet.html",
        rulebook=rulebook,
        first=lines[0],
        last=lines[-1],
        live=live,
        restated=sum(line.status == "restated" for line in lines),
        tested=len(tested),
        late=len(late),
        delay=LONGEST_DELAY.days,
        benchmark=benchmark,
        levels=levels,
        drawdowns=drawdowns,
        trailing=periods(trailing),
        years=periods(list(series.years())[:_YEARS]),
        year=year and periods([year])[0],
        contributors={by: _ends(attribution(replayed, by)) for by in groups} if replayed else {},
        problem=problem,
        turnover=replayed and beside(record, replayed, None)[0][0].turnover,
        tracking_error=year and other and tracking_error(series.between(year.since, day), other),
        basket=rulebook.base_of(variant),
        members=len(held),
        top=held[:_HOLDINGS],
        sectors=_largest(sectors) if any(sector_of.values()) else [],
        stamp=stamp_of(record),
    )
    return File(file_name(id_, variant, day, "factsheet", suffix="html"), content)


def _change(benchmark: performance.Series, period: performance.Figures) -> float | None:
    part = benchmark.between(period.since, period.until)
    gaps = (period.since - part.days[0], period.until - part.days[-1]) if part.days[1:] else ()
    covers = gaps and all(timedelta(0) <= gap <= _LONGEST_HOLIDAY for gap in gaps)
    return part.levels[-1] / part.levels[0] - 1 if covers else None


def _ends(ranked: Sequence[Contribution]) -> tuple[Sequence[Contribution], Sequence[Contribution]]:
    """The top and the bottom, each from its end. None is in both."""
    top = ranked[: min(_CONTRIBUTORS, (len(ranked) + 1) // 2)]
    return top, ranked[len(top) :][::-1][:_CONTRIBUTORS]


def _largest(weights: Mapping[str, Decimal]) -> list[tuple[str, Decimal]]:
    ranked = sorted(weights.items(), key=lambda each: -each[1])
    if len(ranked) <= _SECTORS:
        return ranked
    rest = ranked[_SECTORS - 1 :]
    return [*ranked[: _SECTORS - 1], (f"{len(rest)} others", sum((weight for _, weight in rest), Decimal(0)))]


def _charts(
    id_: str, own: performance.Series, benchmark: str, other: performance.Series | None, tested: set[date]
) -> tuple[Chart, Chart]:
    """Levels and drawdowns. The benchmark sets out from the index's level."""
    flags = [day in tested for day in own.days]
    marks = list(runs(flags, "back-test", "Back-test"))

    def chart(ours: Sequence[float], theirs: Sequence[float], depth: int, steps: int) -> Chart:
        lines = [Line(id_, "", dict(zip(own.days, ours, strict=True)))]
        lines += [Line(benchmark, "benchmark", dict(zip(other.days, theirs, strict=True)))] if other else []
        drawn = by_day(lines, marks=marks, width=1040, depth=depth, steps=steps)
        # A stretch of back-test runs on to the live day at each end, so that the two lines meet.
        past = [value if any(flags[max(nth - 1, 0) : nth + 2]) else None for nth, value in enumerate(ours)]
        live = [None if is_tested else value for is_tested, value in zip(flags, ours, strict=True)]
        parts = [Series("Live" if tested else id_, "live", live), Series("Back-test", "back-test", past)]
        shown = [each for each, has_days in zip(parts, (not all(flags), any(flags)), strict=True) if has_days]
        return replace(drawn, series=[*shown, *drawn.series[1:]])

    scale = own.levels[own.days.index(other.days[0])] / other.levels[0] if other else 0
    falls = [[100 * fall for fall in each.drawdowns()] if each else [] for each in (own, other)]
    return chart(own.levels, [scale * each for each in other.levels] if other else [], 190, 5), chart(
        falls[0], falls[1], 70, 3
    )
