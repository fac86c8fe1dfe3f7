"""Waiting for commits, and sending intraday levels as server-sent events."""

from __future__ import annotations

import asyncio
import time
from collections.abc import AsyncIterator, Collection

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import StreamingResponse

from indexdesk.reports.formats import as_json
from indexdesk.server.guard import identify
from indexdesk.server.state import ServerState, server_of
from ledger.errors import BadInput

# Asking the database, rather than being told, also finds what the command line and other servers commit.
_POLL_SECONDS = 0.25
_HEARTBEAT_SECONDS = 15
_MOST_COMMITS = 20


async def head_after(server: ServerState, position: int, seconds: float) -> int:
    """The ledger's position, as soon as it is past this one or the time is up."""
    deadline = time.monotonic() + seconds
    while (head := await run_in_threadpool(lambda: server.desk.position)) <= position:
        if time.monotonic() >= deadline or server.is_stopping:
            break
        await asyncio.sleep(_POLL_SECONDS)
    return head


def intraday_stream(request: Request, indices: Collection[str], after: int | None, seconds: float) -> StreamingResponse:
    """An event for each round after a position, by default the present one. Its id is the round's position."""
    server = server_of(request)
    head, resumed = server.desk.position, request.headers.get("last-event-id", "")
    start = int(resumed[:18]) if resumed.isdecimal() else head if after is None else after
    if start > head:
        raise BadInput(f"There is no position {start}: the ledger ends at {head}.")

    async def events() -> AsyncIterator[str]:
        position, deadline = start, time.monotonic() + seconds
        yield f"retry: 2000\nid: {position}\n\n"
        while True:
            head = await head_after(server, position, min(_HEARTBEAT_SECONDS, deadline - time.monotonic()))
            # A stream must not outlive its token, or its user's role.
            user = await run_in_threadpool(identify, request)
            if server.is_stopping or user is None or not user.has(*request.state.rule["x-roles"]):
                return
            through = min(head, position + _MOST_COMMITS)
            yield await run_in_threadpool(_rounds, server, position, through, indices) or ": waiting\n\n"
            position = through
            if position == head and time.monotonic() >= deadline:
                return

    return StreamingResponse(events(), media_type="text/event-stream", headers={"X-Accel-Buffering": "no"})


def _rounds(server: ServerState, after: int, through: int, indices: Collection[str]) -> str:
    told = []
    for position, every_level in server.desk.pinned(through).rounds_after(after):
        if levels := [each for each in every_level if not indices or each.index in indices]:
            data = as_json(levels).replace("\n", " ")
            told.append(f"id: {position}\nevent: levels\ndata: {data}\n\n")
    return "".join(told)
