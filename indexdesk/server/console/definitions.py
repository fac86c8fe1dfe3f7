"""Defining an index from the text of a rulebook. No file of the server's is ever read for it."""

from __future__ import annotations

from starlette.responses import Response

from indexdesk.desk.types import Document
from indexdesk.reports.formats import dotted
from indexdesk.server.console.shared import Field, GoTo, View
from indexdesk.server.guard import allow, routes
from indexdesk.server.refusals import not_found
from ledger.errors import BadInput

router = routes("/definitions")


@router.get("", openapi_extra=allow("operator"))
def blank(view: View, preset: str = "") -> Response:
    if preset and preset not in view.desk.presets():
        raise not_found(f"There is no preset {preset}.")
    return _page(view, view.desk.rulebook_text(preset) if preset else "", preset=preset)


@router.post("", openapi_extra=allow("operator", commits=True))
def define(view: View, go_to: GoTo, rulebook: Field, reason: Field = "", record: Field = "") -> Response:
    """Without `record`, the rulebook is only checked."""
    try:
        written = Document.parse(rulebook, "rulebook")
        if record:
            return go_to("indices", view.desk.define(written, reason=reason), "rulebook")
        settings = dict(dotted(view.desk.check_rulebook(written)))
    except BadInput as error:
        return _page(view, rulebook, 422, reason=reason, problems=error.problems)
    return _page(view, rulebook, reason=reason, settings=settings)


def _page(view: View, text: str, status: int = 200, **found: object) -> Response:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    blanks = {"preset": "", "reason": "", "problems": (), "settings": None}
    return view.page("definition", status, text=text, presets=view.desk.presets(), **blanks | found)
