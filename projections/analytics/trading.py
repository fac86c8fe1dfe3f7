"""How much an index trades, and how concentrated it is."""

from __future__ import annotations

from collections import defaultdict
from datetime import date
from functools import cache
from math import fsum
from statistics import fmean
from typing import NamedTuple

from ledger.events.actions import EXITS, Action
from ledger.events.reference import ReferencePrice
from projections.analytics.days import Pieces, closes
from projections.levels.replay import Close, PeriodLevels
from projections.levels.trace import Step


class Trading(NamedTuple):
    """`turnover` is one-way, over the whole period. The others are means of the months' last days."""

    turnover: float
    members: float
    # One over the sum of the squared weights: so many equal weights would be as concentrated.
    effective_members: float
    largest_weight: float


def trading(pieces: Pieces, variant: str, after: date, last: date) -> Trading | None:
    """None for an index that holds nothing."""

    @cache
    def trades(period: PeriodLevels) -> dict[date, list[Step]]:
        by_day = defaultdict(list)
        for step in period.of(variant).trades:
            by_day[step.day].append(step)
        return by_day

    traded, month_ends = 0.0, {}
    for close in closes(pieces, variant, after, last):
        traded += fsum(_traded(close, step) for step in trades(close.period).get(close.day, ()))
        month_ends[close.day.year, close.day.month] = close
    samples = [
        [*each.basket.weights(each.valuation, each.valuation.row_through(each.day)).values()]
        for each in month_ends.values()
        if each.basket.ids
    ]
    if not samples:
        return None
    spread = fmean(1 / fsum(weight * weight for weight in each) for each in samples)
    return Trading(traded, fmean(map(len, samples)), spread, fmean(map(max, samples)))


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
