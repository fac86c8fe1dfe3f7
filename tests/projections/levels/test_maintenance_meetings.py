"""Maintenance where two unusual things meet. Each right value is worked by hand."""

from datetime import date

import pytest

from ledger.errors import BadInput, Stopped
from tests.governance import approve, committee
from tests.maintaining import FOLLOWING, REVIEW, assert_levels, benchmark, child, count, held, market, reference
from tests.selecting import stop, universe
from tests.story import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, action, prices, weekday, weights

FIXED = {"fixing": "selection"}
TOP_TWO = {"pick": {"method": "top", "by": "market_cap", "count": 2}}
EXITS = FOLLOWING | {"follow_universe": "exits"}
REPLACING = EXITS | {"replace_leavers": True}


def flat(days, ids="BC"):
    return dict.fromkeys(ids, [10] * days)


def test_a_reference_after_a_committee_price_lets_the_level_come_back(desk):
    market(desk)
    benchmark(desk)
    committee(desk)
    approve(desk, "set-price", id="A", price=5, effective=TUESDAY)
    reference(desk, "A", WEDNESDAY, 10)
    prices(desk, **flat(3, "ABC"))
    desk.close("IDX")

    assert_levels(desk, 1000, 750, 1000)


def test_a_reference_after_a_disruption_does_not_swallow_its_move(desk):
    market(desk)
    benchmark(desk)
    desk.disruption.declare(security="A", since=TUESDAY, lifted=WEDNESDAY, reason="Limit down")
    reference(desk, "A", WEDNESDAY, 8)
    prices(desk, A=[10, 8, 8], **flat(3))
    desk.close("IDX")

    assert_levels(desk, 1000, 1000, 900)


def test_restate_levels_of_a_close_that_a_reference_followed(desk):
    market(desk)
    benchmark(desk, corrections={"data": {"treatment": "restate-levels"}})
    reference(desk, "A", WEDNESDAY, 10)
    prices(desk, A=[10, 1, 10], **flat(3))
    desk.close("IDX")
    prices(desk, TUESDAY, correct=True, A=[10])

    with pytest.raises(Stopped, match=r"for the committee.*the gap from the wrong close to the reference price A"):
        desk.recalculate("IDX", reason="The close was wrong")


@pytest.mark.parametrize(
    ("terms", "ex_price", "level"),
    [({"type": "spin_off", "ratio": "1:1", "other_id": "N"}, 9, 1100), ({"type": "dividend", "amount": 1}, 11, 1050)],
)
def test_a_holiday_move_with_a_payout_and_a_reference(desk, terms, ex_price, level):
    market(desk)
    benchmark(desk, calendar={"except": ["01-09"]}, variants=["PR"])
    action(desk, id="A", ex_date=WEDNESDAY, **terms)
    reference(desk, "A", WEDNESDAY, ex_price)
    prices(desk, A=[10, 12, ex_price], N=[None, None, 3], **flat(3))
    desk.close("IDX")

    # 500 × (9 + 3) + 5,000, and 500 × 11 + 5,000, over 10,000.
    assert_levels(desk, 1000, level)


def test_two_references_after_one_holiday_close(desk):
    market(desk)
    benchmark(desk, calendar={"except": ["01-09", "01-10"]})
    action(desk, "split", "A", WEDNESDAY, ratio="2:1")
    reference(desk, "A", WEDNESDAY, 5)
    reference(desk, "A", THURSDAY, 5)
    prices(desk, A=[10, 10, None, 5], **flat(4))
    desk.close("IDX")

    assert_levels(desk, 1000, 1000)


def test_a_successor_that_goes_ex_dividend(desk):
    market(desk, outside={"N": 10})
    benchmark(desk, variants=["PR"])
    committee(desk)
    action(desk, "dividend", "N", TUESDAY, amount=1)
    prices(desk, N=[10, 9], **flat(2, "ABC"))
    desk.close("IDX", through=MONDAY)
    approve(desk, "replace", id="B", successor="N", effective=TUESDAY)
    desk.close("IDX")

    assert_levels(desk, 1000, 1000 * 7090 / 7100)


def test_an_acquirer_that_goes_ex_dividend(desk):
    market(desk)
    benchmark(desk, variants=["PR"])
    action(desk, "merger", "B", TUESDAY, ratio="1:1", other_id="A")
    action(desk, "dividend", "A", TUESDAY, amount=1)
    count(desk, "A", TUESDAY, 800)
    prices(desk, A=[10, 9], B=[10], C=[10, 10])
    desk.close("IDX")

    assert_levels(desk, 1000, 1000 * (800 * 9 + 2000) / 10_000)


