"""The checks of reference prices, share counts and the universe."""

import pytest

from indexdesk import Stopped
from tests.story import MONDAY, THURSDAY, TUESDAY, WEDNESDAY, action, define, prices, securities

RULES = {
    "composition": {
        "method": "rules",
        "universe": {"method": "imported", "name": "ALL"},
        "weights": {"method": "proportional", "by": "market_cap"},
    },
    "maintenance": {"follow_shares": True, "follow_universe": True, "reference_prices": True},
}


def index(desk, closes, **checks):
    """At 100, ALFA is worth 1,000 of the index's 100,000. NEW is not yet in the universe."""
    securities(desk, "ALFA", "REST", "NEW")
    define(desk, checks=checks, **RULES)
    counts(desk, MONDAY, ALFA=10, REST=990, NEW=10)
    universe(desk, MONDAY, "ALFA", "REST")
    prices(desk, ALFA=closes, REST=[100] * len(closes))


def counts(desk, day, **shares):
    desk.import_("shares", [{"date": day, "id": id_, "shares": count} for id_, count in shares.items()])


def universe(desk, day, *ids):
    desk.import_("universe", [{"date": day, "universe": "ALL", "id": id_} for id_ in ids])


def reference(desk, id_, price):
    desk.import_("reference-prices", [{"date": TUESDAY, "id": id_, "price": price}])


def found(desk):
    return [(row.id, row.check, row.effect_bp and round(float(row.effect_bp), 2)) for row in desk.checks("IDX")]


def test_a_reference_without_an_action_is_a_finding_and_the_move_from_it_is_none(desk):
    index(desk, [100, 60])
    reference(desk, "ALFA", 60)

    # 400 of 100,000.
    assert found(desk) == [("ALFA", "reference", 40)]
    assert "-40.0% from its last price of 100, with no action on record" in desk.checks("IDX")[0].finding


@pytest.mark.parametrize(("price", "expected"), [(50.5, []), (45, [("ALFA", "reference", 10)])])
def test_a_reference_may_be_a_tick_from_what_the_actions_give(desk, price, expected):
    index(desk, [100, 48])
    action(desk, "split", "ALFA", TUESDAY, ratio="2:1")
    reference(desk, "ALFA", price)

    # 20 shares that are 5 short, of 100,000.
    assert found(desk) == expected


def test_a_reference_that_repeats_the_last_close_is_none(desk):
    index(desk, [100, 101])
    reference(desk, "ALFA", 100)

    assert found(desk) == []


def test_a_first_close_is_measured_from_the_offer_price(desk):
    index(desk, [100, 100])
    universe(desk, TUESDAY, "ALFA", "REST", "NEW")
    reference(desk, "NEW", 100)
    prices(desk, TUESDAY, NEW=[1])

    # 990 of 101,000.
    assert found(desk) == [("NEW", "jump", 98.02)]
    assert "-99.0% against its offer price, from 100 to 1" in desk.checks("IDX")[0].finding


@pytest.mark.parametrize(
    ("count", "expected"),
    # 2,000 come in, of 102,000. 900 go out, of 100,000.
    [(19, []), (30, [("ALFA", "shares", 196.08)]), (1, [("ALFA", "shares", 90)])],
)
def test_a_count_that_changes_by_a_large_factor(desk, count, expected):
    index(desk, [100, 101])
    counts(desk, TUESDAY, ALFA=count)

    assert found(desk) == expected


@pytest.mark.parametrize(
    ("day", "count", "cause"),
    [
        (TUESDAY, 15, "may be counted twice"),
        (THURSDAY, 22.5, "may be counted twice"),
        (THURSDAY, 10, "undoes the split"),
    ],
)
def test_a_count_that_is_at_odds_with_a_split(desk, day, count, cause):
    index(desk, [100, 101, 67, 68])
    action(desk, "split", "ALFA", WEDNESDAY, ratio="3:2")
    counts(desk, day, ALFA=count)

    (row,) = desk.checks("IDX", day, day)
    assert (row.check, cause in row.finding) == ("shares", True)


def test_a_count_that_agrees_with_a_split_is_none(desk):
    index(desk, [100, 101, 67])
    action(desk, "split", "ALFA", WEDNESDAY, ratio="3:2")
    counts(desk, WEDNESDAY, ALFA=15)

    assert found(desk) == []


def test_a_count_and_a_price_that_tell_of_a_split_that_is_not_on_record(desk):
    index(desk, [100, 81])
    counts(desk, TUESDAY, ALFA=12.5)

    (row,) = desk.checks("IDX")
    assert row.finding.endswith("from 100 to 81, so perhaps a split is not on record")


def test_a_list_of_one_row_holds_the_close_until_it_is_accepted(desk):
    index(desk, [100, 101, 102], hold=["turnover"], min_bp=5)
    universe(desk, WEDNESDAY, "ALFA")

    # 99,000 of 100,010.
    with pytest.raises(Stopped, match=r"IDX has 99.0% of its value moved at the open, as 1 name.* 9,899.01 bp"):
        desk.close("IDX")

    desk.accept("IDX", WEDNESDAY, reason="REST has gone private")
    assert desk.close("IDX")[0].last == WEDNESDAY


def test_a_name_that_waits_for_a_price_is_told_whatever_the_floor(desk):
    index(desk, [100, 101, 102], min_bp=1000)
    universe(desk, TUESDAY, "ALFA", "REST", "NEW")
    prices(desk, TUESDAY, NEW=[50, 51])

    (warning,) = desk.close("IDX")[0].warnings

    assert warning.startswith("NEW on 2024-01-09 is in the universe, and waits to enter for want of a price")
    assert found(desk) == [("NEW", "waiting", None)]
