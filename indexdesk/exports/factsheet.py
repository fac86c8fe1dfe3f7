"""An index on one page."""

from __future__ import annotations

from collections import defaultdict
from datetime import date
from decimal import Decimal

from indexdesk.access.files import File, file_name
from indexdesk.exports.delivery import stamp_of
from indexdesk.reports import chart
from indexdesk.reports.pages import page
from ledger.errors import BadInput
from ledger.record import Record
from projections.analytics.performance import Series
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
    series = Series([line.day for line in lines], [float(line.level or 0) for line in lines])
    day = lines[-1].day
    rulebook = index.rulebook(day)
    live = rulebook.live or date.min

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
        frame=chart,
        levels=chart.chart(series.days, series.levels, live, 280),
        drawdowns=chart.chart(series.days, [100 * each for each in series.drawdowns()], live, 140, "%"),
        trailing=list(series.trailing(rulebook.live)),
        years=list(series.years()),
        basket=rulebook.base_of(variant),
        members=len(held),
        top=held[:_TOP],
        sectors=sorted(sectors.items(), key=lambda each: -each[1]) if any(sector_of.values()) else [],
        stamp=stamp_of(record),
    )
    return File(file_name(id_, variant, day, "factsheet", suffix="html"), content)
