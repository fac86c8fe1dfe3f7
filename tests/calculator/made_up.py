"""Made-up markets with actions of every type, several a day. All of them can be calculated to the end."""

from collections import defaultdict
from datetime import date, timedelta
from decimal import Context, Decimal, localcontext
from itertools import pairwise
from typing import NamedTuple

from tests.calculator.actions import EXITS, HANDOUTS, TYPES, Adjustment, going_ex
from tests.calculator.facts import Refused
from tests.calculator.market import Market, Price

START = date(2024, 1, 8)
# It never leaves and is in every composition, so that the index is never empty.
ANCHOR = "A"
CURRENCIES = ("USD", "USD", "EUR", "GBp", "GBP", "JPY")
PAIRS = {("EUR", "USD"): Decimal("1.0853"), ("EUR", "GBP"): Decimal("0.8571"), ("EUR", "JPY"): Decimal("161.37")}
RATIOS = ("1:20", "1:7", "1:4", "2:5", "1:2")
MERGER_RATIOS = ("3:20", "3:7", "3:4", "6:5", "3:2")
SPLITS = ("2:1", "3:1", "3:2", "7:1", "1:3", "1:10")


class Case(NamedTuple):
    """What `calculate` takes, with the calculation days."""

    rulebook: dict
    facts: dict[str, list[dict]]
    days: list[date]


def digits(number, count=5):
    return Decimal(f"{Context(prec=count).plus(number):f}")


def made_up(random, formula, *, neutral=False, length=12):
    """In a `neutral` market rates stand still, and prices move by exactly what the actions imply."""
    with localcontext(prec=50):
        return Maker(random, formula, neutral, length).case


