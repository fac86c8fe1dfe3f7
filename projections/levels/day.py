"""The open and the close of one calculation day."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ledger.events.actions import EXITS
from ledger.events.blocks import Floats
from ledger.rulebook.rulebook import Dividends
from projections.levels import wipeouts
from projections.levels.basket import Basket
from projections.levels.exits import Turnover
from projections.levels.maintenance import maintain
from projections.levels.opening import Opening
from projections.levels.period import Period
from projections.levels.rebalancer import Rebalancer
from projections.levels.reserves import reserves_needed
from projections.levels.state import Maintained
from projections.levels.trace import Step
from projections.market import Market


def open_day(
    period: Period,
    rebalancer: Rebalancer,
    basket: Basket,
    row: int,
    value: float,
    dividends: Dividends,
    *,
    stepped: bool,
) -> Step | None:
    """The day's actions, reference prices, held leavers whose time is up, the committee's changes, and maintenance.

    `value` is the basket's at the previous closes. `stepped` says that a rebalance has just taken a step.
    """
    market, policy = period.market, period.rulebook.actions
    moves, changes = market.moves.get(row, ()), period.changes.get(row, ())
    reinvest = policy.spin_off_on_rebalance == "reinvest" and bool(stepped or rebalancer.due(row))
    frozen = [id_ for id_, hold in basket.holds.items() if hold.awaits_rebalance]
    skipped = frozen and not (stepped or rebalancer.is_under_way(row - 1)) and row - 1 in period.scheduled

    def opened(reserves: Mapping[str, str]) -> tuple[Opening, Turnover, Maintained]:
        opening = Opening(basket, market, row, value, period.rulebook.formula, dividends)
        turnover = Turnover(opening, moves, reserves)
        for move in moves:
            if move.action.type in EXITS:
                turnover.leave(move)
            else:
                opening.apply(move, reinvest)
        opening.take_references()
        turnover.end_holds(frozen if skipped else ())
        turnover.change_members(changes)
        removed = {change.leaver for change in changes}
        ranking = [id_ for id_ in rebalancer.reserves if id_ not in removed]
        return opening, turnover, maintain(period, opening, turnover, rebalancer.maintained, ranking)

    opening, turnover, maintained = opened({})
    rebalancer.drop([change.leaver for change in changes])
    counted = policy.minimum_members and not all(opening.is_member(each.id) for each in opening.changes)
    if counted and (reserves := reserves_needed(basket, opening, turnover, rebalancer)):
        opening, turnover, maintained = opened(reserves)
    rebalancer.take_in(maintained, row)
    if rebalancer.phase:
        in_play = {*basket.ids, *rebalancer.phase.target}
        rebalancer.freeze([move.action.id for move in moves if move.action.type in EXITS and move.action.id in in_play])
        rebalancer.freeze([*turnover.entrants, *(change.leaver for change in changes)])
    return opening.finish() if opening.changes else None


def closing_values(market: Market, basket: Basket, rows: slice) -> Floats:
    """The market value M at each close. A later day without one is left for a span of its own, which reports it."""
    values = basket.values(market, rows)
    unpriced = np.isnan(values)
    return values[: max(int(unpriced.argmax()), 1)] if unpriced.any() else values


def require_last_rates(market: Market, basket: Basket, row: int) -> None:
    """Stop unless each member has a rate at the last close. A series that an amendment names may begin later."""
    rates = market.rates[row, market.columns(basket.ids)] if basket.ids else np.empty(0)
    for nth in np.flatnonzero(np.isnan(rates)).tolist():
        market.require_rate(row, basket.ids[nth])


def require_close(market: Market, basket: Basket, row: int, value: float) -> None:
    """Stop unless `value` is one to publish."""
    if np.isnan(value):
        worth = basket.share_values(market, slice(row, row + 1))[0]
        market.require(row, basket.ids[int(np.isnan(worth).argmax())])
        raise AssertionError("a member without a value has no price or no rate")
    wipeouts.refuse_prices_rounded_away(market, basket, row)
    wipeouts.refuse_double_counts(market, basket, row)