@pytest.mark.parametrize("on", [True, False])
def test_an_amendment_of_reference_prices_does_not_move_the_level(desk, on):
    market(desk)
    benchmark(desk, maintenance=FOLLOWING | {"reference_prices": not on})
    committee(desk)
    approve(desk, "amend", effective=WEDNESDAY, changes={"maintenance": {"reference_prices": on}})
    reference(desk, "A", TUESDAY, 8)
    prices(desk, A=[10], **flat(3))
    desk.close("IDX")

    assert_levels(desk, 1000, 1000, 1000)


def test_a_reference_of_an_unlisted_child_reaches_the_pending_basket(desk):
    market(desk)
    benchmark(desk, schedule=REVIEW, composition=FIXED)
    action(desk, "spin_off", "A", THURSDAY, ratio="1:1", other_id="N", price=2)
    reference(desk, "N", FRIDAY, 3)
    prices(desk, A=[10] * 3 + [8] * 3, N=[None] * 5 + [3], **flat(6))
    desk.close("IDX")

    assert_levels(desk, *[1000] * 6)


def test_a_restated_list_is_an_event_in_the_child_too(desk):
    market(desk, outside={"N": 100})
    benchmark(desk)
    child(desk, "KID", corrections={"data": {"treatment": "restate-levels"}, "event": {"treatment": "restate"}})
    prices(desk, N=[10, 20], **flat(2, "ABC"))
    desk.close(all=True)
    universe(desk, "ALL", "ABCN", TUESDAY)
    desk.recalculate(all=True, reason="The list came late")

    assert_levels(desk, 1000, 1000 * 12_000 / 11_000, index="KID")


def test_a_dividend_beside_a_bonus_and_rights_that_wait(desk):
    market(desk)
    benchmark(desk, maintenance=FOLLOWING | {"rights_shares": "when-listed"}, variants=["PR"])
    action(desk, "dividend", "A", TUESDAY, amount=1)
    action(desk, "rights", "A", TUESDAY, ratio="1:2", price=3)
    action(desk, "stock_dividend", "A", TUESDAY, ratio="1:2")
    count(desk, "A", TUESDAY, 1500)
    prices(desk, A=[10, 5.25], **flat(2))
    desk.close("IDX")

    assert_levels(desk, 1000, 1000 * (1500 * 5.25 + 5000) / (1500 * (5.25 + 1 / 1.5) + 5000))


def test_a_child_does_not_keep_a_name_that_never_reached_its_parent(desk):
    market(desk)
    benchmark(desk, maintenance=EXITS, schedule=REVIEW, composition=TOP_TWO | FIXED)
    child(desk, "KID", schedule=REVIEW, composition=FIXED)
    universe(desk, "ALL", "AB", THURSDAY)
    prices(desk, C=[10, 10] + [40] * 5, **flat(7, "AB"))
    desk.close(all=True)

    assert sorted(held(desk, weekday(6), "KID")) == sorted(held(desk, weekday(6))) == ["A"]


def test_an_acquirer_that_stands_in_and_joins_the_universe_stays(desk):
    market(desk, outside={"N": 300})
    benchmark(desk, actions={"notice_days": 2})
    action(desk, "merger", "B", TUESDAY, ratio="1:1", other_id="N", announced=MONDAY)
    universe(desk, "ALL", "ACN", TUESDAY)
    prices(desk, B=[10], **flat(5, "ACN"))
    desk.close("IDX")

    assert held(desk, FRIDAY) == {"A": 500, "C": 200, "N": 300}


def test_a_relisted_name_enters(desk):
    market(desk)
    benchmark(desk)
    action(desk, "delisting", "C", TUESDAY)
    universe(desk, "ALL", "AB", TUESDAY)
    universe(desk, "ALL", "ABC", weekday(30))
    reference(desk, "C", weekday(30), 10)
    prices(desk, C=[10] + [None] * 29 + [10] * 3, **flat(33, "AB"))
    desk.close("IDX")

    assert sorted(held(desk, weekday(32))) == ["A", "B", "C"]


def test_minimum_members_stops_and_buys_nothing_outside_the_universe(desk):
    market(desk)
    benchmark(desk, maintenance=REPLACING, composition=TOP_TWO, actions={"minimum_members": 2})
    universe(desk, "ALL", "AB", TUESDAY)
    universe(desk, "ALL", "A", WEDNESDAY)
    prices(desk, **flat(3, "ABC"))

    assert "fewer than 2 members" in stop(desk)


