"""The closes and corporate actions on record."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Sequence
from decimal import Decimal
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from ledger.errors import BadInput, Stopped
from ledger.events.actions import ORDER, Actions
from ledger.events.blocks import Prices
from ledger.record import Record
from ledger.values import whole_currency
from projections.facts.known import Facts
from projections.market.histories import adjusted, security_market
from projections.rounding import decimal


class Price(NamedTuple):
    date: datetime.date
    id: str
    close: Decimal


class CorporateAction(NamedTuple):
    ex_date: datetime.date
    id: str
    type: str
    terms: str
    announced: datetime.date | None
    ref: str


class SecurityRow(NamedTuple):
    id: str
    currency: str
    name: str | None
    country: str | None
    sector: str | None
    industry: str | None
    exchange: str | None
    isin: str | None
    ticker: str | None
    company: str | None


def securities(record: Record, day: datetime.date, ids: Sequence[str]) -> Iterator[SecurityRow]:
    known = Facts(record)
    for id_ in ids or known.securities:
        _require_security(known, id_)
        security = known.securities.on(id_, day)
        yield SecurityRow._make(getattr(security, name) for name in SecurityRow._fields)


def prices(record: Record, id_: str, first: datetime.date, last: datetime.date, adjustment: str | None) -> list[Price]:
    known = Facts(record)
    _require_security(known, id_)
    grid = known.grid(Prices, [id_], first, last)
    quoted = ~np.isnan(grid.values[:, 0])
    days, closes = grid.days[quoted].tolist(), grid.values[quoted, 0]
    if adjustment not in (None, "capital", "total-return"):
        raise BadInput(f"Prices are adjusted for capital or for total-return, not for {adjustment!r}.")
    if adjustment and days:
        currency = known.securities.on(id_, days[-1]).currency
        market = security_market(known, id_, whole_currency(currency), days)
        history = adjusted(market, "capital" if adjustment == "capital" else "total-return")
        closes = history.closes([id_], [market.row(day) for day in days])[:, 0]
        if np.isnan(closes).any():
            raise Stopped(f"Adjusting {id_} needs an exchange rate. Import it with `indexdesk import fx`.")
    return [Price(day, id_, decimal(close)) for day, close in zip(days, closes.tolist(), strict=True)]


def actions(record: Record, id_: str | None, first: datetime.date, last: datetime.date) -> list[CorporateAction]:
    known = Facts(record)
    if id_ is not None:
        _require_security(known, id_)
    found = [each for each in known.facts(Actions, first=first, last=last) if id_ in (None, each.id)]
    found.sort(key=lambda each: (each.ex_date, ORDER[each.type], each.id, each.ref))
    return [CorporateAction(each.ex_date, each.id, each.type, each.terms, each.announced, each.ref) for each in found]


def _require_security(known: Facts, id_: str) -> None:
    if id_ not in known.securities:
        by_capitals = {each.upper(): each for each in known.securities}
        near = [by_capitals[each] for each in get_close_matches(id_.upper(), by_capitals)]
        hint = f" Did you mean {' or '.join(near)}?" if near else ""
        raise BadInput(f"There is no security {id_} in this ledger.{hint}")
