"""Least tracking error. Three names have returns of the same size and no correlation, so it is the nearest point."""

from datetime import date

import numpy as np
import pytest

from tests.selecting import by_rules, chosen, listing, quote, stop, universe, weekdays
from tests.story import MONDAY

RETURNS = {"A": [1, 1, -1, -1], "B": [1, -1, 1, -1], "C": [1, -1, -1, 1]}
CARBON = {"carbon": {"method": "figure", "name": "carbon", "source": "estimates"}}
YEAR_AGO = date(2023, 1, 9)


@pytest.fixture
def market(desk):
    listing(desk, "ABC")
    quote(desk, weekdays(5), {id_: 100 * np.cumprod(1 + np.array([0, *r]) / 100) for id_, r in RETURNS.items()})
    universe(desk, "ALL", {"A": 50, "B": 30, "C": 20})
    intensities(desk, date(2023, 12, 1), 3000, 2000, 1000)
    desk.import_("attributes", [{"id": id_, "region": region} for id_, region in zip("ABC", "xyx", strict=True)])
    return desk


def intensities(desk, known, *values):
    desk.import_("estimates", [{"known": known, "id": i, "carbon": v} for i, v in zip("ABC", values, strict=True)])


def tracking(desk, screens=None, **keys):
    weights = {"method": "least-tracking-error", "days": 4} | keys
    by_rules(
        desk, universe={"method": "imported", "name": "ALL"}, scores=CARBON, screens=screens or {}, weights=weights
    )


def weights(desk, **keys):
    tracking(desk, **keys)
    desk.close("IDX", through=MONDAY)
    return pytest.approx([chosen(desk.selection("IDX")).get(id_, 0) for id_ in "ABC"], abs=5e-5)


def test_without_constraints_it_is_the_parent(market):
    assert weights(market) == [0.5, 0.3, 0.2]


def test_the_weight_of_a_name_that_is_screened_out_is_shared_equally_up_to_the_multiple(market):
    screens = {"clean": {"method": "threshold", "of": "carbon", "max": 2500}}
    assert weights(market, screens=screens, cap_multiple=2.1) == [0, 0.58, 0.42]


def test_a_bound_relative_to_the_parent(market):
    # The parent has 2,300. Moving 11.5 points from A to C takes off a tenth.
    assert weights(market, exposures={"carbon": {"at_most": -10}}) == [0.385, 0.3, 0.315]
    # 0.115 × √2 × a daily deviation of 1% × √(4/3) × √252
    assert "The optimised tracking error is 2.98% a year." in market.selection("IDX").notes


def test_a_band_on_any_attribute(market):
    screens = {"not-a": {"method": "attributes", "drop": {"id": ["A"]}}}
    assert weights(market, screens=screens, bands={"region": {"points": 5}}) == [0, 0.35, 0.65]


@pytest.mark.parametrize("base", [{"base": 1800}, {}])
def test_a_bound_that_falls_from_a_base_day(market, base):
    # Then the parent had 2,000, and the bound was 1,800. 364 days later it is 1,674.42.
    quote(market, [YEAR_AGO], dict.fromkeys("ABC", 100))
    intensities(market, YEAR_AGO, 2000, 2000, 2000)
    path = {"at_most": -10, "falls": 7, "base_day": YEAR_AGO} | base
    moved = (2300 - 1674.42) / 2000
    assert weights(market, exposures={"carbon": path}) == [0.5 - moved, 0.3, 0.2 + moved]


def test_a_conflict_is_named(market):
    tracking(market, cap=90, cap_multiple=1.5, exposures={"carbon": {"at_most": -50}})
    assert "help: at most 1.5 times a name's weight in the universe; carbon at most 1150.0000." in stop(market)
