"""What drove a return, how it compares, and what other rules would have given."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import Field
from starlette.responses import Response

from indexdesk.desk.types import Compared, Contribution, Document, Rows, TrialLevel
from indexdesk.server.answers import answer, download
from indexdesk.server.api.shared import Body, BodyDay, Day, From, Pager, gives
from indexdesk.server.guard import routes
from indexdesk.server.state import API, AnIndex, CallersDesk, Pinned
from ledger.errors import Stopped

router = routes(API, "analysis")


class Trying(Body):
    """Each rulebook is an object, or the text of a TOML file. `extends` names a preset, and never a file.

    `set` gives values to try, by dotted key. With `format` set to `html`, the answer is the report.
    """

    rulebooks: Annotated[list[dict[str, Any] | str], Field(min_length=1, max_length=20)]
    benchmark: str | None = None
    to: BodyDay = None
    set: dict[str, list[Any]] = Field(default_factory=dict)
    variant: str | None = None
    levels: bool = False
    format: Literal["json", "html"] = "json"


@dataclass(frozen=True)
class Tried:
    """`levels` are there only if they were asked for."""

    figures: Rows[Compared]
    levels: Rows[TrialLevel] | None
    warnings: tuple[str, ...]
    position: int


@router.get("/indices/{index:id}/attribution", openapi_extra=gives([Contribution]))
def attribution(
    desk: CallersDesk,
    ledger: Pinned,
    index: AnIndex,
    paged: Pager,
    from_: From = None,
    to: Day = None,
    variant: str | None = None,
    by: str = "security",
) -> Response:
    """The points that each security, or each group, added from the close of one day to that of another."""
    return paged(desk.attribution(index.id, from_=from_, to=to, variant=variant, by=by, as_of=ledger.position))


@router.get("/indices/{index:id}/performance", openapi_extra=gives([Compared]))
def performance(
    desk: CallersDesk,
    ledger: Pinned,
    index: AnIndex,
    paged: Pager,
    from_: From = None,
    to: Day = None,
    variant: str | None = None,
    benchmark: str | None = None,
) -> Response:
    """Return, risk, turnover and concentration in percent, and then a benchmark's."""
    return paged(
        desk.performance(index.id, from_=from_, to=to, variant=variant, benchmark=benchmark, as_of=ledger.position)
    )


@router.post("/backtests", openapi_extra=gives(Tried, "operator", "committee"))
def backtest(desk: CallersDesk, ledger: Pinned, body: Trying) -> Response:
    """Run rulebooks, and record nothing. If one stops, the answer is 409 and `done` has what ran."""
    # The desk would take text for the name of a file.
    rules = [
        Document.parse(each, f"rulebook {nth}").data if isinstance(each, str) else each
        for nth, each in enumerate(body.rulebooks, 1)
    ]

    def public(done: Any) -> Tried:
        return Tried(done.figures, done.levels if body.levels else None, done.warnings, done.position)

    try:
        done = desk.backtest(
            *rules, benchmark=body.benchmark, to=body.to, set=body.set, variant=body.variant, as_of=ledger.position
        )
    except Stopped as stopped:
        raise Stopped(str(stopped), stopped.done and public(stopped.done)) from None
    return download(done.report()) if body.format == "html" else answer(public(done))
