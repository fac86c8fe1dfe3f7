"""Open corrections with their charts, and deciding them."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import timedelta
from functools import partial
from hashlib import sha256
from typing import NamedTuple

from starlette.responses import Response

from indexdesk.desk.types import Impact
from indexdesk.reports.chart import Chart, Series
from indexdesk.server.console.shared import ANYONE, Field, GoTo, View, done_or_staged
from indexdesk.server.guard import allow, routes
from indexdesk.server.state import CallersDesk, TheServer
from ledger.errors import Stopped

router = routes("/corrections")
_MOST_CHARTS = 20


class Shown(NamedTuple):
    impact: Impact
    chart: Chart | None


@router.get("", openapi_extra=ANYONE)
def corrections(view: View, server: TheServer) -> Response:
    impacts = server.tasks.impacts(view.ledger)
    return view.page(
        "corrections",
        open=charted(view, impacts),
        seen={index: _seen(impacts, index) for index in {each.index for each in impacts}},
        notices=view.desk.notices(as_of=view.position)[::-1],
        staged={
            each.index: each
            for index in {each.index for each in impacts}
            for each in view.desk.staged(index, as_of=view.position)
            if each.kind == "correction" and not each.lapsed
        },
    )


@router.post("/decisions", openapi_extra=allow("operator", commits=True))
def decide(desk: CallersDesk, go_to: GoTo, index: Field, seen: Field, reason: Field, on: Field = "") -> Response:
    if _seen(desk.impact(index), index) != seen:
        raise Stopped(f"The open corrections of {index} have changed since this page was shown. Reload it.")
    work = partial(desk.recalculate, index, reason=reason, on=on or None)
    return go_to("corrections", outcome=done_or_staged(desk, index, work, lambda each: each.kind == "correction"))


def _seen(impacts: Sequence[Impact], index: str) -> str:
    """A hash of the corrections that a person was shown, so that no other is decided in their name."""
    return sha256(" ".join(each.cause for each in impacts if each.index == index).encode()).hexdigest()


def charted(view: View, impacts: Sequence[Impact]) -> list[Shown]:
    return [Shown(each, _before_and_after(view, each) if n < _MOST_CHARTS else None) for n, each in enumerate(impacts)]


def _before_and_after(view: View, impact: Impact) -> Chart | None:
    """The variant that changes most, with a few days on either side."""
    if not impact.levels:
        return None
    variant = max(impact.levels, key=lambda each: abs(float(each.bp or 0))).variant
    changes = {each.date: each for each in impact.levels if each.variant == variant}
    first, last = min(changes) - timedelta(7), max(changes) + timedelta(7)
    around = view.desk.levels(impact.index, variant=variant, from_=first, to=last, as_of=view.position)
    before = {each.date: each.level for each in around} | {day: each.old_level for day, each in changes.items()}
    after, days = before | {day: each.new_level for day, each in changes.items()}, sorted(before)
    series = [
        Series(f"{variant} as published", "was", [before[day] for day in days]),
        Series(f"{variant} corrected", "v0", [after[day] for day in days]),
    ]
    link = view.url("indices", impact.index, "audit", date="POINT", variant=variant)
    return Chart([day.isoformat() for day in days], series, link, width=640, depth=190)
