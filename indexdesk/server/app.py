"""Putting the server together, and running it."""

from __future__ import annotations

import asyncio
import socket
import sys
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import uvicorn
from fastapi import APIRouter, FastAPI
from starlette.datastructures import MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from indexdesk import __version__
from indexdesk.desk import Desk
from indexdesk.server import api, console
from indexdesk.server.guard import refuse
from indexdesk.server.state import ServerState
from ledger.errors import BadInput

ROUTERS: tuple[APIRouter, ...] = (*api.ROUTERS, *console.ROUTERS)
# How long a server that is stopping waits for a client to finish sending or reading.
_GRACE_SECONDS = 5.0
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; connect-src 'self'; "
        "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def create_app(desk: Desk, most_bytes: int = 64 * 2**20) -> FastAPI:
    server = ServerState(desk, most_bytes)
    server.desk.prepare_for_threads()

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        app.state.server.live.start()
        app.state.server.tasks.start()
        yield
        app.state.server.tasks.stop()
        app.state.server.live.stop()

    app = FastAPI(title="indexdesk", version=__version__, openapi_url=None, lifespan=lifespan, redirect_slashes=False)
    app.state.server = server
    for router in ROUTERS:
        app.include_router(router)
    app.add_exception_handler(HTTPException, refuse)
    app.add_middleware(_Middleware)
    return app


class _Middleware:
    """Keeps an escaped slash in a path escaped, and gives every response the same protective headers."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def sending(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        if scope["type"] == "http":
            parts = scope["raw_path"].decode("latin-1").split("/")
            scope["path"] = "/".join(unquote(part).replace("%", "%25").replace("/", "%2F") for part in parts)
        await self._app(scope, receive, sending)


class Server(uvicorn.Server):
    def __init__(self, app: FastAPI, certificate: Path | None = None, key: Path | None = None) -> None:
        config = uvicorn.Config(
            app,
            log_level="warning",
            server_header=False,
            ws="none",
            # Longer than clients and proxies keep an idle connection, or one could be closed under a request.
            timeout_keep_alive=125,
            ssl_certfile=certificate,
            ssl_keyfile=key,
        )
        super().__init__(config)
        self._server: ServerState = app.state.server

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        # Streams end at once. Writes that are under way are waited for.
        self._server.is_stopping = True
        dropping = asyncio.create_task(self._drop_stalled_clients())
        try:
            await super().shutdown(sockets)
        finally:
            dropping.cancel()

    async def _drop_stalled_clients(self) -> None:
        """Uvicorn's own time limit would cancel the writes as well."""
        while True:
            awaited = [each for each in self.server_state.connections if _waits_for_client(each)]
            await asyncio.sleep(_GRACE_SECONDS)
            for connection in filter(_waits_for_client, self.server_state.connections.intersection(awaited)):
                connection.transport.abort()


def _waits_for_client(connection: Any) -> bool:
    """True but between the end of a request and the start of its answer, when the work is done."""
    cycle = getattr(connection, "cycle", None)
    return bool(cycle is None or cycle.more_body or cycle.response_started)


def serve(server: Server, host: str, port: int, ready: Callable[[str], None]) -> None:
    try:
        server.config.load()
    except OSError as error:
        raise BadInput(f"The certificate or its key cannot be used: {error}") from None
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except (OSError, TypeError) as error:
        raise BadInput(f"Cannot listen on {host}, port {port}: {error}. Choose another --host or --port.") from None
    # A read gives up the interpreter at every query. Beside a close, it would wait 5 ms each time to get it back.
    sys.setswitchinterval(0.0002)
    with listener:
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        name = f"[{host}]" if ":" in host else host
        ready(f"{'https' if server.config.is_ssl else 'http'}://{name}:{listener.getsockname()[1]}")
        server.run([listener])
