"""Routes that read indices, levels, prices and corrections."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from typing import Annotated, Literal

from fastapi import Query
from starlette.responses import Response

from indexdesk.access.clock import day_or, today
from indexdesk.desk.types import (
    Audit,
    CorporateAction,
    DisruptionRow,
    Holding,
    Impact,
    IndexSummary,
    Level,
    LevelChange,
    Notice,
    Price,
    Rebalance,
    Rows,
    SecurityRow,
    Task,
)
from indexdesk.server.access import EVERY_ROLE
from indexdesk.server.answers import answer
from indexdesk.server.api.shared import Day, From, Pager, gives
from indexdesk.server.guard import routes
from indexdesk.server.refusals import not_for_clients, not_found
from indexdesk.server.state import API, AnIndex, Caller, CallersDesk, Pinned, TheServer

router = routes(API, "reading")


@dataclass(frozen=True)
class IndexFile:
    id: str
    name: str
    currency: str
    start: datetime.date
    last_published: datetime.date | None
    rulebook_version: int
    variants: Rows[IndexSummary]
    position: int


@router.get("/indices", openapi_extra=gives([IndexSummary], *EVERY_ROLE))
def indices(ledger: Pinned, paged: Pager) -> Response:
    """Every index with its latest level. A client gets those that it is entitled to."""
    return paged(ledger.summaries())


@router.get("/indices/{index:id}", openapi_extra=gives(IndexFile, *EVERY_ROLE))
def index_summary(ledger: Pinned, index: AnIndex) -> Response:
    """One index, with the latest level and move of each variant."""
    variants, last = ledger.summaries(index.id), index.last_published()
    named, version = (variants[0].name, variants[0].currency), index.version_on(last or index.start)
    return answer(IndexFile(index.id, *named, index.start, last, version, variants, ledger.position))


@router.get("/status", openapi_extra=gives([Task]))
def status(server: TheServer, user: Caller, ledger: Pinned, paged: Pager, on: Day = None) -> Response:
    """What needs a person."""
    return paged(server.tasks.seen_by(user, ledger, day_or(on, today())))


@router.get("/indices/{index:id}/rulebook", openapi_extra=gives(dict))
def rulebook(desk: CallersDesk, ledger: Pinned, index: AnIndex, on: Day = None) -> Response:
    """The rules in force on a day."""
    return answer(desk.rulebook(index.id, on=on, as_of=ledger.position))


@router.get("/indices/{index:id}/levels", openapi_extra=gives([Level], *EVERY_ROLE))
def levels(
    desk: CallersDesk,
    user: Caller,
    ledger: Pinned,
    index: AnIndex,
    paged: Pager,
    variant: str | None = None,
    from_: From = None,
    to: Day = None,
    view: Literal["official", "published", "corrected"] = "official",
) -> Response:
    """Closing levels, oldest first."""
    if view == "corrected" and user.is_client:
        raise not_for_clients("levels that are not published")
    return paged(desk.levels(index.id, variant=variant, from_=from_, to=to, view=view, as_of=ledger.position))


@router.get("/indices/{index:id}/levels/latest", openapi_extra=gives(Level, *EVERY_ROLE))
def latest_level(desk: CallersDesk, ledger: Pinned, index: AnIndex, variant: str | None = None) -> Response:
    """The official level of the last published day."""
    chosen, last = index.variant(variant or None), index.last_published()
    if not (found := last and desk.levels(index.id, variant=chosen, from_=last, as_of=ledger.position)):
        raise not_found(f"{index.id} has published no {chosen} level yet.")
    return answer(found[-1])


@router.get("/indices/{index:id}/holdings/{date}", openapi_extra=gives([Holding]))
def holdings(
    desk: CallersDesk,
    ledger: Pinned,
    index: AnIndex,
    date: str,
    paged: Pager,
    variant: str | None = None,
    at: Literal["close", "next-open", "pending"] = "close",
) -> Response:
    """The members on a published day, with their shares, prices and weights."""
    return paged(desk.holdings(index.id, date, variant=variant, at=at, as_of=ledger.position))


@router.get("/indices/{index:id}/audit/{date}", openapi_extra=gives(Audit))
def audit(desk: CallersDesk, ledger: Pinned, index: AnIndex, date: str, variant: str | None = None) -> Response:
    """How one level came about, down to the events."""
    return answer(desk.audit(index.id, date, variant=variant, as_of=ledger.position))


@router.get("/indices/{index:id}/schedule", openapi_extra=gives([Rebalance]))
def schedule(
    desk: CallersDesk, ledger: Pinned, index: AnIndex, paged: Pager, from_: Annotated[str, Query(alias="from")], to: str
) -> Response:
    """Selection and rebalance days."""
    return paged(desk.schedule(index.id, from_=from_, to=to, as_of=ledger.position))


@router.get("/securities", openapi_extra=gives([SecurityRow]))
def securities(ledger: Pinned, paged: Pager, on: Day = None, q: str = "") -> Response:
    """The securities on record, with their attributes on a day. `q` searches ids, names, tickers and ISINs."""
    found = ledger.securities(day_or(on, today()))
    names = (" ".join(filter(None, [each.id, each.name, each.ticker, each.isin])).casefold() for each in found)
    return paged([each for each, name in zip(found, names, strict=True) if q.casefold() in name])


@router.get("/securities/{id:id}", openapi_extra=gives(SecurityRow))
def security(ledger: Pinned, id: str, on: Day = None) -> Response:
    """One security's attributes on a day."""
    return answer(ledger.securities(day_or(on, today()), id)[0])


@router.get("/securities/{id:id}/prices", openapi_extra=gives([Price]))
def prices(
    desk: CallersDesk,
    ledger: Pinned,
    id: str,
    paged: Pager,
    from_: From = None,
    to: Day = None,
    adjusted: Literal["capital", "total-return"] | None = None,
) -> Response:
    """A security's closes."""
    return paged(desk.prices(id, from_=from_, to=to, adjusted=adjusted, as_of=ledger.position))


@router.get("/actions", openapi_extra=gives([CorporateAction]))
def actions(
    desk: CallersDesk, ledger: Pinned, paged: Pager, id: str | None = None, from_: From = None, to: Day = None
) -> Response:
    """Corporate actions by ex-date, past and announced."""
    return paged(desk.actions(id, from_=from_, to=to, as_of=ledger.position))


@router.get("/corrections", openapi_extra=gives([Impact]))
def corrections(desk: CallersDesk, ledger: Pinned, paged: Pager, index: str | None = None, on: Day = None) -> Response:
    """What the open corrections would change, and what the policy says."""
    return paged(desk.impact(*filter(None, [index]), all=not index, on=on, as_of=ledger.position))


@router.get("/notices", openapi_extra=gives([Notice], *EVERY_ROLE))
def notices(desk: CallersDesk, user: Caller, ledger: Pinned, paged: Pager, index: str | None = None) -> Response:
    """Every decision on a correction."""
    if user.is_client:
        return paged(ledger.notices(*filter(None, [index])))
    return paged(desk.notices(index or None, as_of=ledger.position))


@router.get("/diff", openapi_extra=gives([LevelChange]))
def diff(desk: CallersDesk, ledger: Pinned, paged: Pager, since: str, index: str | None = None) -> Response:
    """The official levels that have changed since a position or a time."""
    return paged(desk.diff(since, ledger.position, *filter(None, [index])))


@router.get("/disruptions", openapi_extra=gives([DisruptionRow]))
def disruptions(desk: CallersDesk, ledger: Pinned, paged: Pager) -> Response:
    """Every disruption that has been declared."""
    return paged(desk.disruption.list(as_of=ledger.position))
