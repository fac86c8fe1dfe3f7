"""What drove a level. Unless a test says otherwise, A and B start at 50 with half of 1,000 points each."""

import random
from contextlib import suppress
from datetime import date
from decimal import Decimal

import pytest

from ledger.errors import BadInput, Stopped
from tests.calculator.actions import EXITS
from tests.calculator.comparison import record
from tests.calculator.made_up import made_up
from tests.calculator.troubles import TROUBLES, troubled
from tests.maintaining import benchmark, count, market
from tests.selecting import listing, universe
from tests.story import MONDAY, THURSDAY, TUESDAY, WEDNESDAY, action, define, prices, weights

FORMULAS = ("divisor", "shares", "price")


def points(desk, **options):
    return {row.name: float(row.points) for row in desk.attribution("IDX", **options)}


def pair(desk, **rules):
    listing(desk, "ABC", sector={"A": "Banks", "C": "Banks"})
    define(desk, **rules)
    weights(desk, A=0.5, B=0.5)


def test_points_follow_the_shares_through_a_rebalance(desk, cli):
    pair(desk)
    weights(desk, TUESDAY, A=0.5, C=0.5)
    prices(desk, A=[50, 60, 66], B=[50, 40, 1], C=[10, 10, 8])
    desk.close("IDX")

    assert points(desk) == {"A": 150, "B": -100, "C": -100}
    assert points(desk, from_=TUESDAY, by="sector") == {"Banks": -50}
    assert points(desk, to=TUESDAY, by="sector") == {"Banks": 100, "(not classified)": -100}
    rows = cli("attribution", "IDX", "--from", MONDAY, "--to", WEDNESDAY, "--format", "csv").rows()
    assert rows[0] == {"name": "A", "points": "150.000000", "percent": "15.000000"}


@pytest.mark.parametrize("formula", ["divisor", "shares"])
@pytest.mark.parametrize(("variant", "payer"), [("PR", -50), ("GTR", 0)])
def test_a_dividend_counts_for_its_payer(desk, formula, variant, payer):
    pair(desk, variants=["PR", "GTR"], formula=formula)
    action(desk, "dividend", "A", TUESDAY, amount=5)
    prices(desk, A=[50, 45], B=[50, 50])
    desk.close("IDX")

    assert points(desk, variant=variant) == {"A": payer, "B": 0}


def test_a_spin_off_is_no_loss_of_its_parent_and_an_insolvency_is_one(desk):
    pair(desk)
    action(desk, "spin_off", "A", TUESDAY, ratio=1, other_id="C", price=10)
    action(desk, "insolvency", "B", WEDNESDAY, price=5)
    prices(desk, A=[50, 40, 40], B=[50, 50], C=[None, 12, 12])
    desk.close("IDX")

    assert points(desk) == {"C": 20, "A": 0, "B": -450}


def test_buying_and_selling_between_reviews_counts_for_nobody(desk):
    market(desk, outside={"N": 100})
    benchmark(desk)
    count(desk, "A", TUESDAY, 1100)
    universe(desk, "ALL", "ABN", TUESDAY)
    prices(desk, A=[10, 11], B=[10, 10], C=[10, 3], N=[10, 13])
    desk.close("IDX")

    assert points(desk) == pytest.approx({"A": 1100 / 15, "N": 20, "B": 0})


def test_a_correction_that_went_forward_has_a_row_of_its_own(desk):
    pair(desk, corrections={"event": {"treatment": "forward"}})
    prices(desk, A=[50, 25, 25], B=[50, 50, 50])
    desk.close("IDX", through=TUESDAY)
    action(desk, "split", "A", TUESDAY, ratio=2)
    desk.recalculate("IDX", reason="A missed split")
    desk.close("IDX")

    assert points(desk) == {"(corrections and rounding)": 250, "B": 0, "A": -250}


def test_an_overlay_is_its_basket_and_what_it_adds(desk):
    overlays = {"DEC": {"method": "decrement", "on": "PR", "points": 360, "base_level": 2000, "days_a_year": 360}}
    pair(desk, variants=["DEC"], overlays=overlays)
    prices(desk, A=[50, 60], B=[50, 50])
    desk.close("IDX")

    assert points(desk) == {"A": 200, "B": 0, "(overlay)": -1}


def test_turnover_and_concentration(desk):
    pair(desk)
    weights(desk, TUESDAY, A=0.8, C=0.2)
    prices(desk, A=[50, 60, 60, 60], B=[50, 40, 40, 40], C=[10] * 4)
    desk.close("IDX")

    [row] = desk.performance("IDX")
    # From 60 and 40 to 80 and 20 of another: 40% in three days.
    assert (row.to, row.turnover) == (THURSDAY, Decimal(f"{40 * 365.25 / 3:.2f}"))
    assert (row.members, row.effective_members, row.largest_weight) == (2, Decimal("1.5"), 80)


def test_a_period_or_a_grouping_that_does_not_exist_is_refused(desk):
    pair(desk)
    prices(desk, A=[50, 60], B=[50, 50])
    desk.close("IDX")

    with pytest.raises(BadInput, match="no PR level on or before 2020-01-01"):
        desk.attribution("IDX", from_=date(2020, 1, 1))
    with pytest.raises(BadInput, match="not by 'colour'"):
        desk.attribution("IDX", by="colour")


@pytest.mark.parametrize("seed", range(24))
def test_the_securities_add_up_to_the_published_change(desk, seed):
    chance = random.Random(seed)
    case = troubled(chance, FORMULAS[seed % 3], chance.sample(TROUBLES, chance.randint(0, 4)))
    case.facts["motions"] = [each for each in case.facts.get("motions", ()) if each["kind"] != "amend"]
    record(desk, case.rulebook | {"rounding": {"level": 8}}, case.facts)
    with suppress(Stopped):
        desk.close("IDX", through=case.days[-1])

    for variant in {row.variant for row in desk.levels("IDX")} - {*case.rulebook.get("overlays", ())}:
        levels = [row for row in desk.levels("IDX", variant=variant) if row.level]
        first = chance.choice(levels[:3])
        rows = desk.attribution("IDX", variant=variant, from_=first.date, by=chance.choice(["security", "currency"]))
        assert sum(row.points for row in rows) == levels[-1].level - first.level
        assert [row for row in rows if row.name.startswith("(corrections")] == []


@pytest.mark.parametrize("seed", range(9))
def test_nobody_gains_where_prices_move_only_as_the_actions_imply(desk, seed):
    case = made_up(random.Random(seed), FORMULAS[seed % 3], neutral=True)
    record(desk, case.rulebook | {"rounding": {"level": 8}}, case.facts)
    desk.close("IDX", through=case.days[-1])

    written_off = {each["id"] for each in case.facts["actions"] if each["type"] in EXITS and "price" in each}
    found = {id_: each for id_, each in points(desk, variant="GTR").items() if id_ not in written_off}
    assert found == pytest.approx(dict.fromkeys(found, 0), abs=1e-4)
    assert found
