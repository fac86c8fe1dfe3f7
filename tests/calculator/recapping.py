"""A cap that is applied again after a breach."""

from collections import defaultdict

from tests.calculator.facts import ONE, Beyond, Refused, number
from tests.calculator.listings import attribute


def cuts(basket):
    """By id: the part of its shares that a member keeps, if the others keep all of theirs."""
    rules = basket.market.rules.on(basket.today)
    limits = {name: each for name, each in rules["composition"]["limits"].items() if each}
    (name, limit), *others = limits.items()
    if others or limit.keys() - {"method", "cap", "per"} or isinstance(limit["cap"], list):
        raise Beyond("recap with anything but one plain cap")
    groups, weights = defaultdict(list), defaultdict(int)
    for id_, x in basket.shares.items():
        group = attribute(basket.market, id_, limit.get("per", "id"), basket.priced_on)
        groups[group].append(id_)
        weights[group] += x * basket.worth(id_) / basket.value()
    # A weight that was set to the very limit may exceed it in the last digit.
    if round(max(weights.values()), 30) <= number(rules["maintenance"]["recap"][name]) / 100:
        return {}
    if basket.holds:
        raise Beyond("recap while a leaver is held")
    cap, capped, rise = number(limit["cap"]) / 100, set(), ONE
    while over := {group for group in weights.keys() - capped if weights[group] * rise > cap}:
        capped |= over
        if not (rest := sum(weights[group] for group in weights.keys() - capped)):
            raise Refused("the cap cannot hold")
        rise = (1 - cap * len(capped)) / rest
    return {id_: cap / weights[group] / rise for group in capped for id_ in groups[group]}
