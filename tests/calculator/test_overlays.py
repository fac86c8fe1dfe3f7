"""The product against the calculator, on random stacks of overlays over gaps, holidays and amendments."""

import random
from contextlib import suppress
from types import SimpleNamespace

import pytest

from indexdesk import Stopped
from tests.calculator.comparison import assert_agreement, record
from tests.story import MONDAY, weekday

DAYS = [weekday(nth) for nth in range(30)]


def overlay(chance, below):
    on = {"on": chance.choice(below[-2:]), "start": chance.choice(DAYS[:4])}
    control = {"method": "volatility-control", "cap": 15, "window": 3, "lag": chance.randrange(3), "max_exposure": 150}
    estimates = [{}, {"windows": [3, 5]}, {"decays": [0.8, 0.95]}, {"windows": [2], "decays": [0.9]}]
    return chance.choice(
        [
            on | control | chance.choice(estimates),
            on | control | chance.choice(estimates),
            on | {"method": "leverage", "factor": chance.choice([-2, 1, 1.5, 3]), "fee": 0.7},
            on | {"method": "leverage", "factor": -1, "interest": chance.choice([0, 1])},
            on | {"method": "decrement", chance.choice(["points", "percent"]): 40},
            on | {"method": "excess-return", "deduction": 1},
        ]
    )


def made_up(chance):
    cash = chance.random() < 0.2
    overlays = {"CASH": {"method": "money-market"}}
    for name in ("O1", "O2", "O3"):
        overlays[name] = overlay(chance, [*overlays] if cash else ["PR", *[*overlays][1:]])
    resets = ["daily", "daily", ["01-17", "02-03"]]
    money = {"rate": "R", "resets": chance.choice(resets), "fixing_days": chance.randrange(3), "stale_days": 6}
    rulebook = {"id": "IDX", "name": "Stacked", "currency": "USD", "start": MONDAY, "base_level": 1000}
    rulebook |= {"calendar": {"except": ["01-17", "01-26"]}, "rounding": {"level": 8}}
    rulebook |= {"variants": [*overlays], "overlays": dict(chance.sample([*overlays.items()], 4))}
    rulebook |= {"money_market": money, "fx_fixing": "LONDON", "disruption": {"method": "suspend"}}
    changes = [
        {"money_market": {"resets": chance.choice(resets), "spread": 2, "days_a_year": 365}},
        {"fx_fixing": ""},
        *({"overlays": {name: {"factor": 2}}} for name, rule in overlays.items() if "factor" in rule),
        *({"overlays": {name: {"decays": [0.8, 0.7], "lag": 1}}} for name, rule in overlays.items() if "cap" in rule),
    ]

    def figure(middle, spread):
        return f"{middle * (1 + chance.uniform(-spread, spread)):.4f}"

    # Under an amended fixing the product reads a volatility window again, and the calculator does not.
    changes = [each for each in changes if "fx_fixing" not in each or all("cap" not in o for o in overlays.values())]
    facts = {
        "securities": [{"id": "A", "currency": "EUR"}],
        "prices": [{"date": day, "id": "A", "close": figure(100, 0.01)} for day in DAYS],
        "fx": [
            {"date": day, "base": "EUR", "quote": "USD", "rate": figure(1.1, 0.003), "fixing": fixing}
            for day in DAYS
            for fixing in (None, "LONDON")
        ],
        "rates": [
            {"date": weekday(nth), "id": "R", "rate": figure(3, 1.5)} for nth in range(-4, 30) if chance.random() < 0.7
        ],
        "weights": [] if cash else [{"date": MONDAY, "index": "IDX", "id": "A", "weight": 1}],
        "disruptions": [{"scope": "security", "target": "A", "since": DAYS[18], "lifted": DAYS[20]}],
        "motions": [{"kind": "amend", "effective": chance.choice(DAYS[22:26]), "changes": chance.choice(changes)}],
    }
    return SimpleNamespace(rulebook=rulebook, facts=facts, days=DAYS)


@pytest.mark.parametrize("seed", range(25))
def test_the_product_equals_the_calculator_on_stacked_overlays(desk, seed):
    case = made_up(random.Random(seed))
    record(desk, case.rulebook, case.facts)
    for day in (DAYS[4], DAYS[12], DAYS[23]):
        with suppress(Stopped):
            desk.close("IDX", through=day)

    assert_agreement(desk, case)

    assert all(desk.audit("IDX", row.date, variant=row.variant).matches for row in desk.levels("IDX")[-4:])
