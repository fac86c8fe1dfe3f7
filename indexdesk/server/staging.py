"""Uploads that wait between their preview and their recording."""

from __future__ import annotations

import secrets
from typing import Any, NamedTuple

from indexdesk.desk import Desk
from indexdesk.desk.types import Imported, Upload
from indexdesk.server.refusals import not_found


class Staged(NamedTuple):
    id: str
    kind: str
    files: tuple[Upload, ...]
    # Keywords of `Desk.import_`.
    reading: dict[str, Any]

    def preview(self, desk: Desk) -> Imported:
        return desk.import_(self.kind, *self.files, correct=True, reason="A preview", dry_run=True, **self.reading)


class Staging:
    """Each user has one upload waiting, in memory. A new one replaces it."""

    def __init__(self) -> None:
        self._waiting: dict[str, Staged] = {}

    def put(self, user: str, kind: str, files: tuple[Upload, ...], reading: dict[str, Any]) -> Staged:
        self._waiting[user] = staged = Staged(secrets.token_hex(8), kind, files, reading)
        return staged

    def of(self, user: str) -> Staged | None:
        return self._waiting.get(user)

    def get(self, user: str, id_: str) -> Staged:
        staged = self.of(user)
        if staged is None or staged.id != id_:
            raise not_found("This upload is no longer waiting. Upload the file again.")
        return staged

    def drop(self, user: str) -> None:
        self._waiting.pop(user, None)
