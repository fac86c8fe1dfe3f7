"""Responses: JSON with every digit, and files."""

from __future__ import annotations

from typing import TYPE_CHECKING
from urllib.parse import quote

from starlette.responses import Response

from indexdesk.reports.formats import as_json

if TYPE_CHECKING:
    from indexdesk.desk.types import File


def answer(value: object, status: int = 200) -> Response:
    return Response(as_json(value), status, media_type="application/json")


def download(file: File) -> Response:
    disposition = f"attachment; filename*=UTF-8''{quote(file.name, safe='')}"
    return Response(file.content, media_type=file.media_type, headers={"Content-Disposition": disposition})
