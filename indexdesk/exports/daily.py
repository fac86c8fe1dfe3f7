"""What clients are told after a close: levels, compositions and coming actions."""

from __future__ import annotations

import datetime
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from ledger.errors import Stopped
from ledger.events.actions import ORDER, Actions, Treatments
from ledger.events.indices import Compositions
from ledger.record import Record
from ledger.values import ratio_text
from projections.facts.calendars import DAY, Exchanges
from projections.facts.index import Index
from projections.facts.publications import official
from projections.history import holdings
from projections.history.holdings import Holding
from projections.history.next_open import next_open
from projections.readiness.carried import carried
from projections.rounding import decimal
from projections.rows import Rows

OUTLOOK = 31 * DAY


class LevelRow(NamedTuple):
    """`exposure` is the weight that a volatility control gives its basket for the next day."""

    date: datetime.date
    index: str  # type: ignore[assignment]
    variant: str
    level: Decimal | None
    divisor: Decimal | None
    status: str
    currency: str
    exposure: Decimal | None


class MemberRow(NamedTuple):
    """`effective` is the day whose close or open these shares belong to. Prices and rates are those of `date`."""

    date: datetime.date
    index: str  # type: ignore[assignment]
    variant: str
    effective: datetime.date
    id: str
    shares: Decimal
    price: Decimal
    fx: Decimal
    weight: Decimal
    currency: str
    name: str | None
    ticker: str | None
    isin: str | None
    exchange: str | None


class ActionRow(NamedTuple):
    date: datetime.date
    index: str  # type: ignore[assignment]
    ex_date: datetime.date
    id: str
    type: str
    amount: Decimal | None
    currency: str
    ratio: str | None
    price: Decimal | None
    other_id: str | None
    per: str
    announced: datetime.date | None
    ref: str
    treatment: str | None
    name: str | None


class ChangeRow(NamedTuple):
    """A change of index shares at the open of `effective`, and the price that it is made at."""

    date: datetime.date
    index: str  # type: ignore[assignment]
    variant: str
    effective: datetime.date
    id: str
    shares_before: Decimal
    shares_after: Decimal
    price: Decimal
    cause: str
    note: str


class CarriedRow(NamedTuple):
    """A member that is not valued at a close of the day. `price_date` is that of its last close."""

    date: datetime.date
    index: str  # type: ignore[assignment]
    id: str
    price: Decimal
    currency: str
    price_date: datetime.date | None
    weight: Decimal
    why: str


@dataclass
class DailyTables:
    """The tables by name, and what each one that cannot be made waits for."""

    tables: dict[str, Rows[Any]] = field(default_factory=dict)
    waits: dict[str, str] = field(default_factory=dict)


def evening(record: Record, id_: str, day: datetime.date, *, announced_only: bool = False) -> DailyTables:
    """With `announced_only`, no table gives away a composition before the day that it is announced."""
    index = next_open(record, id_).history.index
    lines, rulebook, exposures = official(record, id_, day, day), index.rulebook(day), _exposures(record, index, day)
    levels = (
        LevelRow(day, id_, *lines[day, variant][1:], rulebook.currency, exposures.get(variant))
        for variant in index.variants
        if (day, variant) in lines
    )
    found = DailyTables({"levels": Rows(LevelRow, levels)})
    members: set[str] = set()
    proforma = partial(_proforma, outlook=datetime.timedelta() if announced_only else OUTLOOK)
    for name, composition in (("closing", _closing), ("opening", _opening), ("proforma", proforma)):
        try:
            rows = [row for variant in rulebook.baskets() for row in composition(record, index, day, variant)]
        except Stopped as stopped:
            found.waits[name] = str(stopped)
        else:
            found.tables[name] = Rows(MemberRow, rows)
            members |= {row.id for row in rows}
    found.tables["actions"] = Rows(ActionRow, _actions(index, day, members))
    if "closing" in found.tables and (unquoted := Rows(CarriedRow, _carried(record, index, day))):
        found.tables["carried"] = unquoted
    if "opening" in found.tables and (following := index.day_after(day)) and index.rulebook(following).maintenance:
        changes = (row for variant in rulebook.baskets() for row in _changes(record, id_, day, variant))
        found.tables["changes"] = Rows(ChangeRow, changes)
    return found


def _carried(record: Record, index: Index, day: datetime.date) -> Iterator[CarriedRow]:
    history = holdings.as_published(record, index.id, day)
    close = holdings.closing(history.replay(day, since=day), index.variants[0], day)
    row = close.valuation.row_through(day)
    for id_, weight, price, since, why in carried(close, Exchanges(history.index.known)):
        yield CarriedRow(
            day,
            index.id,
            id_,
            decimal(price),
            close.valuation.currency(row, id_),
            since,
            decimal(round(weight, 12)),
            why,
        )


