"""The open and the close of one calculation day."""

from __future__ import annotations

from datetime import date

import numpy as np

from ledger.errors import Stopped
from ledger.events.actions import EXITS, Action
from ledger.events.blocks import Floats
from projections.levels import exits
from projections.levels.basket import Basket
from projections.levels.opening import Opening
from projections.levels.period import Period
from projections.levels.rebalancer import Rebalancer
from projections.levels.trace import Step
from projections.market import Market


def open_day(period: Period, rebalancer: Rebalancer, opening: Opening, *, rebalancing: bool) -> Step | None:
    """The day's actions, then the held leavers whose time is up, then the committee's changes."""
    row = opening.row
    reinvest = rebalancing and period.rulebook.actions.spin_off_on_rebalance == "reinvest"
    for move in period.market.moves.get(row, ()):
        if move.action.type in EXITS:
            exits.leave(opening, move, rebalancer.reserves)
            rebalancer.freeze([move.action.id])
        else:
            opening.apply(move, reinvest)
    if opening.holds:
        exits.end_notices(opening)
    for change in period.changes.get(row, ()):
        exits.change_members(opening, change)
        rebalancer.drop([change.leaver])
        rebalancer.freeze([change.leaver, change.entrant])
    return opening.finish() if opening.changes else None


def closing_values(market: Market, basket: Basket, rows: slice) -> Floats:
    """The market value M at each close. A later day without one is left for a span of its own, which reports it."""
    values = basket.values(market, rows)
    unpriced = np.isnan(values)
    return values[: max(int(unpriced.argmax()), 1)] if unpriced.any() else values


def require_close(market: Market, basket: Basket, row: int, value: float) -> None:
    """Stop unless `value` is one to publish."""
    if np.isnan(value):
        worth = basket.share_values(market, slice(row, row + 1))[0]
        market.require(row, basket.ids[int(np.isnan(worth).argmax())])
        raise AssertionError("a member without a value has no price or no rate")
    if basket.holds:
        _refuse_double_counts(market, basket, row)


def _refuse_double_counts(market: Market, basket: Basket, row: int) -> None:
    """A child that entered at zero was not taken out of its parent's price, for as long as that is carried."""
    for child, hold in basket.holds.items():
        if hold.reason != "unlisted" or hold.price or not isinstance(action := hold.cause, Action):
            continue
        both_count = not np.isnan(market.price(row, child)) and basket.slot(action.id) is not None
        if both_count and (market.quote_day(row, action.id) or date.min) < action.ex_date:
            raise Stopped(
                f"The {action} would count {child} twice: at its own close, and in the carried price of "
                f"{action.id}. Import the close of {action.id}, or give the action a price with "
                "`indexdesk import actions --correct`."
            )
