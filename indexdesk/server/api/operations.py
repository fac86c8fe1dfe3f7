"""Routes for running the server: health, metrics and the OpenAPI document."""

from __future__ import annotations

from dataclasses import dataclass

from prometheus_client import CONTENT_TYPE_LATEST
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from indexdesk.access.clock import today
from indexdesk.server.access import EVERY_ROLE
from indexdesk.server.answers import answer
from indexdesk.server.api.description import document
from indexdesk.server.api.shared import gives
from indexdesk.server.guard import allow, routes
from indexdesk.server.state import API, Caller, TheServer

router = routes(API, "operations")


@dataclass(frozen=True)
class Health:
    status: str


@router.get("/health", openapi_extra=gives(Health) | allow())
def health(server: TheServer) -> Response:
    """Open to all. It fails with 503 when the database does not answer."""
    _ = server.desk.position
    return answer(Health("ok"))


@router.get("/metrics", openapi_extra=gives("text/plain"))
def metrics(server: TheServer, user: Caller) -> Response:
    """For Prometheus."""
    ledger = server.desk.pinned()
    return Response(
        server.metrics.text(ledger, server.tasks.seen_by(user, ledger, today())), media_type=CONTENT_TYPE_LATEST
    )


@router.get("/openapi.json", openapi_extra=gives(dict, *EVERY_ROLE))
def openapi(request: Request, user: Caller) -> Response:
    """This document."""
    return JSONResponse(document(request.app, user))
