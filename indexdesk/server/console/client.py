"""A client's one page: its indices with their levels, notices and files."""

from __future__ import annotations

from datetime import timedelta
from itertools import groupby

from starlette.requests import Request
from starlette.responses import Response

from indexdesk.server.api import exports
from indexdesk.server.guard import allow, routes
from indexdesk.server.rendering import render
from indexdesk.server.state import CallersDesk, Pinned

router = routes("/client")
CLIENTS = allow("client")
_RECENT = timedelta(days=31)


@router.get("", openapi_extra=CLIENTS)
def client(request: Request, desk: CallersDesk, ledger: Pinned, index: str = "") -> Response:
    indices = {id_: list(variants) for id_, variants in groupby(ledger.summaries(), key=lambda each: each.id)}
    chosen = ledger.index(index or next(iter(indices))) if index or indices else None
    last = chosen and chosen.last_published()
    return render(
        request,
        "client",
        indices=indices,
        chosen=chosen,
        last=last,
        levels=desk.levels(chosen.id, from_=last - _RECENT, as_of=ledger.position)[::-1] if chosen and last else (),
        notices=ledger.notices(chosen.id)[::-1] if chosen else (),
        kept=None,
    )


router.get("/{index:id}/daily", openapi_extra=CLIENTS)(exports.daily_files)
router.get("/{index:id}/fact-sheet", openapi_extra=CLIENTS)(exports.fact_sheet)
router.get("/{index:id}/methodology", openapi_extra=CLIENTS)(exports.methodology)
