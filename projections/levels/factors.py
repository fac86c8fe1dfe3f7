"""Each member's index shares for one of its floating shares. A review fixes them, and they last until the next."""

from __future__ import annotations

from collections.abc import Collection
from datetime import date
from math import fsum, isnan

from ledger.errors import Stopped
from ledger.events.actions import ACQUISITIONS, Actions, Treatments, ignored_actions
from ledger.events.indices import Composition
from projections.facts.calendars import DAY
from projections.levels.basket import Basket
from projections.levels.period import Period
from projections.levels.state import Maintained, Pending


def announced(period: Period, composition: Composition, row: int, judged: frozenset[str] | None) -> Maintained:
    """The state of a composition as it is announced: the universe of its selection day, or else of its fixing day.

    A name that the index has not `judged` yet, and that has no price, waits for one under this composition too.
    """
    market, rules, listed = period.market, period.rulebook.between_reviews, _listed(period, composition.announced)
    if listed and judged is not None and rules.takes_entrants:
        listed -= {id_ for id_ in listed - judged if isnan(market.price(row, id_))}
    return Maintained(listed, review=composition if rules.replace_leavers else None)


def fixed(period: Period, pending: Pending, basket: Basket, row: int) -> Maintained:
    """The state of a composition that has become `basket` at the closes of `row`, and may have been another before."""
    before, maintained, composition = pending.basket, pending.maintained, pending.composition
    if before is None:
        maintained = maintained._replace(listed=_with_members(period, maintained.listed, composition.announced, basket))
    if not period.followed.by_size and maintained.scale is None:
        return maintained
    day, earlier = period.market.days[row], before.by_id() if before else {}
    # Weights rest on the counts of their selection day. A later count is a change that is still to be made.
    stated_by = _counted_on(composition, day) if composition.by_factors else composition.selection_date or day
    factors = {
        id_: maintained.factors[id_] * shares / earlier[id_]
        for id_, shares in basket.by_id().items()
        if id_ in earlier and id_ in maintained.factors
    }
    maintained = maintained._replace(factors=factors, scale=None)
    return _completed(period, maintained, basket, row, composition.capping_factors or {}, stated_by)


def in_effect(period: Period, pending: Pending, basket: Basket, row: int) -> Maintained:
    """The state of a composition as it takes effect.

    A child's selection may have taken names that its parent only expected. They count as judged, so that the next open
    drops those that did not come.
    """
    maintained, composition = fixed(period, pending, basket, row), pending.composition
    if maintained.listed is None or not (composition.selection_date and period.rulebook.parents()):
        return maintained
    return maintained._replace(listed=maintained.listed | (composition.members.keys() & {*basket.ids}))


def resumed(period: Period, maintained: Maintained, basket: Basket, row: int, review: Composition | None) -> Maintained:
    """The state after the close of `row`. If an amendment begins to follow something, that is from the `review` on."""
    followed, rules = period.followed, period.rulebook.between_reviews
    reviewed = min(period.market.days[row], review.announced if review else date.max)
    # The names that were judged outlast a pause: one that left before it may have come back since.
    listed = maintained.listed
    if followed.universe and listed is None:
        listed = _with_members(period, _listed(period, reviewed), reviewed, basket)
    kept = (maintained.review or review) if rules.replace_leavers else None
    maintained, capped = maintained._replace(listed=listed, review=kept), review and review.capping_factors
    # Factors outlast a pause: shares that have followed a count no longer tell what the review fixed.
    if not followed.by_size or maintained.scale is not None or not basket.ids:
        return maintained
    if review:
        _require_no_gain(period, basket, review.fixing_date or review.date, period.market.days[row])
    return _completed(period, maintained, basket, row, capped or (), reviewed)


def index_shares(period: Period, composition: Composition, ids: Collection[str], row: int) -> dict[str, float]:
    """Shares × free float × capping factor, for a composition that goes by its factors."""
    day, factors, shares = period.market.days[row], composition.capping_factors or {}, {}
    for id_ in ids:
        count = period.followed.shares.on(id_, day, period.rulebook, _counted_on(composition, day))
        if count is None:
            raise Stopped(f"{id_} has no share count on or before {day}. Use `indexdesk import shares`.")
        shares[id_] = count.floating * float(factors.get(id_, 1))
    return shares


def _counted_on(composition: Composition, day: date) -> date:
    """The day whose share counts size a composition: `day`, or its selection day if that is later, as at the start."""
    return max(day, composition.selection_date or day)


def _require_no_gain(period: Period, basket: Basket, fixed_on: date, day: date) -> None:
    """Stop if a member has acquired another for stock since the review. Its next count would add those shares again."""
    known = period.market.known
    for each in known.facts(Actions, None, fixed_on + DAY, day):
        if each.type in ACQUISITIONS and each.ratio and each.other_id in basket.ids:
            treatments = known.facts(Treatments, period.rulebook.id, each.ex_date, each.ex_date)
            if each.key not in ignored_actions(treatments):
                raise Stopped(
                    f"An amendment begins to go by share counts after {day}, but {each.other_id} may have gained "
                    f"shares since the last review, by the {each}. Its next count would add them again. "
                    "Put the amendment off until the day after a rebalance."
                )


def _completed(
    period: Period, maintained: Maintained, basket: Basket, row: int, capped: Collection[str], stated_by: date
) -> Maintained:
    """The state with a factor for each member that has a count, and the scale that the uncapped ones share."""
    market, history, day = period.market, period.followed.shares, period.market.days[row]
    factors = dict(maintained.factors)
    counted = {id_: seen for id_, seen in maintained.counted.items() if id_ in factors}
    waiting = {*maintained.waiting}
    for id_, shares in basket.by_id().items():
        stated = None if id_ in factors else history.stated(id_, stated_by) or history.stated(id_, day)
        if stated and not stated.floating:
            waiting.add(id_)
        elif stated and (count := history.on(id_, day, period.rulebook, stated.fact.date)):
            factors[id_], counted[id_] = shares / count.floating, stated.floating
            if stated_by < day and history.stated(id_, day) != stated:
                waiting.add(id_)
    weights = basket.weights(market, row) if factors else {}
    free = [id_ for id_ in weights if id_ in factors and id_ not in capped] or [
        id_ for id_ in weights if id_ in factors
    ]
    uncapped = fsum(weights[id_] / factors[id_] for id_ in free)
    scale = fsum(weights[id_] for id_ in free) / uncapped if uncapped else 0.0
    return maintained._replace(factors=factors, counted=counted, scale=scale, waiting=frozenset(waiting))


def _listed(period: Period, day: date) -> frozenset[str] | None:
    """The names of the universe that can be judged on a day. One without floating shares cannot be yet."""
    followed = period.followed
    if followed.universe is None:
        return None
    listed = followed.universe.on(day)
    if not (followed.by_size and period.rulebook.between_reviews.takes_entrants):
        return listed
    return listed - {id_ for id_ in followed.shares.ever_without_float(listed) if followed.lacks_float(id_, day)}


def _with_members(period: Period, listed: frozenset[str] | None, day: date, basket: Basket) -> frozenset[str] | None:
    """The judged names, plus those that supplied weights bought unjudged, so that they too leave with the universe."""
    universe = period.followed.universe
    if universe is None or listed is None or not (bought := (universe.on(day) - listed) & {*basket.ids}):
        return listed
    return listed | bought
