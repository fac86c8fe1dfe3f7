"""A missing price is the last one, adjusted for every action since.

Both functions write into the prices of a market that is still being read, since a copy costs as much as a replay.
"""

from __future__ import annotations

import numpy as np

from ledger.events.actions import EXITS
from projections.market.actions_by_day import ActionsByDay
from projections.market.effects import EFFECTS, Move
from projections.market.quotes import Closes, latest_rows


def carry_forward(closes: Closes) -> None:
    """Fill each gap with the last price."""
    incomplete = np.logical_not(closes.fresh.all(axis=1))
    edges = np.flatnonzero(np.diff(incomplete, prepend=False, append=False)).tolist()
    for top, bottom in zip(edges[::2], edges[1::2], strict=True):
        rows = slice(max(top - 1, 0), bottom)
        closes.prices[rows] = np.take_along_axis(closes.prices[rows], latest_rows(closes.fresh[rows]), axis=0)


def adjust_carried(closes: Closes, moves: ActionsByDay) -> None:
    """Apply each action to a price that was quoted before it. Row by row, since a move starts from the row before."""
    for row in moves.eventful:
        for move in moves[row]:
            column = moves.table.column[move.action.id]
            if move.action.type not in EXITS and (price := _adjusted(closes, row, column, move)) is not None:
                _carry(closes, row, column, price)


def _adjusted(closes: Closes, row: int, column: int, move: Move) -> float | None:
    """None for a price that was quoted after the action."""
    if not closes.fresh.item(row, column):
        return move.effect.price
    if (quoted_on := closes.earlier.get((row, column))) and quoted_on < move.action.ex_date:
        return EFFECTS[move.action.type](closes.prices.item(row, column), move.terms).price
    return None


def _carry(closes: Closes, row: int, column: int, price: float) -> None:
    """Use a price from `row` until the next close."""
    later = closes.fresh[row + 1 :, column]
    end = row + 1 + (later.argmax() if later.any() else len(later))
    closes.prices[row:end, column] = price if price >= 0 else np.nan
