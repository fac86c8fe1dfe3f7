"""A server that stops waits for its own work, and not for its clients."""

import asyncio
import socket
import threading
from queue import Queue

from fastapi import FastAPI, Request
from starlette.requests import ClientDisconnect
from starlette.responses import StreamingResponse

from indexdesk.server import app as serving


def test_stalled_clients_are_dropped_while_a_write_is_finished_and_answered(app, monkeypatch):
    monkeypatch.setattr(serving, "_GRACE_SECONDS", 0.05)
    plain, began, ready = FastAPI(), Queue(), Queue()
    plain.state.server, sender_dropped, reader_dropped = app.state.server, asyncio.Event(), asyncio.Event()

    @plain.post("/sender")
    async def sender(request: Request):
        began.put(True)
        try:
            await request.body()
        except ClientDisconnect:
            sender_dropped.set()

    @plain.post("/reader")
    async def reader(request: Request):
        async def endless():
            began.put(True)
            while not await request.is_disconnected():
                yield bytes(2**20)

        class Answer(StreamingResponse):
            async def __call__(self, scope, receive, send):
                await self.stream_response(send)
                reader_dropped.set()

        return Answer(endless())

    @plain.post("/write")
    async def write():
        began.put(True)
        await sender_dropped.wait()
        await reader_dropped.wait()
        return "recorded"

    server = serving.Server(plain)
    thread = threading.Thread(target=serving.serve, args=(server, "127.0.0.1", 0, ready.put), daemon=True)
    thread.start()
    address = "127.0.0.1", int(ready.get(timeout=60).rpartition(":")[2])
    with (
        socket.create_connection(address, 60) as sending,
        socket.create_connection(address, 60) as reading,
        socket.create_connection(address, 60) as writing,
    ):
        for client, path, length in ((sending, "sender", 50), (reading, "reader", 0), (writing, "write", 0)):
            client.sendall(f"POST /{path} HTTP/1.1\r\nHost: x\r\nContent-Length: {length}\r\n\r\n".encode())
            began.get(timeout=60)
        server.should_exit = True

        with writing.makefile("rb") as answer:
            assert answer.read().endswith(b'"recorded"')
        thread.join(60)
        assert not thread.is_alive()
