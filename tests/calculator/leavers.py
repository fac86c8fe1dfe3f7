"""How members leave and enter between rebalances: by an exit, at the end of a hold, or by a motion."""

from tests.calculator.basket import Hold
from tests.calculator.facts import ZERO, Refused
from tests.calculator.market import Price


class Leavers:
    """The changes of members at one open. `successors` gives the reserves that replace some of its leavers."""

    def __init__(self, basket, successors):
        self.basket, self.successors, self.market, self.day = basket, successors, basket.market, basket.today
        self.policy = self.market.rules.on(self.day)["actions"]
        self.proceeds = {}  # of each member that left without a successor
        self.let_go = set()  # those that may take the count below the minimum
        self.entrants, self.removed = set(), set()
        self.added = set()  # those whose weight or shares a motion gave
        self.named = set()  # the entrants, and the members that were bought by name

    def exit(self, effect):
        basket, action, id_ = self.basket, effect.action, effect.action.id
        stated = None if effect.stated is None else Price(effect.stated, effect.currency)
        if (action.treatment or self.policy["leavers"]) == "freeze":
            self.freeze(action, stated)
            return
        if stated:
            basket.reprice(id_, stated)
        if successor := action.successor or self.successors.get(id_):
            self.replace(id_, successor)
            return
        self.count_out(id_)
        if action.treatment == "pro-rata":
            self.let_go.add(id_)
        sold_on = self.end_of_notice(action) if basket.worth(id_) else None
        acquirer, rule = action.other_id, self.policy["stock_merger"]
        has_left = acquirer in basket.shares and acquirer not in basket.trading()
        is_member = acquirer in basket.members() - self.entrants
        stands_in = sold_on and acquirer not in {*basket.members(), *self.successors.values()}
        gives_stock = effect.others and basket.formula != "price" and rule != "pro-rata" and not has_left
        if gives_stock and is_member and rule == "keep-level":
            received = self.received(effect)
            basket.sell(id_)
            basket.buy(acquirer, received)
        elif gives_stock and (is_member or stands_in):
            self.exchange(effect, sold_on)
            if stands_in:
                # It stays until the later of two notices ends.
                earlier = basket.holds.get(acquirer)
                basket.holds[acquirer] = Hold(None, max(sold_on, earlier.sold_on) if earlier else sold_on)
        else:
            self.cash_out(id_, sold_on)

    def count_out(self, id_):
        if id_ in self.basket.members():
            self.proceeds[id_] = self.basket.shares[id_] * self.basket.worth(id_)

    def freeze(self, action, stated):
        last = self.basket.price(action.id)
        if action.type == "insolvency":
            hold = Hold(stated or Price(ZERO, last.currency), follows_closes=True)
        else:
            hold = Hold(stated or last, settles_on=None if stated else action.ex_date)
        self.basket.holds[action.id] = hold

    def end_of_notice(self, action):
        """The day on which an ad-hoc exit leaves, if that is still to come."""
        calendar, notice = self.market.calendar, self.policy["notice_days"]
        if notice and action.announced and action.announced >= calendar.shifted(action.ex_date, -1):
            sold_on = calendar.shifted(action.announced, notice + 1)
            return sold_on if sold_on > self.day else None
        return None

    def cash_out(self, id_, sold_on):
        if sold_on:
            self.basket.holds[id_] = Hold(self.basket.price(id_), sold_on)
        else:
            self.basket.sell(id_)

    def received(self, effect):
        if not self.basket.worth(effect.action.other_id):
            raise Refused(f"{effect.action.other_id} cannot be bought at zero")
        return self.basket.shares[effect.action.id] * effect.others

    def exchange(self, effect, sold_on):
        """The gap between the last close and the offer reaches the level. A cash part waits out any notice."""
        basket, id_, acquirer = self.basket, effect.action.id, effect.action.other_id
        received = self.received(effect)
        basket.check_can_be_traded(acquirer)
        basket.reprice(id_, Price(effect.paid, effect.currency))
        self.cash_out(id_, sold_on if effect.paid else None)
        basket.base += received * basket.worth(acquirer)
        basket.delta += basket.resize(basket.shares, acquirer, basket.shares.get(acquirer, ZERO) + received)

    def replace(self, id_, successor):
        """The successor takes the leaver's value or, under `price`, its share count."""
        basket, x = self.basket, self.basket.shares[id_]
        proceeds = basket.sell(id_)
        if basket.formula == "price":
            self.enter(successor, x)
        else:
            self.enter(successor, basket.bought_for(successor, proceeds))

    def enter(self, id_, x):
        basket = self.basket
        basket.prices.check_can_be_bought(id_, basket.priced_on, self.day)
        self.named.add(id_)
        if id_ not in basket.members():
            self.entrants.add(id_)
            basket.holds.pop(id_, None)
        basket.buy(id_, x)

    def end_holds(self):
        for id_, hold in list(self.basket.holds.items()):
            if hold.is_over or (hold.sold_on and hold.sold_on <= self.day):
                self.sell(id_)

    def sell(self, id_, successor=None):
        if successor := successor or self.successors.get(id_):
            self.replace(id_, successor)
        else:
            self.count_out(id_)
            self.basket.sell(id_)

    def carry_out(self, motions):
        """In the order of the motions. Entrants with a weight come last and together, so that each has its weight."""
        basket, weights = self.basket, {}
        self.added = {motion.id for motion in motions if motion.kind == "add"}
        for motion in motions:
            if motion.kind != "add":
                self.remove(motion)
            elif motion.weight:
                weights[motion.id] = motion.weight
            else:
                self.enter(motion.id, motion.shares)
        if sum(weights.values()) >= 1:
            raise Refused("the entrants' weights leave nothing for the others")
        others = basket.base + basket.delta - basket.value({id_: basket.shares.get(id_, ZERO) for id_ in weights})
        for id_, weight in weights.items():
            wanted = basket.bought_for(id_, weight * others / (1 - sum(weights.values())))
            self.enter(id_, wanted - basket.shares.get(id_, ZERO))

    def remove(self, motion):
        basket, id_ = self.basket, motion.id
        self.removed.add(id_)
        if id_ not in basket.shares:
            return
        if motion.price is None and id_ not in basket.prices.traded and not basket.worth(id_):
            raise Refused(f"{id_} has no price yet")
        if motion.price is not None:
            basket.reprice(id_, Price(motion.price, self.market.currency(id_, basket.priced_on)))
        self.sell(id_, motion.successor)

    def reserves_needed(self, before, reserves, steps):
        """After an open without reserves: the leavers that they must replace, the greatest proceeds first."""
        basket, after = self.basket, self.basket.members()
        being_sold = (before | after) - steps.target.keys() - steps.untraded - self.named if steps else set()
        short = min(self.policy["minimum_members"], len(before - being_sold))
        short -= len(after - being_sold) + len(self.let_go - being_sold)
        gone = self.proceeds.keys() - self.let_go - being_sold - after
        leavers = sorted(gone, key=self.proceeds.get, reverse=True)[: max(short, 0)]
        passed_over = before | after | self.removed
        free = [id_ for id_ in reserves if id_ not in passed_over and not basket.prices.standing_exit(id_, self.day)]
        if len(free) < len(leavers) or not all(self.proceeds[id_] for id_ in leavers):
            raise Refused("too few members, and no reserve can take a leaver's place")
        return dict(zip(leavers, free, strict=False))
