"""Price histories with the steps of corporate actions taken out, as of any day."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from typing import Literal

import numpy as np

from ledger.errors import Stopped
from ledger.events.blocks import Floats
from ledger.rulebook import Rulebook
from ledger.rulebook.calendars import CalendarRule
from projections.facts.known import Facts
from projections.market import Market, read_market

Adjustment = Literal["capital", "price-return", "total-return"]
_LEFT_IN = {"capital": ("dividend", "special_dividend"), "price-return": ("dividend",), "total-return": ()}


def adjusted(market: Market, adjustment: Adjustment, first: int = 0) -> Floats:
    """Prices from the row `first` on, in terms of the share and the currency of the last row.

    `capital` takes out every action but dividends, `price-return` special dividends too, and `total-return` all.
    """
    steps = np.ones_like(market.prices[first:])
    for row, moves in market.moves.items():
        for move in moves if row > first else ():
            if move.problem and not np.isnan(move.before):
                raise Stopped(move.problem)
            if not move.problem and move.action.type not in _LEFT_IN[adjustment]:
                steps[row - first - 1, market.column[move.action.id]] *= move.effect.price / move.before
    prices: Floats = market.prices[first:] * np.multiply.accumulate(steps[::-1], axis=0)[::-1]
    for id_ in market.ids:
        if len(market.known.securities.versions(id_)) > 1:
            rates = market.conversions[market.currency(-1, id_)].rates[first:]
            changed = [market.currency(row, id_) != market.currency(-1, id_) for row in range(first, len(market.days))]
            prices[changed, market.column[id_]] *= (market.rates[first:, market.column[id_]] / rates)[changed]
    return prices


def plain_market(known: Facts, ids: Iterable[str], currency: str, first: date, last: date) -> Market:
    """Weekdays, with no index's roundings or decisions."""
    rulebook = Rulebook.model_construct(
        id="", name="", currency=currency, calendar=CalendarRule(), start=first, base_level=Decimal(1)
    )
    return read_market(known, rulebook, ids, first, last)
