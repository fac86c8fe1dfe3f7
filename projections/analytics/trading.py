"""How much an index trades, and how concentrated it is."""

from __future__ import annotations

from collections import defaultdict
from datetime import date
from itertools import repeat
from math import fsum
from statistics import fmean
from typing import NamedTuple

import numpy as np

from ledger.events.actions import EXITS, Action
from ledger.events.reference import ReferencePrice
from projections.analytics.days import Pieces, periods
from projections.levels.replay import Close
from projections.levels.trace import Step


class Trading(NamedTuple):
    """`turnover` is one-way, over the whole period. The others are means of the months' last days."""

    turnover: float
    members: float
    # One over the sum of the squared weights: so many equal weights would be as concentrated.
    effective_members: float
    largest_weight: float


class TradingByDay(NamedTuple):
    """By day: the part of the index that was traded, and of those with members the last three of `Trading`."""

    traded: dict[date, float]
    held: dict[date, tuple[int, float, float]]

    def over(self, after: date, last: date) -> Trading | None:
        """None for an index that holds nothing."""
        month_ends = {(day.year, day.month): each for day, each in self.held.items() if after < day <= last}
        if not month_ends:
            return None
        traded = fsum(part for day, part in self.traded.items() if after < day <= last)
        return Trading(traded, *map(fmean, zip(*month_ends.values(), strict=True)))


def trading(pieces: Pieces, variant: str) -> TradingByDay:
    found = TradingByDay(defaultdict(float), {})
    for period, rows in periods(pieces):
        levels, market, valuation = period.of(variant), period.market, period.valuation
        for step in levels.trades:
            if (row := market.row(step.day)) in rows:
                found.traded[step.day] += _traded(Close(period, levels, row), step)
        for span, basket in levels.spans:
            if basket.ids and (days := market.days[max(span.start, rows.start) : min(span.stop, rows.stop)]):
                theirs = np.array([valuation.row_through(day) for day in days])
                values = (
                    basket.share_values(valuation, slice(theirs[0], theirs[-1] + 1))[theirs - theirs[0]] * basket.shares
                )
                weights = values / values.sum(axis=1, keepdims=True)
                spread, largest = (1 / (weights * weights).sum(axis=1)).tolist(), weights.max(axis=1).tolist()
                found.held.update(zip(days, zip(repeat(len(basket.ids)), spread, largest), strict=True))
    return found


def one_way(before: dict[str, float], after: dict[str, float]) -> float:
    """Half the sum of all changes in weight. The sizes may be in any unit."""
    old, new = _shares_of(before), _shares_of(after)
    return fsum(abs(new.get(id_, 0.0) - old.get(id_, 0.0)) for id_ in {*old, *new}) / 2


def _traded(close: Close, step: Step) -> float:
    """What a holder has to buy and sell. Dividends, splits and other actions of a member that stays are no trades."""
    market, row = close.market, close.row - (step.when == "open")
    if step.before is None:
        return 0.0
    if step.kind != "actions":
        return one_way(step.before.weights(market, row), step.after.weights(market, row))
    paid: dict[str, float] = defaultdict(float)
    for each in (each for each in step.changes if each.delta and _is_a_trade(each.cause)):
        # An acquirer's shares come in exchange for its target's, so only the difference is traded.
        is_exchanged = isinstance(each.cause, Action) and each.id == each.cause.other_id
        paid[vars(each.cause)["id"] if is_exchanged else each.id] += each.delta
    if not paid:
        return 0.0
    prices = dict(zip(step.after.ids, step.after.prices(market, row).tolist(), strict=True))
    prices |= {each.id: each.price_after for each in step.changes}
    scale = 1.0 if step.after.divisor else (step.value + step.delta) / step.value
    after = {id_: scale * shares * prices[id_] * market.rate(row, id_) for id_, shares in step.after.by_id().items()}
    return one_way({id_: max(after.get(id_, 0.0) - paid.get(id_, 0.0), 0.0) for id_ in {*after, *paid}}, after)


def _is_a_trade(cause: object) -> bool:
    return cause.type in EXITS if isinstance(cause, Action) else not isinstance(cause, ReferencePrice)


def _shares_of(sizes: dict[str, float]) -> dict[str, float]:
    whole = fsum(sizes.values())
    return {id_: size / whole for id_, size in sizes.items()} if whole else {}
