"""New closes on days on which a calendar has the exchange shut: a special session, or a wrong date."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

import numpy as np

from ledger.events.blocks import Floats, Prices
from projections.facts.calendars import DAY
from projections.market import Market
from projections.market.disruptions import exchange_of
from projections.readiness.checks.window import Finding, Window, shown
from projections.rounding import QUOTED, rounded


def unscheduled(window: Window) -> Iterator[Finding]:
    """Closes on a day when their exchange is shut. One that repeats the close before is only a vendor's filler."""
    market, eve = window.market, max(window.top - 1, 0)
    first, last = max(market.days[eve] + DAY, market.rulebook.start), market.days[window.bottom - 1]
    codes = {*market.known.securities.ever("exchange", market.ids), *market.rulebook.calendar.exchanges}
    # Mostly no security at all has a close on such a day.
    recorded: list[date] = market.known.grid(Prices, market.ids, first, last).days.tolist() if first <= last else []
    if not any(window.exchanges.is_shut(code, day) for code in codes for day in recorded):
        return
    listed = _by_exchange(market, np.flatnonzero(window.used[window.top : window.bottom].any(axis=0)).tolist())
    ids = sorted({id_ for each in listed.values() for id_ in each})
    if not ids:
        return
    grid = market.known.grid(Prices, ids, market.days[eve], market.days[window.bottom - 1])
    closes = dict(zip(ids, rounded(grid.values, market.rulebook.rounding.price, QUOTED).T, strict=True))
    days: list[date] = grid.days.tolist()
    for code, members in listed.items():
        shut = [nth for nth, day in enumerate(days) if window.exchanges.is_shut(code, day)]
        shut = [nth for nth in shut if days[nth] > market.days[eve] and days[nth] >= market.rulebook.start]
        for nth, id_ in ((nth, id_) for nth in shut for id_ in members if not np.isnan(closes[id_][nth])):
            day, close, row = days[nth], closes[id_].item(nth), market.row(days[nth])
            before = _last(closes[id_][:nth], market.price(eve, id_))
            is_used = window.used[row, market.column[id_]] and not market.set_price(row, id_)
            if is_used and close != before > 0 and exchange_of(market.known, market.rulebook, id_, day) == code:
                skipped = "" if market.days[row] == day else ", so the day has no level"
                detail = (
                    f"closed at {shown(close)}, after {shown(before)}, though {code} is on record as shut{skipped}: "
                    "perhaps a wrong date, or a special session to import with `indexdesk import holidays`"
                )
                effect = window.effect(row, market.column[id_], before, close)
                yield Finding(day, id_, "session", close, detail, market.days[row], effect)


def _by_exchange(market: Market, columns: list[int]) -> dict[str, list[str]]:
    """The securities that ever traded on each exchange. An index of the ledger keeps its own days."""
    known, found = market.known, defaultdict(list)
    for id_ in (market.ids[column] for column in columns if not known.securities.index_behind(market.ids[column])):
        codes = {exchange_of(known, market.rulebook, id_, each.day) for each in known.securities.versions(id_)}
        for code in filter(None, codes):
            found[code].append(id_)
    return found


def _last(closes: Floats, otherwise: float) -> float:
    quoted = closes[~np.isnan(closes)]
    return quoted.item(-1) if len(quoted) else otherwise
