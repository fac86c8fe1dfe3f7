"""How far an index can be closed: to the last day whose prices have arrived."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from datetime import date
from functools import cache, partial

from ledger.events.blocks import Prices
from ledger.record import Record
from projections.facts.calendars import DAY, Sessions, sessions
from projections.facts.index import Index
from projections.facts.known import Facts
from projections.facts.publications import last_published
from projections.history.dependencies import underlying
from projections.history.official import OfficialHistory
from projections.levels.basket import Basket
from projections.levels.replay import Replay
from projections.market import Market


def horizon(history: OfficialHistory) -> date | None:
    """The last day of which any price at all is known."""
    record = history.record
    days = [record.last_day(Prices), *(last_published(record, index) for index in underlying(record, history.id))]
    last = max(filter(None, days), default=None)
    return last and min(last, history.index.ends)


def exchanges(replay: Replay) -> set[str]:
    """The exchanges of the securities in play when the replay ended."""
    markets = [part.period.market for part in replay.parts[-1:]]
    return {
        code
        for market in markets
        for id_ in market.ids
        if (code := market.known.securities.on(id_, market.days[-1]).exchange)
    }


def last_arrived(replay: Replay, after: date, calendars: Record) -> date | None:
    """Most members have a price, and so does some member of each exchange that is not known to be shut.

    Past a day on which the replay stopped, the members are taken to be the last that it had.
    """
    calendar = cache(partial(sessions, Facts(calendars)))
    for part in reversed(replay.parts):
        market, variant_levels = part.period.market, next(iter(part.variants.values()))
        last_basket = variant_levels.last_basket
        if last_basket is None:
            return part.stop.day if part.stop else None
        for row in reversed(part.period.rows):
            if market.days[row] <= after:
                return None
            if _has_arrived(market, row, variant_levels.basket(row) if row in part.rows else last_basket, calendar):
                return market.days[row]
    return None


def _has_arrived(market: Market, row: int, basket: Basket, calendar: Callable[[str], Sessions]) -> bool:
    day, securities = market.days[row], market.known.securities
    priced_by_exchange: dict[str | None, list[bool]] = defaultdict(list)
    for id_ in basket.ids:
        hold, column = basket.holds.get(id_), market.column[id_]
        priced = bool(market.quoted[row, column])
        if (index := securities.index_behind(id_)) and not priced and _is_behind(market.known, index, day):
            return False
        if priced or not (hold or market.declared[row, column]):
            priced_by_exchange[securities.on(id_, day).exchange].append(priced)
    expected = [priced for each in priced_by_exchange.values() for priced in each]
    if expected and 2 * sum(expected) <= len(expected):
        return False
    silent = [calendar(code) for code, priced in priced_by_exchange.items() if code and not any(priced)]
    return all(exchange.covers(day) and not exchange.is_open(day) for exchange in silent)


def _is_behind(known: Facts, index: str, day: date) -> bool:
    """Whether an index in this one has yet to publish a day that it will publish."""
    last = last_published(known.record, index) or date.min
    return last < day and bool(Index(known, index).days(last + DAY, day))
