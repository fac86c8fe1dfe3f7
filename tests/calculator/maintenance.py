"""Between reviews: index shares follow counts, and members follow the universe and the last ranking."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

from tests.calculator import listings
from tests.calculator.actions import going_ex
from tests.calculator.disruptions import declared
from tests.calculator.facts import Beyond, Composition, Refused, number

SIZES = ("price", "market_cap", "free_float_cap")


@dataclass
class Review:
    """What a review has fixed for one set of shares, and how far those have followed the facts since."""

    composition: Composition
    counted: date  # the day up to which counts have been followed
    dropped: set[str]  # names that left the universe before its shares were set
    judged: set[str] | None = None  # while the universe is followed: those of its names that have had their turn
    # Index shares for each floating share: the capping factor times the scale.
    factors: dict[str, Decimal] = field(default_factory=dict)
    scale: Decimal | None = None
    has_factors: bool = False
    expected: set[str] = field(default_factory=set)  # what a selection took from a parent, until the next open
    due: set[str] = field(default_factory=set)  # members to be sized by their count, though it is no new one

    def take_factors(self, basket, shares, is_late=True):
        """At the review or, if counts did not matter then, from the shares before the first open at which they do."""
        if self.has_factors or not goes_by_counts(basket.market, basket.today):
            return
        fixed_on = self.composition.fixing_date or self.composition.date
        for each in going_ex(basket.prices.facts.actions, fixed_on, basket.priced_on):
            if each.type in ("merger", "takeover") and each.ratio and each.other_id in shares and is_late:
                raise Refused(f"{each.other_id} may have gained shares since the review")
        counts = {id_: listings.floating(basket.prices, id_, self.counted, basket.priced_on) for id_ in shares}
        self.factors = {id_: shares[id_] / count for id_, count in counts.items() if count}
        self.due, self.has_factors = shares.keys() - self.factors.keys(), True
        self.take_scale(basket, shares)

    def take_scale(self, basket, shares):
        """That of the members that no limit held, by their values when shares are fixed and when they take effect."""
        known = [id_ for id_ in shares if id_ in self.factors and self.has_factors]
        free = [id_ for id_ in known if id_ not in self.composition.capping_factors] or known
        floating = basket.value({id_: shares[id_] / self.factors[id_] for id_ in free})
        self.scale = basket.value({id_: shares[id_] for id_ in free}) / floating if floating else None


def counted_on(basket, composition):
    """An index that is struck at the closes before its start has the counts of the start, which is its selection day.

    If an action changes shares at that first open, it gets them there instead.
    """
    day = max(basket.priced_on, composition.selected or date.min)
    between = going_ex(basket.prices.facts.actions, basket.priced_on, day)
    return (
        basket.priced_on
        if any(each.type in ("split", "stock_dividend", "rights", "buyback") for each in between)
        else day
    )


def review(basket, composition, shares, dropped):
    day = basket.priced_on
    counted = counted_on(basket, composition) if composition.by_factors else composition.selected or day
    found = Review(composition, counted, dropped)
    found.take_factors(basket, shares, is_late=False)
    return found


def goes_by_counts(market, day):
    """Whether an entrant has its own floating shares, and not the value of a usual member."""
    policy, weights = market.maintenance(day), market.rules.on(day)["composition"].get("weights", {})
    has_entrants = policy.get("follow_universe") is True or policy.get("replace_leavers")
    return policy.get("follow_shares") or (has_entrants and weights.get("method") == "proportional")


def admits(market, reserve, day):
    """A reserve must be in a universe that is followed, and have floating shares if those would size it."""
    if goes_by_counts(market, day) and listings.free_float(market, reserve, day) == 0:
        return False
    follows = market.maintenance(day).get("follow_universe")
    return not follows or reserve in listings.universe(market, market.rules.on(day)["composition"]["universe"], day)


def hand_out(review, shares, effect):
    """Before `shares` gain a company that a member hands out."""
    action = effect.action
    if not (review and effect.child) or action.treatment == "reinvest":
        return
    if action.other_id in shares:
        return
    review.factors.pop(action.other_id, None)
    if action.type == "spin_off" and action.id in review.factors:
        review.factors[action.other_id] = review.factors[action.id]
    review.due.add(action.other_id)


class Maintenance:
    """One open of one set of shares: the index's own, or those that are fixed for a rebalance.

    `held` are leavers whose treatment stands, and `gone` the values of those that this open has taken out already.
    """

    def __init__(self, basket, review, shares, runners_up, held=(), gone=()):
        self.basket, self.review, self.held = basket, review, held
        self.before, self.shares = shares, dict(shares)
        self.market, self.prices, self.day = basket.market, basket.prices, basket.today
        self.policy, self.rules = self.market.maintenance(self.day), self.market.rules.on(self.day)["composition"]
        self.runners_up, self.gone = runners_up, list(gone)
        self.pick, self.goes_by_counts = self.rules.get("pick") or {}, goes_by_counts(self.market, self.day)

    def run(self):
        """The new shares."""
        review, follows = self.review, self.policy.get("follow_universe")
        entrants = self.follow_universe() if follows else ()
        if self.policy.get("follow_shares"):
            self.follow_counts()
        for _ in entrants if self.pick.get("method") == "top" else ():
            if len(self.members()) > self.count():
                unlisted = self.before.keys() - self.prices.traded.keys()
                del self.shares[min(self.shares.keys() - self.held - unlisted, key=self.value)]
        if self.policy.get("replace_leavers"):
            self.replace_leavers()
        if follows:
            review.judged |= self.listed(self.day) & self.members()
        return self.shares

    def listed(self, day):
        return listings.universe(self.market, self.rules["universe"], day)

    def floating(self, id_):
        if (count := listings.floating(self.prices, id_, self.day, self.day)) is None:
            raise Refused(f"no share count for {id_}")
        by_float = self.rules.get("weights", {}).get("by") == "free_float_cap"
        if by_float and listings.free_float(self.market, id_, self.day) is None:
            raise Refused(f"no free float for {id_}")
        return count

    def value(self, id_):
        return self.shares[id_] * self.basket.worth(id_)

    def leave(self, id_):
        if id_ in self.shares and id_ not in self.held:
            self.gone.append(self.value(id_))
            del self.shares[id_]

    def members(self):
        return self.shares.keys() - {id_ for id_ in self.held if self.basket.holds[id_].sold_on}

    def average(self):
        return sum(map(self.value, self.members())) / max(len(self.members()), 1)

    def has_left(self, id_):
        return self.prices.standing_exit(id_, self.day)

    def can_be_bought(self, id_):
        """An entrant without a price, or that has left the market, waits for a close."""
        if id_ not in self.prices.traded and id_ not in self.prices.referenced:
            closes = {row.id for row in self.market.facts.closes.get(self.day, ())}
            if id_ in closes or self.has_left(id_) or declared(self.market, id_, self.day):
                return False
            raise Refused(f"the entrant {id_} has no price")
        with suppress(Refused):
            self.prices.check_can_be_bought(id_, self.basket.priced_on, self.day)
            return True
        return False

    def follow_universe(self):
        """Returns the entrants."""
        review, listed = self.review, self.listed(self.day)
        if review.judged is None:
            as_of = review.composition.pending_from
            floatless = {id_ for id_ in listed if listings.free_float(self.market, id_, as_of) == 0}
            review.judged = self.listed(as_of) - review.dropped - (floatless if self.goes_by_counts else set())
        review.judged, review.expected = review.judged | review.expected, set()
        for id_ in sorted(review.judged - listed):
            self.leave(id_)
        review.judged &= listed
        if self.policy["follow_universe"] == "exits":
            return {}
        new = listed - review.judged - self.members()
        screens = [each for each in self.rules.get("screens", {}).values() if each]
        judged = [each for each in screens if each["method"] == "attributes" or each.get("of") in SIZES]
        least = self.policy.get("min_entry")
        floatless = {id_ for id_ in new if self.goes_by_counts and listings.free_float(self.market, id_, self.day) == 0}
        new, review.judged = new - floatless, listed - floatless
        if least is None and (self.pick or screens != judged):
            return {}
        before, entrants = self.basket.value(self.shares), {}
        for id_ in sorted(new):
            if not all(
                listings.has_attributes(self.market, id_, each, self.day) for each in judged if "of" not in each
            ):
                continue
            if (self.goes_by_counts and not self.floating(id_)) or not self.can_be_bought(id_):
                review.judged.remove(id_)
            elif all(self.is_of_a_size(id_, each) for each in judged if "of" in each):
                x = self.size(id_, self.average())
                if 100 * x * self.basket.worth(id_) >= number(least or 0) * (before + x * self.basket.worth(id_)):
                    entrants[id_] = x
        for id_, x in entrants.items():
            self.enter(id_, x)
        return entrants

    def count(self):
        if self.pick.get("per", "id") != "id" or self.pick.get("within"):
            raise Beyond("entries under a pick by company or group")
        return self.pick["count"]

    def is_of_a_size(self, id_, screen):
        score = self.basket.worth(id_)
        if screen["of"] != "price":
            floating, outstanding = self.floating(id_), listings.outstanding(self.prices, id_, self.day, self.day)
            score *= outstanding if screen["of"] == "market_cap" else floating
        return number(screen.get("min", score)) <= score <= number(screen.get("max", score))

    def size(self, id_, value):
        """An entrant has the factor 1 or, where weights have nothing to do with counts, the given value."""
        if not self.goes_by_counts:
            return self.basket.bought_for(id_, value)
        if self.review.scale is None:
            raise Beyond("an entrant after a review at which no member had a count")
        return self.floating(id_) * self.review.scale

    def enter(self, id_, x):
        self.shares[id_] = self.basket.rounded(x)
        self.review.factors.pop(id_, None)
        if count := listings.floating(self.prices, id_, self.day, self.day):
            self.review.factors[id_] = x / count

    def follow_counts(self):
        review, waiting = self.review, set()
        for id_, x in sorted(self.shares.items()):
            rows = listings.counts(self.market, id_, self.day)
            if id_ in self.held or not rows or not (rows[-1].date > review.counted or id_ in review.due):
                continue
            if id_ not in self.prices.traded and not self.basket.worth(id_):
                waiting.add(id_)
                continue
            if not (count := listings.floating(self.prices, id_, self.day, self.day)):
                self.leave(id_)
                review.judged = review.judged and review.judged - {id_}
                continue
            wanted = count * review.factors.setdefault(id_, x / count)
            if 100 * abs(wanted - x) >= number(self.policy.get("min_change", 0)) * x:
                self.shares[id_] = self.basket.rounded(wanted)
        review.counted, review.due = self.day, waiting

    def replace_leavers(self):
        listed = self.listed(self.day) if self.policy.get("follow_universe") else self.runners_up
        values = sorted(filter(None, self.gone), reverse=True)
        for id_ in self.runners_up:
            if id_ in listed and id_ not in {*self.shares, *self.before} and not self.has_left(id_):
                if len(self.members()) >= self.count():
                    return
                if x := self.size(id_, values.pop(0) if values else self.average()):
                    self.enter(id_, x)
