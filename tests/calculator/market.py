"""Exchange rates and taxes, as one index sees them."""

from datetime import date
from decimal import Decimal
from typing import NamedTuple

from tests.calculator.calendars import Calendar
from tests.calculator.facts import ONE, Beyond, Facts, Refused
from tests.calculator.rules import Rules

MINOR_UNITS = {"GBp": "GBP", "GBX": "GBP"}


class Price(NamedTuple):
    """A price stays in the currency that it was quoted in."""

    amount: Decimal
    currency: str


class Market:
    def __init__(self, rulebook, tables, published=False):
        self.facts, self.published = Facts(tables), published
        self.rules = Rules(rulebook, self.facts.motions["amend"])
        self.calendar = Calendar(lambda day: self.rules.on(day)["calendar"], self.facts.holidays)
        self.rates, self.today = {}, date.min

    def begin(self, day):
        """A day's rulebook also says how the earlier closes and rates that it reads are rounded, and which count."""
        self.rates, self.today = self.rates if self.rules.on(day) is self.rules.on(self.today) else {}, day

    def maintenance(self, day):
        return self.rules.on(day).get("maintenance") or {}

    def waits_for_listing(self, action):
        return action.type == "rights" and self.maintenance(action.ex_date).get("rights_shares") == "when-listed"

    def references(self, previous, day):
        """By id, the opening references of a day, if the index uses them."""
        rows = [row for row in self.facts.references if previous < row.date <= day]
        rows = [row for row in rows if self.maintenance(row.date).get("reference_prices")]
        if any(row.date != day for row in rows):
            raise Beyond("a reference price on a day that is no calculation day")
        return {
            row.id: Price(self.rules.rounded("price", row.price, self.today), self.currency(row.id, day))
            for row in rows
        }

    def currency(self, id_, day):
        return self.facts.attribute(id_, "currency", day)

    def rate(self, currency, day):
        """f: what one unit buys of the index currency. It is rounded after crossing, and before pence are divided."""
        if currency in MINOR_UNITS:
            return self.rate(MINOR_UNITS[currency], day) / 100
        if currency == self.rules.first["currency"]:
            return ONE
        if (currency, day) not in self.rates:
            self.rates[currency, day] = self.rules.rounded("fx", self.freshest_route(currency, day), self.today)
        if not self.rates[currency, day]:
            raise Refused(f"the rate of {currency} rounds to zero")
        return self.rates[currency, day]

    def freshest_route(self, currency, day):
        target = self.rules.first["currency"]
        series = [row for row in self.facts.fx if row.fixing == (self.rules.on(self.today).get("fx_fixing") or None)]
        quotes = {(row.base, row.quote): (row.date, row.rate) for row in series if row.date <= day}

        def leg(base, quote):
            direct = [quotes[base, quote]] if (base, quote) in quotes else []
            inverse = [(quotes[quote, base][0], 1 / quotes[quote, base][1])] if (quote, base) in quotes else []
            return freshest(direct + inverse)

        routes = [leg(currency, target)]
        for via in ["USD", "EUR", *sorted({each for pair in quotes for each in pair})]:
            if (first := leg(currency, via)) and (second := leg(via, target)):
                routes.append((min(first[0], second[0]), first[1] * second[1]))
        if not any(routes):
            raise Refused(f"no rate for {currency}")
        return freshest(filter(None, routes))[1]

    def worth(self, price, day):
        """p·f"""
        return price.amount * self.rate(price.currency, day)

    def converted(self, price, currency, day):
        """The amount of a price in another currency, by way of the index currency."""
        return price.amount if price.currency == currency else self.worth(price, day) / self.rate(currency, day)

    def tax(self, action):
        """The part withheld: by the payment's own rate, else the security's, else its country's."""
        country = self.facts.attribute(action.id, "country", action.ex_date)
        in_force = [row for row in self.facts.taxes if row.since <= action.ex_date]
        rates = [row.rate for row in in_force if not row.id and row.country == country]
        rates += [row.rate for row in in_force if row.id == action.id]
        rates += [] if action.tax_rate is None else [action.tax_rate]
        if not rates:
            raise Refused(f"no tax rate for {action.id}")
        return rates[-1] / 100


def freshest(routes):
    """Of pairs of a day and a rate, the first that no other is newer than."""
    return max(routes, key=lambda route: route[0], default=None)
