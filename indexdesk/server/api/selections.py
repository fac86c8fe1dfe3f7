"""Selections with their reasons, and the checks on prices."""

from __future__ import annotations

from typing import Literal

from pydantic import Field
from starlette.responses import Response

from indexdesk.desk.selecting import SelectionRow
from indexdesk.desk.types import Checked, SelectionReport, Verdict
from indexdesk.server.answers import answer
from indexdesk.server.api.shared import Body, BodyDay, Day, From, Pager, gives
from indexdesk.server.guard import routes
from indexdesk.server.state import API, AnIndex, CallersDesk, Pinned

router = routes(f"{API}/indices/{{index:id}}", "selections and checks")


class Reasoned(Body):
    reason: str


class SelectingAgain(Reasoned):
    let_stand: bool = False
    from_: BodyDay = Field(None, alias="from")


class Accepting(Reasoned):
    """Without `ids`, every value that is doubted on the day."""

    date: str
    ids: list[str] = Field(default_factory=list)


@router.get("/selections", openapi_extra=gives([SelectionRow]))
def selections(desk: CallersDesk, ledger: Pinned, index: AnIndex, paged: Pager) -> Response:
    """Each selection on record."""
    return paged(desk.selections(index.id, as_of=ledger.position))


@router.get("/selection", openapi_extra=gives(SelectionReport))
def selection(desk: CallersDesk, ledger: Pinned, index: AnIndex, on: Day = None) -> Response:
    """The last selection made on or before a day, with the verdict on each candidate."""
    return answer(desk.selection(index.id, on, as_of=ledger.position))


@router.get("/why/{id:id}", openapi_extra=gives(Verdict))
def why(desk: CallersDesk, ledger: Pinned, index: AnIndex, id: str, on: Day = None) -> Response:
    """Why a security is in or out."""
    return answer(desk.why(index.id, id, on, as_of=ledger.position))


@router.get("/selection/preview", openapi_extra=gives(SelectionReport, "operator", "committee"))
def preview_selection(desk: CallersDesk, ledger: Pinned, index: AnIndex, on: Day = None) -> Response:
    """The next selection as it would come out. Nothing is recorded."""
    return answer(desk.preview(index.id, on, as_of=ledger.position))


@router.post("/selections", openapi_extra=gives(list[str], "operator", commits=True))
def select_again(desk: CallersDesk, index: AnIndex, body: SelectingAgain) -> Response:
    """Replace the selections that later facts would change, or let them stand."""
    return answer(desk.select_again(index.id, **dict(body)))


@router.get("/checks", openapi_extra=gives([Checked]))
def checks(
    desk: CallersDesk,
    ledger: Pinned,
    index: AnIndex,
    paged: Pager,
    from_: From = None,
    to: Day = None,
    by: Literal["date", "effect"] = "date",
    all: bool = False,
) -> Response:
    """What looks wrong in the prices that an index uses. `all` adds the findings below the rulebook's floor."""
    return paged(desk.checks(index.id, from_, to, as_of=ledger.position, by=by, all=all))


@router.post("/acceptances", openapi_extra=gives(list[Checked], "operator", commits=True))
def accept(desk: CallersDesk, index: AnIndex, body: Accepting) -> Response:
    """Let doubted values stand."""
    return answer(desk.accept(index.id, body.date, *body.ids, reason=body.reason))
