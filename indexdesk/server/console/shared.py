"""What the console's pages and forms have in common."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any

from fastapi import Depends, Form
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from indexdesk.access.clock import today
from indexdesk.desk.internal import InternalDesk
from indexdesk.desk.pinned import PinnedLedger
from indexdesk.desk.types import Commits, Staging
from indexdesk.server.access import ROLES
from indexdesk.server.guard import allow
from indexdesk.server.outcomes import Outcome
from indexdesk.server.rendering import address, render
from indexdesk.server.state import Caller, CallersDesk, Pinned, TheServer, VisibleCommits, server_of
from ledger.errors import Stopped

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
        if told := server_of(self.request).day:
            return told
        return self.commits.at(self.position).recorded_at.date() if self.is_past and self.position else today()

    def url(self, *parts: object, **query: object) -> str:
        return address(*parts, as_of=self.request.query_params.get("as_of"), **query)

    def page(self, template: str, status: int = 200, **context: Any) -> Response:
        done = self.request.query_params.get("done", "")[:18]
        position = min(int(done), self.position) if done.isdecimal() else None
        outcomes = server_of(self.request).outcomes
        return render(
            self.request,
            template,
            status=status,
            known_at=self.commits.at(self.position) if self.is_past and self.position else None,
            done=self.commits.at(position) if position else position,
            outcome=outcomes.pop(self.desk.actor, None) if done else None,
            **context,
        )


@dataclass(frozen=True)
class _Redirect:
    desk: InternalDesk
    before: int
    outcomes: dict[str, Outcome]
    user: str

    def __call__(self, *parts: object, outcome: Outcome | None = None, **query: object) -> Response:
        """Redirect after a form, to a page that will tell its `outcome`, or else name the commit that it made."""
        self.outcomes.pop(self.user, None)
        if outcome:
            self.outcomes[self.user] = outcome
        last = self.desk.pinned().last_business()
        return RedirectResponse(address(*parts, **query, done=last if last > self.before else 0), 303)


async def _view(request: Request, desk: CallersDesk, ledger: Pinned, commits: VisibleCommits) -> _View:
    return _View(request, desk, ledger, commits)


def _redirect(server: TheServer, user: Caller) -> _Redirect:
    return _Redirect(server.desk, server.desk.position, server.outcomes, user.name)


View = Annotated[_View, Depends(_view)]
GoTo = Annotated[_Redirect, Depends(_redirect)]


def lines(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]


def done_or_staged(
    desk: InternalDesk, index: str, work: Callable[[], object], is_it: Callable[[Staging], bool]
) -> Outcome | None:
    """Work that stops only to wait for a second person has not failed. `is_it` knows that work's staging."""
    try:
        work()
    except Stopped:
        staged = next((each for each in desk.staged(index) if not each.lapsed and is_it(each)), None)
        if staged is None:
            raise
        return Outcome("info", f"Staged for {index}: {staged.what}. Another person approves it on Today.")
    return None
