"""One variant that holds shares: open, close and rebalance, day after day."""

from contextlib import nullcontext, suppress
from copy import deepcopy
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from tests.calculator import disruptions, listings, maintenance, recapping
from tests.calculator.actions import EXITS, going_ex
from tests.calculator.basket import Basket
from tests.calculator.facts import Beyond, Refused, day_of, number
from tests.calculator.leavers import Leavers
from tests.calculator.maintenance import Maintenance
from tests.calculator.market import Price
from tests.calculator.prices import Prices
from tests.calculator.rebalances import Rebalances


@dataclass(frozen=True)
class Close:
    day: date
    level: Decimal  # unrounded
    status: str | None  # None unless a disruption gives one
    divisor: Decimal | None = None
    shares: dict[str, Decimal] = field(default_factory=dict)
    # The rest is for a volatility control. Rounded shares may be worth a little more or less than the base level.
    worth: Decimal | None = None
    prices: dict = field(default_factory=dict)
    opening_prices: dict = field(default_factory=dict)
    halted: set[str] = field(default_factory=set)
    undisturbed: set[str] = field(default_factory=set)
    handed_out: dict = field(default_factory=dict)  # by parent: each child without a price that day, and its ratio
    members: set[str] = field(default_factory=set)


class Index:
    def __init__(self, market, reinvests):
        self.market, self.facts, self.handed_out = market, market.facts, {}
        self.prices = Prices(market)
        self.basket = Basket(self.prices, reinvests)
        self.rebalances = Rebalances(self.basket)
        self.unpriced_children = []  # the actions that handed each out, until the parent trades
        self.was_let_pass = False  # the last day was a scheduled rebalance without a composition
        self.days_disrupted = 0  # on end, by members or by entrants that hold up a rebalance

    def run(self, days):
        """Yields each day's close."""
        rules, basket = self.market.rules.first, self.basket
        level = number(rules["base_level"])
        struck_on = days[0] if rules["base_at"] == "close" else self.market.calendar.shifted(days[0], -1)
        value = level if basket.formula == "shares" else number(rules["notional"])
        self.lead_up_to(struck_on, value)
        basket.today = days[0]
        self.rebalances.start(days[0], value, level)
        for day in days:
            self.handed_out = {}
            self.rebalances.held_up_by = set()
            if day == struck_on:
                eve = Prices(self.market)
                eve.catch_up(self.market.calendar.shifted(day, -1))
                opening_prices = eve.last
            else:
                previous = basket.priced_on
                if self.market.rules.on(day) is not self.market.rules.on(previous):
                    basket.read_prices_again()
                before = dict(self.prices.last)
                self.open(previous, day)
                opening_prices = self.held_prices()
                self.prices.close(before, previous, day)
                basket.take_prices(day)
                self.check_children(day)
                level = basket.value() / basket.divisor
            halted = self.rebalances.halted((), day)
            status = disruptions.status(self.market, basket.trading(), halted, day)
            shares, prices = dict(basket.shares), self.held_prices()
            worth, others = basket.value() / basket.divisor, (basket.trading() & self.prices.traded.keys()) - halted
            close = Close(day, level, status, basket.divisor, shares, worth, prices, opening_prices, halted, others)
            close = replace(close, handed_out=self.handed_out, members=basket.members())
            self.rebalances.after_close(day, level)
            is_suspended = (halted and self.rebalances.method(day) == "suspend") or self.rebalances.held_up_by
            self.days_disrupted = self.days_disrupted + 1 if is_suspended else 0
            disruptions.check_patience(self.market, self.days_disrupted, day)
            self.was_let_pass = self.rebalances.passes_without_a_composition(day)
            yield close

    def lead_up_to(self, struck_on, value):
        """Shares that are fixed before the start follow the actions since, as they would in a running index."""
        basket, calendar = self.basket, self.market.calendar
        first = min([struck_on, *(each.fixing_date for each in self.facts.compositions if each.fixing_date)])
        self.prices.catch_up(first)
        basket.take_prices(first)
        for day in calendar.between(first, struck_on)[1:]:
            basket.today, previous, before = basket.priced_on, basket.priced_on, dict(self.prices.last)
            self.rebalances.fix(previous, value)
            adjustment = self.prices.adjustment(self.prices.last, previous)
            for action in going_ex(self.facts.actions, previous, day):
                self.apply(action, adjustment, leavers=None, child_enters=True)
            self.prices.take_references(previous, day)
            self.prices.close(before, previous, day)
            basket.take_prices(day)
        if struck_on < day_of(self.market.rules.first["start"]):
            basket.today = struck_on
            self.rebalances.fix(struck_on, value)

    def held_prices(self):
        return {id_: self.basket.price(id_) for id_ in self.basket.shares}

    def open(self, previous, day):
        """A step of a rebalance and then the day's changes, all at the previous day's prices and rates."""
        basket, rebalances = self.basket, self.rebalances
        basket.today, policy = day, self.market.rules.on(day)["actions"]
        leaving = {action.id for action in going_ex(self.facts.actions, previous, day) if action.type in EXITS}
        stepped, rebalances.gone = rebalances.step(day, leaving), {}
        if basket.review:
            basket.review.take_factors(basket, basket.shares)
            for each, shares in rebalances.fixed.items():
                rebalances.reviews[each].take_factors(basket, shares)
        if self.market.maintenance(day).get("recap"):
            self.cap_again()
        # Another rebalance that is under way sells the frozen leavers itself.
        if self.was_let_pass and not (stepped or rebalances.steps or rebalances.due(previous)):
            basket.end_freezes()
        is_rebalance_day = stepped or rebalances.due(day)
        children_enter = not is_rebalance_day or policy["spin_off_on_rebalance"] == "enter"
        successors, steps = {}, deepcopy(rebalances.steps)
        if policy["minimum_members"] and not self.market.maintenance(day).get("replace_leavers"):
            copy = deepcopy(self, {id(self.market): self.market})
            trial = copy.change(previous, day, children_enter, {})
            if basket.review:
                copy.maintain(trial)
            reserves = [id_ for id_ in rebalances.reserves if maintenance.admits(self.market, id_, day)]
            successors = trial.reserves_needed(basket.members(), reserves, steps)
        leavers = self.change(previous, day, children_enter, successors)
        rebalances.drop(leavers.removed)
        rebalances.leave_alone(leavers.removed | leavers.named)
        if basket.review:
            self.maintain(leavers)
        basket.settle()

    def cap_again(self):
        """It waits while the index is suspended, or a spun-off company has no price."""
        basket, rebalances = self.basket, self.rebalances
        days = (basket.priced_on, basket.today)
        is_suspended = any(rebalances.method(day) == "suspend" and rebalances.halted((), day) for day in days)
        if is_suspended or not all(id_ in self.prices.traded or basket.worth(id_) for id_ in basket.shares):
            return
        before = basket.value()
        for id_, part in (cuts := recapping.cuts(basket)).items():
            basket.shares[id_] = basket.rounded(basket.shares[id_] * part)
            if id_ in basket.review.factors:
                basket.review.factors[id_] *= part
        if cuts:
            basket.set_divisor(basket.divisor * basket.value() / before)

    def maintain(self, leavers):
        """The last part of an open. Shares that are fixed for a rebalance follow the same facts."""
        basket, review, rebalances = self.basket, self.basket.review, self.rebalances
        for id_ in leavers.entrants | leavers.added:
            review.factors.pop(id_, None)
            if (count := listings.floating(self.prices, id_, basket.today, basket.today)) and id_ in basket.shares:
                review.factors[id_] = basket.shares[id_] / count
            if id_ not in leavers.added and self.market.maintenance(basket.today).get("follow_shares"):
                if count is None or not review.scale:
                    raise Refused(f"no share count for the successor {id_}")
                review.factors[id_] = review.scale
                basket.buy(id_, count * review.scale - basket.shares.get(id_, 0))
        before, gone = basket.shares, leavers.proceeds.values()
        runners_up = [id_ for id_ in rebalances.reserves if id_ not in leavers.proceeds]
        after = Maintenance(basket, review, before, runners_up, basket.holds.keys(), gone).run()
        for id_ in before.keys() | after.keys():
            if change := after.get(id_, 0) - before.get(id_, 0):
                basket.check_can_be_traded(id_)
                basket.delta += change * (basket.worth(id_) + basket.kept_back(id_))
        basket.shares = after
        minimum = self.market.rules.on(basket.today)["actions"]["minimum_members"]
        replaces = self.market.maintenance(basket.today).get("replace_leavers")
        if len(basket.members()) < minimum and (before.keys() - after.keys() or (gone and replaces)):
            raise Beyond("maintenance that leaves fewer than minimum_members")
        rebalances.follow_universe()
        for each, shares in rebalances.fixed.items():
            runners_up = [id_ for id_ in each.reserves if rebalances.removed.get(id_, date.min) < each.pending_from]
            following = Maintenance(
                basket, rebalances.reviews[each], shares, runners_up, (), rebalances.gone.get(each, ())
            )
            with basket.at_market(shares):
                rebalances.fixed[each] = following.run()

    def change(self, previous, day, children_enter, successors):
        """The actions, the references, the holds whose time is up, then the committee's changes."""
        basket = self.basket
        basket.base, basket.delta = basket.value(), 0
        leavers, adjustment = Leavers(basket, successors), self.prices.adjustment(self.prices.last, previous)
        for action in going_ex(self.facts.actions, previous, day):
            self.apply(action, adjustment, leavers, children_enter and action.treatment != "reinvest")
        self.take_references(previous, day)
        leavers.end_holds()
        leavers.carry_out([each for each in self.facts.member_changes if previous < each.effective <= day])
        return leavers

    def take_references(self, previous, day):
        """The level holds at them."""
        basket = self.basket
        for action in self.unpriced_children:
            is_unpriced = {action.id, action.other_id} <= basket.trading() and not basket.worth(action.other_id)
            if is_unpriced and action.id in self.market.references(previous, day):
                raise Refused(f"the reference of {action.id} would count {action.other_id} as zero")
        trading = {id_: basket.shares[id_] for id_ in basket.trading()}
        before = basket.value(trading)
        # The step from zero to a spun-off company's first close must reach the level.
        at_zero = {id_ for id_ in trading if id_ not in self.prices.traded and not basket.worth(id_)}
        self.prices.take_references(previous, day, frozen=basket.shares.keys() - trading.keys() | at_zero)
        basket.delta += basket.value(trading) - before

    def apply(self, action, adjustment, leavers, child_enters):
        basket, id_ = self.basket, action.id
        if action.type in EXITS:
            self.rebalances.leave_alone({id_})
        if id_ not in basket.shares or basket.is_fixed(id_):
            with nullcontext() if self.rebalances.depends_on(action) else suppress(Refused):
                self.rebalances.follow(adjustment.apply(action))
            return
        if id_ in basket.own_prices:
            # An insolvent member's actions start from the price that it counts at.
            adjustment = self.prices.adjustment(self.prices.last | basket.own_prices, basket.priced_on)
        held_at = action.other_id in basket.shares and basket.price(action.other_id)
        effect = adjustment.apply(action)
        if basket.review and held_at and effect.child and effect.child != held_at:
            raise Beyond("a member that is handed out at another price than it is held at")
        if effect.child and held_at and held_at.amount and action.other_id not in self.prices.traded:
            raise Beyond("a company that is handed out again before its first close")
        if id_ in basket.own_prices:
            basket.own_prices[id_] = adjustment.prices[id_]
        if id_ in basket.holds and (hold := basket.holds[id_]).price and action.type in ("split", "stock_dividend"):
            hold.price = Price(hold.price.amount / effect.becomes, hold.price.currency)
        self.rebalances.follow(effect)
        if action.type not in EXITS:
            maintenance.hand_out(basket.review if child_enters else None, basket.shares, effect)
            basket.delta += basket.adjust(basket.shares, effect, child_enters)
        else:
            leavers.exit(effect)
        if effect.child and not effect.child.amount:
            self.unpriced_children.append(action)
            if action.price is None:
                self.handed_out[id_] = {*self.handed_out.get(id_, ()), (action.other_id, effect.others)}

    def check_children(self, day):
        """A parent's carried price still holds a child that entered at zero, so the child must not trade first."""
        for action in list(self.unpriced_children):
            child = action.other_id
            if self.prices.traded.get(action.id, date.min) >= action.ex_date:
                self.unpriced_children.remove(action)
            elif child in self.prices.traded and {child, action.id} <= set(self.basket.shares):
                raise Refused(f"{child} would count twice")
