"""The exchange's opening references, for an index whose rulebook goes by them."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Mapping, Sequence, Set
from datetime import date
from typing import NamedTuple

import numpy as np

from ledger.events.reference import ReferencePrice, ReferencePrices
from ledger.rulebook import Rulebook
from projections.facts.known import Facts, Grid
from projections.rounding import QUOTED, rounded


class Reference(NamedTuple):
    """`after` is the day and price of a close that came before it on a holiday of the index, if one did."""

    fact: ReferencePrice
    price: float
    after: tuple[date, float] | None


# By row and id, oldest first.
References = Mapping[int, Mapping[str, Sequence[Reference]]]


def recorded(known: Facts, rulebook: Rulebook, ids: Set[str], first: date, last: date) -> list[ReferencePrice]:
    if not rulebook.between_reviews.reference_prices:
        return []
    return sorted(known.facts(ReferencePrices, None, first, last, ids=ids), key=lambda each: (each.date, each.id))


def read_references(known: Facts, rulebook: Rulebook, closes: Grid, days: Sequence[date]) -> References:
    """A reference belongs to the first row on or after its day. Row 0 has none, like actions."""
    found: dict[int, dict[str, list[Reference]]] = {}
    for fact in recorded(known, rulebook, {*closes.ids}, days[0], days[-1]) if days else ():
        if row := bisect_left(days, fact.date):
            top, bottom = closes.days.searchsorted(np.array([days[row - 1], fact.date], "M8[D]")).tolist()
            between = closes.values[top + 1 : bottom, bisect_left(closes.ids, fact.id)]
            traded = np.flatnonzero(~np.isnan(between))[-1:]
            price, *close = rounded(
                np.array([float(fact.price), *between[traded]]), rulebook.rounding.price, QUOTED
            ).tolist()
            after = (closes.days[top + 1 + traded[0]].item(), close[0]) if close else None
            found.setdefault(row, {}).setdefault(fact.id, []).append(Reference(fact, price, after))
    return found