class Maker:
    def __init__(self, random, formula, neutral, length):
        self.random, self.neutral = random, neutral
        span = [START + timedelta(nth) for nth in range(-4, length)]
        weekdays = [day for day in span if day.weekday() < 5]
        holidays = [day for day in weekdays[3:-1] if self.chance(0.12)]
        days = [day for day in weekdays if day not in holidays]
        self.listed, self.unborn = list("ABCDEF"), list("WXYZ")
        self.currencies = {id_: random.choice(CURRENCIES) for id_ in self.listed + self.unborn}
        rulebook = {
            "id": "IDX",
            "name": "Made up",
            "currency": random.choice(["USD", "USD", "EUR", "GBP"]),
            "calendar": {"except": [f"{day:%m-%d}" for day in holidays]},
            "start": START,
            "base_level": random.choice([100, 1000, 1234]),
            "variants": ["PR", "NTR", "GTR"],
            "formula": formula,
            "rounding": self.rounding(formula),
        }
        self.facts, self.newborn, self.suspended = defaultdict(list), [], {}
        self.case = Case(rulebook, self.facts, days[2:])
        self.facts["securities"] = [
            {"id": id_, "currency": currency, "country": random.choice(["US", "DE"])}
            for id_, currency in self.currencies.items()
        ]
        self.facts["taxes"] = [
            {"from": date(2000, 1, 1), "country": "US", "rate": 30},
            {"from": date(2000, 1, 1), "country": "DE", "rate": Decimal("26.375")},
            {"from": random.choice(span), "country": "US", "rate": 15},
            {"from": random.choice(span), "id": random.choice(self.listed), "rate": 5},
        ]
        self.quote_rates(days[0], always=True)
        self.prices = {id_: self.quote(days[0], id_, self.share_of(Decimal(100), 0.2, 4)) for id_ in self.listed}
        for previous, day in pairwise(days):
            for _ in range(random.choice([0, 0, 1, 2, 3, 5])):
                self.act(previous, day)
            self.trade(previous, day)
            self.quote_rates(day)
            if day == START or (day > START and self.chance(0.3)):
                self.compose(day)

    def chance(self, odds):
        return self.random.random() < odds

    def share_of(self, number, low, high):
        return digits(number * Decimal(self.random.uniform(low, high)))

    def rounding(self, formula):
        choices = {"level": [2, 6], "price": [None, 4, 6], "fx": [None, 6], "divisor": [None, 6], "shares": [None, 0]}
        if formula == "shares":
            choices |= {"divisor": [None], "shares": [None, None if self.neutral else 6]}
        if self.neutral:
            choices |= {"level": [6], "price": [None], "divisor": [None]}
        chosen = {what: self.random.choice(places) for what, places in choices.items()}
        return {what: places for what, places in chosen.items() if places is not None}

    def market(self):
        return Market(self.case.rulebook, {kind: self.facts[kind] for kind in ("securities", "fx", "actions")})

    def opened(self, previous, day):
        """The prices that the actions up to `day` leave, and their effects."""
        market = self.market()
        adjustment = Adjustment(
            market, dict(self.prices), previous, is_recent=lambda *_: True, with_child=set(), effects={}
        )
        return adjustment.prices, [adjustment.apply(each) for each in going_ex(market.facts.actions, previous, day)]

    def quote_rates(self, day, always=False):
        for (base, quote), usual in PAIRS.items():
            if always or (not self.neutral and self.chance(0.8)):
                rate = self.share_of(usual, 0.98, 1.02)
                self.facts["fx"].append({"date": day, "base": base, "quote": quote, "rate": rate})

    def quote(self, day, id_, close):
        self.facts["prices"].append({"date": day, "id": id_, "close": close})
        return Price(close, self.currencies[id_])

    def unpriced_parents(self):
        """They must trade, for a child without a price cannot be taken out of a carried one."""
        return {
            row["id"] for row in self.facts["actions"] if row.get("other_id") in self.newborn and "price" not in row
        }

    def trade(self, previous, day):
        parents, (prices, effects) = self.unpriced_parents(), self.opened(previous, day)
        # A market may be open while the index is shut.
        eve, id_ = day - timedelta(1), self.random.choice(self.listed)
        if eve > previous and not self.neutral and not any(each.child for each in effects):
            self.quote(eve, id_, self.share_of(self.opened(previous, eve)[0][id_].amount, 1, 1.1))
        for id_ in self.listed + self.newborn:
            if self.chance(0.03):
                self.suspended[id_] = day + timedelta(self.random.randint(3, 25))
            # A child without a price would stop a rebalance.
            if id_ not in parents and prices[id_].amount and (self.chance(0.15) or self.suspended.get(id_, day) > day):
                continue
            price = prices[id_].amount or Decimal(3)
            prices[id_] = self.quote(day, id_, digits(price, 15) if self.neutral else self.share_of(price, 0.95, 1.05))
            if id_ in self.newborn:
                self.newborn.remove(id_)
                self.listed.append(id_)
        self.prices = prices

    def act(self, previous, day):
        """Adds an action, unless it clashes with the day's others or would take too much of a price."""
        random, actions = self.random, self.facts["actions"]
        today = [row for row in actions if row["ex_date"] > previous]
        involved = [id_ for row in today for id_ in (row["id"], row.get("other_id")) if id_]
        id_ = random.choice(involved if today and self.chance(0.5) else self.listed)
        type_ = random.choice([*TYPES[:9], *TYPES, "dividend", "split", "merger"])
        is_exit = type_ in EXITS
        if id_ not in self.listed or (is_exit and (id_ == ANCHOR or day <= START or len(self.listed) < 4)):
            return
        if (type_ == "split" and any((row["id"], row["type"]) == (id_, type_) for row in today)) or (
            is_exit and any(row.get("other_id") == id_ and row["type"] in HANDOUTS for row in today)
        ):
            return
        issues = ("rights", "stock_dividend")
        if type_ in issues and any(row["id"] == id_ and row["type"] in issues for row in today):
            return
        if is_exit and id_ in self.unpriced_parents():
            return
        ex_date = day if is_exit else day - timedelta(random.choice([0, random.randrange((day - previous).days)]))
        terms = self.terms(type_, id_, previous)
        if day <= START and terms.get("other_id"):
            return
        actions.append({"ex_date": ex_date, "id": id_, "type": type_, "ref": str(len(actions)), **terms})
        try:
            is_sound = all(each.after * each.becomes > each.before / 3 for each in self.opened(previous, day)[1])
        except Refused:
            is_sound = False
        if not is_sound:
            actions.pop()
        elif is_exit:
            self.listed.remove(id_)
        elif (child := terms.get("other_id")) in self.unborn:
            self.unborn.remove(child)
            self.newborn.append(child)

    def terms(self, type_, id_, previous):
        random, own = self.random, self.currencies[id_]
        currency = random.choice([own, own, *CURRENCIES])
        price = self.market().converted(self.prices[id_], currency, previous)
        ratio, other = random.choice(RATIOS), random.choice([each for each in self.listed if each != id_])
        money = {"currency": None if currency == own else currency, "per": random.choice(["old", "old", "new"])}
        cash = money | {"amount": self.share_of(price, 0.005, 0.1)}
        match type_:
            case "spin_off" | "stock_distribution" if type_ != "spin_off" or self.chance(0.7):
                if not self.unborn or self.chance(0.4):
                    return money | {"ratio": ratio, "other_id": other}
                is_priced = self.neutral or self.case.rulebook["formula"] == "price" or self.chance(0.8)
                stated = {"price": self.share_of(price, 0.1, 0.5), "currency": currency} if is_priced else {}
                return money | stated | {"ratio": ratio, "other_id": self.unborn[0]}
            case "rights" | "buyback":
                return money | {"ratio": ratio, "price": self.share_of(price, 0.6, 1.4)}
            case "stock_dividend":
                return {"ratio": ratio}
            case "split":
                return {"ratio": random.choice(SPLITS)}
            case "merger" | "takeover":
                stock = {"ratio": random.choice(MERGER_RATIOS), "other_id": other}
                return random.choice([cash, money | stock, cash | stock])
            case "delisting" | "nationalisation" | "insolvency":
                return random.choice([{}, {"price": Decimal(0)}, money | {"price": self.share_of(price, 0.01, 0.03)}])
            case "dividend" | "special_dividend" if self.chance(0.2):
                return cash | {"tax_rate": random.choice([0, 10])}
        return cash

    def compose(self, day):
        """A composition that is fixed today, for today or for a later day."""
        random, case, weights = self.random, self.case, self.facts["weights"]
        later = [each for each in case.days if each > day][:4]
        effective = random.choice(later) if day > START and later and self.chance(0.6) else day
        # A rebalance in steps buys at the closes of the day before.
        seasoned = sorted({row["id"] for row in self.facts["prices"] if row["date"] < day} & set(self.listed))
        ids = sorted({ANCHOR, *random.sample(seasoned, len(seasoned) - 1)})
        if self.chance(0.8 if case.rulebook["formula"] == "price" else 0.2):
            unit, sizes = "shares", {id_: Decimal(random.randint(1000, 90_000)) for id_ in ids}
        else:
            parts = {id_: random.randint(1, 9) for id_ in ids}
            unit, sizes = "weight", {id_: digits(Decimal(part) / sum(parts.values())) for id_, part in parts.items()}
        if all(row["date"] != effective for row in weights):
            each = {"date": effective, "index": "IDX", "fixing_date": day if effective > day else None}
            weights += [each | {"id": id_, unit: size} for id_, size in sizes.items()]
