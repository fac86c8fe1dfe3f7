"""The state of a running server, and the dependencies that give a route its user, desk and position."""

from __future__ import annotations

import asyncio
import hmac
from datetime import date
from typing import Annotated, Any

from fastapi import Depends, Query
from starlette.convertors import Convertor, register_url_convertor
from starlette.requests import Request

from indexdesk.desk import Desk
from indexdesk.desk.internal import InternalDesk
from indexdesk.desk.pinned import MotionEntry, PinnedLedger
from indexdesk.desk.types import Commits, IndexOverview
from indexdesk.server.access import INSIDERS, Access, User
from indexdesk.server.live import LiveTicks
from indexdesk.server.metrics import Metrics
from indexdesk.server.outcomes import Outcome
from indexdesk.server.staging import Staging
from indexdesk.server.tasks import Tasks
from indexdesk.server.throttle import Throttle
from ledger.errors import BadInput

API = "/api/v1"
COOKIE = "indexdesk_session"


class ServerState:
    def __init__(self, desk: Desk, most_bytes: int) -> None:
        self._whole = InternalDesk.of(desk)
        self.desk, self.most_bytes = self._whole.under_embargo(), most_bytes
        self.access = Access(desk)
        self.throttle = Throttle(self.access)
        self.metrics = Metrics(desk)
        self.live = LiveTicks(self.desk, self.metrics)
        self.staging = Staging()
        self.tasks = Tasks(self.desk)
        # What came of each user's last form, until the next page has shown it.
        self.outcomes: dict[str, Outcome] = {}
        # The day that the console takes for today, if it is not the clock's.
        self.day: date | None = None
        self.write_lock = asyncio.Lock()
        self.is_stopping = False

    def desk_for(self, request: Request) -> InternalDesk:
        """The caller's desk. This alone lifts the embargo, for the committee and auditors.

        The answer to a write is kept for retries and may outlast a role, so there every role of the route must qualify.
        """
        user, roles = request.state.user, request.state.rule["x-roles"]
        is_lifted = user.has(*INSIDERS) and (request.method == "GET" or {*roles} <= {*INSIDERS})
        return (self._whole if is_lifted else self.desk).signed_in_as(user.name)


class _Id(Convertor[str]):
    """An id may hold a slash, which `app._Middleware` keeps from being taken for a separator."""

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


async def _desk(request: Request) -> InternalDesk:
    return server_of(request).desk_for(request)


def pin(
    request: Request,
    as_of: Annotated[str | None, Query(description="A position or a time: read the ledger as it stood then.")] = None,
) -> PinnedLedger:
    """One position for the whole request, whatever is committed meanwhile."""
    desk, user = server_of(request).desk_for(request), request.state.user
    try:
        ledger = desk.pinned(as_of or None, user.indices if user.is_client else None)
    except (BadInput, OverflowError) as error:
        raise BadInput(str(error).replace("--as-of", "as_of")) from None
    # The day of a level is easily given for the day of its recording, and an empty answer would hide that.
    if as_of and not ledger.position and not as_of.strip().isdecimal() and desk.position:
        first = desk.pinned(1).commits(confidential=False).at(1).recorded_at
        raise BadInput(
            f"{as_of} is before the first commit, which was recorded at {first:%Y-%m-%dT%H:%M:%SZ}. "
            "as_of goes by when things were recorded, and not by the day of a level."
        )
    request.state.pinned = ledger
    return ledger


TheServer = Annotated[ServerState, Depends(_server)]
Caller = Annotated[User, Depends(_user)]
CallersDesk = Annotated[InternalDesk, Depends(_desk)]
Pinned = Annotated[PinnedLedger, Depends(pin)]


def _index(index: str, ledger: Pinned) -> IndexOverview:
    # Also what keeps a client's text from being taken for the path of a rulebook file.
    return ledger.index(index)


def _motion(motion: str, ledger: Pinned) -> MotionEntry:
    return ledger.motion(motion)


async def _commits(user: Caller, ledger: Pinned) -> Commits:
    return ledger.commits(confidential=user.has("committee"))


VisibleCommits = Annotated[Commits, Depends(_commits)]
AnIndex = Annotated[IndexOverview, Depends(_index)]
AMotion = Annotated[MotionEntry, Depends(_motion)]
