"""Variants that hold no shares: a money market, a volatility control, an excess return, leverage and a decrement."""

from datetime import date, timedelta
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
    "windows": (),
    "decays": (),
    "max_exposure": 100,
    "lag": 2,
    "fee": 0,
    "points": 0,
    "percent": 0,
    "stand_in_prices": False,
}


class Overlay:
    """`underlying` is the list of closes of the variant that it is `on`. It grows by one before each `level`."""

    def __init__(self, market, name, underlying):
        self.market, self.name, self.underlying = market, name, underlying
        self.previous = self.last_level = self.weight = None
        self.reset_on = self.level_at_reset = self.underlying_at_reset = None
        self.variances = {}

    def rule(self, day):
        return DEFAULTS | self.market.rules.on(day)["overlays"][self.name]

    def money(self, day):
        return self.market.rules.on(day)["money_market"]

    def level(self, day):
        """None until the overlay starts."""
        rule = self.rule(day)
        if self.previous:
            level = self.next_level(rule, day)
        elif self.can_start(rule, day):
            level = number(rule["base_level"])
        else:
            return None
        if level <= 0:
            raise Refused(f"{self.name} falls to nothing")
        if not self.previous or self.is_reset(day):
            self.reset_on, self.level_at_reset = day, level
            self.underlying_at_reset = self.underlying[-1].level if rule["on"] else None
            if self.money(day)["resets"] != "daily" and rule["method"] != "decrement" and interest(rule):
                self.rate()
        if rule["method"] == "volatility-control":
            self.weight = self.capped_weight(rule)
        self.previous, self.last_level = day, level
        return level

    def can_start(self, rule, day):
        needed = bool(rule["on"])
        if rule["method"] == "volatility-control":
            needed = max([*windows(rule), *(rule["window"] for _ in rule["decays"])]) + rule["lag"] + 1
        return day_of(rule["start"]) <= day and len(self.underlying) >= needed

    def next_level(self, rule, day):
        years = self.years(day)
        if rule["method"] == "money-market":
            return self.level_at_reset * (1 + self.rate() * years)
        if rule["method"] == "excess-return":
            growth = self.underlying[-1].level / self.underlying_at_reset - self.rate() * years
            return self.level_at_reset * growth * (-number(rule["deduction"]) / 100 * years).exp()
        basket, days = self.underlying[-1].level / self.underlying[-2].level, Decimal((day - self.previous).days)
        if rule["method"] == "decrement":
            part = days / rule.get("days_a_year", self.money(day)["days_a_year"])
            return self.last_level * (basket - number(rule["percent"]) / 100 * part) - number(rule["points"]) * part
        if rule["method"] == "leverage":
            carry = (interest(rule) and interest(rule) * self.rate()) - number(rule["fee"]) / 100
            part = days / self.money(self.reset_on if interest(rule) else day)["days_a_year"]
            return self.last_level * (1 + number(rule["factor"]) * (basket - 1) + carry * part)
        cash = (1 + self.rate() * years) / (1 + self.rate() * self.years(self.previous))
        return self.last_level * (self.weight * basket + (1 - self.weight) * cash)

    def years(self, day):
        """τ"""
        return Decimal((day - self.reset_on).days) / self.money(self.reset_on)["days_a_year"]

    def is_reset(self, day):
        """A reset that is no calculation day rolls to the next. A daily one lasts for a day."""
        if "daily" in (self.money(day)["resets"], self.money(self.reset_on)["resets"]):
            return True
        since = (date.fromordinal(each + 1) for each in range(self.previous.toordinal(), day.toordinal()))
        return any(f"{each:%m-%d}" in self.money(day)["resets"] for each in since)

    def rate(self):
        """R, by the rules of the last reset's day."""
        terms = self.money(self.reset_on)
        calendar = self.market.calendar
        if terms["fixing_calendar"]:
            calendar = Calendar(lambda _: terms["fixing_calendar"], self.market.facts.holidays)
        due = calendar.shifted(self.reset_on, -terms["fixing_days"])
        for age in range(terms["stale_days"] + 1):
            if (fixing := self.market.facts.fixings.get((terms["rate"], due - timedelta(age)))) is not None:
                return (fixing + number(terms["spread"])) / 100
        raise Refused(f"no fixing of {terms['rate']} on {due}")

    def capped_weight(self, rule):
        """The cap over the greatest volatility, and at most `max_exposure`."""
        closes = self.underlying[: len(self.underlying) - rule["lag"]]

        def mean_square(count):
            last = closes[-count - 1 :]
            levels = [level_at_stand_ins(self.market, each) if rule["stand_in_prices"] else each.worth for each in last]
            return sum((after / before).ln() ** 2 for before, after in pairwise(levels)) / count

        before = self.variances if self.previous and self.rule(self.previous)["lag"] == rule["lag"] else {}
        self.variances = {
            decay: decay * before[decay] + (1 - decay) * mean_square(1)
            if decay in before
            else mean_square(rule["window"])
            for decay in map(number, rule["decays"])
        }
        variance = max([*map(mean_square, windows(rule)), *self.variances.values()])
        volatility, most = (variance * rule.get("days_a_year", 252)).sqrt(), number(rule["max_exposure"]) / 100
        return min(most, number(rule["cap"]) / 100 / volatility) if volatility else most


def windows(rule):
    return rule["windows"] or ([] if rule["decays"] else [rule["window"]])


def interest(rule):
    """How many times the rate an overlay earns. Only leverage can do without it."""
    return number(rule.get("interest", 1 - number(rule["factor"]))) if rule["method"] == "leverage" else ONE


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
