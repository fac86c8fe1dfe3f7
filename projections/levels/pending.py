"""Shares that are fixed for a coming rebalance follow the market as the index's own do."""

from __future__ import annotations

from ledger.events.actions import EXITS, Action
from ledger.events.facts import Fact
from ledger.rulebook.rulebook import Dividends
from projections.levels.exits import Turnover
from projections.levels.maintenance import maintain
from projections.levels.opening import Opening
from projections.levels.period import Period
from projections.levels.state import Pending


def followed(period: Period, pending: Pending, row: int, dividends: Dividends) -> Pending:
    """A pending composition after one open: its fixed shares follow the day's actions and maintenance."""
    rulebook, market = period.rulebook, period.market
    day, formula = pending.composition.date, rulebook.formula
    # A rebalance in steps takes its target at the previous closes, which know nothing of this day's actions.
    begins = rulebook.composition.rebalance_days > 1 and rulebook.start < day <= market.days[row]
    if pending.basket is None or not pending.basket.ids or begins:
        return pending
    # A price-weighted average never changes share counts, but weights must survive a split all the same.
    if formula == "price" and pending.composition.unit == "weight":
        formula = "divisor"
    basket = pending.basket.after_first_closes(market, row - 1)
    opening = Opening(basket, market, row, 0.0, formula, dividends)
    for move in market.moves.get(row, ()) if formula != "price" else ():
        # Cash that changes no shares must not stop the index for want of a price or a tax rate.
        is_paid = move.action.amount or (move.action.other_id and (move.treatment or rulebook.formula == "price"))
        in_cash = is_paid and formula != "shares" and move.action.id not in opening.holds
        if move.action.type not in EXITS and not in_cash:
            opening.apply(move, reinvest_spin_off=rulebook.formula == "price")
    if not rulebook.between_reviews.changes_basket and pending.maintained.scale is None:
        return pending._replace(basket=opening.adjusted())
    return _maintained(period, pending, opening)


def without(pending: Pending, gone: frozenset[str], *, unlist: bool = False) -> Pending:
    """A pending composition less some names. With `unlist`, one that comes back into the universe is judged again."""
    composition, basket, dropped, maintained = pending
    if not gone:
        return pending
    if unlist and maintained.listed is not None:
        maintained = maintained._replace(listed=maintained.listed - gone)
    dropped |= gone & {*composition.members, *composition.reserves}
    return Pending(composition, basket and basket.without(gone), dropped, maintained)


def having_judged(pending: Pending, ids: frozenset[str]) -> Pending:
    """A pending composition for which these names are not new to the universe, once it is in effect."""
    listed = pending.maintained.listed
    return (
        pending._replace(maintained=pending.maintained._replace(listed=listed | ids))
        if listed is not None and ids
        else pending
    )


def _maintained(period: Period, pending: Pending, acted: Opening) -> Pending:
    """Apply the day's maintenance to fixed shares, so that the rebalance undoes no change made since the fixing."""
    market, before, row = period.market, pending.maintained, acted.row
    moves = market.moves.get(row, ())
    basket = acted.adjusted()
    # Only share counts come of this, so it goes by the prices that need no tax rate.
    opening = Opening(basket, market, row, 0.0, "divisor", "gross", held=False)
    opening.reprice(moves)
    turnover = Turnover(opening, (), {})
    leavers: dict[str, Fact] = {each.leaver: each for each in period.changes.get(row, ()) if each.leaver}
    leavers |= {move.action.id: move.action for move in moves if move.action.type in EXITS}
    for id_ in sorted(leavers):
        turnover.strike_off(leavers[id_], id_)
    if handed_out := {
        each.id: each.cause for each in acted.changes if not each.shares_before and opening.shares(each.id)
    }:
        # A spun-off company has its parent's factor. Any other gets one from its count.
        factors = {id_: factor for id_, factor in before.factors.items() if id_ not in handed_out}
        for id_, cause in handed_out.items():
            if isinstance(cause, Action) and cause.type == "spin_off" and cause.id in factors:
                factors[id_] = factors[cause.id]
        before = before._replace(factors=factors, waiting=before.waiting | {*handed_out})
    reserves = [id_ for id_ in pending.composition.reserves if id_ not in pending.dropped and id_ not in leavers]
    maintained = maintain(period, opening, turnover, before, reserves)
    after = opening.adjusted()
    return without(pending._replace(basket=after, maintained=maintained), frozenset(basket.ids) - {*after.ids})
