"""The price that an index opens a security at, on a day with a reference price.

The exchange sets a reference from its own last close. The index may have had another price: from before its holiday,
the committee's, or one that it carried through a disruption. That gap is a move of the market and must reach the level.
So the index's price is only scaled, by the reference over what the exchange's last price and the actions give.
"""

from __future__ import annotations

from datetime import date
from math import isnan

from ledger.events.actions import EXITS
from projections.market.actions_by_day import ActionsByDay
from projections.market.effects import EFFECTS


def opening_reference(moves: ActionsByDay, row: int, id_: str) -> float:
    """In the currency of the price before. It is the reference itself where the index had the exchange's price."""
    table = moves.table
    price, day = table.price(row - 1, id_), table.days[row - 1]
    for fact, reference, close in table.references[row][id_]:
        stated, price = reference * table.stated_in(row - 1, fact), adjusted(moves, id_, price, day, fact.date)
        last_day, last = _last_of_the_exchange(moves, row, id_, fact.date, close)
        expected, day = adjusted(moves, id_, last, last_day, fact.date), fact.date
        price = stated * (price / expected) if expected > 0 and not isnan(price) else stated
    return adjusted(moves, id_, price, day, table.days[row])


def adjusted(moves: ActionsByDay, id_: str, price: float, after: date, through: date) -> float:
    """A price of one day, as the actions through another leave it."""
    table = moves.table
    for move in moves.since(after, table.row(through), table.column[id_]) if after < through else ():
        if move.action.ex_date <= through and move.action.type not in EXITS:
            price = EFFECTS[move.action.type](price, move.terms).price
    return price


def _last_of_the_exchange(
    moves: ActionsByDay, row: int, id_: str, day: date, close: tuple[date, float] | None
) -> tuple[date, float]:
    """Its last close before a day, or a reference that has come since."""
    table, (closed, price) = moves.table, close or (date.min, float("nan"))
    for past in range(row, max(table.row(closed), 1) - 1, -1):
        for fact, reference, _ in reversed(table.references.get(past, {}).get(id_, ())):
            if closed < fact.date < day:
                return fact.date, reference * table.stated_in(past - 1, fact)
    return closed if close else day, price
