"""What the routes have in common: their roles, the usual parameters, and paging."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import Depends, Query
from pydantic import BaseModel, ConfigDict, Field
from starlette.requests import Request
from starlette.responses import Response

from indexdesk.server.access import ROLES, Role
from indexdesk.server.answers import answer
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
    return allow(*(roles or ROLES), commits=commits) | {"x-content": content}


@dataclass(frozen=True)
class _Pager:
    request: Request
    limit: int
    offset: int

    def __call__(self, rows: Sequence[Any]) -> Response:
        """The link to the next page names the position, so that pages fit together whatever is committed meanwhile."""
        ledger, end = getattr(self.request.state, "pinned", None), self.offset + self.limit
        following = link(self.request, offset=end, **({"as_of": ledger.position} if ledger else {}))
        page = {"items": rows[self.offset : end], "total": len(rows), "next": following if end < len(rows) else None}
        return answer(page | {"position": ledger.position if ledger else None})


async def _pager(
    request: Request, limit: Annotated[int, Query(ge=1, le=100_000)] = 1000, offset: WholeNumber = 0
) -> _Pager:
    return _Pager(request, limit, offset)


Pager = Annotated[_Pager, Depends(_pager)]


def link(request: Request, **changes: object) -> str:
    kept = [(name, value) for name, value in request.query_params.multi_items() if name not in changes]
    return f"{request.scope['raw_path'].decode('latin-1')}?{urlencode([*kept, *changes.items()])}"
