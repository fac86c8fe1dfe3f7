"""The checks on every request, in order: its sender, their role, its size, and whether it is a retry."""

from __future__ import annotations

import hmac
import time
from collections.abc import Callable, Coroutine
from contextlib import nullcontext
from typing import Any
from urllib.parse import urlencode, urlsplit

from fastapi import APIRouter
from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from indexdesk.server import bodies
from indexdesk.server.access import Role, User
from indexdesk.server.answers import answer
from indexdesk.server.refusals import Refusal, refusal
from indexdesk.server.rendering import render
from indexdesk.server.retries import Attempt
from indexdesk.server.state import API, COOKIE, csrf_token, server_of
from ledger.errors import BadInput

Handler = Callable[[Request], Coroutine[Any, Any, Response]]
_ANONYMOUS_BYTES = 4096


def allow(*roles: Role, commits: bool = False) -> dict[str, Any]:
    """The roles that may use a route, for OpenAPI too. With none it is open. Routes that commit run one at a time."""
    return {"x-roles": list(roles), "x-commits": commits}


def routes(prefix: str = "", tag: str | None = None) -> APIRouter:
    """Routes without a tag are the console's, and stay out of OpenAPI. An operation's id is its function's name."""
    return APIRouter(
        prefix=prefix,
        route_class=RequestGuard,
        tags=[tag] if tag else [],
        include_in_schema=bool(tag),
        generate_unique_id_function=lambda route: route.name,
    )


class RequestGuard(APIRoute):
    def get_route_handler(self) -> Handler:
        if "x-roles" not in (rule := self.openapi_extra or {}):
            raise TypeError(f"{self.path} does not say who may use it")
        handle, parameters = super().get_route_handler(), _parameters(self.dependant)

        async def guarded(request: Request) -> Response:
            began, request.state.rule = time.perf_counter(), rule
            try:
                await _admit(request, rule["x-roles"])
                if _is_api(request) and rule["x-roles"]:
                    _refuse_unknown(request, parameters)
                response = await _once(request, handle, rule["x-commits"])
            except Exception as error:
                response = await refuse(request, error)
            finally:
                await request.close()
            server_of(request).metrics.count(request.method, self.path_format, response.status_code, began)
            return response

        return guarded


def identify(request: Request) -> User | None:
    """The user behind a request. The API takes only tokens, so that no other site can borrow a session for it."""
    server = server_of(request)
    if not _is_api(request):
        return server.access.by_session(request.cookies[COOKIE]) if COOKIE in request.cookies else None
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    return sign_in(request, token) if scheme.lower() == "bearer" else None


def sign_in(request: Request, token: str) -> User | None:
    return server_of(request).throttle.user(request.client.host if request.client else "", token.strip())


async def refuse(request: Request, error: Exception) -> Response:
    found = refusal(error, signed_in=hasattr(request.state, "user"))
    if _is_api(request) or _is_scripted(request):
        response = answer({"error": found.error}, found.status)
    elif found.status == 403 and request.scope["path"] == "/":
        # Only a client is refused there, and it is where a browser begins.
        return RedirectResponse("/client", 303)
    elif found.status == 401:
        wanted = request.scope["raw_path"].decode("latin-1") + "?" * bool(request.url.query) + request.url.query
        return RedirectResponse("/sign-in" + f"?{urlencode({'next': wanted})}" * (request.method == "GET"), 303)
    else:
        response = render(request, "refused", status=found.status, error=found.error)
    response.headers.update(found.headers)
    return response


async def _admit(request: Request, roles: list[str]) -> None:
    if roles:
        user = await run_in_threadpool(identify, request)
        if user is None:
            how = "Send a valid token as `Authorization: Bearer TOKEN`." if _is_api(request) else "Sign in again."
            raise Refusal(401, "unauthenticated", how, headers={"WWW-Authenticate": "Bearer"})
        request.state.user = user
        if not user.has(*roles):
            raise Refusal(403, "forbidden", f"This needs the role {' or '.join(roles)}.")
    uploads = request.method != "GET" and roles and request.state.user.has("operator")
    await bodies.read_checked(
        request, server_of(request).most_bytes if uploads else 2**20 if roles else _ANONYMOUS_BYTES
    )
    if request.method != "GET" and not _is_api(request):
        sent = str((await request.form()).get("csrf", ""))
        if _is_from_elsewhere(request) or (
            roles and not hmac.compare_digest(sent.encode(), csrf_token(request).encode())
        ):
            raise Refusal(403, "forged", "This form did not come from this session. Reload the page and try again.")


def _parameters(dependant: Dependant) -> set[str]:
    return {each.alias for each in dependant.query_params}.union(*map(_parameters, dependant.dependencies))


def _refuse_unknown(request: Request, parameters: set[str]) -> None:
    """Refuse an unknown parameter. Passed over, a misspelt `as_of` would read the present."""
    if unknown := sorted(request.query_params.keys() - parameters):
        takes = ", ".join(sorted(parameters)) or "none in its address"
        raise BadInput(f"{unknown[0][:60]!r} is not a parameter of this route, which takes {takes}.")


async def _once(request: Request, handle: Handler, commits: bool) -> Response:
    server, attempt = server_of(request), None
    if request.method != "GET" and hasattr(request.state, "user"):
        key = request.headers.get("idempotency-key") if _is_api(request) else (await request.form()).get("once")
        if isinstance(key, str):
            attempt = Attempt(server.desk, request.state.user.name, key, await bodies.fingerprint(request))
    response = await run_in_threadpool(attempt.claim) if attempt else None
    if response is None:
        # A short write would otherwise overtake a long close, which would then start again. Waiting takes no thread.
        async with server.write_lock if commits else nullcontext():
            try:
                response = await handle(request)
            except Exception as error:
                response = await refuse(request, error)
            if attempt:
                # An answer that holds a secret leaves a version without it to be kept.
                await run_in_threadpool(attempt.settle, getattr(request.state, "keep", response))
    if response.status_code == 303 and _is_scripted(request):
        response.status_code = 200
    return response


def _is_api(request: Request) -> bool:
    return bool(request.scope["path"].startswith(API))


def _is_scripted(request: Request) -> bool:
    """Whether the console's script sent the form, as it does to show a refusal beside what was typed."""
    return request.headers.get("accept") == "application/json"


def _is_from_elsewhere(request: Request) -> bool:
    if site := request.headers.get("sec-fetch-site"):
        return site not in ("same-origin", "none")
    try:
        return "origin" in request.headers and urlsplit(request.headers["origin"]).netloc != request.headers.get("host")
    except ValueError:
        return True
