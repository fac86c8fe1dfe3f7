"""Users and their tokens."""

from __future__ import annotations

from typing import Annotated

from fastapi import Form
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from indexdesk.server.access import ROLES, Access, Issued
from indexdesk.server.console.shared import Field
from indexdesk.server.guard import allow, routes
from indexdesk.server.rendering import render
from indexdesk.server.state import CallersDesk

router = routes("/users")
Roles = Annotated[list[str] | None, Form()]


@router.get("", openapi_extra=allow("administrator", "auditor"))
def users(request: Request, desk: CallersDesk) -> Response:
    return _page(request, Access(desk), None)


@router.post("", openapi_extra=allow("administrator"))
def add(request: Request, desk: CallersDesk, name: Field, roles: Roles = None) -> Response:
    access = Access(desk)
    return _page(request, access, access.issue(access.add(name.strip(), roles or ()).name))


@router.post("/roles", openapi_extra=allow("administrator"))
def set_roles(desk: CallersDesk, name: Field, roles: Roles = None) -> Response:
    Access(desk).set_roles(name, roles or ())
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


def _page(request: Request, access: Access, issued: Issued | None) -> Response:
    request.state.keep = RedirectResponse("/users", 303)
    return render(request, "users", users=access.users(), tokens=access.tokens(), roles=ROLES, issued=issued, kept=None)
