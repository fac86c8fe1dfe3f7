"""How a composition comes into force: at one close or in steps, on its day or after a disruption."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import timedelta
from decimal import Decimal

from tests.calculator import listings, maintenance
from tests.calculator.actions import EXITS, going_ex
from tests.calculator.disruptions import disrupted
from tests.calculator.facts import ONE, ZERO, Beyond, Composition, Refused, day_of
from tests.calculator.schedule import is_scheduled


@dataclass
class Steps:
    """A rebalance over `days` days, from the weights `first` to the weights `target`."""

    composition: Composition
    first: dict[str, Decimal]
    target: dict[str, Decimal]
    days: int
    taken: int = 0
    untraded: set[str] = field(default_factory=set)


class Rebalances:
    def __init__(self, basket):
        self.basket, self.prices, self.market = basket, basket.prices, basket.market
        self.to_come = list(self.market.facts.compositions)
        self.fixed = {}  # by composition: its shares, once they are set
        self.reviews = {}  # by composition: what it fixed with them, if the index is ever maintained
        self.unlisted = defaultdict(set)  # by composition: names that left the universe while it was still in weights
        self.gone = {}  # by composition: the values of the names that this open has dropped from them
        self.steps, self.reserves = None, []
        self.removed = {}  # by id: the last day on which the committee removed it
        self.held_up_by = set()  # the disrupted names that have postponed a rebalance today

    def due(self, day):
        """The latest composition whose day has come. It replaces any earlier one that is still waiting."""
        return next((each for each in reversed(self.to_come) if each.date <= day), None)

    def days(self, day):
        return self.market.rules.on(day)["composition"]["rebalance_days"]

    def method(self, day):
        return self.market.rules.on(day)["disruption"]["method"]

    def halted(self, entrants, day):
        """The members and entrants whose disruption keeps them from being traded."""
        basket = self.basket
        ids = basket.trading() | (set(entrants) - basket.shares.keys())
        listed = {id_ for id_ in ids if id_ in self.prices.traded}
        return set() if self.method(day) == "carry" else disrupted(self.market, listed, day)

    def take(self, composition):
        self.to_come = [each for each in self.to_come if each.date > composition.date]
        self.fixed = {each: shares for each, shares in self.fixed.items() if each in self.to_come}
        self.steps = None
        if composition.reserves or not self.market.maintenance(self.basket.today).get("replace_leavers"):
            self.reserves = composition.reserves

    def review(self, composition, shares):
        if self.market.rules.ever_maintain:
            return maintenance.review(self.basket, composition, shares, self.unlisted[composition])
        return None

    def take_review(self, review, composition, shares):
        self.basket.review = review or self.review(composition, shares)
        if review:
            review.take_scale(self.basket, shares)
        if composition.selected and self.market.maintenance(self.basket.today).get("follow_universe"):
            rule = self.market.rules.on(self.basket.today)["composition"]["universe"]
            if rule.get("method") == "index" or rule.get("without"):
                self.basket.review.expected = composition.sizes.keys() & shares.keys()

    def is_by_factors(self, composition):
        return composition.by_factors and self.market.maintenance(self.basket.today).get("follow_shares")

    def start(self, day, value, level):
        if not (composition := self.due(day)):
            raise Refused("no composition for the start")
        # Announced before a start at the open, it also takes effect on its own day like any other.
        is_to_come = self.basket.priced_on < day == composition.date > composition.pending_from
        review = None if is_to_come else self.reviews.get(composition)
        if is_to_come:
            shares = self.shares_of(composition, value)
        elif composition in self.fixed and not (composition.in_shares or self.is_by_factors(composition)):
            values = self.values(self.listed(self.fixed[composition]))
            shares = self.bought(normalised(values), value)
            if review:
                review.factors = {id_: each * value / sum(values.values()) for id_, each in review.factors.items()}
        else:
            shares = self.fixed.get(composition) or self.shares_of(composition, value)
        self.replace_basket(shares, level, scales=composition.in_shares)
        self.take_review(review, composition, shares)
        self.reserves = composition.reserves
        if not is_to_come:
            self.take(composition)

    def fix(self, day, value):
        for each in self.to_come:
            # Share counts stand from their own day, so that they follow actions while they are postponed.
            fixing_day = each.fixing_date or (each.date if each.in_shares else None)
            if fixing_day and fixing_day <= day and each not in self.fixed:
                with self.basket.at_market(each.sizes):
                    self.fixed[each] = self.shares_of(each, value)
                    self.reviews[each] = self.review(each, self.fixed[each])

    def after_close(self, day, level):
        basket, due = self.basket, self.due(day)
        self.fix(day, basket.value())
        if not due or self.days(day) > 1:
            return
        halted = self.halted(self.fixed.get(due, due.sizes), day)
        if halted and self.method(day) == "suspend":
            self.held_up_by = halted
            return
        is_fixed, value = due in self.fixed, basket.value()
        basket.own_prices = {id_: price for id_, price in basket.own_prices.items() if id_ not in due.sizes}
        shares = self.fixed[due] if is_fixed else self.shares_of(due, value)
        # If no name of the composition can be traded, the basket stays as it is, with its held leavers.
        staying = halted if self.listed(shares).keys() - halted or not halted else basket.shares.keys()
        self.take_review(self.reviews.get(due), due, shares)
        if halted and basket.review:
            raise Beyond("maintenance after a rebalance that left disrupted names untraded")
        if halted:
            shares = self.around(halted, self.values(self.listed(shares)), value)
        self.check(due, {id_ for id_, x in shares.items() if x})
        self.replace_basket(shares, level, scales=is_fixed and not halted)
        basket.holds = {id_: hold for id_, hold in basket.holds.items() if id_ in staying}
        basket.own_prices = {id_: price for id_, price in basket.own_prices.items() if id_ in basket.holds}
        self.take(due)

    def check(self, composition, names):
        basket = self.basket
        minimum = self.market.rules.on(basket.today)["actions"]["minimum_members"]
        if composition and len(names) < min(minimum, len(composition.sizes)):
            raise Refused("too few of the composition's names are left")
        for id_ in {*names, *basket.trading()}:
            if id_ not in self.prices.traded and not basket.worth(id_):
                raise Refused(f"{id_} has no price yet")

    def passes_without_a_composition(self, day):
        """Whether a scheduled rebalance is let pass. Supplied weights must come, unless the committee settles."""
        facts = self.market.facts
        if day == day_of(self.market.rules.first["start"]):
            return False
        previous = self.market.calendar.shifted(day, -1)
        if any(previous < each.date <= day for each in facts.compositions) or not is_scheduled(self.market, day):
            return False
        is_settled = any(motion.effective == day for motion in facts.motions["settle"])
        if self.market.rules.on(day)["composition"].get("scheduled") and not (is_settled or self.market.published):
            raise Refused("a scheduled rebalance has no weights")
        return True

    def sizes(self, composition):
        """A name that left before the composition was set stops the close. One that has left since is dropped."""
        day, set_on = self.basket.priced_on, self.market.calendar.shifted(composition.pending_from - timedelta(1), 1)
        since = going_ex(self.market.facts.actions, set_on, self.basket.today)
        left = {each.id for each in since if each.type in EXITS}
        left |= {id_ for id_, removed_on in self.removed.items() if set_on <= removed_on}
        sizes = {id_: size for id_, size in composition.sizes.items() if id_ not in left | self.unlisted[composition]}
        for id_ in sizes:
            self.prices.check_can_be_bought(id_, day, min(day, set_on))
        return sizes

    def shares_of(self, composition, value):
        sizes, day = self.sizes(composition), self.basket.priced_on
        if not sizes:
            return {}
        if self.is_by_factors(composition):
            stated_by = maintenance.counted_on(self.basket, composition)
            counts = {id_: listings.floating(self.prices, id_, stated_by, day) for id_ in sizes}
            if None in counts.values():
                raise Refused("a member has no share count")
            factors = composition.capping_factors
            return self.basket.scaled({id_: n * factors.get(id_, ONE) for id_, n in counts.items() if n}, ONE)
        return self.basket.scaled(sizes, ONE) if composition.in_shares else self.bought(normalised(sizes), value)

    def bought(self, weights, value):
        basket = self.basket
        return basket.scaled({id_: basket.bought_for(id_, weight * value) for id_, weight in weights.items()}, ONE)

    def values(self, shares):
        return {id_: x * self.basket.worth(id_) for id_, x in shares.items()}

    def listed(self, shares):
        """Without a spun-off company that has yet to trade, since it cannot be bought."""
        return {id_: x for id_, x in shares.items() if id_ in self.prices.traded}

    def around(self, untraded, targets, value):
        """The untraded names keep their shares, and the others share the rest in proportion to their targets."""
        basket = self.basket
        kept = {id_: x for id_, x in basket.shares.items() if id_ in untraded}
        targets = {id_: size for id_, size in targets.items() if id_ not in untraded and size}
        if not targets:
            return dict(basket.shares)
        rest = value - basket.value(kept)
        bought = {id_: basket.bought_for(id_, weight * rest) for id_, weight in normalised(targets).items()}
        return kept | basket.scaled(bought, ONE)

    def replace_basket(self, shares, level, scales):
        basket, worth = self.basket, self.basket.value(shares)
        if not worth:
            raise Refused("nothing of value is left")
        for id_ in shares if scales else ():
            basket.check_can_be_traded(id_)
        basket.shares = {id_: x for id_, x in shares.items() if x}
        if basket.formula != "shares":
            basket.set_divisor(worth / level)
        elif scales:
            basket.shares = basket.scaled(shares, level / worth)

    def begin_steps(self, composition, day, leaving):
        """Fixed shares of a name that leaves today are dropped from the target."""
        if composition in self.fixed:
            shares = self.listed(self.fixed[composition])
            with self.basket.at_market(shares):
                target = self.values({id_: x for id_, x in shares.items() if id_ not in leaving})
        else:
            sizes = self.sizes(composition)
            with self.basket.at_market(sizes):
                target = self.values(sizes) if composition.in_shares else sizes
        if self.market.rules.ever_maintain - {"reference_prices"}:
            raise Beyond("maintenance after a rebalance in steps")
        self.check(composition, target)
        self.take(composition)
        self.steps = Steps(composition, normalised(self.values(self.basket.shares)), normalised(target), self.days(day))

    def step(self, day, leaving):
        """Before the open: the day's step, at the previous closes. Returns whether there was one."""
        basket = self.basket
        if (due := self.due(day)) and self.days(day) > 1:
            self.begin_steps(due, day, leaving)
        if not (steps := self.steps):
            return False
        halted = self.halted(steps.target, day) - steps.untraded
        if halted and self.method(day) == "suspend":
            self.held_up_by = halted
            return False
        value = basket.value()
        for id_, hold in list(basket.holds.items()):
            if id_ in steps.target and (hold.price is None or not (hold.sold_on or id_ in steps.untraded)):
                del basket.holds[id_]
                basket.own_prices.pop(id_, None)
                steps.untraded.discard(id_)
        steps.untraded |= halted | (basket.shares.keys() - basket.members())
        steps.taken += 1
        part = Decimal(steps.taken) / steps.days
        names = steps.target.keys() | {id_ for id_ in basket.shares if basket.worth(id_)}
        weights = {id_: steps.first.get(id_, ZERO) * (1 - part) + steps.target.get(id_, ZERO) * part for id_ in names}
        shares = self.around(steps.untraded, weights, value)
        kept = {id_ for id_, x in shares.items() if x and (id_ in steps.target or id_ in steps.untraded)}
        self.check(steps.composition if halted & steps.target.keys() - kept else None, kept)
        self.replace_basket(shares, value / basket.divisor, scales=False)
        basket.holds = {id_: hold for id_, hold in basket.holds.items() if id_ in basket.shares}
        if steps.taken == steps.days:
            self.steps = None
        return True

    def depends_on(self, action):
        """Whether fixed shares cannot do without an action's effect. Cash changes them only under `shares`."""
        formula = self.basket.formula
        is_paid = action.amount or (action.other_id and (action.treatment or formula == "price"))
        if action.type in EXITS or (is_paid and formula != "shares"):
            return False
        return any(
            action.id in shares for each, shares in self.fixed.items() if formula != "price" or not each.in_shares
        )

    def follow(self, effect):
        """Fixed shares follow the actions that change shares. A name that leaves the market is dropped."""
        id_ = effect.action.id
        for composition, shares in self.fixed.items():
            if id_ not in shares:
                continue
            maintenance.hand_out(self.reviews[composition], shares, effect)
            if effect.action.type in EXITS:
                self.gone.setdefault(composition, []).append(shares.pop(id_) * self.basket.worth(id_))
            elif self.basket.formula == "divisor" and (effect.paid or effect.action.treatment == "reinvest"):
                continue
            elif self.basket.formula != "price":
                self.basket.adjust(shares, effect, child_enters=effect.action.treatment != "reinvest")
            elif not composition.in_shares:
                shares[id_] = self.basket.rounded(shares[id_] * effect.becomes)

    def drop(self, ids):
        """What the committee removes does not come back with a composition that was pending."""
        self.removed |= dict.fromkeys(ids, self.basket.today)
        for each, shares in self.fixed.items():
            for id_ in sorted(ids & shares.keys()):
                self.gone.setdefault(each, []).append(shares.pop(id_) * self.basket.worth(id_))
        self.reserves = [id_ for id_ in self.reserves if id_ not in ids]

    def follow_universe(self):
        """A name that leaves the universe does not come back with weights that were chosen before."""
        day = self.basket.today
        for each in self.to_come if self.market.maintenance(day).get("follow_universe") else ():
            if each.pending_from < day and each not in self.fixed:
                rule = self.market.rules.on(day)["composition"]["universe"]
                then, now = (listings.universe(self.market, rule, on) for on in (each.pending_from, day))
                self.unlisted[each] |= then - now

    def leave_alone(self, ids):
        if self.steps:
            self.steps.untraded |= ids


def normalised(sizes):
    total = sum(sizes.values())
    if not total:
        raise Refused("nothing of value is left")
    return {id_: size / total for id_, size in sizes.items()}
