"""The product against the calculator, where policies and unusual events meet."""

import random

import pytest

from tests.calculator.comparison import assert_agreement, record
from tests.calculator.troubles import TROUBLES, troubled

FORMULAS = ("divisor", "shares", "price")
KNOWN = {25: pytest.mark.xfail(strict=True, reason="An amendment reaches back into a volatility control's window")}


@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.parametrize("trouble", TROUBLES)
def test_the_product_equals_the_calculator_under_each_policy(desk, formula, trouble):
    case = troubled(random.Random(f"{formula} {trouble}"), formula, [trouble])
    record(desk, case.rulebook, case.facts)

    assert_agreement(desk, case)


@pytest.mark.parametrize("seed", [pytest.param(seed, marks=KNOWN.get(seed, ())) for seed in range(45)])
def test_the_product_equals_the_calculator_where_policies_meet(desk, seed):
    chance = random.Random(seed)
    case = troubled(chance, FORMULAS[seed % 3], chance.sample(TROUBLES, chance.randint(2, 6)))
    record(desk, case.rulebook, case.facts)

    assert_agreement(desk, case)
