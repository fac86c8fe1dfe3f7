"""Securities, and the calendar of their corporate actions."""

from __future__ import annotations

from calendar import Calendar, monthrange
from collections import Counter, defaultdict
from datetime import date, timedelta

from starlette.responses import Response

from indexdesk.access.clock import day_of
from indexdesk.reports.chart import Line, by_day
from indexdesk.server.console.shared import ANYONE, Field, GoTo, View
from indexdesk.server.guard import allow, routes
from indexdesk.server.refusals import not_found
from indexdesk.server.state import CallersDesk

router = routes()
_CHARTED_CLOSES = 520
_TREATMENTS = {
    "ignore": "Ignore: the index does not see it",
    "reinvest": "Reinvest: the value of a spin-off, distribution or dividend",
    "pro-rata": "Pro rata: a leaver's value goes to the other members",
    "freeze": "Freeze: a leaver stays at its last price",
    "replace": "Replace: a successor takes a leaver's place",
    "rulebook": "By the rulebook: take an earlier treatment back",
}


@router.get("/securities", openapi_extra=ANYONE)
def securities(view: View, q: str = "") -> Response:
    return view.page("securities", q=q, found=view.ledger.register().found(q, view.today))


@router.get("/securities/{id:id}", openapi_extra=ANYONE)
def security(view: View, id: str) -> Response:
    register = view.ledger.register()
    versions, prices = register.versions(id), view.desk.prices(id, as_of=view.position)
    charted = {each.date: each.close for each in prices[-_CHARTED_CLOSES:]}
    before = [None, *(each.close for each in prices)]
    return view.page(
        "security",
        security=register.on(id, view.today),
        register=register,
        versions=versions,
        attributes=register.attributes(id),
        closes=list(zip(prices, before, strict=False))[::-1],
        chart=by_day([Line("Close, as recorded", "v0", charted)], depth=200) if charted else None,
        actions=view.desk.actions(id, as_of=view.position)[::-1],
    )


@router.get("/actions", openapi_extra=ANYONE)
def actions(view: View, month: str = "", day: str = "", q: str = "") -> Response:
    """One month of ex-dates. The list below it is of that month, or of a `day` in it."""
    chosen = day_of(day) if day else None
    first = (chosen or (day_of(f"{month}-01") if month else view.today)).replace(day=1)
    last, register = first.replace(day=monthrange(first.year, first.month)[1]), view.ledger.register()
    found = [
        each
        for each in view.desk.actions(from_=first, to=last, as_of=view.position)
        if q.casefold() in f"{each.id} {register.on(each.id, each.ex_date).name or ''} {each.type}".casefold()
    ]
    counts = defaultdict[date, Counter[str]](Counter)
    for each in found:
        counts[each.ex_date][each.type] += 1
    return view.page(
        "actions",
        first=first,
        before=first - timedelta(1),
        after=last + timedelta(1),
        weeks=Calendar().monthdatescalendar(first.year, first.month),
        counts=counts,
        today=view.today,
        chosen=chosen,
        q=q,
        register=register,
        actions=[each for each in found if chosen in (None, each.ex_date)],
    )


@router.get("/actions/treatments", openapi_extra=ANYONE)
def treatments(view: View, id: str, ex_date: str, type: str, ref: str = "") -> Response:
    of_the_day = view.desk.actions(id, from_=ex_date, to=ex_date, as_of=view.position)
    action = next((each for each in of_the_day if (each.type, each.ref) == (type, ref)), None)
    if action is None:
        raise not_found(f"{id} has no such action on {ex_date}.")
    given = view.ledger.register().treatments(action)
    return view.page("treatments", action=action, given=given, indices=view.ledger.index_ids(), choices=_TREATMENTS)


@router.post("/actions/treatments", openapi_extra=allow("operator", commits=True))
def treat(
    desk: CallersDesk,
    go_to: GoTo,
    index: Field,
    id: Field,
    ex_date: Field,
    type: Field,
    treatment: Field,
    reason: Field,
    ref: Field = "",
    successor: Field = "",
) -> Response:
    desk.treat(index, id, ex_date, treatment, reason=reason, successor=successor.strip() or None, type=type, ref=ref)
    return go_to("actions", "treatments", id=id, ex_date=ex_date, type=type, ref=ref)
