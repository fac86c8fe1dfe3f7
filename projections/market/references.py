"""The exchange's opening references, for an index whose rulebook goes by them."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Mapping, Sequence, Set
from datetime import date
from typing import NamedTuple

import numpy as np

from ledger.events.reference import ReferencePrice, ReferencePrices
from ledger.events.rulings import Amendments
from ledger.rulebook import Rulebook
from projections.facts.grids import Grid
from projections.facts.index import Index
from projections.facts.known import Facts
from projections.rounding import QUOTED, rounded


class Reference(NamedTuple):
    """`after` is the day and price of the security's last close before it, whether or not the index used that."""

    fact: ReferencePrice
    price: float
    after: tuple[date, float] | None


# By row and id, oldest first.
References = Mapping[int, Mapping[str, Sequence[Reference]]]


def recorded(known: Facts, rulebook: Rulebook, ids: Set[str], first: date, last: date) -> list[ReferencePrice]:
    """Each counts by the rulebook of its own day, so that an amendment does not change a price that is carried."""
    index = Index(known, rulebook.id) if known.record.catalog(Amendments, rulebook.id) else None
    rulebooks = [each.rulebook for each in index.versions] if index else [rulebook]
    if not any(each.between_reviews.reference_prices for each in rulebooks):
        return []
    found = sorted(known.facts(ReferencePrices, None, first, last, ids=ids), key=lambda each: (each.date, each.id))
    return [each for each in found if index is None or index.rulebook(each.date).between_reviews.reference_prices]


def read_references(known: Facts, rulebook: Rulebook, closes: Grid, days: Sequence[date]) -> References:
    """A reference belongs to the first row on or after its day. Row 0 has none, like actions."""
    found: dict[int, dict[str, list[Reference]]] = {}
    for fact in recorded(known, rulebook, {*closes.ids}, days[0], days[-1]) if days else ():
        if row := bisect_left(days, fact.date):
            earlier = closes.values[
                : closes.days.searchsorted(np.datetime64(fact.date)), bisect_left(closes.ids, fact.id)
            ]
            traded = np.flatnonzero(~np.isnan(earlier))[-1:]
            price, *close = rounded(
                np.array([float(fact.price), *earlier[traded]]), rulebook.rounding.price, QUOTED
            ).tolist()
            after = (closes.days[traded[0]].item(), close[0]) if close else None
            found.setdefault(row, {}).setdefault(fact.id, []).append(Reference(fact, price, after))
    return found