def _changes(record: Record, id_: str, day: datetime.date, variant: str) -> Iterator[ChangeRow]:
    close = holdings.next_day(record, id_, day, variant)
    for step in (each for each in close.steps if each.kind == "capping"):
        assert step.before
        after, prices = step.after.by_id(), step.before.prices(close.market, close.row - 1).tolist()
        for (member, shares), price in zip(step.before.by_id().items(), prices, strict=True):
            if shares != after.get(member, 0.0):
                figures = decimal(shares), decimal(after.get(member, 0.0)), decimal(price)
                yield ChangeRow(day, id_, variant, close.day, member, *figures, step.kind, step.note)
    for each in (change for step in close.steps if step.when == "open" for change in step.changes):
        if each.shares_before != each.shares_after:
            figures = decimal(each.shares_before), decimal(each.shares_after), decimal(each.price_after)
            yield ChangeRow(day, id_, variant, close.day, each.id, *figures, each.kind, each.note)


def _exposures(record: Record, index: Index, day: datetime.date) -> dict[str, Decimal]:
    if not index.rulebook(day).overlays:
        return {}
    positions = holdings.as_published(record, index.id, day).replay(day).overlays
    return {name: decimal(each.exposure.weight) for name, each in positions.items() if each.exposure}


def _closing(record: Record, index: Index, day: datetime.date, variant: str) -> Iterator[MemberRow]:
    return _members(index, day, variant, day, holdings.at_close(record, index.id, day, variant))


def _opening(record: Record, index: Index, day: datetime.date, variant: str) -> Iterator[MemberRow]:
    if following := index.day_after(day):
        yield from _members(index, day, variant, following, holdings.at_next_open(record, index.id, day, variant))


def _proforma(
    record: Record, index: Index, day: datetime.date, variant: str, outlook: datetime.timedelta
) -> Iterator[MemberRow]:
    if day < index.ends and (coming := _pending(record, index, day, variant, outlook)):
        yield from _members(index, day, variant, *coming)


def _pending(
    record: Record, index: Index, day: datetime.date, variant: str, outlook: datetime.timedelta
) -> tuple[datetime.date, list[Holding]] | None:
    """The composition that is under way, announced or within `outlook`.

    A back-test has far later ones on record too.
    """
    near = index.known.facts(Compositions, index.id, day - 4 * OUTLOOK)
    upcoming = min((each for each in near if each.date > day), key=lambda each: each.date, default=None)
    is_due = upcoming is not None and (upcoming.announced <= day or upcoming.date <= day + outlook)
    spread = index.rulebook(day).composition.rebalance_days
    is_under_way = spread > 1 and any(each.date <= day and len(index.days(each.date, day)) < spread for each in near)
    coming = holdings.pending(record, index.id, day, variant) if is_due or is_under_way else None
    return (coming[0].date, coming[1]) if coming and (is_due or coming[0].date <= day) else None


def _members(
    index: Index, day: datetime.date, variant: str, effective: datetime.date, held: list[Holding]
) -> Iterator[MemberRow]:
    for each in held:
        security = index.known.securities.on(each.id, effective)
        figures = each.id, each.shares, each.price, each.fx, each.weight, each.currency
        names = security.name, security.ticker, security.isin, security.exchange
        yield MemberRow(day, index.id, variant, effective, *figures, *names)


def _actions(index: Index, day: datetime.date, members: set[str]) -> Iterator[ActionRow]:
    known, first, last = index.known, day + DAY, min(day + OUTLOOK, index.ends)
    treatments = {each.action_key: each.treatment for each in known.facts(Treatments, index.id, first, last)}
    coming = [each for each in known.facts(Actions, first=first, last=last) if {each.id, each.other_id} & members]
    for each in sorted(coming, key=lambda each: (each.ex_date, each.id, ORDER[each.type], each.ref)):
        security = known.securities.on(each.id, each.ex_date)
        yield ActionRow(
            date=day,
            index=index.id,
            ex_date=each.ex_date,
            id=each.id,
            type=each.type,
            amount=each.amount,
            currency=each.currency or security.currency,
            ratio=ratio_text(each.ratio) if each.ratio else None,
            price=each.price,
            other_id=each.other_id,
            per=each.per,
            announced=each.announced,
            ref=each.ref,
            treatment=treatments.get(each.key),
            name=security.name,
        )
