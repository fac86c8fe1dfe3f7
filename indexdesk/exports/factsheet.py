"""An index on one page."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from indexdesk.access.files import File, file_name
from indexdesk.exports.delivery import stamp_of
from indexdesk.reports.chart import Chart, Series
from indexdesk.reports.pages import page
from ledger.errors import BadInput
from ledger.record import Record
from projections.analytics import performance
from projections.facts.index import Index
from projections.facts.known import Facts
from projections.facts.publications import official
from projections.history.holdings import at_close, variant_of

_TOP = 10


def fact_sheet(record: Record, id_: str, variant: str | None, last: date) -> File:
    index = Index(Facts(record), id_)
    variant = variant_of(index, variant)
    lines = [line for _, line in sorted(official(record, id_, last=last).items()) if line.variant == variant]
    lines = [line for line in lines if line.level]
    if not lines:
        by = "" if last == date.max else f" by {last}"
        raise BadInput(f"{id_} has published no {variant} level{by}. Run `indexdesk close {id_}`.")
    series = performance.Series([line.day for line in lines], [float(line.level or 0) for line in lines])
    day = lines[-1].day
    rulebook = index.rulebook(day)
    live = rulebook.live or date.min
    back_tested = sum(each < live for each in series.days)

    held = sorted(at_close(record, id_, day, variant), key=lambda each: (-each.weight, each.id))
    sector_of = {each.id: index.known.securities.on(each.id, day).sector for each in held}
    sectors: dict[str, Decimal] = defaultdict(Decimal)
    for each in held:
        sectors[sector_of[each.id] or "Not classified"] += each.weight
    content = page(
        "factsheet.html",
        rulebook=rulebook,
        first=lines[0],
        last=lines[-1],
        live=live,
        restated=sum(line.status == "restated" for line in lines),
        back_tested=back_tested,
        levels=_chart(series.days, series.levels, back_tested, depth=238, steps=5),
        drawdowns=_chart(series.days, [100 * each for each in series.drawdowns()], back_tested, depth=98, steps=3),
        trailing=list(series.trailing(rulebook.live)),
        years=list(series.years()),
        basket=rulebook.base_of(variant),
        members=len(held),
        top=held[:_TOP],
        sectors=sorted(sectors.items(), key=lambda each: -each[1]) if any(sector_of.values()) else [],
        stamp=stamp_of(record),
    )
    return File(file_name(id_, variant, day, "factsheet", suffix="html"), content)


def _chart(days: Sequence[date], values: Sequence[float], back_tested: int, *, depth: int, steps: int) -> Chart:
    """The first `back_tested` days are the back-test. Its line runs on to the first live day, to meet the live one."""
    tested = Series("Back-test", "back-test", values[: back_tested + 1] if back_tested else [])
    live = Series("Live", "live", [*[None] * back_tested, *values[back_tested:]])
    return Chart([day.isoformat() for day in days], [tested, live], width=900, depth=depth, steps=steps)
