"""A missing price is the last one, adjusted for every action since, or else a later reference price.

Both functions write into the prices of a market that is still being read, since a copy costs as much as a replay.
"""

from __future__ import annotations

from datetime import date

import numpy as np

from ledger.events.actions import EXITS
from projections.market.actions_by_day import ActionsByDay
from projections.market.effects import EFFECTS
from projections.market.opening_references import adjusted, opening_reference
from projections.market.quotes import Closes, latest_rows


def carry_forward(closes: Closes) -> None:
    """Fill each gap with the last price."""
    if closes.fresh.all():
        return
    incomplete = np.logical_not(closes.fresh.all(axis=1))
    edges = np.flatnonzero(np.diff(incomplete, prepend=False, append=False)).tolist()
    for top, bottom in zip(edges[::2], edges[1::2], strict=True):
        rows = slice(max(top - 1, 0), bottom)
        closes.prices[rows] = np.take_along_axis(closes.prices[rows], latest_rows(closes.fresh[rows]), axis=0)


def adjust_carried(closes: Closes, moves: ActionsByDay) -> None:
    """Apply each action to a price that was quoted before it. Row by row, since a move starts from the row before."""
    table, eventful = moves.table, set(moves.eventful)
    dated_earlier: dict[int, list[int]] = {}
    for row, column in closes.earlier:
        dated_earlier.setdefault(row, []).append(column)
    for row in sorted(eventful | dated_earlier.keys() | table.references.keys()):
        for move in moves[row] if row in eventful else ():
            column = table.column[move.action.id]
            if move.action.type not in EXITS and not closes.fresh.item(row, column):
                _carry(closes, row, column, move.effect.price)
        for column in dated_earlier.get(row, ()):
            price = closes.prices.item(row, column)
            for move in moves.since(closes.earlier[row, column], row, column):
                price = EFFECTS[move.action.type](price, move.terms).price
                _carry(closes, row, column, price)
        for id_, references in table.references.get(row, {}).items():
            column, day = table.column[id_], references[-1].fact.date
            if closes.earlier.get((row, column), date.max) < day:
                _carry(
                    closes,
                    row,
                    column,
                    adjusted(moves, id_, table.last_reference(row, id_) or 0.0, day, table.days[row]),
                )
            # A committee's price is quoted on every day that it holds.
            elif not (closes.fresh.item(row, column) or closes.quoted.item(row, column)):
                _carry(closes, row, column, opening_reference(moves, row, id_))


def _carry(closes: Closes, row: int, column: int, price: float) -> None:
    """Use a price from `row` until the next close."""
    closes.prices[row : closes.next_fresh(row, column), column] = price if price >= 0 else np.nan
