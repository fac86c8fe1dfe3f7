"""Declaring and lifting market disruptions."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from fastapi import Depends, Form
from starlette.responses import Response

from indexdesk.server.console.shared import ANYONE, Field, GoTo, View
from indexdesk.server.guard import allow, routes
from indexdesk.server.state import CallersDesk
from ledger.errors import BadInput

router = routes("/disruptions")


async def _target(scope: Annotated[Literal["security", "exchange", "all"], Form()], target: Field = "") -> Any:
    if (scope == "all") == bool(target.strip()):
        raise BadInput("Name the security or the exchange, or leave that empty for everything.")
    return {scope: scope == "all" or target.strip()}


Target = Annotated[dict[str, Any], Depends(_target)]


@router.get("", openapi_extra=ANYONE)
def disruptions(view: View) -> Response:
    return view.page("disruptions", disruptions=view.desk.disruption.list(as_of=view.position)[::-1], day=view.today)


@router.post("", openapi_extra=allow("operator", commits=True))
def declare(
    desk: CallersDesk,
    go_to: GoTo,
    target: Target,
    since: Field,
    reason: Field,
    force_majeure: Annotated[bool, Form()] = False,
) -> Response:
    desk.disruption.declare(**target, since=since, reason=reason, force_majeure=force_majeure)
    return go_to("disruptions")


@router.post("/lift", openapi_extra=allow("operator", commits=True))
def lift(desk: CallersDesk, go_to: GoTo, target: Target, on: Field) -> Response:
    desk.disruption.lift(**target, on=on)
    return go_to("disruptions")
