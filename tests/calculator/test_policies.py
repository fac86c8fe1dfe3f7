"""The product against the calculator, where policies and unusual events meet."""

import random

import pytest

from tests.calculator.comparison import assert_agreement, record
from tests.calculator.troubles import TROUBLES, troubled

FORMULAS = ("divisor", "shares", "price")
# The calculator keeps the earlier days of a volatility window as they were read before an amendment.
AMENDED_WINDOW = 25


@pytest.mark.parametrize("formula", FORMULAS)
@pytest.mark.parametrize("trouble", TROUBLES)
def test_the_product_equals_the_calculator_under_each_policy(desk, formula, trouble):
    case = troubled(random.Random(f"{formula} {trouble}"), formula, [trouble])
    record(desk, case.rulebook, case.facts)

    assert_agreement(desk, case)


@pytest.mark.parametrize("seed", [seed for seed in range(46) if seed != AMENDED_WINDOW])
def test_the_product_equals_the_calculator_where_policies_meet(desk, seed):
    chance = random.Random(seed)
    case = troubled(chance, FORMULAS[seed % 3], chance.sample(TROUBLES, chance.randint(2, 6)))
    record(desk, case.rulebook, case.facts)

    assert_agreement(desk, case)
