"""What a running server holds, and what a route may ask for."""

from __future__ import annotations

import asyncio
import hmac
from typing import Annotated, Any

from fastapi import Depends, Query
from starlette.convertors import Convertor, register_url_convertor
from starlette.requests import Request

from indexdesk.desk import Desk
from indexdesk.server.access import Access, User
from indexdesk.server.commits import Commits
from indexdesk.server.live import LiveTicks
from indexdesk.server.metrics import Metrics
from indexdesk.server.refusals import not_found
from indexdesk.server.staging import Staging
from indexdesk.server.tasks import Tasks
from indexdesk.server.throttle import Throttle
from ledger.errors import BadInput
from ledger.record import Record
from projections.facts.committees import Motion
from projections.facts.index import Index
from projections.facts.known import Facts

API = "/api/v1"
COOKIE = "indexdesk_session"


class ServerState:
    def __init__(self, desk: Desk, most_bytes: int) -> None:
        self.desk, self.journal, self.most_bytes = desk, desk._ledger.journal, most_bytes
        self.access = Access(desk)
        self.throttle = Throttle(self.access)
        self.metrics = Metrics(desk)
        self.live = LiveTicks(desk, self.metrics)
        self.staging = Staging()
        self.tasks = Tasks(desk)
        # What each user's last close warned of, until the next page has shown it.
        self.warnings: dict[str, list[str]] = {}
        self.turn = asyncio.Lock()
        self.is_stopping = False


class _Id(Convertor[str]):
    """An id may hold a slash, which `app._Edge` keeps from being taken for a separator."""

    regex = "[^/]+"

    def convert(self, value: str) -> str:
        return value.replace("%2F", "/").replace("%25", "%")

    def to_string(self, value: str) -> str:
        return value.replace("%", "%25").replace("/", "%2F")


register_url_convertor("id", _Id())


def server_of(request: Request) -> ServerState:
    server: ServerState = request.app.state.server
    return server


def csrf_token(request: Request) -> str:
    return hmac.new(request.cookies.get(COOKIE, "").encode(errors="replace"), b"csrf", "sha256").hexdigest()


async def _server(request: Request) -> ServerState:
    return server_of(request)


async def _user(request: Request) -> Any:
    return request.state.user


async def _desk(request: Request) -> Desk:
    return server_of(request).desk.acting_as(request.state.user.name)


def _record(
    request: Request,
    as_of: Annotated[str | None, Query(description="A position or a time: read the ledger as it stood then.")] = None,
) -> Record:
    """One position for the whole request, whatever is committed meanwhile."""
    try:
        request.state.record = record = server_of(request).desk._ledger.read(as_of or None)
    except (BadInput, OverflowError) as error:
        raise BadInput(str(error).replace("--as-of", "as_of")) from None
    return record


TheServer = Annotated[ServerState, Depends(_server)]
Caller = Annotated[User, Depends(_user)]
CallersDesk = Annotated[Desk, Depends(_desk)]
Then = Annotated[Record, Depends(_record)]


def _index(index: str, record: Then) -> Index:
    # Also what keeps a client's text from being taken for the path of a rulebook file.
    try:
        return Index(Facts(record), index)
    except BadInput as error:
        raise not_found(str(error)) from None


def _motion(motion: str, record: Then) -> Motion:
    try:
        return Motion.of(record, motion)
    except BadInput as error:
        raise not_found(str(error)) from None


async def _commits(server: TheServer, user: Caller, record: Then) -> Commits:
    return Commits(server.journal, record, user)


SeenCommits = Annotated[Commits, Depends(_commits)]
AnIndex = Annotated[Index, Depends(_index)]
AMotion = Annotated[Motion, Depends(_motion)]
