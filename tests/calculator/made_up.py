"""Made-up markets with actions of every type, several a day. All of them can be calculated to the end."""

from datetime import date, timedelta
from decimal import Context, Decimal, localcontext
from fractions import Fraction
from itertools import pairwise

from tests.calculator.case import Action, Case, Composition
from tests.calculator.market import MERGERS, ONE, REMOVALS, TABLE, Market, Refused

START = date(2024, 1, 8)
# It never leaves and is in every composition, so that the index is never empty.
ANCHOR = "A"
CURRENCIES = ("USD", "USD", "EUR", "GBp", "GBP", "JPY")
PAIRS = {("EUR", "USD"): Decimal("1.0853"), ("EUR", "GBP"): Decimal("0.8571"), ("EUR", "JPY"): Decimal("161.37")}
RATIOS = [Fraction(text) for text in ("1/20", "1/7", "1/4", "2/5", "1/2")]
SPLITS = [Fraction(text) for text in ("2", "3", "3/2", "7", "1/3", "1/10")]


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
        self.case = case = Case(
            currency=random.choice(["USD", "USD", "EUR", "GBP"]),
            formula=formula,
            days=days[2:],
            currencies={id_: random.choice(CURRENCIES) for id_ in self.listed + self.unborn},
            countries={id_: random.choice(["US", "DE"]) for id_ in self.listed + self.unborn},
            base_level=Decimal(random.choice([100, 1000, 1234])),
            rounding=self.rounding(formula),
        )
        case.taxes = {(date(2000, 1, 1), "US"): Decimal(30), (date(2000, 1, 1), "DE"): Decimal("26.375")}
        case.taxes[random.choice(span), "US"] = Decimal(15)
        self.market, self.newborn, self.suspended = Market(case), [], {}
        self.quote_rates(days[0], always=True)
        case.closes = {(days[0], id_): self.share_of(Decimal(100), 0.2, 4) for id_ in self.listed}
        prices = self.last = self.market.quotes(days[0])
        for previous, day in pairwise(days):
            for _ in range(random.choice([0, 0, 1, 2, 3, 5])):
                self.act(prices, previous, day)
            prices = self.trade(self.market.open(prices, previous, day)[1], previous, day)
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

    def quote_rates(self, day, always=False):
        for pair, rate in PAIRS.items():
            if always or (not self.neutral and self.chance(0.8)):
                self.case.fx[day, *pair] = self.share_of(rate, 0.98, 1.02)

    def unpriced_parents(self):
        """They must trade, for a child without a price cannot be taken out of a carried one."""
        return {each.id for each in self.case.actions if each.other_id in self.newborn and each.price is None}

    def trade(self, opening, previous, day):
        parents = self.unpriced_parents()
        for id_ in self.listed + self.newborn:
            if self.chance(0.03):
                self.suspended[id_] = day + timedelta(self.random.randint(3, 25))
            if id_ not in parents and (self.chance(0.15) or self.suspended.get(id_, day) > day):
                continue
            price = opening[id_] or Decimal(3)
            self.case.closes[day, id_] = digits(price, 15) if self.neutral else self.share_of(price, 0.95, 1.05)
            if id_ in self.newborn:
                self.newborn.remove(id_)
                self.listed.append(id_)
        # A market may be open while the index is shut.
        eve, id_ = day - timedelta(1), self.random.choice(self.listed)
        hands_out_stock = any(each.other_id for each in self.case.actions if each.ex_date == day)
        if eve > previous and not self.neutral and not hands_out_stock:
            self.case.closes[eve, id_] = self.share_of(
                self.market.open(self.last, previous, eve)[1].get(id_, ONE), 1, 1.1
            )
        self.last = self.market.close(opening, previous, day)
        return self.last

    def act(self, prices, previous, day):
        """Adds an action, unless it clashes with the day's others or would take too much of a price."""
        random, case = self.random, self.case
        today = [each for each in case.actions if each.ex_date > previous]
        id_ = random.choice([each.id for each in today] if today and self.chance(0.5) else self.listed)
        type_ = random.choice([*TABLE[:9], *TABLE[:9], "dividend", "split", *TABLE[9:]])
        is_exit = type_ in MERGERS + REMOVALS
        if id_ not in self.listed or (is_exit and (id_ == ANCHOR or day <= START or len(self.listed) < 4)):
            return
        if (type_ == "split" and any((each.id, each.type) == (id_, type_) for each in today)) or (
            is_exit and any(each.other_id == id_ and each.type not in MERGERS for each in today)
        ):
            return
        if is_exit and id_ in self.unpriced_parents():
            return
        ex_date = day if is_exit else day - timedelta(random.choice([0, random.randrange((day - previous).days)]))
        terms = self.terms(type_, id_, prices, previous)
        if day <= START and terms.get("other_id"):
            return
        case.actions.append(Action(ex_date, id_, type_, ref=str(len(case.actions)), **terms))
        try:
            steps, _ = self.market.open(prices, previous, day)
            is_sound = all(
                each.after * each.becomes > each.before / 3 or each.action.type in REMOVALS for each in steps
            )
        except Refused:
            is_sound = False
        if not is_sound:
            case.actions.pop()
        elif is_exit:
            self.listed.remove(id_)
        elif (child := terms.get("other_id")) in self.unborn:
            self.unborn.remove(child)
            self.newborn.append(child)

    def terms(self, type_, id_, prices, previous):
        random, own = self.random, self.case.currencies[id_]
        currency = random.choice([own, own, *CURRENCIES])
        price = prices[id_] / self.market.convert(ONE, currency, id_, previous)
        ratio, other = random.choice(RATIOS), random.choice([each for each in self.listed if each != id_])
        money = {"currency": None if currency == own else currency, "per": random.choice(["old", "old", "new"])}
        cash = money | {"amount": self.share_of(price, 0.005, 0.1)}
        match type_:
            case "spin_off" | "stock_distribution" if type_ != "spin_off" or self.chance(0.7):
                if not self.unborn or self.chance(0.4):
                    return money | {"ratio": ratio, "other_id": other}
                is_priced = self.neutral or self.case.formula == "price" or self.chance(0.8)
                stated = {"price": self.share_of(price, 0.1, 0.5), "currency": currency} if is_priced else {}
                return money | stated | {"ratio": ratio, "other_id": self.unborn[0]}
            case "rights" | "buyback":
                return money | {"ratio": ratio, "price": self.share_of(price, 0.6, 1.4)}
            case "stock_dividend":
                return {"ratio": ratio}
            case "split":
                return {"ratio": random.choice(SPLITS)}
            case "merger" | "takeover":
                stock = {"ratio": ratio * 3, "other_id": other}
                return random.choice([cash, money | stock, cash | stock])
            case "delisting" | "nationalisation" | "insolvency":
                return random.choice([{}, {"price": Decimal(0)}, money | {"price": self.share_of(price, 0.01, 0.03)}])
        return cash

    def compose(self, day):
        """A composition that is fixed today, for today or for a later day."""
        random, case = self.random, self.case
        later = [each for each in case.days if each > day][:4]
        effective = random.choice(later) if day > START and later and self.chance(0.6) else day
        # A rebalance in steps buys at the closes of the day before.
        seasoned = sorted({id_ for quoted_on, id_ in case.closes if quoted_on < day} & set(self.listed))
        ids = sorted({ANCHOR, *random.sample(seasoned, len(seasoned) - 1)})
        if self.chance(0.8 if case.formula == "price" else 0.2):
            unit, sizes = "shares", {id_: Decimal(random.randint(1000, 90_000)) for id_ in ids}
        else:
            parts = {id_: random.randint(1, 9) for id_ in ids}
            unit, sizes = "weight", {id_: digits(Decimal(part) / sum(parts.values())) for id_, part in parts.items()}
        case.compositions.setdefault(effective, Composition(sizes, unit, day if effective > day else None))
