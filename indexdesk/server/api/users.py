"""Users and their tokens."""

from __future__ import annotations

from dataclasses import dataclass

from pydantic import Field
from starlette.requests import Request
from starlette.responses import Response

from indexdesk.server.access import EVERY_ROLE, Access, Issued, Role, Token, User
from indexdesk.server.answers import answer
from indexdesk.server.api.shared import Body, Pager, gives
from indexdesk.server.guard import routes
from indexdesk.server.state import API, Caller, CallersDesk

router = routes(API, "users")


class Roles(Body):
    """No roles disables the user and revokes every token."""

    roles: list[Role]
    indices: list[str] = Field(default_factory=list)


class NewUser(Roles):
    name: str


class NewToken(Body):
    user: str
    label: str = ""
    days: int | None = None


@dataclass(frozen=True)
class Revoked:
    id: str


@router.get("/me", openapi_extra=gives(User, *EVERY_ROLE))
def me(user: Caller) -> Response:
    """Whose token this is."""
    return answer(user)


@router.get("/users", openapi_extra=gives([User], "administrator", "auditor"))
def users(desk: CallersDesk, paged: Pager) -> Response:
    """Every user."""
    return paged(Access(desk).users())


@router.post("/users", openapi_extra=gives(User, "administrator"))
def add_user(desk: CallersDesk, body: NewUser) -> Response:
    """Add a user, who then needs a token."""
    return answer(Access(desk).add(body.name, body.roles, body.indices))


@router.put("/users/{name:id}", openapi_extra=gives(User, "administrator"))
def set_roles(desk: CallersDesk, name: str, body: Roles) -> Response:
    """Replace a user's roles, and a client's indices."""
    return answer(Access(desk).set_roles(name, body.roles, body.indices))


@router.get("/tokens", openapi_extra=gives([Token], "administrator", "auditor"))
def tokens(desk: CallersDesk, paged: Pager) -> Response:
    """Every token's id, user and state."""
    return paged(Access(desk).tokens())


@router.post("/tokens", openapi_extra=gives(Issued, "administrator"))
def issue_token(request: Request, desk: CallersDesk, body: NewToken) -> Response:
    """The token is in the first answer alone. A retry gets its id, to revoke it by."""
    issued = Access(desk).issue(body.user, body.label, body.days)
    request.state.keep = answer(issued._replace(token=None))
    return answer(issued)


@router.delete("/tokens/{id}", openapi_extra=gives(Revoked, "administrator"))
def revoke_token(desk: CallersDesk, id: str) -> Response:
    """End a token, with its sessions and streams."""
    Access(desk).revoke(id)
    return answer(Revoked(id))
