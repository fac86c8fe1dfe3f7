"""Ways to calculate many days at once. Each gives the same bits as taking the days one by one.

A `SpanRule` says up to which row, exclusive, the shares that value `row` can be used without another open.
"""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal

import numpy as np

from ledger.errors import Stopped
from ledger.events.blocks import Floats
from ledger.rulebook.rulebook import Dividends
from projections.levels.basket import Basket
from projections.levels.opening import moved
from projections.levels.period import Period
from projections.market import Market

SpanRule = Callable[[Period, Basket, Dividends, int], int]


def day_by_day(period: Period, basket: Basket, dividends: Dividends, row: int) -> int:
    """No shortcut: the reference that the others are tested against."""
    return row + 1


def until_an_action(period: Period, basket: Basket, dividends: Dividends, row: int) -> int:
    """Value together the days on which nothing happens."""
    if basket.holds:
        return row + 1
    end, moves = period.next_break(row), period.market.moves
    entries = moves.entries(row + 1, end)
    return end if entries.start == entries.stop else moves.rows.item(entries.start)


def through_plain_dividends(period: Period, basket: Basket, dividends: Dividends, row: int) -> int:
    """Also run through dividends that change no shares. `reinvested_divisors` then stands in for their opens."""
    end, plain_end = period.next_break(row), until_an_action(period, basket, dividends, row)
    reinvested_in_stock = period.rulebook.formula == "shares" and dividends != "price"
    if plain_end == end or basket.holds or reinvested_in_stock:
        return plain_end
    # A dividend without a tax rate has an error to report.
    entries = period.market.moves.entries(row + 1, end)
    return plain_end if dividends == "net" and np.isnan(period.market.net_dividends[entries]).any() else end


def reinvested_divisors(
    market: Market, basket: Basket, dividends: Dividends, row: int, values: Floats
) -> list[Decimal | None]:
    """The divisor of each day from `row` on that has one of `values`, with the arithmetic of `Opening`.

    The list ends before a day whose open would stop.
    """
    moves, divisor = market.moves, basket.divisor
    entries = moves.entries(row + 1, row + len(values))
    if entries.start == entries.stop or dividends == "price" or divisor is None:
        return [divisor] * len(values)
    held = np.zeros(len(market.ids))
    held[market.columns(basket.ids)] = basket.shares
    rows, columns = moves.rows[entries], moves.columns[entries]
    amounts = (market.net_dividends if dividends == "net" else moves.amounts)[entries]
    paid = np.where(held[columns] > 0, -held[columns] * amounts * market.rates[rows - 1, columns], 0.0)
    # `bincount` adds in the order given, as a loop would.
    deltas = np.bincount(rows - row - 1, paid, len(values) - 1).tolist()
    divisors: list[Decimal | None] = [divisor]
    for delta, value in zip(deltas, values.tolist(), strict=False):
        if delta:
            try:
                divisor = moved(divisor, delta, value, market, row + len(divisors))
            except Stopped:
                break
        divisors.append(divisor)
    return divisors
