"""Applying a rulebook's caps again, at the open after a close that breached one."""

from __future__ import annotations

from ledger.errors import Stopped
from ledger.rulebook.composition import Rules
from ledger.rulebook.weights import Cap
from projections.facts.attributes import attribute
from projections.levels.basket import Basket
from projections.levels.period import Period
from projections.levels.rebalance import at_shares, struck
from projections.levels.state import Maintained
from projections.levels.trace import Step
from projections.market import caps


def recapped(period: Period, basket: Basket, maintained: Maintained, row: int) -> tuple[Step | None, Maintained]:
    """Cut the members that breach a cap, at the closes before `row`. A member that no cap holds keeps its shares."""
    market, rules, breaches = period.market, period.rulebook.composition, period.rulebook.between_reviews.recap
    if not breaches or _must_wait(period, basket, row):
        return None, maintained
    assert isinstance(rules, Rules)
    limits = {
        name: each.model_copy(update={"trigger": None}) for name, each in rules.limits.items() if isinstance(each, Cap)
    }

    def group(name: str, id_: str) -> str:
        return attribute(market.known, id_, name, market.days[row - 1])

    weights = basket.weights(market, row - 1)
    breached = [name for name, level in breaches.items() if caps.exceeds(weights, limits[name], group, level)]
    if not breached:
        return None, maintained
    told = "; ".join(
        f"the limit {name} stood at {caps.measured(weights, limits[name], group):.4f}%" for name in breached
    )
    try:
        capped = caps.capped(weights, limits, group)
    except Stopped as conflict:
        raise Stopped(
            f"At the last close, {told}. {conflict} The caps come before this day's entrants, so the committee must "
            "loosen them from this day on, with `indexdesk committee propose amend`."
        ) from None
    ratios = {id_: capped[id_] / weight for id_, weight in weights.items() if weight}
    free = max(ratios.values())
    cuts = {id_: ratio / free for id_, ratio in ratios.items() if ratio < free * (1 - caps.NOISE)}
    new = at_shares({id_: shares * cuts.get(id_, 1) for id_, shares in basket.by_id().items()}, market)
    value = basket.value(market, row - 1)
    new = struck(new.holding(basket.holds), market, row - 1, value / float(basket.divisor or 1))
    factors = {id_: factor * cuts.get(id_, 1) for id_, factor in maintained.factors.items()}
    step = Step(market.days[row], "open", "capping", basket, new, value, note=f"capped again, since {told}")
    return step, maintained._replace(factors=factors)


def _must_wait(period: Period, basket: Basket, row: int) -> bool:
    """Whether the weights mean nothing yet: a member has no price at all, or the index is suspended or worthless."""
    suspends = period.rulebook.disruption.method == "suspend"
    if suspends and any(period.disrupted_among(each, basket.ids, basket) for each in (row - 1, row)):
        return True
    return any(hold.lacks_a_price for hold in basket.holds.values()) or not basket.value(period.market, row - 1) > 0