def test_a_rebalance_in_weights_does_not_undo_a_removal_by_the_committee(desk):
    market(desk, outside={"N": 100})
    benchmark(desk, schedule=REVIEW, composition={"fixing": "rebalance"})
    committee(desk)
    universe(desk, "ALL", "ABCN", THURSDAY)
    prices(desk, **flat(6, "ABCN"))
    desk.close("IDX", through=THURSDAY)
    approve(desk, "remove", id="N", effective=FRIDAY, on=THURSDAY)
    desk.close("IDX")

    assert sorted(held(desk, weekday(5))) == ["A", "B", "C"]


def test_leavers_are_still_replaced_after_a_settled_selection(desk):
    market(desk)
    benchmark(desk, maintenance=REPLACING, schedule=REVIEW, composition=FIXED | TOP_TWO)
    committee(desk)
    universe(desk, "ALL", "ABCN", WEDNESDAY)
    universe(desk, "ALL", "AC", weekday(6))
    prices(desk, **flat(7, "ABC"))
    stop(desk)
    approve(desk, "settle", effective=FRIDAY, weights={"A": 0.5, "B": 0.5}, on=TUESDAY)
    desk.close("IDX")

    assert sorted(held(desk, weekday(6))) == ["A", "C"]


def test_after_an_amendment_an_entrant_has_the_scale_of_the_uncapped(desk):
    market(desk, outside={"N": 100})
    benchmark(
        desk, maintenance={"reference_prices": True}, composition={"limits": {"cap": {"method": "bounds", "cap": 40}}}
    )
    committee(desk)
    approve(desk, "amend", effective=TUESDAY, changes={"maintenance": FOLLOWING})
    universe(desk, "ALL", "ABCN", WEDNESDAY)
    prices(desk, **flat(3, "ABCN"))
    desk.close("IDX")

    after = held(desk, WEDNESDAY)
    assert after["N"] / after["B"] == pytest.approx(100 / 300)


def test_an_amendment_that_follows_shares_invents_no_capping_factor(desk):
    market(desk)
    benchmark(desk, maintenance={"reference_prices": True})
    committee(desk)
    approve(desk, "amend", effective=THURSDAY, changes={"maintenance": {"follow_shares": True}})
    count(desk, "A", TUESDAY, 1000)
    count(desk, "A", FRIDAY, 1200)
    prices(desk, **flat(5, "ABC"))
    desk.close("IDX")

    after = held(desk, FRIDAY)
    assert after["A"] / after["B"] == pytest.approx(1200 / 300)


def test_an_amendment_that_follows_the_universe_lets_earlier_leavers_go(desk):
    market(desk, outside={"N": 100})
    benchmark(desk, maintenance={"follow_shares": True})
    committee(desk)
    approve(desk, "amend", effective=THURSDAY, changes={"maintenance": {"follow_universe": True}})
    universe(desk, "ALL", "AB", WEDNESDAY)
    universe(desk, "ALL", "ABN", FRIDAY)
    prices(desk, **flat(5, "ABCN"))
    desk.close("IDX")

    assert sorted(held(desk, FRIDAY)) == ["A", "B", "N"]


def test_the_first_count_of_a_spun_off_company_is_left_and_counts_from_the_next_open(desk):
    market(desk)
    benchmark(desk, corrections={"event": {"treatment": "leave"}})
    action(desk, "spin_off", "A", TUESDAY, ratio="1:1", other_id="N", price=2)
    prices(desk, A=[10, 8, 8, 8], N=[None, 2, 2, 2], **flat(4))
    desk.close("IDX", through=WEDNESDAY)
    count(desk, "N", WEDNESDAY, 900)
    desk.recalculate("IDX", reason="The count came late")
    desk.close("IDX")

    assert held(desk, THURSDAY)["N"] == 900


def test_rights_that_cannot_be_judged_are_not_taken_as_lapsed(desk):
    market(desk)
    benchmark(desk)
    action(desk, "rights", "A", date(2023, 6, 1), ratio="1:1", price=1)
    prices(desk, **flat(1, "ABC"))

    assert "Or import a share count from after it" in stop(desk)


def test_a_review_does_not_buy_a_name_without_floating_shares(desk):
    market(desk)
    benchmark(desk, composition={"weights": {"method": "equal"}}, schedule=REVIEW)
    count(desk, "C", TUESDAY, 200, free_float=0)
    prices(desk, **flat(7, "ABC"))
    desk.close("IDX")

    assert sorted(held(desk, weekday(6))) == ["A", "B"]


