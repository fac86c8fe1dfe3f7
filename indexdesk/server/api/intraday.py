"""Routes that take ticks and give indicative levels."""

from __future__ import annotations

from decimal import Decimal
from typing import Annotated

from fastapi import Query, UploadFile
from pydantic import Field
from starlette.requests import Request
from starlette.responses import Response

from indexdesk.desk.intraday import Ticked
from indexdesk.desk.types import Accepted, IntradayAudit, IntradayLevel
from indexdesk.server.answers import answer
from indexdesk.server.api.shared import Body, Day, Pager, gives
from indexdesk.server.guard import routes
from indexdesk.server.state import API, AnIndex, Caller, CallersDesk, Pinned, TheServer
from indexdesk.server.streams import intraday_stream
from indexdesk.server.uploads import uploaded

router = routes(API, "intraday")


class Tick(Body):
    """`id` is a security, or a pair such as EUR/USD. Without `time`, it traded as it arrived."""

    id: str
    price: Decimal
    time: str | None = None


class Ticks(Body):
    ticks: Annotated[list[Tick], Field(min_length=1)]


@router.post("/ticks", status_code=202, openapi_extra=gives(Accepted, "operator"))
def send_ticks(server: TheServer, user: Caller, body: Ticks) -> Response:
    """Live prices. They wait in memory for the end of their interval."""
    return answer(server.live.take([each.model_dump(exclude_none=True) for each in body.ticks], user.name), 202)


@router.post("/ticks/files", openapi_extra=gives(Ticked, "operator"))
def send_tick_files(desk: CallersDesk, files: list[UploadFile]) -> Response:
    """Ticks of intervals that have ended. Their rounds are recorded at once."""
    return answer(desk.ticks(*map(uploaded, files)))


@router.get("/indices/{index:id}/intraday", openapi_extra=gives([IntradayLevel]))
def intraday_levels(
    desk: CallersDesk, ledger: Pinned, index: AnIndex, paged: Pager, date: Day = None, variant: str | None = None
) -> Response:
    """A day's indicative levels."""
    return paged(desk.intraday(index.id, date, variant=variant, as_of=ledger.position))


@router.get("/indices/{index:id}/intraday/audit", openapi_extra=gives(IntradayAudit))
def intraday_audit(
    desk: CallersDesk, ledger: Pinned, index: AnIndex, time: str, variant: str | None = None
) -> Response:
    """How the indicative level that stood at a time came about."""
    return answer(desk.intraday_audit(index.id, time, variant=variant, as_of=ledger.position))


@router.get("/intraday/stream", openapi_extra=gives("text/event-stream"))
def stream_intraday(
    request: Request,
    index: Annotated[list[str] | None, Query()] = None,
    after: Annotated[int | None, Query(ge=0)] = None,
    seconds: Annotated[float, Query(ge=0, le=86_400)] = 3600,
) -> Response:
    """Each round's levels, for `seconds`. `after` or Last-Event-ID resumes from a position."""
    return intraday_stream(request, frozenset(index or ()), after, seconds)
