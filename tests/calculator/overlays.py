"""Variants that hold no shares: a money market account, a volatility control and an excess return."""

from datetime import date
from decimal import Decimal
from itertools import pairwise

from tests.calculator.calendars import Calendar
from tests.calculator.disruptions import declared, price_in_force
from tests.calculator.facts import ONE, Refused, day_of, number
from tests.calculator.market import Price

DEFAULTS = {
    "on": None,
    "start": date.min,
    "base_level": 100,
    "deduction": 0,
    "window": 20,
    "lag": 2,
    "days_a_year": 252,
    "stand_in_prices": False,
}


class Overlay:
    """`underlying` is the list of closes of the variant that it is `on`. It grows by one before each `level`."""

    def __init__(self, market, name, underlying):
        self.market, self.name, self.underlying = market, name, underlying
        self.previous = self.last_level = self.weight = None
        self.reset_on = self.rate = self.level_at_reset = self.underlying_at_reset = None

    def rule(self, day):
        return DEFAULTS | self.market.rules.on(day)["overlays"][self.name]

    def level(self, day):
        """None until the overlay starts."""
        rule = self.rule(day)
        if self.previous:
            level = self.next_level(rule, day)
        elif self.can_start(rule, day):
            level = number(rule["base_level"])
        else:
            return None
        if not self.previous or self.is_reset(day):
            self.reset(rule, day, level)
        if rule["method"] == "volatility-control":
            self.weight = self.capped_weight(rule)
        self.previous, self.last_level = day, level
        return level

    def can_start(self, rule, day):
        needed = rule["window"] + rule["lag"] + 1 if rule["method"] == "volatility-control" else bool(rule["on"])
        return day_of(rule["start"]) <= day and len(self.underlying) >= needed

    def next_level(self, rule, day):
        years = self.years(day)
        if rule["method"] == "money-market":
            return self.level_at_reset * (1 + self.rate * years)
        if rule["method"] == "excess-return":
            growth = self.underlying[-1].level / self.underlying_at_reset - self.rate * years
            return self.level_at_reset * growth * (-number(rule["deduction"]) / 100 * years).exp()
        basket = self.underlying[-1].level / self.underlying[-2].level
        cash = (1 + self.rate * years) / (1 + self.rate * self.years(self.previous))
        return self.last_level * (self.weight * basket + (1 - self.weight) * cash)

    def years(self, day):
        """τ"""
        return Decimal((day - self.reset_on).days) / self.market.rules.on(self.reset_on)["money_market"]["days_a_year"]

    def is_reset(self, day):
        """A reset that is no calculation day rolls to the next."""
        since = (date.fromordinal(each + 1) for each in range(self.previous.toordinal(), day.toordinal()))
        return any(f"{each:%m-%d}" in self.market.rules.on(day)["money_market"]["resets"] for each in since)

    def reset(self, rule, day, level):
        terms, calendar = self.market.rules.on(day)["money_market"], self.market.calendar
        if terms["fixing_calendar"]:
            calendar = Calendar(lambda _: terms["fixing_calendar"], self.market.facts.holidays)
        fixing = terms["rate"], calendar.shifted(day, -terms["fixing_days"])
        if fixing not in self.market.facts.fixings:
            raise Refused("no fixing of {} on {}".format(*fixing))
        self.rate = (self.market.facts.fixings[fixing] + number(terms["spread"])) / 100
        self.reset_on, self.level_at_reset = day, level
        self.underlying_at_reset = self.underlying[-1].level if rule["on"] else None

    def capped_weight(self, rule):
        """The cap over the volatility, and at most 1."""
        closes = self.underlying[: len(self.underlying) - rule["lag"]][-rule["window"] - 1 :]
        levels = [level_at_stand_ins(self.market, each) if rule["stand_in_prices"] else each.worth for each in closes]
        squares = sum((after / before).ln() ** 2 for before, after in pairwise(levels))
        volatility = (squares * rule["days_a_year"] / rule["window"]).sqrt()
        return min(ONE, number(rule["cap"]) / 100 / volatility) if volatility else ONE


def level_at_stand_ins(market, close):
    """The level that the volatility reads, since a carried price would hide a disrupted member's moves."""
    if not (close.halted and close.undisturbed):
        return close.worth
    prices = close.prices | {id_: stand_in_price(market, close, id_) for id_ in close.halted}
    return sum(x * market.worth(prices[id_], close.day) for id_, x in close.shares.items()) / close.divisor


def stand_in_price(market, close, id_):
    day, currency = close.day, market.currency(id_, close.day)
    for motion in reversed(market.facts.motions["set-price"]):
        if (motion.id, motion.purpose) == (id_, "volatility") and price_in_force(market, motion, day):
            return Price(motion.price, currency)
    if len(close.halted) > 1:
        raise Refused(f"several members are disrupted on {day}, and {id_} has no stand-in price")
    for row in declared(market, id_, day):
        if row.limit_price and row.since == day:
            return Price(row.limit_price, currency)
    returns = [
        total_return(market, close, other, before)
        for other in sorted(close.undisturbed)
        if (before := close.opening_prices.get(other)) and before.amount
    ]
    last = close.opening_prices[id_]
    return Price(last.amount * (1 + max(returns, key=abs, default=0)), last.currency)


def total_return(market, close, id_, before):
    """A company that was spun off without a price is added at its first close. Until then the return is not known."""
    value = market.converted(close.prices[id_], before.currency, close.day)
    for child, ratio in close.handed_out.get(id_, ()):
        if not (price := close.prices.get(child)) or not price.amount:
            return 0
        value += ratio * market.converted(price, before.currency, close.day)
    return value / before.amount - 1
