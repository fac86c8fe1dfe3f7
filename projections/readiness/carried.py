"""The members of a level that are not valued at a close of its own day."""

from __future__ import annotations

from datetime import date
from typing import Literal, NamedTuple

import numpy as np

from projections.facts.calendars import Exchanges
from projections.facts.index import Index
from projections.levels.replay import Close

Why = Literal["no close", "holiday", "disrupted", "frozen", "insolvent", "unlisted", "notice"]


class Carried(NamedTuple):
    """`since` is the day of the last close, if there has been one."""

    id: str
    weight: float
    price: float
    since: date | None
    why: Why


def carried(close: Close, exchanges: Exchanges) -> list[Carried]:
    """The members that have no close of the day, and why. A price that the committee has set counts as a close."""
    market, basket = close.valuation, close.basket
    row = market.row_through(close.day)
    unquoted = np.flatnonzero(~market.quoted[row, market.columns(basket.ids)]).tolist() if basket.ids else []
    ids = {*(basket.ids[nth] for nth in unquoted), *(id_ for id_, hold in basket.holds.items() if hold.is_fixed)}
    if not ids:
        return []

    def why(id_: str) -> Why:
        if id_ in basket.holds and not basket.holds[id_].trades(market, row, id_):
            return basket.holds[id_].reason
        if market.declared[row, market.column[id_]]:
            return "disrupted"
        if lower := market.known.securities.index_behind(id_):
            return "no close" if close.day in Index(market.known, lower).calendar(close.day) else "holiday"
        is_shut = exchanges.is_shut(market.known.securities.on(id_, close.day).exchange, close.day)
        return "holiday" if is_shut else "no close"

    weights, prices = (
        basket.weights(market, row),
        dict(zip(basket.ids, basket.prices(market, row).tolist(), strict=True)),
    )
    return [Carried(id_, weights[id_], prices[id_], market.quote_day(row, id_), why(id_)) for id_ in sorted(ids)]
