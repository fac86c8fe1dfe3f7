"""What each corporate action does to one share and its price. The same holds in every formula and variant."""

from dataclasses import dataclass
from decimal import Decimal
from math import prod

from tests.calculator.facts import ONE, ZERO, Beyond, Refused, Row
from tests.calculator.market import Price

DIVIDENDS = ("dividend", "special_dividend")
HANDOUTS = ("spin_off", "stock_distribution")
MERGERS = ("merger", "takeover")
REMOVALS = ("delisting", "nationalisation", "insolvency")
EXITS = MERGERS + REMOVALS
TYPES = (*DIVIDENDS, "capital_return", *HANDOUTS, "rights", "buyback", "stock_dividend", "split", *EXITS)


@dataclass
class Effect:
    """Amounts are per share held, in `currency`."""

    action: Row
    currency: str
    before: Decimal  # p
    after: Decimal  # p′
    paid: Decimal = ZERO  # d
    becomes: Decimal = ONE  # shares held afterwards
    subscribed: Decimal = ZERO  # cash put in, or taken out if negative
    others: Decimal = ZERO  # shares of `other_id` received
    child: Price | None = None
    stated: Decimal | None = None  # an exit's S


def going_ex(actions, previous, day):
    """The actions of an open, in the order in which they apply."""
    due = [action for action in actions if previous < action.ex_date <= day]

    def links_before(action, kinds, seen=()):
        if action in seen:
            action.in_circle = True
            return 0
        earlier = [each for each in due if each.type in kinds and each.ex_date == action.ex_date]
        earlier = [each for each in earlier if each.other_id == action.id]
        return max((1 + links_before(each, kinds, (*seen, action)) for each in earlier), default=0)

    def place(action):
        """A chain runs from its first giver or target to its last child or acquirer, whatever the types."""
        if action.type in EXITS:
            return action.ex_date, len(TYPES), links_before(action, EXITS)
        if action.type in HANDOUTS and action.other_id:
            return action.ex_date, TYPES.index("spin_off"), links_before(action, HANDOUTS)
        kind = "capital_return" if action.type == "spin_off" else action.type
        return action.ex_date, TYPES.index(kind), action.type == "stock_dividend" and action.per == "new"

    return sorted(due, key=lambda action: (place(action), TYPES.index(action.type), action.id, action.ref or ""))


class Adjustment:
    """Takes `prices` through the actions of one open, at the previous day's rates."""

    def __init__(self, market, prices, previous, is_recent, with_child, effects):
        self.with_child, self.effects = with_child, effects
        self.market, self.prices, self.previous, self.is_recent = market, prices, previous, is_recent
        self.issued = {}  # by id and ex-date: what one old share has become through the issues so far

    def apply(self, action):
        """Moves the price, and returns the effect. A price that cannot be adjusted is no longer known."""
        if action.in_circle:
            raise Refused(f"the {action.type} of {action.id} is part of a circle")
        if action.id not in self.prices:
            raise Refused(f"no price for {action.id}")
        effect = self.effect(action, self.prices.pop(action.id))
        if effect.after <= 0 and effect.after != effect.before:
            raise Refused(f"the {action.type} leaves {action.id} at {effect.after}")
        self.prices[action.id] = Price(effect.after, effect.currency)
        self.effects.setdefault(action, effect)
        if effect.child:
            self.prices[action.other_id] = effect.child
            if not effect.child.amount and action.price is None:
                self.with_child.add(action.id)
        return effect

    def effect(self, action, price):
        p, currency = price
        t, k = action.ratio or ZERO, self.per_share_held(action)

        def per_share(amount):
            return (
                None
                if amount is None
                else k * self.market.converted(self.stated(action, amount), currency, self.previous)
            )

        def to(after, **terms):
            return Effect(action, currency, p, after, **terms)

        match action.type:
            case "spin_off" | "stock_distribution" if action.other_id:
                child = self.child_price(action, price)
                value = k * t * self.market.converted(child, currency, self.previous) if child.amount else ZERO
                return to(p - value, others=k * t, child=child)
            case "dividend" | "special_dividend" | "capital_return" | "spin_off":
                d = per_share(action.amount)
                return to(p - d, paid=d)
            case "rights" if (s := per_share(action.price)) < p:
                t = self.issue(action, t)
                return to((p + t * s) / (1 + t), becomes=1 + t, subscribed=t * s)
            case "buyback" if (s := per_share(action.price)) > p:
                return to((p - t * s) / (1 - t), becomes=1 - t, subscribed=-t * s)
            case "stock_dividend":
                t = self.issue(action, t)
                return to(p / (1 + t), becomes=1 + t)
            case "split":
                return to(p / t, becomes=t)
            case _ if action.type in EXITS:
                cash = per_share(action.amount) if t and action.amount else ZERO
                return to(p, paid=cash, others=k * t, stated=per_share(action.price))
        return to(p)

    def stated(self, action, amount):
        return Price(amount, action.currency or self.market.currency(action.id, action.ex_date))

    def child_price(self, action, parent):
        """A recent close, else its reference, S, what the parent's reference implies, an older close, or zero."""
        child, day = action.other_id, self.market.calendar.shifted(self.previous, 1)
        references = self.market.references(self.previous, day)
        known, currency = self.prices.get(child), self.market.currency(child, self.previous)
        if known and self.is_recent(child, action.ex_date):
            return known
        if child in references:
            return references[child]
        if action.price is None and action.id in references:
            if [each.id for each in going_ex(self.market.facts.actions, self.previous, day)].count(action.id) > 1:
                raise Beyond("a reference that implies a spun-off company's price through other actions")
            fall = parent.amount - self.market.converted(references[action.id], parent.currency, self.previous)
            if fall > 0:
                implied = Price(fall / action.ratio, parent.currency)
                return Price(self.market.converted(implied, currency, self.previous), currency)
        if not action.price:
            return known or Price(ZERO, currency)
        return Price(self.market.converted(self.stated(action, action.price), currency, self.previous), currency)

    def issue(self, action, t):
        """Issues of one ex-date are each stated per old share, so they add up. Returns T per share now held."""
        if action.per == "new":
            return t
        if (action.id, action.ex_date) in self.issued and any(map(self.market.waits_for_listing, self.effects)):
            raise Beyond("another issue on the day of rights that wait for their listing")
        so_far = self.issued.get((action.id, action.ex_date), ONE)
        self.issued[action.id, action.ex_date] = so_far + t
        return t / so_far

    def per_share_held(self, action):
        """Terms are per old share or per new. Exits meet new shares, since they follow the day's split."""
        if action.type in EXITS:
            return ONE if action.per == "new" else 1 / self.new_per_old(action)
        return self.new_per_old(action) if action.per == "new" else ONE

    def new_per_old(self, action):
        """How many shares one share is after the stock dividends and the split of the same ex-date."""
        same_day = [each for each in self.market.facts.actions if each.id == action.id]
        same_day = [each for each in same_day if each.ex_date == action.ex_date]
        bonuses = [each for each in same_day if each.type == "stock_dividend"]
        count = ONE + sum(each.ratio for each in bonuses if each.per != "new")
        count *= prod(1 + each.ratio for each in bonuses if each.per == "new")
        return count * prod(each.ratio for each in same_day if each.type == "split")
