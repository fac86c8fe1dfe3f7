"""Rulebooks for a broad market: maintained indices, their families, daily overlays and a cash index."""

from tests.simulator.market import day
from tests.simulator.rulebooks import rulebook

FAMILIES = {"X": 45, "XY": 27, "XYZ": 12, "XU": 6, "XM": 10}
DAILY = {"rate": "CASH3M", "resets": "daily", "fixing_days": 0}


def family(market, shared):
    """X, and perhaps its child Y, with Z below both or beside Y. U holds X, and M is cash."""
    chance, found = market.chance, []
    shared = shared | {"selects": False}
    for id_ in chance.choices(list(FAMILIES), list(FAMILIES.values()))[0]:
        rules = rulebook(market, id_, **shared) | ({"fx_fixing": market.fixing} if market.fixing else {})
        if id_ == "M":
            rules |= _cash(chance)
        elif id_ != "U":
            rules = _maintained(market, rules)
        if id_ != "M" and "overlays" not in rules and chance.random() < 0.25:
            rules |= _daily_overlays(chance, rules["variants"][0])
        found.append(rules)
    return found


def maintenance(chance, rules):
    """A `[maintenance]` that suits the rest of a rulebook. An amendment needs every key, to undo the earlier ones."""
    composition, sets_shares = rules["composition"], rules["formula"] == "divisor"
    is_picked, counts = "pick" in composition, sets_shares and chance.random() < 0.8
    follows = composition["method"] == "rules" and chance.choice([True] * 4 * sets_shares + ["exits", False])
    keys = {
        "follow_shares": counts,
        "min_change": chance.choice([0, 0, 2.5, 5]) * counts,
        "follow_universe": follows,
        "reference_prices": chance.random() < 0.6,
        "rights_shares": chance.choice(["ex-date", "when-listed"]) if counts else "ex-date",
        "replace_leavers": sets_shares and composition.get("pick", {}).get("method") == "top" and chance.random() < 0.7,
    }
    if follows is True and is_picked:
        # Among equal weights, the lightest would be a matter of ids.
        if composition["weights"]["method"] != "equal" and chance.random() < 0.5:
            keys["min_entry"] = chance.choice([1, 12])
        elif "schedule" not in rules:
            keys["follow_universe"] = "exits"
    if sets_shares and "limits" in composition and chance.random() < 0.75:
        keys["recap"] = {"most": composition["limits"]["most"]["cap"] + chance.choice([0.25, 2])}
    return keys


def _maintained(market, rules):
    """X is now and then supplied. One in six has no `[maintenance]` until an amendment brings it."""
    chance, id_ = market.chance, rules["id"]
    rules = {key: value for key, value in rules.items() if key != "schedule"} | {"composition": {"method": "supplied"}}
    rules["formula"] = "divisor" if chance.random() < 0.8 else rules["formula"]
    is_late = chance.random() < 0.16
    if id_ != "X" or chance.random() < 0.88:
        rules["composition"] = _composition(chance, id_)
        rules |= {"schedule": _schedule(market)} if is_late or chance.random() < 0.6 else {}
    return rules if is_late else rules | {"maintenance": maintenance(chance, rules)}


def _composition(chance, id_):
    pool, parent = {"method": "imported", "name": "POOL"}, {"method": "index", "id": "X"}
    universe = {
        "X": pool,
        "Y": parent,
        "Z": chance.choice([parent | {"id": "Y"}, parent | {"without": ["Y"]}, pool | {"without": ["Y"]}]),
    }[id_]
    by = ["free_float_cap"] * 4 + ["market_cap", None] + ["universe_weight", "tilt"] * (id_ == "Y")
    by = chance.choice(by)
    found = {
        "method": "rules",
        "fixing": chance.choice(["selection", "selection", "rebalance"]),
        "universe": universe,
        "weights": {"method": "proportional", "by": by} if by else {"method": "equal"},
    } | ({"scores": {"tilt": "sqrt(universe_weight)"}} if by == "tilt" else {})
    per = chance.choice([{}, {}, {}, {"per": "company"}])
    count = {"X": chance.choice([3, 4]), "Y": 2, "Z": 1}[id_]
    top = {"method": "top", "by": "market_cap", "count": count}
    picks = [top, top, top | per, top | {"enter": 1, "leave": count + 1}]
    screens = [
        {"method": "attributes", "keep": {"region": ["North"]}},
        {"method": "attributes", "drop": {"region": ["south"]}},
        {"method": "threshold", "of": chance.choice(["market_cap", "free_float_cap"]), "min": 41_234},
    ]
    cap = {"method": "cap", "cap": {"X": chance.choice([36, 42]), "Y": 55, "Z": 70}[id_], **per}
    blocks = {
        "pick": (0.35, chance.choice([*picks, {"method": "coverage", "by": "market_cap", "cover": 83, "stay": 91}])),
        "screens": (0.45 if id_ == "Y" else 0.15, {"wanted": chance.choice(screens)}),
        "limits": (0.1 if id_ == "Z" else 0.35, {"most": cap}),
    }
    return found | {key: block for key, (odds, block) in blocks.items() if chance.random() < odds}


def _schedule(market):
    chance = market.chance

    def cycle(nth):
        return {
            "rebalance": {"method": "every", "days": chance.choice([7, 14, 14]), "anchor": day(nth)},
            "selection": {"method": "offset", "days": chance.choice([-3, -2, -1, 0])},
        }

    main = cycle(market.hot_day + chance.choice([0, 0, 1, 2]))
    if main["selection"]["days"] < -1 and chance.random() < 0.2:
        main["fixing"] = {"method": "offset", "days": -1}
    if chance.random() < 0.3:
        main["also"] = {"again": cycle(market.some_day()) | {"review": "weights"}}
    return main


def _daily_overlays(chance, basket):
    control = chance.choice([{"windows": [2, 3]}, {"decays": [0.9], "window": 2}])
    overlays = {
        "CASH": {"method": "money-market"},
        "VC": {"method": "volatility-control", "on": basket, "cap": 10, "lag": 1, "max_exposure": 150, **control},
        "LEV": {"method": "leverage", "on": chance.choice([basket, basket, "VC"]), "factor": chance.choice([2, -1])},
        "DEC": {
            "method": "decrement",
            "on": chance.choice([basket, "VC", "LEV"]),
            **chance.choice([{"points": 50}, {"percent": 5}]),
        },
    }
    money = DAILY | {"stale_days": chance.choice([0, 4])}
    return {"variants": [basket, *chance.sample(list(overlays), 2)], "overlays": overlays, "money_market": money}


def _cash(chance):
    overlays = {"CASH": {"method": "money-market"}, "DEC": {"method": "decrement", "on": "CASH", "percent": 1}}
    money = DAILY | {"stale_days": chance.choice([0, 4])}
    shape = {"variants": ["CASH", "DEC"][: chance.randint(1, 2)], "overlays": overlays, "money_market": money}
    return shape | {"composition": {"method": "supplied"}, "rounding": {"level": 6}}
