"""What really happens in a tiny made-up market. The desk hears of it piece by piece, and often wrongly."""

from datetime import date, timedelta
from fractions import Fraction

IDS, CHILD, LISTING = tuple("ABCDEF"), "K", "L"
EXITS = ("merger", "takeover", "delisting", "nationalisation", "insolvency")
PAYOUTS = ("dividend", "special_dividend", "capital_return")
HANDOUTS = ("spin_off", "stock_distribution")
TYPES = (*["split"] * 4, "dividend", "spin_off", "stock_dividend", "rights", "buyback", *PAYOUTS, *HANDOUTS, *EXITS)
# Days before the start, for look-backs and fixings.
LEAD = 4


def day(nth):
    """The nth weekday after Monday 2024-01-08, on which the indices start."""
    weeks, rest = divmod(nth, 5)
    return str(date(2024, 1, 8) + timedelta(7 * weeks + rest))


class Market:
    """Days are counted as `day` counts them. Most of what is unusual happens to one security, around one day."""

    fixing = None  # the name of the exchange rates that the indices read

    def __init__(self, chance, length):
        self.chance, self.length, self.span = chance, length, range(-LEAD, length + 4)
        self.hot_id, self.hot_day = chance.choice(IDS[:3]), chance.randint(2, length - 5)
        # Where no price moves, a level stays right without a late fact, so a wrong treatment of that fact shows.
        self.volatility = chance.choice([0, 0, 0.01, 0.02, 0.03])
        self.holiday = self.some_day() if chance.random() < 0.2 else None
        self.currencies = dict.fromkeys((*IDS, CHILD), "USD")
        if chance.random() < 0.4:
            self.currencies[self.some_id()] = chance.choice(["EUR", "EUR", "GBp"])
        self.actions, self.openings, self.closes = [], {}, {}
        self._trade([(self.some_day(), self.some_id(), chance.choice(TYPES)) for _ in range(chance.randint(1, 5))])
        self.fx = {
            base: dict(zip(self.span, self._walk(rate), strict=False))
            for base, rate in (("EUR", 1.1), ("GBP", 1.25))
            if base in {each.upper() for each in self.currencies.values()}
        }

    def some_id(self):
        return self.hot_id if self.chance.random() < 0.6 else self.chance.choice(IDS)

    def some_day(self):
        if self.chance.random() < 0.7:
            return self.hot_day + self.chance.choice([-1, 0, 0, 0, 1, 2])
        return self.chance.randint(1, self.length - 1)

    def trading(self, nth):
        return [id_ for id_ in IDS if (nth, id_) in self.closes]

    def last_close(self, nth, id_):
        return next((self.closes[n, id_] for n in range(nth, -LEAD - 1, -1) if (n, id_) in self.closes), 20)

    def securities(self):
        countries = {"USD": "US", "EUR": "DE", "GBp": "GB"}
        return [
            {"id": id_, "currency": currency, "country": countries[currency], "exchange": "HOME"}
            for id_, currency in self.currencies.items()
        ]

    def prices(self, days, ids=(*IDS, CHILD, LISTING)):
        return [
            {"date": day(nth), "id": id_, "close": self.closes[nth, id_]}
            for nth in days
            for id_ in ids
            if (nth, id_) in self.closes and nth != self.holiday
        ]

    def exchange_rates(self, days):
        return [
            {"date": day(nth), "base": base, "quote": "USD", "rate": rates[nth]}
            for base, rates in self.fx.items()
            for nth in days
        ]

    def interest_rates(self, days):
        return [{"date": day(nth), "id": "CASH3M", "rate": 5 + nth / 8} for nth in days]

    def taxes(self):
        return [
            {"from": "2020-01-01", "country": each, "rate": rate} for each, rate in (("US", 30), ("DE", 25), ("GB", 0))
        ]

    def holidays(self):
        days = ["2023-12-25", "2024-12-25", *([day(self.holiday)] if self.holiday else [])]
        return [{"calendar": "HOME", "date": each} for each in days]

    def universe(self, nth, ids=IDS):
        return [{"date": day(nth), "universe": "POOL", "id": id_} for id_ in ids]

    def share_counts(self):
        return [{"date": day(-LEAD), "id": id_, "shares": 1000 + 137 * nth} for nth, id_ in enumerate(IDS)]

    def attributes(self):
        return []

    def terms(self, type_, id_, price, prices):
        """Terms for an action on a security at `price`, and the price that they leave."""
        pick = self.chance.choice
        if type_ in PAYOUTS:
            amount = round(price * pick([0.01, 0.04, 0.1]), 2)
            return {"amount": amount}, price - amount
        if type_ in ("split", "stock_dividend"):
            ratio = pick(["2:1", "3:1", "1:2"] if type_ == "split" else ["1:4", "1:10"])
            return {"ratio": ratio}, price / float(Fraction(ratio.replace(":", "/")) + (type_ != "split"))
        if type_ in ("rights", "buyback"):
            offer, part = (round(price * 0.8, 2), 0.25) if type_ == "rights" else (round(price * 1.2, 2), -0.25)
            return {"ratio": "1:4", "price": offer}, (price + part * offer) / (1 + part)
        others = [each for each in prices if each != id_ and self.currencies[each] == self.currencies[id_]]
        if type_ == "spin_off":
            worth = prices.get(CHILD, round(price * 0.4, 2))
            stated = pick([{}, {"price": round(worth, 2), "currency": "USD"}])
            return {"ratio": "1:4", "other_id": CHILD, **stated}, max(price - worth / 4, price / 2)
        if type_ == "stock_distribution":
            other = pick(others or [CHILD])
            return {"ratio": "1:20", "other_id": other}, max(price - prices.get(other, 0) / 20, price / 2)
        if type_ in ("merger", "takeover"):
            if others and self.chance.random() < 0.7:
                other = pick(others)
                return {"ratio": round(price / prices[other] * pick([1, 1.1]), 2), "other_id": other}, price
            return {"amount": round(price * 1.05, 2)}, price
        return pick([{}, {"price": round(price / 2, 2)}, {"price": 0}]), price

    def _trade(self, planned):
        # No two prices are equal, since a selection breaks ties by id.
        prices = dict(zip(IDS, self.chance.sample([24.0, 37.0, 52.0, 81.0, 100.0, 143.0], len(IDS)), strict=True))
        for nth in self.span:
            today = {(id_, type_) for when, id_, type_ in planned if when == nth}
            for id_, type_ in sorted(today, key=lambda each: (each[1] in EXITS, each[1] == "split", each)):
                if id_ not in prices:
                    continue
                before = prices[id_]
                terms, prices[id_] = self.terms(type_, id_, before, prices)
                if type_ == "spin_off":
                    prices.setdefault(CHILD, round(before * 0.4, 2))
                if type_ in EXITS:
                    terms |= self.chance.choice([{}, {"announced": day(nth - 1)}, {"announced": day(nth - 4)}])
                    if self.chance.random() < 0.85:
                        del prices[id_]
                self.actions.append((nth, {"ex_date": day(nth), "id": id_, "type": type_, **terms}))
            for id_ in prices:
                self.openings[nth, id_] = prices[id_]
                prices[id_] *= 1 + self.chance.gauss(0, self.volatility)
                self.closes[nth, id_] = round(prices[id_], 4)

    def _walk(self, value):
        while True:
            yield round(value, 4)
            value *= 1 + self.chance.gauss(0, self.volatility / 3)
