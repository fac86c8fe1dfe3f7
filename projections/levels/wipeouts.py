"""Value that would be lost or counted twice by accident: through rounding, or for want of a price."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from datetime import date

import numpy as np

from ledger.errors import Stopped
from ledger.events.actions import Action
from ledger.events.blocks import Floats
from projections.levels.basket import Basket, Hold
from projections.market import Market

_GIVE_A_PRICE = "give the action a price with `indexdesk import actions --correct`."
_AMEND = "Let the committee amend `[rounding]`"


def refuse_prices_rounded_away(market: Market, basket: Basket, row: int) -> None:
    for id_, close in market.rounded_away.get(row, {}).items():
        slot, hold = basket.slot(id_), basket.holds.get(id_)
        if slot is None or (hold and not _takes_the_close(hold, market, row, id_)):
            continue
        points = basket.shares.item(slot) * close * market.rate(row, id_) / float(basket.divisor or 1)
        if points >= _threshold(market):
            raise Stopped(
                f"The close of {id_}, {close:.10g}, rounds to zero on {market.days[row]}, which would take "
                f"{points:.6g} points off the level. {_AMEND}, set a price or remove the member."
            )


def refuse_holdings_rounded_away(market: Market, row: int, lost: Mapping[str, float]) -> None:
    """Stop if a holding that rounds to no shares would move the level. `lost` has the value of each."""
    for id_, points in lost.items():
        if points >= _threshold(market):
            raise Stopped(
                f"The holding of {id_} rounds to zero shares at the prices of {market.days[row]}, which would take "
                f"{points:.6g} points off the level. {_AMEND} or remove the member."
            )


def rounded_away(exact: Basket, kept: Floats, worth: Floats) -> dict[str, float]:
    """The value of each holding of `exact` that has no shares in `kept`, at `worth` a share."""
    return {exact.ids[nth]: exact.shares.item(nth) * worth.item(nth) for nth in np.flatnonzero(kept == 0).tolist()}


def refuse_unpriced_children(market: Market, basket: Basket, row: int) -> None:
    """Stop if a rebalance meets a spun-off company without a price, which it would sell for nothing."""
    for child, hold in basket.holds.items():
        if hold.lacks_a_price and not hold.trades(market, row, child):
            raise unpriced_child(child, hold, f"the rebalance at the prices of {market.days[row]}")


def unpriced_child(child: str, hold: Hold, occasion: str) -> Stopped:
    return Stopped(
        f"{child} has had no price since the {hold.cause}, so it would count as zero in {occasion}. "
        f"Import a close of {child}, or {_GIVE_A_PRICE}"
    )


def refuse_double_counts(market: Market, basket: Basket, row: int) -> None:
    """Stop if a spun-off company has a close while its parent's carried price still includes it."""
    for child, hold in basket.holds.items():
        if hold.reason != "unlisted" or not hold.trades(market, row, child):
            continue
        # Several parents may have handed it out.
        causes = [
            each
            for some in market.unpriced_spin_offs.values()
            for at, each in some
            if at <= row and each.other_id == child
        ]
        for action in [*causes, *([hold.cause] if isinstance(hold.cause, Action) and not hold.price else [])]:
            if basket.slot(action.id) is not None and (market.quote_day(row, action.id) or date.min) < action.ex_date:
                raise Stopped(
                    f"The {action} would count {child} twice: at its own close, and in the carried price of "
                    f"{action.id}. Import the close of {action.id}, or {_GIVE_A_PRICE}"
                )


def refuse_parents_with_child(market: Market, ids: Collection[str], priced: int, traded: int) -> None:
    """No trade on the row `traded` may use a price, of the row `priced`, that still has a spun-off company in it."""
    for parent, spin_offs in market.unpriced_spin_offs.items():
        for row, action in spin_offs if parent in ids else ():
            if row <= traded and (market.quote_day(priced, parent) or date.min) < action.ex_date:
                raise Stopped(
                    f"The {action} has no price for {action.other_id}, so {parent} would be traded on "
                    f"{market.days[traded]} at a price from before it. Import a close of {action.other_id} from "
                    f"before the ex-date, or {_GIVE_A_PRICE}"
                )


def _takes_the_close(hold: Hold, market: Market, row: int, id_: str) -> bool:
    if hold.reason == "insolvent":
        return bool(market.quoted[row, market.column[id_]])
    return hold.day == market.days[row] or hold.trades(market, row, id_)


def _threshold(market: Market) -> float:
    """Half a unit of the level's last place."""
    return 0.5 * 10.0**-market.rulebook.rounding.level
