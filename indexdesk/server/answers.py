"""Responses: JSON with every digit, CSV and files."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any
from urllib.parse import quote

from starlette.responses import Response

from indexdesk.desk.types import File, Rows
from indexdesk.reports.formats import as_json, csv_of

CSV = "text/csv"


def answer(value: object, status: int = 200) -> Response:
    return Response(as_json(value), status, media_type="application/json")


def table(columns: Sequence[str], rows: Sequence[Any], following: str | None) -> Response:
    """Rows as CSV. A table within a row is one cell of JSON, and the address of any next page is in a header."""
    cells = (row if isinstance(row, tuple) else [getattr(row, name) for name in columns] for row in rows)
    text = csv_of(columns, ([as_json(cell) if isinstance(cell, Rows) else cell for cell in row] for row in cells))
    return Response(text, media_type=CSV, headers={"Link": f'<{following}>; rel="next"'} if following else None)


def download(file: File) -> Response:
    disposition = f"attachment; filename*=UTF-8''{quote(file.name, safe='')}"
    return Response(file.content, media_type=file.media_type, headers={"Content-Disposition": disposition})
