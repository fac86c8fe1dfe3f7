"""Questions that change nothing."""

from __future__ import annotations

from typing import Annotated, Literal

from fastapi import Query
from starlette.responses import Response

from indexdesk.access.clock import day_or, today
from indexdesk.server.answers import answer
from indexdesk.server.api.shared import Day, From, Pager, gives
from indexdesk.server.guard import routes
from indexdesk.server.state import API, AnIndex, Caller, CallersDesk, Then, TheServer
from indexdesk.workflows.closing.disruptions import DisruptionRow
from indexdesk.workflows.corrections.decisions import Impact, LevelChange, Notice
from indexdesk.workflows.reading.market_data import CorporateAction, Price
from indexdesk.workflows.reading.queries import IndexSummary, Level, Rebalance
from indexdesk.workflows.reading.status import Task
from projections.audit.findings import Audit
from projections.history.holdings import Holding

router = routes(API, "reading")


@router.get("/indices", openapi_extra=gives([IndexSummary]))
def indices(desk: CallersDesk, then: Then, paged: Pager) -> Response:
    """Every index with its latest level."""
    return paged(desk.indices(as_of=then.position))


@router.get("/status", openapi_extra=gives([Task]))
def status(server: TheServer, user: Caller, then: Then, paged: Pager, on: Day = None) -> Response:
    """What needs a person."""
    return paged(server.tasks.seen_by(user, then, day_or(on, today())))


@router.get("/indices/{index:id}/rulebook", openapi_extra=gives(dict))
def rulebook(desk: CallersDesk, then: Then, index: AnIndex, on: Day = None) -> Response:
    """The rules in force on a day."""
    return answer(desk.rulebook(index.id, on=on, as_of=then.position))


@router.get("/indices/{index:id}/levels", openapi_extra=gives([Level]))
def levels(
    desk: CallersDesk,
    then: Then,
    index: AnIndex,
    paged: Pager,
    variant: str | None = None,
    from_: From = None,
    to: Day = None,
    view: Literal["official", "published", "corrected"] = "official",
) -> Response:
    return paged(desk.levels(index.id, variant=variant, from_=from_, to=to, view=view, as_of=then.position))


@router.get("/indices/{index:id}/holdings/{date}", openapi_extra=gives([Holding]))
def holdings(
    desk: CallersDesk,
    then: Then,
    index: AnIndex,
    date: str,
    paged: Pager,
    variant: str | None = None,
    at: Literal["close", "next-open", "pending"] = "close",
) -> Response:
    return paged(desk.holdings(index.id, date, variant=variant, at=at, as_of=then.position))


@router.get("/indices/{index:id}/audit/{date}", openapi_extra=gives(Audit))
def audit(desk: CallersDesk, then: Then, index: AnIndex, date: str, variant: str | None = None) -> Response:
    """How one level came about, down to the events."""
    return answer(desk.audit(index.id, date, variant=variant, as_of=then.position))


@router.get("/indices/{index:id}/schedule", openapi_extra=gives([Rebalance]))
def schedule(
    desk: CallersDesk, then: Then, index: AnIndex, paged: Pager, from_: Annotated[str, Query(alias="from")], to: str
) -> Response:
    """Selection and rebalance days."""
    return paged(desk.schedule(index.id, from_=from_, to=to, as_of=then.position))


@router.get("/securities/{id:id}/prices", openapi_extra=gives([Price]))
def prices(
    desk: CallersDesk,
    then: Then,
    id: str,
    paged: Pager,
    from_: From = None,
    to: Day = None,
    adjusted: Literal["capital", "total-return"] | None = None,
) -> Response:
    return paged(desk.prices(id, from_=from_, to=to, adjusted=adjusted, as_of=then.position))


@router.get("/actions", openapi_extra=gives([CorporateAction]))
def actions(
    desk: CallersDesk, then: Then, paged: Pager, id: str | None = None, from_: From = None, to: Day = None
) -> Response:
    return paged(desk.actions(id, from_=from_, to=to, as_of=then.position))


@router.get("/corrections", openapi_extra=gives([Impact]))
def corrections(desk: CallersDesk, then: Then, paged: Pager, index: str | None = None, on: Day = None) -> Response:
    """What the open corrections would change, and what the policy says."""
    return paged(desk.impact(*filter(None, [index]), all=not index, on=on, as_of=then.position))


@router.get("/notices", openapi_extra=gives([Notice]))
def notices(desk: CallersDesk, then: Then, paged: Pager, index: str | None = None) -> Response:
    """Every decision on a correction."""
    return paged(desk.notices(index or None, as_of=then.position))


@router.get("/diff", openapi_extra=gives([LevelChange]))
def diff(desk: CallersDesk, then: Then, paged: Pager, since: str, index: str | None = None) -> Response:
    """The official levels that have changed since a position or a time."""
    return paged(desk.diff(since, then.position, *filter(None, [index])))


@router.get("/disruptions", openapi_extra=gives([DisruptionRow]))
def disruptions(desk: CallersDesk, then: Then, paged: Pager) -> Response:
    return paged(desk.disruption.list(as_of=then.position))
