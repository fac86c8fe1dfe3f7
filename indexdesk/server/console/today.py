"""Today: every index, and what needs a person."""

from __future__ import annotations

from datetime import timedelta
from functools import partial
from itertools import groupby
from typing import Annotated

from fastapi import Query
from starlette.requests import Request
from starlette.responses import Response

from indexdesk.desk.types import IndexSummary
from indexdesk.reports.chart import sparkline
from indexdesk.server.console.closing import digest, unpublished
from indexdesk.server.console.shared import ANYONE, View
from indexdesk.server.guard import routes
from indexdesk.server.state import Caller, TheServer
from indexdesk.server.streams import intraday_stream

router = routes()
_SHOWN_WITH_FIGURES = ("close", "approval", "lapsed")
# What holds a level up comes before what can wait.
_URGENCY = {
    "stopped": 0,
    "correction": 1,
    "selection": 1,
    "disruption": 3,
    "motion": 4,
    "prices": 6,
    "review": 7,
}


@router.get("/", openapi_extra=ANYONE)
def today(view: View, server: TheServer, user: Caller, q: str = "") -> Response:
    ledger, day, summaries = view.ledger, view.today, server.desk.indices(as_of=view.position)
    found = (each for each in summaries if q.casefold() in f"{each.id} {each.name}".casefold())
    indices = [list(variants) for _, variants in groupby(found, key=lambda each: each.id)]
    with_hours, live = ledger.live_levels([each[0].id for each in indices], day)
    staged, levels = server.tasks.staged(ledger, day), server.tasks.provisional(ledger, day)
    tasks = [each for each in server.tasks.seen_by(user, ledger, day) if each.topic not in _SHOWN_WITH_FIGURES]
    return view.page(
        "today",
        day=day,
        is_told=bool(server.day),
        names={each.id: each.name for each in summaries},
        staged=staged,
        coming=unpublished(levels, staged),
        doubted={each.index for each in levels if each.carried or each.findings},
        digest=digest,
        needs_approval=lambda each: any(ledger.index(each.index).needs_approval(on) for on in (each.day, day)),
        tasks=sorted(tasks, key=lambda each: _URGENCY.get(each.topic, 5)),
        indices=indices,
        q=q,
        trend=partial(_trend, view),
        with_hours=with_hours,
        live=live,
        position=view.position,
    )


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
