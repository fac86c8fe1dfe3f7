"""Every variant of an index, from its rulebook and the facts that stand."""

from collections import defaultdict
from dataclasses import replace
from decimal import localcontext

from tests.calculator.facts import Beyond, Refused, day_of
from tests.calculator.index import Close, Index
from tests.calculator.market import Market
from tests.calculator.overlays import Overlay


class Cannot(Exception):
    """The close stops before `day`, for an input or a decision. `levels` holds the earlier ones."""

    def __init__(self, day, why, levels):
        super().__init__(f"{day}: {why}")
        self.day, self.why, self.levels = day, why, levels


class Declines(Cannot):
    """The calculator cannot say what the rules give from `day` on."""


def calculate(rulebook, facts, through, *, published=False):
    """{(day, variant): (unrounded level or None, status)}

    `rulebook` is what `Desk.define` takes. `facts` maps each kind of import to its rows in the long layout, and also:
    `treatments` to rows of `id, ex_date, type, ref, treatment, successor`; `disruptions` to rows of `scope, target,
    since, lifted, force_majeure, limit_price`; and `motions` to the `kind` and terms of those that stand, oldest first.
    An index that is a member needs a row of `securities`, and its levels as `prices`. One that is a parent needs
    `memberships`: rows of `index, date, id, member`. `attributes` are in the layout `id, from, attribute, value`.

    Days that are `published` no longer wait for scheduled weights, or for the committee in a long disruption.
    """
    closes, stop = closes_of(rulebook, facts, through, published)
    levels = {
        key: (None if close.status == "not calculated" else close.level, close.status) for key, close in closes.items()
    }
    if stop:
        raise (Declines if isinstance(stop[1], Beyond) else Cannot)(*stop, levels)
    return levels


def closes_of(rulebook, facts, through, published=False):
    """The closes by day and variant, with divisors and shares. Then the day and the cause of a stop, if any."""
    with localcontext(prec=50):
        market, found = Market(rulebook, facts, published), {}
        last = min([day_of(through), *(motion.effective for motion in market.facts.motions["terminate"])])
        days = market.calendar.between(day_of(rulebook["start"]), last)
        each_day = run(market, days)
        for day in days:
            try:
                found |= {(day, variant): close for variant, close in next(each_day).items()}
            except (Refused, Beyond) as why:
                return found, (day, why)
        return found, None


def run(market, days):
    """Yields each day's published closes by variant. What they rest on is calculated too."""
    rules, history = market.rules.first, defaultdict(list)

    def from_below(name):
        on = rules["overlays"].get(name, {}).get("on")
        return [*(from_below(on) if on else ()), name]

    needed = dict.fromkeys(name for variant in rules["variants"] for name in from_below(variant))
    # An overlay has the status of a basket, so there is one, unless a cash index was given none.
    kinds = {name: kind for name, kind in rules["reinvest"].items() if name in needed} or {"PR": "price"}
    baskets = {name: Index(market, kind).run(days) for name, kind in kinds.items()}
    overlays = {
        name: Overlay(market, name, history[rules["overlays"][name].get("on")])
        for name in needed
        if name in rules["overlays"]
    }
    if needed.keys() <= overlays.keys() and not any(
        each.date <= day_of(rules["start"]) for each in market.facts.compositions
    ):
        baskets = {}
    for day in days:
        market.begin(day)
        status = usual = "back-test" if day < day_of(rules["live"] or day) else "final"
        for name, basket in baskets.items():
            close = next(basket)
            history[name].append(replace(close, status=(status := close.status or usual)))
        for name, overlay in overlays.items():
            if (level := overlay.level(day)) is not None:
                history[name].append(Close(day, level, status, worth=level))
        yield {name: history[name][-1] for name in rules["variants"] if history[name]}
