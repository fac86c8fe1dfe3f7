"""One variant of an index: open, close and rebalance, day after day."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal, localcontext

from tests.calculator.market import MERGERS, ONE, REMOVALS, ZERO, Market, Refused


@dataclass(frozen=True)
class Close:
    day: date
    level: Decimal  # unrounded
    divisor: Decimal
    shares: dict[str, Decimal]
    prices: dict[str, Decimal]


def calculate(case, variant):
    """The close of every calculation day."""
    with localcontext(prec=50):
        return list(Index(case, variant).run())


class Index:
    def __init__(self, case, variant):
        self.case, self.variant, self.market = case, variant, Market(case)
        self.shares, self.divisor = {}, ONE
        self.pending = {}  # shares fixed for a later rebalance, by its day

    def run(self):
        case, previous = self.case, self.case.days[0]
        prices = self.market.first_prices()
        notional = case.base_level if case.formula == "shares" else case.notional
        self.rebalance(previous, prices, notional, case.base_level)
        yield Close(previous, case.base_level, self.divisor, dict(self.shares), prices)
        for day in case.days[1:]:
            steps, opening = self.market.open(prices, previous, day)
            if steps:
                self.open(steps, prices, previous)
            prices = self.market.close(opening, previous, day)
            value = self.value(self.shares, prices, day)
            level = value / self.divisor
            yield Close(day, level, self.divisor, dict(self.shares), prices)
            self.rebalance(day, prices, value, level)
            previous = day

    def value(self, shares, prices, day):
        if unpriced := set(shares) - set(prices):
            raise Refused(f"no price for {unpriced}")
        return sum(x * prices[id_] * self.market.fx(id_, day) for id_, x in shares.items())

    def scaled(self, shares, factor):
        return {id_: self.case.rounded("shares", x * factor) for id_, x in shares.items()}

    def rebalance(self, day, prices, value, level):
        """After the close: fix the shares that are due today, and take on those that take effect."""
        for effective, composition in self.case.compositions.items():
            if (composition.fixing_date or effective) == day:
                self.pending[effective] = self.fix(composition, day, prices, value)
        if day in self.pending:
            self.shares = self.pending.pop(day)
            worth = self.value(self.shares, prices, day)
            if self.case.formula != "shares":
                self.divisor = self.case.rounded("divisor", worth / level)
            elif self.case.compositions[day].fixing_date or self.case.compositions[day].unit == "shares":
                self.shares = self.scaled(self.shares, level / worth)

    def fix(self, composition, day, prices, value):
        if composition.unit == "shares":
            return self.scaled(composition.sizes, ONE)
        total = sum(composition.sizes.values())
        shares = {
            id_: weight / total * value / self.value({id_: ONE}, prices, day)
            for id_, weight in composition.sizes.items()
        }
        return self.scaled(shares, ONE)

    def open(self, steps, prices, previous):
        """The day's actions, at the previous day's prices and rates. The divisor changes once."""
        value = self.value(self.shares, prices, previous)
        fall, delta = self.adjust(self.shares, steps, dict(prices), previous)
        if not self.shares:
            raise Refused("no member is left")
        value -= fall
        if self.case.formula == "shares":
            self.shares = self.scaled(self.shares, value / (value + delta))
        else:
            self.divisor = self.case.rounded("divisor", self.divisor * (value + delta) / value)
        for effective, shares in self.pending.items():
            self.follow(shares, self.case.compositions[effective].unit, steps, dict(prices), previous)

    def follow(self, shares, unit, steps, prices, previous):
        """Fixed shares follow the actions that change shares. A name that is removed is dropped."""
        leaving = [step for step in steps if step.action.type in MERGERS + REMOVALS]
        if self.case.formula == "price" and unit == "weight":
            for step in steps:
                if step.action.id in shares:
                    self.resize(shares, step.action.id, shares[step.action.id] * step.becomes, step.after, previous)
        else:
            self.adjust(shares, [step for step in steps if step not in leaving], prices, previous)
        for step in leaving:
            shares.pop(step.action.id, None)

    def adjust(self, shares, steps, prices, previous):
        """Changes `shares` in place. Returns the fall of leavers to their exit prices, and ΣΔ."""
        fall = delta = ZERO
        for step in steps:
            id_ = step.action.id
            prices[id_] = step.after
            if step.others and step.action.type not in MERGERS:
                prices[step.action.other_id] = step.other_price
            if id_ not in shares:
                continue
            if step.action.type in MERGERS + REMOVALS:
                fall += shares[id_] * (step.before - step.after) * self.market.fx(id_, previous)
                delta += self.leave(shares, step, prices, previous)
            else:
                change = self.stay(shares, step, previous)
                delta += ZERO if self.case.formula == "shares" else change
        return fall, delta

    def stay(self, shares, step, previous):
        """Δ for an action after which the security is still a member."""
        id_, p, formula = step.action.id, step.before, self.case.formula
        x, f = shares[id_], self.market.fx(id_, previous)
        c = self.reinvested(step)
        if formula == "price":
            return -x * c * f if step.paid else x * f * (step.after - p)
        if step.others:
            child = step.action.other_id
            return self.resize(shares, child, shares.get(child, ZERO) + x * step.others, step.other_price, previous)
        if formula == "shares":
            return self.resize(shares, id_, x * p / (p - c if step.paid else step.after), step.after, previous)
        return x * (step.subscribed - c) * f + self.resize(shares, id_, x * step.becomes, step.after, previous)

    def resize(self, shares, id_, exact, price, previous):
        """Sets a share count, and returns what rounding it is worth."""
        shares[id_] = self.case.rounded("shares", exact)
        return (shares[id_] - exact) * price * self.market.fx(id_, previous)

    def leave(self, shares, step, prices, previous):
        before = self.value(shares, prices, previous)
        x, acquirer = shares.pop(step.action.id), step.action.other_id
        if acquirer in shares and self.case.formula != "price":
            shares[acquirer] = self.case.rounded("shares", shares[acquirer] + x * step.others)
        return self.value(shares, prices, previous) - before

    def reinvested(self, step):
        """c: all of it in GTR, net of tax in NTR, and in PR only what is not a regular dividend."""
        action = step.action
        if self.variant == "NTR" and action.type in ("dividend", "special_dividend"):
            return step.paid * (1 - self.market.tax(action.id, action.ex_date))
        return ZERO if (self.variant, action.type) == ("PR", "dividend") else step.paid
