"""Inputs: uploading a file, seeing how it was read, and recording it.

Each route of an upload also answers under `/corrections`, where release 0.1 has it.
"""

from __future__ import annotations

import tomllib
from typing import Annotated

from fastapi import Form, UploadFile
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from indexdesk.desk.types import MARKS, ORDERS, Search
from indexdesk.server.console.corrections import charted
from indexdesk.server.console.shared import ANYONE, Field, GoTo, View, lines
from indexdesk.server.guard import allow, routes
from indexdesk.server.state import Caller, CallersDesk, TheServer
from indexdesk.server.uploads import named_or_written, pairs, uploaded
from ledger.errors import BadInput

router = routes()
_COMMITS_SEARCHED, _MOST_IMPORTS = 2000, 25


@router.get("/inputs", openapi_extra=ANYONE)
def inputs(view: View, server: TheServer, user: Caller) -> Response:
    recent = view.commits.before(None, Search(intraday=False), _COMMITS_SEARCHED)
    return view.page(
        "inputs",
        waiting=server.staging.of(user.name),
        imports=[each for each in recent if view.desk.can_revert({*each.topics})][:_MOST_IMPORTS],
        kinds=sorted(
            (kind for kind in view.desk.import_kinds() if kind != "filings"), key=lambda each: each != "prices"
        ),
        mappings=sorted((tomllib.loads(text)["kind"], name) for name, text in view.desk.mappings().items()),
        orders=ORDERS,
        marks=MARKS,
    )


@router.post("/inputs/uploads", openapi_extra=allow("operator"))
@router.post("/corrections/uploads", openapi_extra=allow("operator"))
def upload(
    request: Request,
    server: TheServer,
    user: Caller,
    desk: CallersDesk,
    kind: Field,
    files: list[UploadFile],
    id: Field = "",
    dates: Field = "",
    decimal: Field = "",
    columns: Field = "",
    values: Field = "",
    mapping: Field = "",
    own_mapping: Field = "",
) -> Response:
    if mapping and own_mapping.strip():
        raise BadInput("Either choose a shipped mapping or give your own, not both.")
    reading = {
        "id": id.strip(),
        "dates": dates or None,
        "decimal": decimal or None,
        "columns": pairs("columns", lines(columns)),
        "values": pairs("values", lines(values)),
        "mapping": named_or_written(mapping or own_mapping.strip()),
    }
    staged = server.staging.put(user.name, kind, tuple(map(uploaded, files)), reading)
    try:
        staged.preview(desk)
    except BadInput:
        server.staging.drop(user.name)
        raise
    return RedirectResponse(f"{request.url.path}/{staged.id}", 303)


@router.get("/inputs/uploads/{id}", openapi_extra=allow("operator"))
@router.get("/corrections/uploads/{id}", openapi_extra=allow("operator"))
def preview(view: View, server: TheServer, user: Caller, id: str) -> Response:
    staged = server.staging.get(user.name, id)
    impacts = view.desk.impact(all=True, what_if=(staged.kind, staged.files), as_of=view.position, **staged.reading)
    # One that changes a selection alone names no commit.
    own = [each for each in impacts if not each.commits or max(each.commits) > view.position]
    return view.page(
        "preview",
        staged=staged,
        imported=staged.preview(view.desk),
        open=charted(view, own),
        others=len(impacts) - len(own),
    )


@router.post("/inputs/uploads/{id}", openapi_extra=allow("operator", commits=True))
@router.post("/corrections/uploads/{id}", openapi_extra=allow("operator", commits=True))
def record(
    request: Request,
    server: TheServer,
    user: Caller,
    desk: CallersDesk,
    go_to: GoTo,
    id: str,
    reason: Field = "",
    correct: Annotated[bool, Form()] = False,
) -> Response:
    staged = server.staging.get(user.name, id)
    desk.import_(staged.kind, *staged.files, correct=correct, reason=reason, **staged.reading)
    server.staging.drop(user.name)
    # What comes next is a decision, if the file has opened a correction, and otherwise the close.
    if request.url.path.startswith("/corrections") or server.tasks.impacts(desk.pinned()):
        return go_to("corrections")
    return go_to()
