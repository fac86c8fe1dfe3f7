"""One index: its levels, audits, rules, selections and files."""

from __future__ import annotations

from datetime import timedelta
from functools import partial
from typing import Annotated, Literal

from fastapi import Query
from starlette.responses import Response

from indexdesk.access.clock import day_of, day_or, span_of
from indexdesk.desk.types import Document
from indexdesk.reports.chart import Chart, Series
from indexdesk.reports.formats import dotted, text_of
from indexdesk.server.api import exports
from indexdesk.server.console import overview
from indexdesk.server.console.shared import ANYONE, Field, GoTo, View, done_or_staged
from indexdesk.server.guard import allow, routes
from indexdesk.server.refusals import not_found
from indexdesk.server.state import AnIndex, CallersDesk
from ledger.errors import BadInput, Stopped

router = routes("/indices/{index:id}")
SPANS = {"1M": 31, "6M": 183, "1Y": 366, "5Y": 1827, "All": 200_000}
_DAYS_A_PAGE = 12
_GROUPS = ("security", "sector", "country", "currency")
_MOST_BARS = 10


@router.get("", openapi_extra=ANYONE)
def index_page(
    view: View,
    index: AnIndex,
    variant: str = "",
    span: Literal["1M", "6M", "1Y", "5Y", "All"] = "1Y",
    restated: bool = False,
    skip: Annotated[int, Query(ge=0)] = 0,
) -> Response:
    desk, as_of, variant = view.desk, view.position, index.variant(variant or None)
    official = desk.levels(index.id, as_of=as_of)
    rows = overview.history(official, desk.levels(index.id, variant=variant, view="published", as_of=as_of), variant)
    if not rows:
        return view.page("index", index=index, variant=variant, rows=[])
    last = rows[-1].date
    try:
        holdings, problem = list(desk.holdings(index.id, last, variant=variant, as_of=as_of)), None
    except (BadInput, Stopped) as error:
        holdings, problem = [], str(error)
    sector_of, sectors = overview.sectors(index, holdings, last)
    listed = [row for row in reversed(rows) if not restated or row.status == "restated"]
    in_span = [row for row in rows if (last - row.date).days <= SPANS[span]]
    link = view.url("indices", index.id, "audit", date="POINT", variant=variant)
    return view.page(
        "index",
        index=index,
        variant=variant,
        rows=rows,
        chart=overview.chart(index, official, in_span, variant, link),
        span=span,
        spans=SPANS,
        listed=listed[skip : skip + _DAYS_A_PAGE],
        restated=restated,
        restatements=sum(row.status == "restated" for row in rows),
        newer=max(skip - _DAYS_A_PAGE, 0) if skip else None,
        older=skip + _DAYS_A_PAGE if skip + _DAYS_A_PAGE < len(listed) else None,
        holdings=sorted(holdings, key=lambda each: -each.weight),
        problem=problem,
        sector_of=sector_of,
        sectors=sectors,
        next=index.next_rebalance(last),
    )


@router.get("/audit", openapi_extra=ANYONE)
def audit(view: View, index: AnIndex, date: str, variant: str = "") -> Response:
    found = view.desk.audit(index.id, date, variant=variant or None, as_of=view.position)
    return view.page("audit", index=index, audit=found, following=index.published_after(found.date))


@router.get("/attribution", openapi_extra=ANYONE)
def attribution(
    view: View,
    index: AnIndex,
    from_: Annotated[str, Query(alias="from")] = "",
    to: str = "",
    variant: str = "",
    by: str = "security",
    benchmark: str = "",
) -> Response:
    """Over the last year, unless other days are asked for. A refusal leaves the form on the page."""
    variant, published = index.variant(variant or None), index.last_published()
    form = {"from": from_, "to": to, "by": by, "benchmark": benchmark.strip()}
    found = problem = drawn = None
    try:
        if published:
            first, last = span_of(from_ or None, to or None)
            if not from_:
                a_year_ago = min(last, published) - timedelta(365)
                by_then = view.desk.levels(index.id, variant=variant, to=a_year_ago, as_of=view.position)
                first = a_year_ago if any(each.level for each in by_then) else first
            found = index.analysis(variant, first, last, by, form["benchmark"])
    except (BadInput, Stopped) as error:
        problem = str(error)
    if found:
        form |= {"from": str(found.first), "to": str(found.last)}
        drawn = overview.growth(index, found, view.url("indices", index.id, "audit", date="POINT", variant=variant))
    return view.page(
        "attribution",
        index=index,
        variant=variant,
        form=form,
        groups=dict.fromkeys([*_GROUPS, by]),
        others=[id_ for id_ in view.ledger.index_ids() if id_ != index.id],
        found=found,
        problem=problem,
        chart=drawn,
        most=_MOST_BARS,
    )


