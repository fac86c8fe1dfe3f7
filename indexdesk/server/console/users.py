"""Users and their tokens."""

from __future__ import annotations

from typing import Annotated

from fastapi import Form
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from indexdesk.server.access import EVERY_ROLE, Access, Issued
from indexdesk.server.console.shared import Field, lines
from indexdesk.server.guard import allow, routes
from indexdesk.server.rendering import render
from indexdesk.server.state import CallersDesk

router = routes("/users")
Roles = Annotated[list[str] | None, Form()]


@router.get("", openapi_extra=allow("administrator", "auditor"))
def users(request: Request, desk: CallersDesk) -> Response:
    return _page(request, Access(desk), None)


@router.post("", openapi_extra=allow("administrator"))
def add(request: Request, desk: CallersDesk, name: Field, roles: Roles = None, indices: Field = "") -> Response:
    access = Access(desk)
    return _page(request, access, access.issue(access.add(name.strip(), roles or (), _entitled(roles, indices)).name))


@router.post("/roles", openapi_extra=allow("administrator"))
def set_roles(desk: CallersDesk, name: Field, roles: Roles = None, indices: Field = "") -> Response:
    Access(desk).set_roles(name, roles or (), _entitled(roles, indices))
    return RedirectResponse("/users", 303)


@router.post("/tokens", openapi_extra=allow("administrator"))
def issue(
    request: Request, desk: CallersDesk, name: Field, label: Field = "", days: Annotated[int | None, Form()] = None
) -> Response:
    access = Access(desk)
    return _page(request, access, access.issue(name, label.strip(), days))


@router.post("/revocations", openapi_extra=allow("administrator"))
def revoke(desk: CallersDesk, id: Field) -> Response:
    Access(desk).revoke(id)
    return RedirectResponse("/users", 303)


def _entitled(roles: list[str] | None, indices: str) -> list[str]:
    """Unticking every role disables a client, whatever is left in the box of indices."""
    return lines(indices) if roles else []


def _page(request: Request, access: Access, issued: Issued | None) -> Response:
    request.state.keep = RedirectResponse("/users", 303)
    return render(
        request, "users", users=access.users(), tokens=access.tokens(), roles=EVERY_ROLE, issued=issued, kept=None
    )
