"""Files for clients and auditors. The console offers the same downloads."""

from __future__ import annotations

from typing import Annotated, Literal

from fastapi import Query
from starlette.responses import Response

from indexdesk.server.access import EVERY_ROLE
from indexdesk.server.answers import download
from indexdesk.server.api.shared import Day, gives
from indexdesk.server.guard import routes
from indexdesk.server.refusals import not_for_clients
from indexdesk.server.state import API, AnIndex, Caller, CallersDesk, Pinned
from ledger.errors import Stopped

router = routes(API, "exports")
AUDITING = gives("application/zip", "auditor", "committee")


@router.get("/indices/{index:id}/exports/daily", openapi_extra=gives("application/zip", *EVERY_ROLE))
def daily_files(
    desk: CallersDesk,
    user: Caller,
    ledger: Pinned,
    index: AnIndex,
    date: Day = None,
    format: Literal["csv", "xlsx", "parquet"] = "csv",
    view: Literal["official", "published"] = "official",
    as_of: str | None = None,
) -> Response:
    """A day's files, by default the last day's, in one zip. A client's pro forma holds only what is announced."""
    if as_of and user.is_client:
        # They would take in later commits, such as those of an open correction.
        raise not_for_clients("daily files as of another commit than the one that published them")
    try:
        delivery = desk.daily_files(
            index.id,
            date,
            format=format,
            view=view,
            announced_only=user.is_client,
            as_of=ledger.position if as_of else None,
        )
    except Stopped as stopped:
        # A zip that lacks a file would pass for a whole one.
        told = "One of this day's files waits for an input. Ask the index's administrator for them."
        raise Stopped(told if user.is_client else str(stopped)) from None
    return download(delivery.zipped())


@router.get("/indices/{index:id}/exports/fact-sheet", openapi_extra=gives("text/html", *EVERY_ROLE))
def fact_sheet(
    desk: CallersDesk,
    user: Caller,
    ledger: Pinned,
    index: AnIndex,
    variant: str | None = None,
    to: Day = None,
    benchmark: str | None = None,
) -> Response:
    """Performance, risk and the largest holdings on one page."""
    if benchmark and user.is_client:
        raise not_for_clients("a benchmark")
    return download(desk.fact_sheet(index.id, variant=variant, to=to, benchmark=benchmark, as_of=ledger.position))


@router.get("/indices/{index:id}/exports/methodology", openapi_extra=gives("text/html", *EVERY_ROLE))
def methodology(desk: CallersDesk, ledger: Pinned, index: AnIndex, on: Day = None) -> Response:
    """The rules in prose, with their version history. Only an index on record has one here, and never a file."""
    return download(desk.methodology(index.id, on=on, as_of=ledger.position))


@router.get("/indices/{index:id}/exports/evidence", openapi_extra=AUDITING)
def evidence(
    desk: CallersDesk,
    user: Caller,
    ledger: Pinned,
    index: AnIndex,
    from_: Annotated[str, Query(alias="from")],
    to: Day = None,
    discussion: bool = True,
) -> Response:
    """An evidence pack. It holds votes and minutes for the committee alone, unless `discussion` is false."""
    confidential = discussion and user.has("committee")
    return download(desk.evidence(index.id, from_, to, confidential=confidential, as_of=ledger.position))


@router.get("/exports/discretion", openapi_extra=gives("text/html", "auditor", "committee"))
def discretion(
    desk: CallersDesk,
    ledger: Pinned,
    from_: Annotated[str, Query(alias="from")],
    to: str,
    format: Literal["html", "csv", "json"] = "html",
) -> Response:
    """Every judgement of a period, across all indices."""
    return download(desk.discretion(from_, to, as_of=ledger.position).file(format))