@router.get("/intraday", openapi_extra=ANYONE)
def intraday(view: View, index: AnIndex, date: str = "", variant: str = "") -> Response:
    variant = index.variant(variant or None)
    levels = view.desk.intraday(index.id, date or None, variant=variant, as_of=view.position)
    hours = next(each.rulebook.intraday for each in reversed(index.versions) if each.rulebook.intraday)
    times = [f"{hours.local(each.time):%H:%M:%S}" for each in levels]
    series = Series(variant, f"v{index.variants.index(variant) % 4}", [each.level for each in levels])
    link = view.url("indices", index.id, "intraday", "audit", time="POINT", variant=variant)
    day = hours.day(levels[-1].time) if levels else None
    closes = day and view.desk.levels(
        index.id, variant=variant, from_=day - timedelta(31), to=day - timedelta(1), as_of=view.position
    )
    return view.page(
        "intraday",
        index=index,
        variant=variant,
        hours=hours,
        day=day,
        close=closes[-1] if closes else None,
        levels=list(zip(times, levels, strict=True)),
        chart=Chart(times, [series], link, keys=[text_of(each.time) for each in levels]) if levels else None,
        position=view.position,
    )


@router.get("/intraday/audit", openapi_extra=ANYONE)
def intraday_audit(view: View, index: AnIndex, time: str, variant: str = "") -> Response:
    found = view.desk.intraday_audit(index.id, time, variant=variant or None, as_of=view.position)
    return view.page("intraday-audit", index=index, audit=found)


@router.get("/rulebook", openapi_extra=ANYONE)
def rulebook(view: View, index: AnIndex, version: int | None = None) -> Response:
    number = index.version_on(view.today) if version is None else version
    if not 1 <= number <= len(index.versions):
        raise not_found(f"{index.id} has no rulebook version {number}.")
    now, before = (dict(dotted(index.rules(each))) for each in (number, max(number - 1, 1)))
    return view.page("rulebook", index=index, shown=number, settings=now, before=before)


@router.post("/definition", openapi_extra=allow("operator", commits=True))
def replace(desk: CallersDesk, go_to: GoTo, index: AnIndex, rulebook: Field, reason: Field) -> Response:
    rules = Document.parse(rulebook, "rulebook")
    if rules.data.get("id") != index.id:
        raise BadInput(f'This page replaces the definition of {index.id}, so the rulebook must say id = "{index.id}".')
    return go_to("indices", desk.define(rules, reason=reason, replace=True), "rulebook")


@router.post("/selections", openapi_extra=allow("operator", commits=True))
def select_again(desk: CallersDesk, go_to: GoTo, index: AnIndex, reason: Field, let_stand: Field = "") -> Response:
    desk.select_again(index.id, reason=reason, let_stand=bool(let_stand))
    return go_to("corrections")


@router.get("/selections", openapi_extra=ANYONE)
def selections(view: View, index: AnIndex, on: str = "", q: str = "") -> Response:
    days = index.selection_days()[::-1]
    if not days:
        return view.page("selections", index=index, selection=None)
    made = view.desk.selection(index.id, on or None, as_of=view.position)
    found = overview.candidates(index, made, q)
    return view.page("selections", index=index, selection=made, days=days, candidates=found, q=q)


@router.get("/checks", openapi_extra=ANYONE)
def checks(view: View, index: AnIndex, since: str = "", by: str = "effect") -> Response:
    first = day_or(since or None, (index.last_published() or index.start) - timedelta(92))
    found = view.desk.checks(index.id, first, as_of=view.position, by=by, all=True)
    findings = [each for each in found if each.status != "below floor"]
    if by == "date":
        findings.sort(key=lambda each: each.date, reverse=True)
    # What holds the close must not be cut off with the end of a long list.
    findings.sort(key=lambda each: each.status != "holds")
    waiting = (each for each in view.desk.staged(index.id, as_of=view.position) if not each.lapsed)
    return view.page(
        "checks",
        index=index,
        since=first,
        by=by,
        findings=findings,
        left_out=len(found) - len(findings),
        staged={figure[:2] for each in waiting if each.kind == "acceptance" for figure in each.figures},
    )


@router.post("/acceptances", openapi_extra=allow("operator", commits=True))
def accept(desk: CallersDesk, go_to: GoTo, index: AnIndex, date: Field, id: Field, reason: Field) -> Response:
    outcome = done_or_staged(
        desk,
        index.id,
        partial(desk.accept, index.id, date, id, reason=reason),
        lambda staged: staged.kind == "acceptance" and (day_of(date), id) in {each[:2] for each in staged.figures},
    )
    return go_to("indices", index.id, "checks", outcome=outcome)


@router.get("/files", openapi_extra=ANYONE)
def files(view: View, index: AnIndex) -> Response:
    return view.page("files", index=index, last=index.last_published())


router.get("/files/daily", openapi_extra=ANYONE)(exports.daily_files)
router.get("/files/fact-sheet", openapi_extra=ANYONE)(exports.fact_sheet)
router.get("/files/methodology", openapi_extra=ANYONE)(exports.methodology)
router.get("/files/evidence", openapi_extra=exports.AUDITING)(exports.evidence)
