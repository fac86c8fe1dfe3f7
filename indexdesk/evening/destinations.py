"""A client's folder, SFTP server or S3 bucket. A file appears there whole or not at all, and none is overwritten."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from indexdesk.access.files import File
from indexdesk.evening.outside import cause_of, logs_withheld, require_extra, secret
from indexdesk.evening.plan import Client, EveningFile
from ledger.errors import BadInput, Fault

_PATIENCE = 30
_LONGEST_NAME = 255


class NameTaken(Fault):
    """Another file has the name. It holds up one index, where any other failure holds up the whole client."""


class Destination:
    """It connects when the first file is sent."""

    def __init__(self, client: Client, file: EveningFile) -> None:
        self._client, self._file, self._open = client, file, ExitStack()
        self._system: Any = None
        path = unquote(urlsplit(client.to).path) if client.protocol == "sftp" else client.to.removeprefix("s3://")
        folder = file.path(client.to).as_posix() if client.protocol == "file" else path or "."
        self._folder = folder.rstrip("/")

    def check(self) -> None:
        """All that can be known to be wrong without connecting."""
        client = self._client
        if client.protocol != "file":
            require_extra(client.protocol)
        elif not Path(self._folder or "/").is_dir():
            # It is not made here: it may be a share that is not mounted.
            raise Fault(f"There is no folder {self._folder}.")
        for key, name in vars(client).items():
            if key.endswith("_env") and name:
                secret(name)
            elif key in ("known_hosts", "key_file") and name and not self._file.path(name).is_file():
                raise Fault(f"There is no file {self._file.path(name)}.")

    def put(self, file: File) -> None:
        """The same bytes under the same name count as sent: a run may have died before it could record them."""
        if len(file.name) > _LONGEST_NAME and self._client.protocol != "s3":
            raise BadInput(f"Its id, once escaped, makes a file name of over {_LONGEST_NAME} characters.")
        path = f"{self._folder}/{file.name}"
        with self._failing():
            if self._system is None:
                self.check()
                self._open.enter_context(logs_withheld())
                self._system = self._connected()
            try:
                there = self._system.cat_file(path)
            except FileNotFoundError:
                self._create(path, file)
                return
        if there != file.content:
            raise NameTaken(f"{file.name} is there already, with other contents. It stays until someone moves it.")

    def close(self) -> None:
        self._open.close()

    @contextmanager
    def _failing(self) -> Iterator[None]:
        try:
            yield
        except Fault:
            raise
        # Each library has errors of its own. None is chained, since its arguments may hold a secret.
        except Exception as error:
            raise Fault(f"{cause_of(error).rstrip('.')}.") from None

    def _create(self, path: str, file: File) -> None:
        protocol, system = self._client.protocol, self._system
        if protocol == "s3":
            # An object appears only once it is whole.
            system.pipe_file(path, file.content, mode="create")
            return
        # The next try takes the same name, and so clears away what a dead one left.
        partial = f"{self._folder}/.{hashlib.sha256(file.name.encode()).hexdigest()[:16]}.partial"
        with suppress(FileNotFoundError):
            system.rm_file(partial)
        with system.open(partial, "wb") as out:
            out.write(file.content)
            if protocol == "file":
                out.flush()
                os.fsync(out.fileno())
        # Closing a file over SFTP reports no error.
        if system.size(partial) != len(file.content):
            raise Fault(f"{file.name} was cut short on its way. The disk there may be full.")
        # Unlike fsspec's `mv`, SFTP's own rename is on every server, and overwrites nothing.
        rename: Callable[[str, str], None] = system.ftp.rename if protocol == "sftp" else _rename
        rename(partial, path)

    def _connected(self) -> Any:
        import fsspec

        client = self._client
        if client.protocol == "file":
            return fsspec.filesystem("file")
        if client.protocol == "sftp":
            return self._sftp()
        patience = {"connect_timeout": _PATIENCE, "read_timeout": _PATIENCE, "retries": {"max_attempts": 0}}
        system = fsspec.filesystem(
            "s3",
            key=secret(client.key_env or ""),
            secret=secret(client.secret_env or ""),
            token=client.token_env and secret(client.token_env),
            endpoint_url=client.endpoint,
            client_kwargs={"region_name": client.region},
            config_kwargs=patience,
            skip_instance_cache=True,
            use_listings_cache=False,
        )
        # The next run is the retry.
        system.retries = 1
        return system

    def _sftp(self) -> Any:
        import paramiko
        from fsspec.implementations.sftp import SFTPFileSystem

        client, url, ssh = self._client, urlsplit(self._client.to), self._open.enter_context(paramiko.SSHClient())
        ssh.load_system_host_keys(str(self._file.path(client.known_hosts or "")))
        ssh.set_missing_host_key_policy(paramiko.RejectPolicy())
        ssh.connect(
            url.hostname,
            url.port or 22,
            unquote(url.username or ""),
            password=client.password_env and secret(client.password_env),
            key_filename=client.key_file and str(self._file.path(client.key_file)),
            passphrase=client.passphrase_env and secret(client.passphrase_env),
            allow_agent=False,
            look_for_keys=False,
            **dict.fromkeys(("timeout", "banner_timeout", "auth_timeout", "channel_timeout"), _PATIENCE),
        )

        class Verified(SFTPFileSystem):  # type: ignore[misc]
            """fsspec's own connection reads no known hosts, and would wait for a silent server for ever."""

            def _connect(self) -> None:
                channel = ssh.get_transport().open_session(timeout=_PATIENCE)
                channel.settimeout(_PATIENCE)
                channel.invoke_subsystem("sftp")
                self.client, self.ftp = ssh, paramiko.SFTPClient(channel)

        system = Verified(url.hostname, skip_instance_cache=True)
        try:
            system.info(self._folder or "/")
        except FileNotFoundError:
            raise Fault(f"There is no folder {self._folder} on the server.") from None
        return system


def _rename(old: str, new: str) -> None:
    """The new name is on the disk before the ledger says that the file was sent."""
    Path(old).rename(new)
    with suppress(OSError):
        folder = os.open(Path(new).parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
