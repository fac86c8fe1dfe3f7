"""What the console's pages and forms have in common."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any

from fastapi import Depends, Form
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from indexdesk.access.clock import today
from indexdesk.desk.internal import InternalDesk
from indexdesk.desk.pinned import PinnedLedger
from indexdesk.desk.types import Commits
from indexdesk.server.access import ROLES
from indexdesk.server.guard import allow
from indexdesk.server.rendering import address, render
from indexdesk.server.state import CallersDesk, Pinned, TheServer, VisibleCommits

ANYONE = allow(*ROLES)
Field = Annotated[str, Form()]


@dataclass(frozen=True)
class _View:
    """What a page reads, all at one position."""

    request: Request
    desk: InternalDesk
    ledger: PinnedLedger
    commits: Commits

    @property
    def position(self) -> int:
        return self.ledger.position

    @property
    def is_past(self) -> bool:
        return bool(self.request.query_params.get("as_of"))

    @property
    def today(self) -> date:
        return self.commits.at(self.position).recorded_at.date() if self.is_past and self.position else today()

    def url(self, *parts: object, **query: object) -> str:
        return address(*parts, as_of=self.request.query_params.get("as_of"), **query)

    def page(self, template: str, **context: Any) -> Response:
        done = self.request.query_params.get("done", "")[:18]
        position = min(int(done), self.position) if done.isdecimal() else None
        return render(
            self.request,
            template,
            known_at=self.commits.at(self.position) if self.is_past and self.position else None,
            done=self.commits.at(position) if position else position,
            **context,
        )


@dataclass(frozen=True)
class _Redirect:
    desk: InternalDesk
    before: int

    def __call__(self, *parts: object) -> Response:
        """Redirect after a form, to a page that will name the commit that it made."""
        last = self.desk.pinned().last_business()
        return RedirectResponse(address(*parts, done=last if last > self.before else 0), 303)


async def _view(request: Request, desk: CallersDesk, ledger: Pinned, commits: VisibleCommits) -> _View:
    return _View(request, desk, ledger, commits)


def _redirect(server: TheServer) -> _Redirect:
    return _Redirect(server.desk, server.desk.position)


View = Annotated[_View, Depends(_view)]
GoTo = Annotated[_Redirect, Depends(_redirect)]


def lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]
