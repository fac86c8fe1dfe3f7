"""The days for which each of the committee's prices holds."""

from __future__ import annotations

from collections.abc import Sequence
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


class Term(NamedTuple):
    """A ruling, and the first day on which it no longer holds."""

    ruling: SetPrice
    ends: date


def terms(known: Facts, rulebook: Rulebook, spells: Sequence[DisruptedSpan]) -> list[Term]:
    """In the order in which they take effect, so that a later one overrules an earlier."""
    rulings = sorted(known.facts(SetPrices, rulebook.id), key=lambda each: each.effective)
    return [Term(ruling, _end(ruling, known, rulebook, spells)) for ruling in rulings]


def _end(ruling: SetPrice, known: Facts, rulebook: Rulebook, spells: Sequence[DisruptedSpan]) -> date:
    if ruling.until:
        return ruling.until + DAY
    under_way = [
        each.ends for each in spells if each.holds_on(ruling.effective) and each.touches(known, rulebook, ruling.id)
    ]
    ends = max(under_way, default=ruling.effective + DAY)
    if isinstance(policy := rulebook.disruption, Indicative) and policy.missing_close and ends < date.max:
        days, _, closes = known.grid(Prices, [ruling.id], ends)
        first: list[date] = days[~np.isnan(closes[:, 0])][:1].tolist()
        return first[0] if first else date.max
    return ends
