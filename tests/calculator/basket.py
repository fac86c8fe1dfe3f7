"""Index shares with the prices that value them, and what an action that leaves a member in place does to them."""

from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date

from tests.calculator.actions import DIVIDENDS, going_ex
from tests.calculator.facts import ONE, ZERO, Refused
from tests.calculator.market import Price


@dataclass
class Hold:
    """Shares that stay although their company has left, or that stand in for such a company."""

    price: Price | None  # None for an acquirer that stands in, which trades as usual
    sold_on: date | None = None  # None until the next rebalance
    follows_closes: bool = False  # an insolvent member, for which `price` is the fallback
    settles_on: date | None = None  # a close up to this day replaces `price`
    priced_on: date | None = None  # the day whose market price it took
    is_over: bool = False  # a scheduled rebalance day has passed, so it leaves at the next open


class Basket:
    """It is valued at the prices and rates of `priced_on`. The rules are those of `today`."""

    def __init__(self, prices, reinvests):
        self.prices, self.market, self.reinvests = prices, prices.market, reinvests
        self.formula = self.market.rules.first["formula"]
        self.shares, self.holds, self.divisor = {}, {}, ONE
        self.review = None  # what the last one fixed, if the index is ever maintained
        self.own_prices = {}  # of leavers, in place of the market's
        self.priced_on = self.today = None
        self.base = self.delta = ZERO  # M and ΣΔ of the open under way

    def price(self, id_):
        if not (price := self.own_prices.get(id_) or self.prices.last.get(id_)):
            raise Refused(f"no price for {id_}")
        return price

    def worth(self, id_):
        """p·f"""
        return self.market.worth(self.price(id_), self.priced_on)

    def take_prices(self, day):
        """The close. A leaver that is held has a price of its own, unless the committee has set one."""
        prices, decided = self.prices, self.prices.set_by_committee(day)
        self.priced_on, self.own_prices = day, {}
        for id_, hold in self.holds.items():
            if hold.settles_on and prices.traded.get(id_, date.max) <= hold.settles_on:
                hold.price, hold.priced_on = prices.last[id_], day
            hold.settles_on = None
            if hold.price and id_ in decided:
                self.own_prices[id_] = prices.last[id_] if hold.follows_closes else prices.stated(decided[id_])
            elif hold.price:
                self.own_prices[id_] = prices.closes(day).get(id_, hold.price) if hold.follows_closes else hold.price

    def read_prices_again(self):
        """By an amended rulebook: the last closes, and those that leavers were frozen at."""
        for id_, hold in (each for each in self.holds.items() if each[1].priced_on):
            self.prices.catch_up(hold.priced_on)
            hold.price = self.prices.last[id_]
        self.prices.catch_up(self.priced_on)
        self.take_prices(self.priced_on)

    @contextmanager
    def at_market(self, ids):
        """A leaver is sold at the price that it is held at. If weights name it, it is bought at the market's."""
        own = self.own_prices
        self.own_prices = {id_: price for id_, price in own.items() if id_ not in ids}
        yield
        self.own_prices = own

    def value(self, shares=None):
        """M"""
        return sum((x * self.worth(id_) for id_, x in (self.shares if shares is None else shares).items()), ZERO)

    def bought_for(self, id_, amount):
        self.check_can_be_traded(id_)
        if not self.worth(id_):
            raise Refused(f"{id_} cannot be bought at zero")
        return amount / self.worth(id_)

    def rounded(self, x):
        return self.market.rules.rounded("shares", x, self.today)

    def scaled(self, shares, factor):
        return {id_: self.rounded(x * factor) for id_, x in shares.items()}

    def set_divisor(self, divisor):
        self.divisor = self.market.rules.rounded("divisor", divisor, self.today)
        if not self.divisor:
            raise Refused("the divisor rounds to zero")

    def is_fixed(self, id_):
        """Whether it is held at a price that the market no longer moves."""
        return id_ in self.holds and self.holds[id_].price is not None and not self.holds[id_].follows_closes

    def trading(self):
        """The members that have not left the market."""
        return {id_ for id_ in self.shares if id_ not in self.holds or self.holds[id_].price is None}

    def members(self):
        """What counts toward the minimum: all but the names in a notice period."""
        return {id_ for id_ in self.shares if id_ not in self.holds or not self.holds[id_].sold_on}

    def end_freezes(self):
        for hold in self.holds.values():
            hold.is_over = not hold.sold_on

    def check_can_be_traded(self, id_):
        if id_ not in self.own_prices:
            self.prices.check_can_be_traded(id_)

    def kept_back(self, id_):
        """Under maintenance, what the variant does not reinvest of the day's dividends is still in a traded price."""
        policy, amount = self.market.maintenance(self.today), ZERO
        if not any(map(policy.get, ("follow_shares", "follow_universe", "replace_leavers"))) or id_ in self.own_prices:
            return amount
        for action in going_ex(
            [each for each in self.market.facts.actions if each.id == id_], self.priced_on, self.today
        ):
            if effect := self.prices.effects.get(action):
                if action.type in DIVIDENDS:
                    amount += (effect.paid - self.reinvested(effect)) * self.market.rate(
                        effect.currency, self.priced_on
                    )
                amount /= ONE if self.market.waits_for_listing(action) else effect.becomes
        return amount

    def buy(self, id_, x):
        self.check_can_be_traded(id_)
        before = self.shares.get(id_, ZERO)
        self.shares[id_] = self.rounded(before + x)
        self.delta += (self.shares[id_] - before) * self.worth(id_) + x * self.kept_back(id_)

    def sell(self, id_):
        """Returns the proceeds."""
        self.check_can_be_traded(id_)
        proceeds = self.shares.pop(id_) * (self.worth(id_) + self.kept_back(id_))
        self.holds.pop(id_, None)
        self.own_prices.pop(id_, None)
        self.delta -= proceeds
        return proceeds

    def reprice(self, id_, price):
        """The step to the new price reaches the level."""
        before = self.worth(id_)
        self.own_prices[id_] = price
        self.base += self.shares[id_] * (self.worth(id_) - before)

    def settle(self):
        """Ends an open. The divisor changes once or, under `shares`, all shares do."""
        if not self.shares or self.base + self.delta <= 0 or self.base <= 0:
            raise Refused("nothing of value is left")
        if self.delta and self.formula == "shares":
            self.shares = self.scaled(self.shares, self.base / (self.base + self.delta))
        elif self.delta:
            self.set_divisor(self.divisor * (self.base + self.delta) / self.base)
        self.shares = {id_: x for id_, x in self.shares.items() if x}

    def adjust(self, shares, effect, child_enters):
        """Changes `shares` for an action that is no exit, and returns Δ."""
        id_, p, child = effect.action.id, effect.before, effect.action.other_id
        x, f = shares[id_], self.market.rate(effect.currency, self.priced_on)
        c = self.reinvested(effect)
        if effect.child and child_enters and self.formula != "price":
            return self.resize(shares, child, shares.get(child, ZERO) + x * effect.others)
        if effect.child:
            if not effect.child.amount:
                raise Refused(f"no price at which to reinvest {child}")
            c = p - effect.after
        if self.formula == "price":
            return -x * c * f if effect.paid else x * f * (effect.after - p)
        if self.market.waits_for_listing(effect.action):
            return x * f * (effect.after - p)
        if self.formula == "shares":
            pays = effect.paid or effect.child
            return self.resize(shares, id_, x * p / (p - c if pays else effect.after) if p else x * effect.becomes)
        return x * (effect.subscribed - c) * f + self.resize(shares, id_, x * effect.becomes)

    def resize(self, shares, id_, exact):
        """Sets a share count, and returns the Δ of rounding it."""
        if abs(exact - shares.get(id_, ZERO)) <= exact / 10**40:
            return ZERO
        shares[id_] = self.rounded(exact)
        return ZERO if self.formula == "shares" else (shares[id_] - exact) * self.worth(id_)

    def reinvested(self, effect):
        """c: all of a payment in GTR, net of tax in NTR, and in PR only what is not a regular dividend."""
        action = effect.action
        if self.reinvests == "net" and action.type in DIVIDENDS:
            return effect.paid * (1 - self.market.tax(action))
        is_regular = action.type == "dividend" and action.treatment != "reinvest"
        return ZERO if self.reinvests == "price" and is_regular else effect.paid
