"""Signing in and out, and the three files that the sign-in page needs."""

from __future__ import annotations

import re
from importlib.resources import files

from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from indexdesk.server.access import EVERY_ROLE
from indexdesk.server.console.shared import Field
from indexdesk.server.guard import allow, routes, sign_in
from indexdesk.server.refusals import Refusal, not_found
from indexdesk.server.rendering import render
from indexdesk.server.state import COOKIE, TheServer

router = routes()
_STATIC = {"console.css": "text/css", "console.js": "text/javascript", "icon.svg": "image/svg+xml"}
# A path of this server. Browsers take `//host` and `/\host` for another.
_OUR_OWN = re.compile(r"/(?![/\\])[!-~]*")


@router.get("/static/{name}", openapi_extra=allow())
def static(name: str) -> Response:
    if name not in _STATIC:
        raise not_found("There is no such file.")
    content = (files(__package__) / "static" / name).read_bytes()
    return Response(content, media_type=_STATIC[name], headers={"Cache-Control": "max-age=300"})


@router.get("/sign-in", openapi_extra=allow())
def sign_in_page(request: Request, next: str = "/") -> Response:
    return render(request, "sign-in", next=next, problem=None)


@router.post("/sign-in", openapi_extra=allow())
def signing_in(request: Request, server: TheServer, token: Field = "", next: Field = "/") -> Response:
    try:
        if sign_in(request, token) is None:
            raise Refusal(401, "unauthenticated", "That token is unknown, revoked or expired.")
    except Refusal as refusal:
        response: Response = render(request, "sign-in", status=refusal.status, next=next, problem=refusal.message)
        response.headers.update(refusal.headers)
        return response
    response = RedirectResponse(next if _OUR_OWN.fullmatch(next) else "/", 303)
    session = server.access.open_session(token.strip())
    response.set_cookie(COOKIE, session, httponly=True, samesite="lax", secure=request.url.scheme == "https")
    return response


@router.post("/sign-out", openapi_extra=allow(*EVERY_ROLE))
def sign_out(request: Request, server: TheServer) -> Response:
    server.access.end_session(request.cookies[COOKIE])
    response = RedirectResponse("/sign-in", 303)
    response.delete_cookie(COOKIE)
    return response
