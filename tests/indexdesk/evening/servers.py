"""Real servers on loopback: SFTP, mail and a webhook's receiver."""

import email
import email.policy
import json
import os
import socket
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import paramiko
from aiosmtpd.controller import Controller

HOST = "127.0.0.1"


class Sftp:
    """Serves the folder `root` to the user `desk`. While it is `down`, it hangs up on every caller."""

    def __init__(self, root, password):
        self.root, self.password, self.down, self.accepted_key = root, password, False, None
        self.key, self.passwords_seen = paramiko.ECDSAKey.generate(), []
        # Called with the operation and the file's name, after a write or a rename and before its answer.
        self.after = lambda operation, name: None
        self._listener, self._transports = socket.create_server((HOST, 0)), []
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._serve, daemon=True).start()

    def known_hosts(self, key=None):
        key = key or self.key
        return f"[{HOST}]:{self.port} {key.get_name()} {key.get_base64()}\n"

    def stop(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        for transport in self._transports:
            transport.close()

    def _serve(self):
        with suppress(OSError):
            while connection := self._listener.accept()[0]:
                if self.down:
                    connection.close()
                    continue
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._transports.append(transport := paramiko.Transport(connection))
                transport.set_log_channel("test-server")
                transport.add_server_key(self.key)
                transport.set_subsystem_handler("sftp", paramiko.SFTPServer, _Files)
                transport.start_server(threading.Event(), _Gate(self))


class _Gate(paramiko.ServerInterface):
    def __init__(self, sftp):
        self.sftp = sftp

    def get_allowed_auths(self, username):
        return "password,publickey"

    def check_auth_password(self, username, password):
        self.sftp.passwords_seen.append(password)
        is_right = (username, password) == ("desk", self.sftp.password)
        return paramiko.AUTH_SUCCESSFUL if is_right else paramiko.AUTH_FAILED

    def check_auth_publickey(self, username, key):
        return paramiko.AUTH_SUCCESSFUL if key.get_base64() == self.sftp.accepted_key else paramiko.AUTH_FAILED

    def check_channel_request(self, kind, chanid):
        return paramiko.OPEN_SUCCEEDED


def _answering(operation):
    def answer(*arguments):
        try:
            return operation(*arguments) or paramiko.SFTP_OK
        except OSError as error:
            return paramiko.SFTPServer.convert_errno(error.errno)

    return answer


class _Handle(paramiko.SFTPHandle):
    def write(self, offset, data):
        """In two halves, so that a test can strike between them."""
        super().write(offset, data[: len(data) // 2])
        self.sftp.after("write", self.name)
        return super().write(offset + len(data) // 2, data[len(data) // 2 :])


class _Files(paramiko.SFTPServerInterface):
    def __init__(self, gate):
        self.sftp = gate.sftp

    def _path(self, path):
        return self.sftp.root / path.lstrip("/")

    @_answering
    def stat(self, path):
        return paramiko.SFTPAttributes.from_stat(self._path(path).stat())

    @_answering
    def open(self, path, flags, attributes):
        handle = _Handle(flags)
        handle.sftp, handle.name = self.sftp, Path(path).name
        file = os.fdopen(os.open(self._path(path), flags), "wb" if flags & os.O_WRONLY else "rb")
        handle.readfile = handle.writefile = file
        return handle

    @_answering
    def remove(self, path):
        self._path(path).unlink()

    @_answering
    def rename(self, old, new):
        os.link(self._path(old), self._path(new))
        self._path(old).unlink()
        self.sftp.after("rename", Path(new).name)


class Mail:
    def __init__(self):
        self.messages = []
        with socket.create_server((HOST, 0)) as free:
            self.port = free.getsockname()[1]
        self._controller = Controller(self, HOST, self.port, server_hostname="localhost")
        self._controller.start()
        self.url = f"mailto://{HOST}:{self.port}?from=desk@example.org&to=operations@example.org"

    async def handle_DATA(self, server, session, envelope):  # noqa: N802
        self.messages.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"

    def stop(self):
        self._controller.stop()


class Webhook:
    """With a `status` of failure, it answers with the path that was asked for, as many servers do."""

    def __init__(self, token):
        self.messages, self.status, hook = [], 200, self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
                if hook.status == 200:
                    hook.messages.append(body["message"])
                self.send_response(hook.status)
                self.end_headers()
                self.wfile.write(self.path.encode())

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer((HOST, 0), Handler)
        self.url = f"json://{HOST}:{self._server.server_port}/hooks/{token}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def heard(self):
        """Since it was last asked: the start of each line, which has the kind of trouble and its subject."""
        lines, self.messages = [line for message in self.messages for line in message.splitlines()], []
        return [line if line.startswith("OVER") else line.rpartition(": ")[0].partition(": ")[0] for line in lines]

    def stop(self):
        self._server.shutdown()
        self._server.server_close()
