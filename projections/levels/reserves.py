"""The reserves that keep an index at its minimum count, however its members leave."""

from __future__ import annotations

from ledger.errors import Stopped
from ledger.events.actions import Action
from projections.levels.basket import Basket
from projections.levels.exits import Turnover
from projections.levels.opening import Opening
from projections.levels.rebalancer import Rebalancer


def reserves_needed(basket: Basket, opening: Opening, turnover: Turnover, rebalancer: Rebalancer) -> dict[str, str]:
    """The reserve for each leaver that needs one, judged by an open of `basket` that was made without any."""
    market, row, minimum = opening.market, opening.row, opening.market.rulebook.actions.minimum_members
    before, after = basket.members(), opening.adjusted().members()
    held = before | after
    free = (id_ for id_ in rebalancer.ranking(row) if id_ not in held and not market.departure(row - 1, id_, row))
    # What a rebalance in steps is selling would hide a shortfall until its last day.
    phase = rebalancer.phase
    outgoing = held - phase.target.keys() - phase.frozen - turnover.entrants if phase else set()
    short = min(minimum, len(before - outgoing)) - len(after - outgoing) - len(turnover.let_go - outgoing)
    # A holding that was rounded to no shares has left too, and has nothing to pass on.
    gone = {*before, *turnover.proceeds} - after - outgoing - turnover.replaced - turnover.let_go
    proceeds = {id_: turnover.proceeds[id_][1] if id_ in turnover.proceeds else 0.0 for id_ in sorted(gone)}
    found = {}
    for leaver in sorted(proceeds, key=proceeds.__getitem__, reverse=True)[: max(short, 0)]:
        reserve = next(free, None)
        if reserve is None or not proceeds[leaver]:
            cause = (
                turnover.proceeds[leaver][0] if leaver in turnover.proceeds else f"rounding of {leaver} to no shares"
            )
            why = "no reserve is left" if proceeds[leaver] else f"{leaver} has no value to pass on to a reserve"
            add = f"add a member on {market.days[row]} with `indexdesk committee propose add`"
            ways = f"Record the committee's choice with `indexdesk treat`, or {add}"
            if not isinstance(cause, Action):
                ways = f"Let the committee {add}, or amend `actions.minimum_members`"
            raise Stopped(f"The {cause} would leave fewer than {minimum} members, and {why}. {ways}.")
        found[leaver] = reserve
    return found
