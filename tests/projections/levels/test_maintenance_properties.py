"""Whatever maintenance does, it never moves the level, and closing day by day gives what one replay gives."""

import random

import pytest

from tests.maintaining import FOLLOWING, REVIEW, benchmark
from tests.selecting import share_counts
from tests.story import securities, weekday

IDS, DAYS = "ABCDEFGH", 9


@pytest.mark.parametrize("seed", range(12))
def test_a_market_that_closes_where_it_opens_leaves_the_level_alone(desk, seed):
    draw = random.Random(seed)
    securities(desk, *IDS)
    share_counts(desk, {id_: draw.randint(100, 900) for id_ in IDS})
    rules = {"min_change": draw.choice([0, 5]), "rights_shares": draw.choice(["ex-date", "when-listed"])}
    composition = {
        "fixing": draw.choice(["selection", "rebalance"]),
        "limits": {"cap": {"method": "bounds", "cap": 40}},
    }
    benchmark(desk, maintenance=FOLLOWING | rules, composition=composition, schedule=REVIEW, variants=["GTR"])
    price, rows = (
        {id_: float(draw.randint(20, 90)) for id_ in IDS},
        {"actions": [], "reference-prices": [], "shares": []},
    )
    rows |= {"prices": [], "universe": []}
    for day in map(weekday, range(DAYS)):
        rows["universe"] += [{"date": day, "universe": "ALL", "id": id_} for id_ in draw.sample(IDS, 6)]
        for id_ in IDS if day > weekday(0) else ():
            action = {"ex_date": day, "id": id_}
            match draw.randrange(9):
                case 0:
                    rows["actions"].append(action | {"type": "rights", "ratio": "1:1", "price": price[id_] / 2})
                    price[id_] *= 0.75
                case 1:
                    rows["actions"].append(action | {"type": "dividend", "amount": price[id_] / 16})
                    price[id_] *= 15 / 16
                case 2:
                    price[id_] = float(draw.randint(20, 90))
                    rows["reference-prices"].append({"date": day, "id": id_, "price": price[id_]})
            if draw.random() < 0.4:
                stated = {"shares": draw.randint(100, 900), "free_float": draw.choice([0.5, 0.52, 1])}
                rows["shares"].append({"date": day, "id": id_} | stated)
        rows["prices"] += [{"date": day, "id": id_, "close": close} for id_, close in price.items()]
    for kind, facts in rows.items():
        desk.import_(kind, facts)
    for nth in range(DAYS):
        desk.close("IDX", through=weekday(nth))

    assert [float(each.level) for each in desk.levels("IDX")] == [1000] * DAYS
    assert desk.verify().ok
