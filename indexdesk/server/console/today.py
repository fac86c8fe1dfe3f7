"""Today: every index, and what needs a person."""

from __future__ import annotations

from datetime import timedelta
from itertools import groupby
from typing import Annotated

from fastapi import Query
from starlette.requests import Request
from starlette.responses import Response

from indexdesk.desk.types import IndexSummary
from indexdesk.reports.chart import sparkline
from indexdesk.server.console.shared import ANYONE, Field, GoTo, View
from indexdesk.server.guard import allow, routes
from indexdesk.server.state import Caller, CallersDesk, TheServer
from indexdesk.server.streams import intraday_stream
from ledger.errors import Stopped

router = routes()
_INDICES_A_PAGE = 100
# What holds a level up comes before what can wait.
_URGENCY = {
    "stopped": 0,
    "correction": 1,
    "selection": 1,
    "close": 2,
    "disruption": 3,
    "motion": 4,
    "prices": 6,
    "review": 7,
}


@router.get("/", openapi_extra=ANYONE)
def today(view: View, server: TheServer, user: Caller, q: str = "", skip: Annotated[int, Query(ge=0)] = 0) -> Response:
    found = (
        each for each in view.desk.indices(as_of=view.position) if q.casefold() in f"{each.id} {each.name}".casefold()
    )
    indices = [list(variants) for _, variants in groupby(found, key=lambda each: each.id)]
    shown = indices[skip : skip + _INDICES_A_PAGE]
    with_hours, live = view.ledger.live_levels([each[0].id for each in shown], view.today)
    return view.page(
        "today",
        day=view.today,
        warnings=server.warnings.pop(user.name, []),
        tasks=sorted(server.tasks.seen_by(user, view.ledger, view.today), key=lambda each: _URGENCY.get(each.topic, 5)),
        indices=shown,
        count=len(indices),
        q=q,
        later=skip + _INDICES_A_PAGE if skip + _INDICES_A_PAGE < len(indices) else None,
        trends={each[0].id: _trend(view, each[0]) for each in shown},
        with_hours=with_hours,
        live=live,
        position=view.position,
    )


@router.post("/close", openapi_extra=allow("operator", commits=True))
def close(server: TheServer, desk: CallersDesk, go_to: GoTo, index: Field = "") -> Response:
    try:
        closed = desk.close(*filter(None, [index]), all=not index)
    except Stopped as stopped:
        # The page will show what the others published, and what these wait for.
        closed = stopped.done
        if not closed or not any(each.days for each in closed):
            raise
    told = ((each.index, text) for each in closed for text in (each.stopped, *each.warnings) if text)
    server.warnings[desk.actor] = [f"{index}: {text}" for index, text in told]
    return go_to()


@router.get("/live", openapi_extra=ANYONE)
def live(
    request: Request,
    index: str = "",
    after: Annotated[int | None, Query(ge=0)] = None,
    seconds: Annotated[float, Query(ge=0, le=3600)] = 3600,
) -> Response:
    return intraday_stream(request, [index] if index else [], after, seconds)


def _trend(view: View, index: IndexSummary) -> str:
    if index.date is None:
        return ""
    recent = view.desk.levels(index.id, variant=index.variant, from_=index.date - timedelta(92), as_of=view.position)
    return sparkline([each.level for each in recent])
