"""Rates, taxes and prices: what is the same in every variant."""

from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

from tests.calculator.case import Action

ZERO, ONE = Decimal(0), Decimal(1)
PENCE = ("GBp", "GBX")
MERGERS = ("merger", "takeover")
REMOVALS = ("delisting", "nationalisation", "insolvency")
TABLE = (
    "dividend",
    "special_dividend",
    "capital_return",
    "spin_off",
    "stock_distribution",
    "rights",
    "buyback",
    "stock_dividend",
    "split",
    *MERGERS,
    *REMOVALS,
)


class Refused(Exception):
    """The rules give no level for these facts."""


@dataclass
class Step:
    """What one action does to one share, in the security's currency."""

    action: Action
    before: Decimal
    after: Decimal
    paid: Decimal = ZERO  # d
    becomes: Decimal = ONE  # shares held afterwards
    subscribed: Decimal = ZERO  # cash put in, or taken out if negative
    others: Decimal = ZERO  # shares of `other_id` received
    other_price: Decimal = ZERO


def decimal(ratio: Fraction):
    return Decimal(ratio.numerator) / ratio.denominator


def place_in_table(action):
    cash_spin_off = action.type == "spin_off" and not action.other_id
    return action.ex_date, TABLE.index(action.type) - cash_spin_off / 2, action.id, action.ref


class Market:
    def __init__(self, case):
        self.case = case

    def rate(self, currency, day):
        """Into the index currency: the newest of a direct quote, an inverse and a cross, rounded, then pence."""
        if currency in PENCE:
            return self.rate("GBP", day) / 100
        target = self.case.currency
        if currency == target:
            return ONE
        quotes = {}
        for (quoted_on, base, quote), rate in sorted(self.case.fx.items()):
            if quoted_on <= day:
                quotes[base, quote], quotes[quote, base] = rate, 1 / rate
        if (currency, target) in quotes:
            return self.case.rounded("fx", quotes[currency, target])
        for base, via in sorted(quotes):
            if base == currency and (via, target) in quotes:
                return self.case.rounded("fx", quotes[currency, via] * quotes[via, target])
        raise Refused(f"no rate for {currency}")

    def fx(self, id_, day):
        return self.rate(self.case.currencies[id_], day)

    def tax(self, id_, day):
        rates = [
            rate
            for (since, country), rate in sorted(self.case.taxes.items())
            if country == self.case.countries[id_] and since <= day
        ]
        if not rates:
            raise Refused(f"no tax rate for {id_}")
        return rates[-1] / 100

    def convert(self, amount, currency, id_, day):
        """An amount in the currency of a security, by way of the index currency."""
        if currency in (None, self.case.currencies[id_]):
            return amount
        return amount * self.rate(currency, day) / self.fx(id_, day)

    def quotes(self, day):
        return {id_: self.case.rounded("price", close) for (on, id_), close in self.case.closes.items() if on == day}

    def first_prices(self):
        """The prices of the start day, which may be carried from before it."""
        previous, start = min(self.case.closes)[0], self.case.days[0]
        prices = self.quotes(previous)
        for day in [previous + timedelta(gap + 1) for gap in range((start - previous).days)]:
            if day.weekday() < 5:
                prices, previous = self.close(self.open(prices, previous, day)[1], previous, day), day
        return prices

    def open(self, prices, previous, day):
        """The steps of the actions that go ex after `previous` and by `day`, and the prices that they leave."""
        prices, steps = dict(prices), []
        for action in sorted(self.case.actions, key=place_in_table):
            if previous < action.ex_date <= day and action.id in prices:
                step = self.step(action, prices, previous)
                if step.after <= 0 and action.type not in REMOVALS:
                    raise Refused(f"{action.type} leaves {action.id} at {step.after}")
                prices[action.id] = step.after
                if step.others and action.type not in MERGERS:
                    prices[action.other_id] = step.other_price
                steps.append(step)
        return steps, prices

    def close(self, opening, previous, day):
        """The last price of everything. One quoted while the index was shut is adjusted for the actions since."""
        prices = dict(opening)
        for gap in range(1, (day - previous).days + 1):
            quoted_on = previous + timedelta(gap)
            for id_, price in self.quotes(quoted_on).items():
                prices[id_] = price
                for action in sorted(self.case.actions, key=place_in_table):
                    if action.id == id_ and quoted_on < action.ex_date <= day:
                        prices[id_] = self.step(action, prices, previous).after
        return prices

    def step(self, action, prices, previous):
        """One row of the table."""
        p = prices[action.id]
        t = decimal(action.ratio) if action.ratio else ZERO
        s = None if action.price is None else self.convert(action.price, action.currency, action.id, previous)
        k = self.per_share_held(action)
        match action.type:
            case "spin_off" | "stock_distribution" if action.other_id:
                child = action.other_id
                into_parent = self.convert(ONE, self.case.currencies[child], action.id, previous)
                price = prices.get(child, (s or ZERO) / into_parent)
                return Step(action, p, p - k * t * price * into_parent, others=k * t, other_price=price)
            case "dividend" | "special_dividend" | "capital_return" | "spin_off":
                d = k * self.convert(action.amount, action.currency, action.id, previous)
                return Step(action, p, p - d, paid=d)
            case "rights" if k * s < p:
                return Step(action, p, (p + t * k * s) / (1 + t), becomes=1 + t, subscribed=t * k * s)
            case "buyback" if k * s > p:
                return Step(action, p, (p - t * k * s) / (1 - t), becomes=1 - t, subscribed=-t * k * s)
            case "stock_dividend":
                return Step(action, p, p / (1 + t), becomes=1 + t)
            case "split":
                return Step(action, p, p / t, becomes=t)
            case "merger" | "takeover":
                return Step(action, p, p, others=k * t)
            case "delisting" | "nationalisation" | "insolvency" if s is not None:
                return Step(action, p, k * s)
        return Step(action, p, p)

    def per_share_held(self, action):
        """Terms are per old share or per new. Exits meet new shares, since they follow the day's split."""
        if action.type in MERGERS + REMOVALS:
            return 1 / self.new_per_old(action) if action.per == "old" else ONE
        return self.new_per_old(action) if action.per == "new" else ONE

    def new_per_old(self, action):
        """How many shares one share is after the splits and stock dividends of the same ex-date."""
        count = ONE
        for other in self.case.actions:
            if (other.id, other.ex_date) == (action.id, action.ex_date):
                if other.type == "split":
                    count *= decimal(other.ratio)
                elif other.type == "stock_dividend":
                    count *= 1 + decimal(other.ratio)
        return count
