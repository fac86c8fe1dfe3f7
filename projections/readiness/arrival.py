"""How far an index can be closed: to the last day whose prices have arrived."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from ledger.errors import Stopped
from ledger.events.blocks import InterestRates, Prices
from ledger.events.indices import Compositions
from ledger.record import Record
from projections.facts.calendars import Exchanges
from projections.facts.index import Index
from projections.facts.known import Facts
from projections.facts.publications import last_published
from projections.facts.underlying import first_unpublished
from projections.history.built_on import underlying
from projections.history.official import OfficialHistory
from projections.levels.basket import Basket
from projections.levels.replay import Replay
from projections.levels.variant import Stop
from projections.market import Market

# Longer than any market's holiday.
_LONGEST_GAP = 10
# Christmas, for securities whose exchange has no calendar on record.
_LONGEST_USUAL_HOLIDAY = 3


class _Day(NamedTuple):
    """A calculation day, with the members that the index has on it."""

    market: Market
    row: int
    basket: Basket

    @property
    def on(self) -> date:
        return self.market.days[self.row]

    def priced(self) -> dict[str, bool]:
        """Whether each member has a close. A frozen, disrupted or terminated one need not, and is then left out."""
        market, row, found = self.market, self.row, {}
        for id_ in self.basket.ids:
            column = market.column[id_]
            if market.quoted[row, column]:
                found[id_] = True
            elif id_ not in self.basket.off_market(market, row) and not market.declared[row, column]:
                lower = self.index_behind(id_)
                if not (lower and lower.ends < self.on):
                    found[id_] = False
        return found

    def exchange(self, id_: str) -> str | None:
        return self.market.known.securities.on(id_, self.on).exchange

    def index_behind(self, id_: str) -> Index | None:
        lower = self.market.known.securities.index_behind(id_)
        return Index(self.market.known, lower) if lower else None


def horizon(history: OfficialHistory) -> date | None:
    """The last day of which any price at all is known. For a cash index, the last that its fixings reach."""
    record = history.record
    if is_cash(history.index):
        return min(_reach_of_fixings(history.index, last_published(record, history.id)), history.index.ends)
    days = [record.last_day(Prices), *(last_published(record, index) for index in underlying(record, history.id))]
    last = max(filter(None, days), default=None)
    return last and min(last, history.index.ends)


def is_cash(index: Index) -> bool:
    """Whether an index holds nothing, and so waits for fixings rather than prices."""
    needs_none = index.rulebook(index.start).needs_no_basket
    return needs_none and not index.known.facts(Compositions, index.id, last=index.start)


def _reach_of_fixings(index: Index, published: date | None) -> date:
    """How far a cash index can close without a stale fixing: to the last one or, under daily resets, the next day."""
    reach = index.start
    for money in {version.rulebook.money_market for version in index.versions}:
        assert money is not None
        grid = index.known.grid(InterestRates, [money.rate], published or index.start)
        for last in grid.days[~np.isnan(grid.values[:, 0])][-1:].tolist():
            # The calendar may end with that day.
            with suppress(Stopped):
                last = (money.resets == "daily" and index.day_after(last)) or last
            reach = max(reach, last)
    return reach


def exchanges(replay: Replay) -> set[str]:
    """The exchanges of the securities that a replay met."""
    markets = (period.market for period in replay.periods)
    return {code for each in markets for code in each.known.securities.ever("exchange", each.ids) if code}


def last_arrived(replay: Replay, after: date, calendars: Record) -> date | None:
    """The last day on which most members have a close, as does some member of each exchange not known to be shut."""
    if replay.stop and replay.periods[-1].first_variant.last_basket is None:
        return replay.stop.day
    known = Exchanges(Facts(calendars))
    return next((day.on for day in _days(replay, after, backwards=True) if _has_arrived(day, known)), None)


def gap(replay: Replay, after: date, through: date, calendars: Exchanges, *, asked: bool) -> Stop | None:
    """The first run of days without prices that is more likely a wrong date than a quiet market.

    Unless `through` was `asked` for, its closes may be the only sign that the days before it are over.
    """
    bare: list[date] = []
    was_open = False
    if all(period.market.quoted[period.inputs.rows.start :].all() for period in replay.periods):
        return None
    for day in takewhile(lambda each: each.on <= through, _days(replay, after)):
        awaited = _awaited(day, calendars)
        if awaited:
            bare.append(day.on)
            was_open = was_open or any(calendars.is_open(day.exchange(id_), day.on) for id_ in awaited)
        elif awaited is not None:
            is_alone = day.on == through and not asked
            if len(bare) > _LONGEST_GAP or (is_alone and (was_open or len(bare) > _LONGEST_USUAL_HOLIDAY)):
                doubt = f"If the closes of {day.on} are misdated, withdraw them with `indexdesk retract prices`."
                return _stop(bare, doubt)
            bare, was_open = [], False
    return _stop(bare, "Check --through." if asked else "") if len(bare) > _LONGEST_GAP else None


def _stop(bare: list[date], doubt: str) -> Stop:
    ways = "Import the prices, use `indexdesk disruption declare`, or publish on carried prices with"
    found = f"Most members have no close on {len(bare)} day(s), through {bare[-1]}."
    return Stop(bare[0], " ".join(filter(None, (found, doubt, ways, f"`--through {bare[:_LONGEST_GAP][-1]}`."))))


def _days(replay: Replay, after: date, *, backwards: bool = False) -> Iterator[_Day]:
    """The days after a day, with their members. Past a stop, those are taken to be the last that the replay had."""
    way = -1 if backwards else 1
    for period in replay.periods[::way]:
        market, variant_levels = period.market, period.first_variant
        for row in period.inputs.rows[::way]:
            if market.days[row] > after:
                basket = variant_levels.basket(row) if row in period.rows else variant_levels.last_basket
                if basket is not None:
                    yield _Day(market, row, basket)


def _has_arrived(day: _Day, calendars: Exchanges) -> bool:
    if day.market.quoted[day.row, day.market.columns(day.basket.ids)].all():
        return True
    priced = day.priced()
    by_exchange: dict[str | None, list[bool]] = defaultdict(list)
    for id_, has_close in priced.items():
        if not has_close and (lower := day.index_behind(id_)) and first_unpublished(lower, day.on):
            return False
        by_exchange[day.exchange(id_)].append(has_close)
    if priced and 2 * sum(priced.values()) <= len(priced):
        return False
    return all(any(each) or code is None or calendars.is_shut(code, day.on) for code, each in by_exchange.items())


def _awaited(day: _Day, calendars: Exchanges) -> list[str] | None:
    """The members that lack a close, if they are most of those that should have one. None if no member should."""
    quoted = day.market.quoted[day.row, day.market.columns(day.basket.ids)]
    if 2 * int(quoted.sum()) >= len(quoted):
        return []
    priced = day.priced()
    absent = [id_ for id_ in priced if not (priced[id_] or calendars.is_shut(day.exchange(id_), day.on))]
    if not absent and not quoted.any():
        return None
    return absent if len(absent) > quoted.sum() else []
