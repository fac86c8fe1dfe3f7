"""The arithmetic of a rebalance: from weights to shares, and from shares to a level that continues."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from decimal import Decimal
from math import fsum

import numpy as np

from ledger.errors import Stopped
from ledger.events.blocks import Floats
from projections.levels.basket import Basket
from projections.levels.opening import checked
from projections.market import Market
from projections.rounding import EXACT, rounded

Weights = Mapping[str, float]


def at_shares(shares: Mapping[str, float], market: Market) -> Basket:
    basket = Basket.of(shares)
    return _rounded(basket, basket.shares, market)


def at_weights(
    weights: Weights, market: Market, row: int, value: float, old: Basket | None = None, frozen: Collection[str] = ()
) -> Basket:
    """Frozen names keep their shares in `old`. The others share what is left of `value`, in proportion."""
    kept = {id_: shares for id_, shares in old.by_id().items() if id_ in frozen} if old and frozen else {}
    free = Basket.of({id_: weight for id_, weight in weights.items() if id_ not in frozen} if frozen else weights)
    if old is not None and frozen and not free.ids:
        return old
    holds = old.holds if old else {}
    if kept:
        value -= Basket.of(kept).holding(holds).value(market, row)
    worth = _worth(free.holding(holds), market, row)
    bought = _rounded(free, free.shares / fsum(free.shares.tolist()) * value / worth, market)
    return (Basket.of(bought.by_id() | kept) if kept else bought).holding(holds)


def struck(new: Basket, market: Market, row: int, level: float, old: Basket | None = None) -> Basket:
    """Make a new basket continue from `level`, with a new divisor or by scaling its shares.

    Pass `old` if the new basket was bought for exactly its value. Working the divisor out again would add noise.
    """
    if not new.ids:
        raise Stopped(f"The composition on {market.days[row]} has no member left, or none of a whole share.")
    if old is not None and (market.rulebook.rounding.shares is None or market.rulebook.formula == "shares"):
        return new._replace(divisor=old.divisor and checked(old.divisor, market, row))
    if not (value := new.value(market, row)) > 0 or not level > 0:
        _worth(new, market, row)
        raise Stopped(f"The index is worth nothing on {market.days[row]}, so it cannot be rebalanced.")
    if market.rulebook.formula == "shares":
        return _rounded(new, new.shares * (level / value), market)
    return new._replace(divisor=checked(EXACT.divide(Decimal(value), Decimal(level)), market, row))


def _worth(basket: Basket, market: Market, row: int) -> Floats:
    worth: Floats = basket.share_values(market, slice(row, row + 1))[0]
    for nth in np.flatnonzero(~(worth > 0)).tolist():
        market.require(row, basket.ids[nth])
        raise Stopped(f"{basket.ids[nth]} cannot be given a weight on {market.days[row]}: its price is zero.")
    return worth


def _rounded(basket: Basket, shares: Floats, market: Market) -> Basket:
    basket = basket._replace(shares=rounded(shares, market.rulebook.rounding.shares))
    return basket if basket.shares.all() else basket.without(())
