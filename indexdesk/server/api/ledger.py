"""Commits and their events."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from typing import Annotated

from fastapi import Query
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import Response

from indexdesk.desk.types import Entry, EventRow, Finding, Search
from indexdesk.server.answers import CSV, answer, table
from indexdesk.server.api.shared import WantsCsv, WholeNumber, gives, link
from indexdesk.server.guard import routes
from indexdesk.server.state import API, Caller, CallersDesk, Pinned, TheServer, VisibleCommits, pin
from indexdesk.server.streams import head_after
from ledger.errors import BadInput

router = routes(API, "ledger")
Limit = Annotated[int, Query(ge=1, le=500)]


@dataclass(frozen=True)
class Log:
    items: list[Entry]
    next: str | None
    position: int


@dataclass(frozen=True)
class Feed:
    """`position` is what to send as `after` next time."""

    items: list[Entry]
    position: int


@dataclass(frozen=True)
class CommitFile:
    commit: Entry
    events: list[EventRow]


@dataclass(frozen=True)
class Verified:
    ok: bool
    commits: int
    levels: int
    findings: tuple[Finding, ...]


_LOG = gives(Log)
_LOG["x-content"][CSV] = {}


@router.get("/commits", openapi_extra=_LOG)
def search_commits(
    request: Request,
    is_csv: WantsCsv,
    commits: VisibleCommits,
    ledger: Pinned,
    after: WholeNumber = 0,
    limit: Limit = 500,
    q: str = "",
    actor: str = "",
    topic: str = "",
    from_: Annotated[datetime.date | None, Query(alias="from")] = None,
    to: datetime.date | None = None,
    intraday: bool = True,
) -> Response:
    """Commits, oldest first. `q` searches their actor, summary, reason and hash."""
    found = commits.after(after, Search(q, actor, topic, from_, to, intraday), limit + 1)
    following = link(request, after=found[limit - 1].position, as_of=ledger.position) if len(found) > limit else None
    if is_csv:
        return table(Entry._fields, found[:limit], following)
    return answer(Log(found[:limit], following, ledger.position))


@router.get("/commits/{position}", openapi_extra=gives(CommitFile))
def commit(commits: VisibleCommits, position: int) -> Response:
    """One commit, with a list of its events."""
    return answer(CommitFile(commits.at(position), commits.events(position)))


@router.get("/commits/{position}/events/{number}", openapi_extra=gives(dict))
def event(commits: VisibleCommits, position: int, number: int) -> Response:
    """One event's fields."""
    found = commits.event(position, number)
    return answer({"topic": found.topic} | found.fields)


@router.get("/feed", openapi_extra=gives(Feed))
async def feed(
    server: TheServer,
    desk: CallersDesk,
    user: Caller,
    after: WholeNumber = 0,
    wait: Annotated[float, Query(ge=0, le=60)] = 0,
    limit: Limit = 500,
    intraday: bool = True,
) -> Response:
    """The commits after a position. If there is none, it waits up to `wait` seconds for one."""
    if after > (head := await head_after(server, after, 0)):
        raise BadInput(f"There is no position {after}: the ledger ends at {head}.")
    head = await head_after(server, after, wait)

    def read() -> Response:
        commits = desk.pinned(head).commits(confidential=user.has("committee"))
        found = commits.after(after, Search(intraday=intraday), limit)
        return answer(Feed(found, found[-1].position if len(found) == limit else head))

    return await run_in_threadpool(read)


@router.get("/verification", openapi_extra=gives(Verified, "auditor", "operator"))
def verify(request: Request, desk: CallersDesk, as_of: str | None = None) -> Response:
    """Check the hash chain, replay everything and compare it with what was published."""
    # Without a moment nothing is read beforehand, so that damage is a finding and not a failure.
    found = desk.verify(as_of=pin(request, as_of).position if as_of else None)
    return answer(Verified(found.ok, found.commits, found.levels, found.findings))
