"""What the routes have in common: their roles, the usual parameters, and paging."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal
from urllib.parse import urlencode

from fastapi import Depends, Query
from pydantic import BaseModel, ConfigDict, Field
from starlette.requests import Request
from starlette.responses import Response

from indexdesk.server.access import ROLES, Role
from indexdesk.server.answers import CSV, answer, table
from indexdesk.server.api.description import page_schema, schema
from indexdesk.server.guard import allow

_DATE: dict[str, Any] = {"format": "date"}
Day = Annotated[str | None, Query(json_schema_extra=_DATE)]
From = Annotated[str | None, Query(alias="from", json_schema_extra=_DATE)]
BodyDay = Annotated[str | None, Field(json_schema_extra=_DATE)]
WholeNumber = Annotated[int, Query(ge=0, lt=2**53)]


class Body(BaseModel):
    """An unknown key is an error, so a request cannot even seem to name its own actor."""

    model_config = ConfigDict(extra="forbid")


@dataclass(frozen=True)
class Done:
    """The ledger's position once the write was done."""

    position: int


def gives(shape: Any, *roles: Role, commits: bool = False) -> dict[str, Any]:
    """A route's roles and the shape of its answer: a type, a list of one for pages, or a media type."""
    if isinstance(shape, str):
        content: dict[str, Any] = {shape: {}}
    else:
        content = {"application/json": {"schema": page_schema(shape[0]) if isinstance(shape, list) else schema(shape)}}
        content |= {CSV: {}} if isinstance(shape, list) else {}
    return allow(*(roles or ROLES), commits=commits) | {"x-content": content}


async def _wants_csv(request: Request, format: Literal["json", "csv"] | None = None) -> bool:
    """`format` decides, or else the Accept header does."""
    liked = {}
    for kind, *settings in (
        each.replace(" ", "").lower().split(";") for each in request.headers.get("accept", "").split(",")
    ):
        liked[kind] = next((float(each[2:]) for each in settings if re.fullmatch(r"q=[01](\.\d*)?", each)), 1.0)
    return format == "csv" if format else liked.get(CSV, 0) > liked.get("application/json", 0)


WantsCsv = Annotated[bool, Depends(_wants_csv)]


@dataclass(frozen=True)
class _Pager:
    request: Request
    limit: int
    offset: int
    is_csv: bool

    def __call__(self, rows: Sequence[Any]) -> Response:
        """The link to the next page names the position, so that pages fit together whatever is committed meanwhile."""
        # A spreadsheet would not show that rows are missing.
        is_whole = self.is_csv and "limit" not in self.request.query_params
        ledger, end = getattr(self.request.state, "pinned", None), len(rows) if is_whole else self.offset + self.limit
        changes = {"offset": end} | ({"as_of": ledger.position} if ledger else {})
        shown, following = rows[self.offset : end], link(self.request, **changes) if end < len(rows) else None
        if self.is_csv:
            page = self.request.state.rule["x-content"]["application/json"]["schema"]
            return table([*page["properties"]["items"]["items"]["properties"]], shown, following)
        position = ledger.position if ledger else None
        return answer({"items": shown, "total": len(rows), "next": following, "position": position})


async def _pager(
    request: Request, is_csv: WantsCsv, limit: Annotated[int, Query(ge=1, le=100_000)] = 1000, offset: WholeNumber = 0
) -> _Pager:
    return _Pager(request, limit, offset, is_csv)


Pager = Annotated[_Pager, Depends(_pager)]


def link(request: Request, **changes: object) -> str:
    kept = [(name, value) for name, value in request.query_params.multi_items() if name not in changes]
    return f"{request.scope['raw_path'].decode('latin-1')}?{urlencode([*kept, *changes.items()])}"
