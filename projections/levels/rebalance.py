"""The arithmetic of a rebalance: from weights to shares, and from shares to a level that continues."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from decimal import Decimal
from math import fsum

import numpy as np

from ledger.errors import Stopped
from ledger.events.blocks import Floats
from projections.levels import wipeouts
from projections.levels.basket import Basket
from projections.levels.opening import checked
from projections.market import Market
from projections.rounding import EXACT, rounded

Weights = Mapping[str, float]


def at_shares(shares: Mapping[str, float], market: Market) -> Basket:
    return _rounded(Basket.of(shares), market)


def at_weights(
    weights: Weights,
    market: Market,
    row: int,
    value: float,
    old: Basket | None = None,
    frozen: Collection[str] = (),
    *,
    released: Collection[str] = (),
    trading: bool = False,
) -> Basket:
    """Frozen names keep their shares in `old`, and the others share what is left of `value`, in proportion.

    The holds of `old` go on, but for those `released`. With `trading`, the shares go into the index as they are.
    """
    kept = {id_: shares for id_, shares in old.by_id().items() if id_ in frozen} if old and frozen else {}
    free = Basket.of({id_: weight for id_, weight in weights.items() if id_ not in frozen} if frozen else weights)
    if old is not None and frozen and not free.ids:
        return old
    holds = old.releasing(released).holds if old else {}
    if kept:
        value -= Basket.of(kept).holding(holds).value(market, row)
    worth = _worth(free.holding(holds), market, row)
    exact = free._replace(shares=free.shares / fsum(free.shares.tolist()) * value / worth).holding(holds)
    bought = _rounded(exact, market, row if trading else None)
    return (Basket.of(bought.by_id() | kept) if kept else bought).holding(holds)


def struck(new: Basket, market: Market, row: int, level: float, old: Basket | None = None) -> Basket:
    """Make a new basket continue from `level`, with a new divisor or by scaling its shares.

    Pass `old` if the new basket was bought for exactly its value. Working the divisor out again would add noise.
    """
    if not new.ids:
        raise Stopped(f"The composition on {market.days[row]} has no member left, or none of a whole share.")
    if old is not None and (market.rulebook.rounding.shares is None or market.rulebook.formula == "shares"):
        return new._replace(divisor=old.divisor and checked(old.divisor, market, row))
    _refuse_parents_with_child(new, market, row)
    if not (value := new.value(market, row)) > 0 or not level > 0:
        _worth(new, market, row)
        raise Stopped(f"The index is worth nothing on {market.days[row]}, so it cannot be rebalanced.")
    if market.rulebook.formula == "shares":
        return _rounded(new._replace(shares=new.shares * (level / value)), market, row)
    return new._replace(divisor=checked(EXACT.divide(Decimal(value), Decimal(level)), market, row))


def _worth(basket: Basket, market: Market, row: int) -> Floats:
    _refuse_parents_with_child(basket, market, row)
    worth: Floats = basket.share_values(market, slice(row, row + 1))[0]
    for nth in np.flatnonzero(~(worth > 0)).tolist():
        market.require(row, basket.ids[nth])
        raise Stopped(
            f"{basket.ids[nth]} cannot be given a weight on {market.days[row]}: its price is zero. "
            "Correct the price, or take it out with `indexdesk import weights --correct`."
        )
    return worth


def _refuse_parents_with_child(basket: Basket, market: Market, row: int) -> None:
    if market.unpriced_spin_offs:
        wipeouts.refuse_parents_with_child(market, {*basket.ids} - {*basket.holds}, row, row)


def _rounded(exact: Basket, market: Market, traded_on: int | None = None) -> Basket:
    """Shares rounded by the rulebook. Under `shares`, it stops if a holding traded on `traded_on` would be lost."""
    basket = exact._replace(shares=rounded(exact.shares, market.rulebook.rounding.shares))
    if basket.shares.all():
        return basket
    if traded_on is not None and market.rulebook.formula == "shares":
        worth = exact.share_values(market, slice(traded_on, traded_on + 1))[0]
        wipeouts.refuse_holdings_rounded_away(market, traded_on, wipeouts.rounded_away(exact, basket.shares, worth))
    return basket.without(())
