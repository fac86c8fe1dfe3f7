"""Rulebooks, drawn across every formula and policy."""

from tests.simulator.market import day

TREATMENTS = ("restate", "restate-levels", "forward", "leave")
HOURS = {"opens": "09:00", "closes": "17:00", "timezone": "UTC"}
# What a rulebook cannot do without, and so what shrinking leaves.
REQUIRED = ("id", "name", "currency", "calendar", "start", "base_level")


def rulebook(market, id_, *, selects, calendar, intraday):
    """All but the correction policy, which is drawn once the mishaps are."""
    chance = market.chance
    rules = {
        "id": id_,
        "name": "Made up",
        "currency": "EUR" if "EUR" in market.fx and chance.random() < 0.3 else "USD",
        "calendar": calendar,
        "start": day(0),
        "base_level": 1000,
        "formula": chance.choice(["divisor", "shares", "price"]),
        "variants": chance.choice([["PR"], ["PR"], ["GTR"], ["GTR"], ["NTR"], ["NTR"], ["PR", "NTR"]]),
    }
    odds = {
        # An index below has no level before the start to strike a base at.
        "base_at": (0.1 * (id_ != "U"), "open"),
        "live": (0.1, day(market.some_day())),
        "intraday": (intraday, HOURS),
        "rounding": (0.3, rounding(chance)),
        "actions": (0.6, leaver_policy(chance)),
        "disruption": (0.7, disruption_response(chance)),
        "checks": (0.15, {"hold": chance.sample(["jump", "action", "missing", "second-source"], 2)}),
        "governance": (0.1, {"component_notice": {"days": 2, "may_shorten": True}}),
    }
    rules |= {key: value for key, (odd, value) in odds.items() if chance.random() < odd}
    rules |= _composition(market, selects)
    return rules | (_overlays(market, rules["variants"]) if chance.random() < 0.2 else {})


def rounding(chance):
    return dict(chance.sample([("level", 4), ("price", 2), ("fx", 3), ("divisor", 6), ("shares", 4)], 2))


def leaver_policy(chance):
    choices = [
        ("leavers", "freeze"),
        ("minimum_members", chance.choice([2, 3, 4])),
        ("notice_days", 2),
        ("stock_merger", chance.choice(["exchange", "pro-rata"])),
        ("spin_off_on_rebalance", "reinvest"),
    ]
    return dict(chance.sample(choices, chance.randint(1, 3)))


def disruption_response(chance):
    return chance.choice(
        [
            {"method": "carry"},
            {"method": "suspend", "committee_after": chance.choice([2, 8])},
            {"method": "indicative", "committee_price_from": chance.choice([0, 2])},
            {"method": "indicative", "committee_price_from": 0, "missing_close": True},
        ]
    )


def correction_policy(timeline):
    """A deadline is aimed to fall among the days of an error, so that a part of it is in time and a part is not."""
    chance = timeline.chance
    deadline = {"within_days": chance.choice(timeline.ages or range(1, 5))}

    def rule(treatments):
        treatment, otherwise = chance.sample(treatments, 2)
        test = chance.choice([{}, deadline, deadline, {"min_bp": chance.choice([1, 50])}])
        if test and "restate" not in (treatment, otherwise) and chance.random() < 0.7:
            treatment = "restate"
        return {"treatment": treatment, **test, **({"otherwise": otherwise} if test else {})}

    either = [*TREATMENTS, "restate", "committee"]
    # The manual says to use restate-levels for class `data` alone.
    return {
        "data": rule([*either, "restate-levels"]),
        "event": rule([each for each in either if each != "restate-levels"]),
    }


def amendment(timeline):
    chance = timeline.chance
    return chance.choice(
        [
            {"rounding": rounding(chance)},
            {"actions": leaver_policy(chance)},
            {"disruption": disruption_response(chance)},
            {"corrections": correction_policy(timeline)},
        ]
    )


def _composition(market, selects):
    chance = market.chance
    days = chance.choice([1, 1, 1, 2, 3])
    composition = {"method": "rules" if selects else "supplied", **({"rebalance_days": days} if days > 1 else {})}
    schedule = {
        "rebalance": {"method": "every", "days": chance.choice([7, 14]), "anchor": day(market.hot_day)},
        "selection": {"method": "offset", "days": chance.choice([-2, -1] if days > 1 else [-2, -1, 0])},
    }
    if not selects:
        scheduled = chance.random() < 0.15
        return (
            {"composition": composition | {"scheduled": True}, "schedule": schedule}
            if scheduled
            else {"composition": composition}
        )
    weights = [{"method": "equal"}, {"method": "proportional", "by": "market_cap"}]
    composition |= {
        "universe": {"method": "imported", "name": "POOL"},
        "pick": {"method": "top", "by": chance.choice(["price", "market_cap"]), "count": chance.choice([2, 4])},
        "weights": chance.choice(weights),
    }
    extras = [{"unchanged": "keep"}, {"screens": {"calm": {"method": "undisrupted"}}}, {}]
    composition |= chance.choice([*extras, *[{"fixing": "selection"}] * 2 * (days == 1)])
    return {"composition": composition, "schedule": schedule}


def _overlays(market, variants):
    chance = market.chance
    control = {"cap": 10, "window": 2, "lag": chance.randint(0, 2), "stand_in_prices": chance.random() < 0.5}
    overlays = {
        "CASH": {"method": "money-market"},
        "VC": {"method": "volatility-control", "on": variants[0], **control},
        "ER": {"method": "excess-return", "on": chance.choice([variants[0], "VC"]), "deduction": 0.5},
    }
    money = {"rate": "CASH3M", "resets": [day(market.hot_day)[5:]], "fixing_days": chance.choice([0, 2])}
    return {"variants": [variants[0], *chance.sample(list(overlays), 2)], "overlays": overlays, "money_market": money}