def test_a_circle_of_universes_is_refused_when_it_is_defined(desk):
    market(desk)
    benchmark(desk)
    child(desk, "P", without=["Q"])

    with pytest.raises(BadInput, match="in a circle: Q, P, Q"):
        child(desk, "Q", without=["P"])


def test_an_unpriced_child_takes_the_reference_of_its_listing_day(desk):
    market(desk)
    benchmark(desk)
    action(desk, "spin_off", "A", TUESDAY, ratio="1:1", other_id="N")
    reference(desk, "N", THURSDAY, 2)
    prices(desk, A=[10, 8, 8, 8], N=[None, None, None, 2], **flat(4))
    desk.close("IDX")

    # As without the reference. The step from zero must reach the level, not the divisor.
    assert_levels(desk, 1000, 900, 900, 1000)


def test_a_review_takes_a_member_that_is_carried_at_its_offer_price(desk):
    market(desk, outside={"N": 100})
    benchmark(desk, schedule=REVIEW, composition=FIXED)
    universe(desk, "ALL", "ABCN", WEDNESDAY)
    reference(desk, "N", WEDNESDAY, 10)
    prices(desk, N=[None] * 3 + [10] * 3, **flat(6, "ABC"))
    desk.close("IDX")

    assert held(desk, weekday(5))["N"] == 100


def test_a_listing_on_the_first_day_of_an_index_that_is_based_at_the_open(desk):
    market(desk, outside={"N": 100})
    benchmark(desk, base_at="open")
    universe(desk, "ALL", "ABCN", MONDAY)
    reference(desk, "N", MONDAY, 10)
    prices(desk, weekday(-1), N=[None, 20], **flat(2, "ABC"))
    desk.close("IDX")

    assert_levels(desk, 1000 * 12_000 / 11_000)


def test_more_early_entrants_than_places(desk):
    market(desk, outside={"N": 900, "O": 800, "P": 700})
    benchmark(desk, maintenance=FOLLOWING | {"min_entry": 5}, composition=TOP_TWO)
    universe(desk, "ALL", "ABCNOP", TUESDAY)
    prices(desk, **flat(2, "ABCNOP"))
    desk.close("IDX")

    assert sorted(held(desk, TUESDAY)) == ["N", "O"]


def test_why_between_a_selection_and_its_rebalance(desk):
    market(desk, outside={"N": 100})
    benchmark(desk, schedule=REVIEW, composition=FIXED)
    universe(desk, "ALL", "ABN", THURSDAY)
    prices(desk, **flat(4, "ABCN"))
    desk.close("IDX")

    assert [desk.why("IDX", id_).selected for id_ in "CN"] == [False, True]


def test_why_knows_a_name_that_entered_the_pending_basket(desk):
    market(desk, {"A": 500, "B": 300, "C": 200, "D": 100})
    benchmark(
        desk, maintenance={"replace_leavers": True, "follow_shares": True}, schedule=REVIEW, composition=TOP_TWO | FIXED
    )
    action(desk, "delisting", "B", THURSDAY)
    prices(desk, B=[10] * 3, D=[10, 10, 25, 25, 25, 25], **flat(6, "AC"))
    desk.close("IDX")

    assert "D" in held(desk, weekday(5))
    assert desk.why("IDX", "D").selected


@pytest.mark.parametrize(
    ("restated", "shares", "level"),
    [
        # N's 50 shares go. A has 50 at 12, and O 25 at 2, against 50 × 10 + 25 × 2.
        ({"number": 100, "free_float": 0}, {"A": 50, "O": 25}, 1000 * 650 / 550),
        # N's shares double, and are worth 100 × 9.
        ({"number": 200}, {"A": 50, "N": 100, "O": 25}, 1000 * 1550 / 1450),
    ],
)
def test_fixed_shares_follow_a_count_on_the_day_of_an_unpriced_spin_off(desk, restated, shares, level):
    market(desk, outside={"N": 100, "O": 50})
    benchmark(desk)
    weights(desk, THURSDAY, fixing_date=TUESDAY, A=50, N=50)
    action(desk, "spin_off", "N", WEDNESDAY, ratio="1:2", other_id="O")
    count(desk, "N", WEDNESDAY, **restated)
    prices(desk, A=[10, 10, 10, 10, 12], N=[10, 10, 9, 9, 9], O=[None, None, 2, 2, 2], **flat(5))
    desk.close("IDX")

    found = held(desk, FRIDAY)
    assert {id_: 50 * each / found["A"] for id_, each in found.items()} == pytest.approx(shares)
    assert_levels(desk, 1000, 1000, 1000, 1000, level)
