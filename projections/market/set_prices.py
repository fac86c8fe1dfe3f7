"""The committee's prices, and the days for which each holds."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from itertools import groupby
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
    """The runs of rows on which each ruling is the one that counts. A later ruling may cut an earlier one in two."""
    winners: dict[str, dict[int, SetPrice]] = {}
    for ruling, ends in terms:
        if ruling.purpose == "level":
            rows = range(bisect_left(days, ruling.effective), bisect_left(days, ends))
            winners.setdefault(ruling.id, {}).update(dict.fromkeys(rows, ruling))
    found = []
    for id_, by_row in winners.items():
        for ruling, run in groupby(sorted(by_row), by_row.__getitem__):
            held = list(run)
            found.append(Ruled(ruling, slice(held[0], held[-1] + 1), column[id_]))
    return found


def overruled(
    closes: Closes, terms: Sequence[Term], ruled: Sequence[Ruled], days: Sequence[date], places: Mapping[str, int]
) -> Closes:
    """The closes, with the committee's prices in place of the market's on the rows for which they hold."""
    closes = _between_rows(closes, terms, days, places)
    closes = _copy(closes) if ruled else closes
    for ruling, rows, column in ruled:
        closes.prices[rows, column], closes.fresh[rows, column], closes.quoted[rows, column] = np.nan, False, True
        for row in range(rows.start, rows.stop):
            closes.earlier.pop((row, column), None)
            closes.rounded_away.pop((row, column), None)
        _place(ruling, closes, (rows.start, column), days)
    return closes


def _between_rows(closes: Closes, terms: Sequence[Term], days: Sequence[date], column: Mapping[str, int]) -> Closes:
    """The closes, with each price that holds on no calculation day carried to the next, like a close of a holiday."""
    for ruling, ends in terms:
        cell = row, _ = bisect_left(days, ruling.effective), column[ruling.id]
        if ruling.purpose != "level" or not 0 < row < len(days) or days[row] < ends:
            continue
        if not closes.fresh[cell] or closes.earlier.get(cell, days[row]) < ends:
            _place(ruling, closes := _copy(closes), cell, days)
    return closes


def _place(ruling: SetPrice, closes: Closes, cell: tuple[int, int], days: Sequence[date]) -> None:
    """Enter the committee's price as a close of its effective day. It is then carried, and so a split adjusts it."""
    closes.prices[cell], closes.fresh[cell] = float(ruling.price), True
    closes.rounded_away.pop(cell, None)
    if ruling.effective < days[cell[0]]:
        closes.earlier[cell] = ruling.effective


def _copy(closes: Closes) -> Closes:
    """Closes that may be written to."""
    return Closes._make(part.copy() for part in closes)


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
