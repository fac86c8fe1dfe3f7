"""Questions about one index that record nothing: its next selection, and another calculator's levels."""

from __future__ import annotations

from typing import Any

from fastapi import UploadFile
from starlette.responses import Response

from indexdesk.desk.types import MARKS, ORDERS
from indexdesk.server.console import overview
from indexdesk.server.console.shared import Field, View
from indexdesk.server.guard import allow, routes
from indexdesk.server.state import AnIndex
from indexdesk.server.uploads import uploaded
from ledger.errors import BadInput, Stopped

router = routes("/indices/{index:id}")
_RECONCILING = allow("operator", "auditor")


@router.get("/selections/preview", openapi_extra=allow("operator", "committee"))
def preview(view: View, index: AnIndex, on: str = "", q: str = "") -> Response:
    try:
        made = view.desk.preview(index.id, on or None, as_of=view.position)
        last = index.last_published()
        day = last and min(last, max(made.selection_date, index.start))
        held = {each.id for each in view.desk.holdings(index.id, day, as_of=view.position)} if day else set()
    except (BadInput, Stopped) as error:
        return view.page("selections", index=index, selection=None, is_preview=True, problem=str(error))
    chosen = {each.id for each in made.candidates if each.selected} if made.rebalances else held
    return view.page(
        "selections",
        index=index,
        selection=made,
        is_preview=True,
        candidates=overview.candidates(index, made, q),
        q=q,
        entering=sorted(chosen - held),
        leaving=sorted(held - chosen),
    )


@router.get("/reconciliation", openapi_extra=_RECONCILING)
def reconciliation(view: View, index: AnIndex) -> Response:
    return view.page("reconciliation", index=index, form={}, orders=ORDERS, marks=MARKS, found=None, problems=())


@router.post("/reconciliation", openapi_extra=_RECONCILING)
def reconcile(
    view: View,
    index: AnIndex,
    files: UploadFile,
    variant: Field = "",
    tolerance_bp: Field = "",
    dates: Field = "",
    decimal: Field = "",
) -> Response:
    form = {"variant": variant, "tolerance_bp": tolerance_bp.strip(), "dates": dates, "decimal": decimal}
    given: dict[str, Any] = {name: value or None for name, value in form.items()}
    file = uploaded(files)
    shown: dict[str, Any] = {"index": index, "form": form, "orders": ORDERS, "marks": MARKS, "name": file.name}
    try:
        found = view.desk.reconcile(index.id, file, as_of=view.position, **given)
    except BadInput as error:
        return view.page("reconciliation", 422, found=None, problems=error.problems, **shown)
    differing = sorted(
        (each for each in found.levels if not each.agrees), key=lambda each: -abs(float(each.step_bp or 0))
    )
    return view.page("reconciliation", found=found, differing=differing, problems=(), **shown)
