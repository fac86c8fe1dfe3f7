"""The ledger: finding commits, and reading their events."""

from __future__ import annotations

import datetime
from collections.abc import Iterator
from typing import Annotated, Any, NamedTuple

from fastapi import Query
from starlette.responses import Response

from indexdesk.access.clock import day_of
from indexdesk.desk.types import CorrectionDecided, EventRow, Search
from indexdesk.reports.formats import dotted
from indexdesk.server.console.shared import ANYONE, Field, GoTo, View
from indexdesk.server.guard import allow, routes
from indexdesk.server.state import CallersDesk

router = routes("/ledger")
_COMMITS_A_PAGE = 50
_ROWS_A_PAGE = 200
_DAYS = ("date", "day", "ex_date")


class Opened(NamedTuple):
    """An event's single values, and its tables."""

    row: EventRow
    fields: dict[str, Any]
    tables: dict[str, list[dict[str, Any]]]


@router.get("", openapi_extra=ANYONE)
def ledger(
    view: View,
    q: str = "",
    actor: str = "",
    topic: str = "",
    from_: Annotated[str, Query(alias="from")] = "",
    to: str = "",
    intraday: bool = False,
    before: Annotated[int | None, Query(ge=0)] = None,
) -> Response:
    search = Search(q, actor.strip(), topic, day_of(from_) if from_ else None, day_of(to) if to else None, intraday)
    found = view.commits.before(before, search, _COMMITS_A_PAGE + 1)
    return view.page(
        "ledger",
        commits=found[:_COMMITS_A_PAGE],
        older=found[-2].position if len(found) > _COMMITS_A_PAGE else None,
        search=search,
        topics=view.desk.topics(),
        position=view.position,
    )


@router.get("/verification", openapi_extra=allow("auditor", "operator"))
def verification(view: View) -> Response:
    return view.page("verification", found=view.desk.verify(as_of=view.position if view.is_past else None))


@router.get("/{position}", openapi_extra=ANYONE)
def commit(
    view: View,
    position: int,
    event: int | None = None,
    id: str = "",
    date: str = "",
    skip: Annotated[int, Query(ge=0)] = 0,
) -> Response:
    """With an `id` or a `date`, as a figure in an audit links here, the page goes to the rows that speak of it."""
    events, day = view.commits.events(position), day_of(date) if date else None
    found = None if event or not (id or day) else next(_mentions(view, position, events, id, day), None)
    opened = found or (_opened(view, position, events, event or 1) if events else None)
    return view.page(
        "commit",
        commit=view.commits.at(position),
        is_last=position == view.position,
        events=events,
        is_import=view.desk.can_revert({each.topic for each in events}),
        opened=opened,
        narrowed=" on ".join(filter(None, [id, date])) if found else "",
        skip=skip,
        most=_ROWS_A_PAGE,
    )


@router.post("/{position}/reversal", openapi_extra=allow("operator", commits=True))
def revert(desk: CallersDesk, go_to: GoTo, position: int, reason: Field) -> Response:
    desk.revert(position, reason=reason)
    return go_to("corrections")


def _opened(view: View, position: int, events: list[EventRow], number: int) -> Opened:
    fields, row = view.commits.event(position, number).fields, events[number - 1]
    if row.topic == CorrectionDecided.TOPIC:
        fields["changes"] = [_change(old, new) for old, new in fields["changes"]]
    tables = {name: rows for name, rows in fields.items() if isinstance(rows, list) and rows and type(rows[0]) is dict}
    return Opened(row, dict(dotted({k: v for k, v in fields.items() if k not in tables})), tables)


def _change(old: dict[str, Any], new: dict[str, Any]) -> dict[str, Any]:
    sides = {"old": old, "new": new}
    figures = {f"{side}_{name}": sides[side].get(name) for name in ("level", "divisor", "status") for side in sides}
    return {"day": old["day"], "variant": old["variant"], **figures}


def _mentions(
    view: View, position: int, events: list[EventRow], id_: str, day: datetime.date | None
) -> Iterator[Opened]:
    for row in events:
        if day is None or (row.first or day) <= day <= (row.last or day):
            opened = _opened(view, position, events, row.number)
            tables = {name: [each for each in rows if _is_of(each, id_, day)] for name, rows in opened.tables.items()}
            if any(tables.values()):
                yield opened._replace(tables={name: rows for name, rows in tables.items() if rows})


def _is_of(row: dict[str, Any], id_: str, day: datetime.date | None) -> bool:
    names = row.get("id"), row.get("other_id"), row.get("variant"), *row.get("members", ())
    return (not id_ or id_ in names) and (day is None or all(row.get(name, day) == day for name in _DAYS))
