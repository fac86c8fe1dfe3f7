"""The committee's prices, and the days for which each holds."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from ledger.events.blocks import Prices
from ledger.events.rulings import SetPrice, SetPrices
from ledger.rulebook import Rulebook
from ledger.rulebook.policies import Indicative
from projections.facts.calendars import DAY
from projections.facts.known import Facts
from projections.market.disruptions import DisruptedSpan
from projections.market.quotes import Closes


class Term(NamedTuple):
    """A ruling, and the first day on which it no longer holds."""

    ruling: SetPrice
    ends: date


class Ruled(NamedTuple):
    """The rows of a market on which a ruling gives a security's price."""

    ruling: SetPrice
    rows: slice
    column: int


def terms(
    known: Facts, rulebook: Rulebook, spells: Sequence[DisruptedSpan], ids: Iterable[str], last: date
) -> list[Term]:
    """The prices set for `ids` by `last`, in the order in which they take effect. A later one overrules an earlier."""
    rulings = sorted(known.facts(SetPrices, rulebook.id, last=last, ids=set(ids)), key=lambda each: each.effective)
    return [Term(ruling, _end(ruling, known, rulebook, spells, last)) for ruling in rulings]


def on_rows(terms: Sequence[Term], days: Sequence[date], column: Mapping[str, int]) -> list[Ruled]:
    found = [
        Ruled(ruling, slice(bisect_left(days, ruling.effective), bisect_left(days, ends)), column[ruling.id])
        for ruling, ends in terms
        if ruling.purpose == "level"
    ]
    return [each for each in found if each.rows.start < each.rows.stop]


def overruled(closes: Closes, ruled: Sequence[Ruled]) -> Closes:
    """The committee's price is a close that is then carried, so that a split adjusts it like any other."""
    if not ruled:
        return closes
    prices, fresh, quoted, earlier = closes.prices.copy(), closes.fresh.copy(), closes.quoted.copy(), closes.earlier
    for ruling, rows, column in ruled:
        prices[rows, column], fresh[rows, column], quoted[rows, column] = np.nan, False, True
        prices[rows.start, column], fresh[rows.start, column] = float(ruling.price), True
        earlier = {at: day for at, day in earlier.items() if not (at[1] == column and rows.start <= at[0] < rows.stop)}
    return Closes(prices, fresh, quoted, earlier)


def _end(ruling: SetPrice, known: Facts, rulebook: Rulebook, spells: Sequence[DisruptedSpan], last: date) -> date:
    if ruling.until:
        return ruling.until + DAY
    under_way = [
        each.ends for each in spells if each.holds_on(ruling.effective) and each.touches(known, rulebook, ruling.id)
    ]
    ends = max(under_way, default=ruling.effective + DAY)
    if isinstance(policy := rulebook.disruption, Indicative) and policy.missing_close and ends <= last:
        days, _, closes = known.grid(Prices, [ruling.id], ends, last)
        first: list[date] = days[~np.isnan(closes[:, 0])][:1].tolist()
        return first[0] if first else date.max
    return ends
