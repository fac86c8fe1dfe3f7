"""Maintenance gives the same levels in one close as evening by evening. Each right value is worked by hand."""

import pytest

from tests.governance import approve, committee
from tests.maintaining import FOLLOWING, REVIEW, assert_levels, benchmark, count, market, reference
from tests.selecting import universe
from tests.story import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, action, prices, weekday, weights

EXITS_ONLY = {"follow_shares": True, "follow_universe": "exits"}


@pytest.fixture(params=["at once", "nightly"])
def closes_at(request, desk):
    def check(*levels):
        for nth in range(0 if request.param == "nightly" else len(levels) - 1, len(levels)):
            desk.close("IDX", through=weekday(nth))
        assert_levels(desk, *levels)

    return check


def doubling(desk, id_, day, others="ABCN"):
    """All stand at 10 from Monday, until one closes at 20."""
    before = next(nth for nth in range(10) if weekday(nth) == day)
    prices(desk, **dict.fromkeys(others, [10] * (before + 1)) | {id_: [10] * before + [20]})


def with_reserves(desk, day, *reserves):
    rows = [{"id": id_, "weight": weight} for id_, weight in {"A": 50, "B": 30, "C": 20}.items()]
    rows += [{"id": id_, "reserve": nth} for nth, id_ in enumerate(reserves, 1)]
    desk.import_("weights", [{"date": day, "index": "IDX"} | row for row in rows])


def amend(desk, day, **maintenance):
    approve(desk, "amend", effective=day, changes={"maintenance": maintenance})


def test_fixed_shares_follow_the_counts_of_a_distributed_company(desk, closes_at):
    market(desk, outside={"N": 500})
    benchmark(desk)
    weights(desk, FRIDAY, fixing_date=MONDAY, A=50, B=50)
    action(desk, "stock_distribution", "A", TUESDAY, ratio="1:1", other_id="N")
    count(desk, "N", THURSDAY, 1000)
    prices(desk, A=[10] + [8] * 5, B=[10] * 6, C=[10] * 6, N=[2] * 5 + [4])

    # 500 of A, 500 of B and 1,000 of N are worth 11,000.
    closes_at(*[1000] * 5, 1000 * 13_000 / 11_000)


def test_fixed_shares_keep_what_a_spin_off_adds_to_one_of_them(desk, closes_at):
    market(desk)
    benchmark(desk)
    weights(desk, WEDNESDAY, fixing_date=MONDAY, A=50, C=50)
    action(desk, "spin_off", "A", TUESDAY, ratio="1:5", other_id="C")
    prices(desk, A=[10, 8, 8, 8], B=[10] * 4, C=[10, 10, 10, 20])

    # 500 of A, and 500 + 100 of C.
    closes_at(1000, 1000, 1000, 1600)


def test_a_listed_name_that_weights_leave_out_stays_out_though_it_had_no_price(desk, closes_at):
    market(desk, {"A": 500, "B": 300, "C": 200, "N": 1000}, {"O": 1})
    benchmark(desk)
    weights(desk, A=50, B=30, C=20)
    weights(desk, THURSDAY, A=50, N=50)
    prices(desk, **dict.fromkeys("ABC", [10] * 5), N=[None, 10, 20, 20, 30])

    closes_at(1000, 1000, 1000, 1000, 1250)


def test_an_entrant_that_waits_for_a_price_still_enters_after_a_rebalance(desk, closes_at):
    market(desk, outside={"N": 1000})
    benchmark(desk)
    universe(desk, "ALL", "ABCN", TUESDAY)
    desk.disruption.declare(security="N", since=TUESDAY, lifted=THURSDAY, reason="Its listing is put off")
    weights(desk, WEDNESDAY, A=50, B=30, C=20)
    prices(desk, **dict.fromkeys("ABC", [10] * 5), N=[None, None, None, 10, 20])

    closes_at(1000, 1000, 1000, 1000, 1500)


def test_a_name_without_floating_shares_is_screened_when_it_has_some(desk, closes_at):
    market(desk, outside={"N": 1000})
    screen = {"method": "attributes", "keep": {"region": ["north"]}}
    benchmark(desk, composition={"screens": {"region": screen}})
    regions = [*((id_, MONDAY, "north") for id_ in "ABCN"), ("N", WEDNESDAY, "south"), ("N", THURSDAY, "north")]
    rows = [{"id": id_, "from": day, "attribute": "region", "value": value} for id_, day, value in regions]
    desk.import_("attributes", rows)
    universe(desk, "ALL", "ABCN", TUESDAY)
    count(desk, "N", TUESDAY, 1000, free_float=0)
    count(desk, "N", FRIDAY, 1000, free_float=1)
    doubling(desk, "N", FRIDAY)

    closes_at(1000, 1000, 1000, 1000, 1500)


def test_a_reserve_that_came_in_for_a_count_leaves_with_the_next_list(desk, closes_at):
    market(desk, outside={"N": 200, "O": 200})
    benchmark(desk, maintenance=EXITS_ONLY, actions={"minimum_members": 3})
    with_reserves(desk, MONDAY, "N", "O")
    universe(desk, "ALL", "ABCNO", TUESDAY)
    count(desk, "C", TUESDAY, 200, free_float=0)
    universe(desk, "ALL", "ABCO", THURSDAY)
    doubling(desk, "O", THURSDAY, "ABCN")

    closes_at(1000, 1000, 1000, 1200)


def test_a_runner_up_leaves_with_the_universe_after_a_list_of_new_names_alone(desk, closes_at):
    market(desk, outside={"N": 100, "O": 100})
    top = {"pick": {"method": "top", "by": "market_cap", "count": 2}}
    benchmark(desk, maintenance=EXITS_ONLY | {"replace_leavers": True}, composition=top)
    for day, names in ((TUESDAY, "N"), (WEDNESDAY, "O")):
        universe(desk, "ALL", names, day)
    with_reserves(desk, MONDAY, "N", "O")
    doubling(desk, "O", WEDNESDAY)

    closes_at(1000, 1000, 2000)


def test_a_reserve_without_floating_shares_is_passed_over(desk, closes_at):
    market(desk, outside={"N": 100, "O": 200})
    benchmark(desk, maintenance={"follow_shares": True}, actions={"minimum_members": 3})
    with_reserves(desk, MONDAY, "N", "O")
    count(desk, "N", TUESDAY, 100, free_float=0)
    action(desk, "delisting", "C", TUESDAY)
    doubling(desk, "O", WEDNESDAY)

    closes_at(1000, 1000, 1200)


def test_a_stand_in_that_becomes_a_successor_has_its_own_floating_shares(desk, closes_at):
    market(desk, outside={"N": 1500})
    benchmark(desk, actions={"notice_days": 4})
    committee(desk)
    doubling(desk, "N", THURSDAY)
    desk.close("IDX", through=MONDAY)
    action(desk, "merger", "C", TUESDAY, ratio="1:1", other_id="N", announced=MONDAY)
    approve(desk, "replace", id="B", successor="N", effective=WEDNESDAY)

    # N is worth 15,000 beside A's 5,000.
    closes_at(1000, 1000, 1000, 1750)


def test_a_leaver_that_succeeds_another_at_the_same_open_has_its_own_floating_shares(desk, closes_at):
    market(desk)
    benchmark(desk)
    committee(desk)
    doubling(desk, "A", WEDNESDAY)
    desk.close("IDX", through=MONDAY)
    approve(desk, "remove", id="A", effective=TUESDAY)
    approve(desk, "replace", id="C", successor="A", effective=TUESDAY)

    # A has 5,000 of 8,000, and not C's 2,000 of 5,000.
    closes_at(1000, 1000, 1625)


def test_a_successor_keeps_the_weight_that_another_motion_gives_it(desk, closes_at):
    market(desk, outside={"N": 800})
    benchmark(desk)
    committee(desk)
    doubling(desk, "N", WEDNESDAY)
    desk.close("IDX", through=MONDAY)
    approve(desk, "add", id="N", weight=0.1, effective=TUESDAY)
    approve(desk, "replace", id="C", successor="N", effective=TUESDAY)

    closes_at(1000, 1000, 1100)


def test_a_weight_that_a_motion_gives_during_a_pause_outlasts_the_next_count(desk, closes_at):
    market(desk)
    benchmark(desk, maintenance={"follow_shares": True})
    committee(desk)
    doubling(desk, "C", FRIDAY)
    desk.close("IDX", through=MONDAY)
    amend(desk, TUESDAY, follow_shares=False)
    approve(desk, "remove", id="C", effective=TUESDAY)
    approve(desk, "add", id="C", weight=0.5, effective=WEDNESDAY)
    amend(desk, THURSDAY, follow_shares=True)
    count(desk, "C", FRIDAY, 300)

    # C's 800 shares grow by half, to 12,000 of 20,000.
    closes_at(1000, 1000, 1000, 1000, 1600)


def test_weights_that_are_traded_during_a_pause_get_their_scale_after_it(desk, closes_at):
    market(desk, outside={"N": 1000})
    benchmark(desk, composition={"fixing": "rebalance"}, schedule=REVIEW)
    committee(desk)
    amend(desk, FRIDAY, follow_shares=False, follow_universe=False)
    amend(desk, weekday(5), **FOLLOWING)
    universe(desk, "ALL", "ABCN", weekday(5))
    doubling(desk, "N", weekday(5))

    closes_at(*[1000] * 5, 1500)


def test_weights_that_were_fixed_during_a_pause_follow_the_universe_from_their_fixing_day(desk, closes_at):
    market(desk)
    benchmark(desk)
    committee(desk)
    amend(desk, TUESDAY, follow_universe=False)
    weights(desk, FRIDAY, fixing_date=TUESDAY, A=50, B=50)
    universe(desk, "ALL", "AC", WEDNESDAY)
    amend(desk, THURSDAY, follow_universe=True)
    doubling(desk, "A", weekday(5))

    # B has left, and C was left out.
    closes_at(*[1000] * 5, 2000)


def test_weights_lose_a_name_that_joined_and_left_while_only_exits_were_followed(desk, closes_at):
    market(desk, outside={"N": 1000})
    benchmark(desk, maintenance={"follow_universe": "exits"}, composition={"fixing": "rebalance"}, schedule=REVIEW)
    universe(desk, "ALL", "ABCN", TUESDAY)
    universe(desk, "ALL", "ABC", THURSDAY)
    universe(desk, "ALL", "ABCN", FRIDAY)
    doubling(desk, "N", weekday(5))

    closes_at(*[1000] * 6)


def test_a_place_that_two_members_of_one_company_set_free_is_filled_that_day(desk, closes_at):
    market(desk)
    top = {"pick": {"method": "top", "by": "market_cap", "count": 2, "per": "company"}}
    benchmark(desk, maintenance={"replace_leavers": True}, composition=top)
    desk.import_("attributes", [{"id": id_, "from": WEDNESDAY, "attribute": "company", "value": "AB"} for id_ in "AB"])
    doubling(desk, "C", THURSDAY)

    closes_at(1000, 1000, 1000, 1200)


def test_fixed_shares_give_a_company_that_is_spun_off_during_a_pause_its_parents_factor(desk, closes_at):
    market(desk, outside={"N": 1000})
    benchmark(desk, maintenance={"follow_shares": True})
    committee(desk)
    weights(desk, FRIDAY, fixing_date=MONDAY, A=50, B=50)
    amend(desk, TUESDAY, follow_shares=False)
    action(desk, "spin_off", "A", TUESDAY, ratio="1:1", other_id="N")
    amend(desk, THURSDAY, follow_shares=True)
    prices(desk, A=[10] + [8] * 5, B=[10] * 6, C=[10] * 6, N=[2] * 5 + [4])

    # 500 of A, 500 of B and 1,000 of N are worth 11,000.
    closes_at(*[1000] * 5, 1000 * 13_000 / 11_000)


def test_a_rebalance_in_steps_during_a_pause_ends_the_old_factors(desk, closes_at):
    market(desk)
    benchmark(desk, maintenance={"follow_shares": True})
    committee(desk)
    for day, follows, days in ((TUESDAY, False, 2), (FRIDAY, True, 1)):
        changes = {"maintenance": {"follow_shares": follows}, "composition": {"rebalance_days": days}}
        approve(desk, "amend", effective=day, changes=changes)
    weights(desk, WEDNESDAY, A=20, B=80)
    count(desk, "A", FRIDAY, 1000)
    doubling(desk, "A", FRIDAY)

    # A's 200 shares double with its count, to 4,000 of 12,000.
    closes_at(1000, 1000, 1000, 1000, 1000 * 16_000 / 12_000)


def test_a_disrupted_rebalance_during_a_pause_sets_the_factors_by_what_was_bought(desk, closes_at):
    market(desk)
    benchmark(desk, maintenance={"follow_shares": True}, disruption={"method": "indicative"})
    committee(desk)
    weights(desk, WEDNESDAY, fixing_date=MONDAY, A=50, B=50)
    amend(desk, TUESDAY, follow_shares=False)
    desk.disruption.declare(security="B", since=WEDNESDAY, lifted=THURSDAY, reason="Halted")
    amend(desk, THURSDAY, follow_shares=True)
    count(desk, "A", FRIDAY, 1000)
    doubling(desk, "A", FRIDAY)

    # B keeps its 300 shares. A gets the other 700, which double with its count.
    closes_at(1000, 1000, 1000, 1000, 1000 * 31_000 / 17_000)


def test_a_leaver_that_comes_back_on_its_ex_date_pays_for_its_dividend_once(desk, closes_at):
    market(desk)
    benchmark(desk)
    committee(desk)
    prices(desk, A=[10, 9], B=[10] * 2, C=[10] * 2)
    action(desk, "dividend", "A", TUESDAY, amount=1)
    desk.close("IDX", through=MONDAY)
    approve(desk, "remove", id="A", effective=TUESDAY)
    approve(desk, "replace", id="C", successor="A", effective=TUESDAY)

    closes_at(1000, 1000 * 7500 / 8000)


def test_an_entrant_is_weighed_against_fixed_shares_without_the_days_leaver(desk, closes_at):
    market(desk, outside={"N": 100})
    benchmark(desk, maintenance=FOLLOWING | {"min_entry": 12})
    weights(desk, WEDNESDAY, fixing_date=MONDAY, A=50, B=50)
    action(desk, "delisting", "A", TUESDAY)
    universe(desk, "ALL", "BCN", TUESDAY)
    doubling(desk, "N", THURSDAY, "BCN")
    prices(desk, A=[10])

    # On the scale 1.25, N is worth 1,250: a fifth beside B's 5,000, but only a ninth if A still counted.
    closes_at(1000, 1000, 1000, 1200)


@pytest.mark.parametrize("removed", [False, True])
def test_a_replacement_among_fixed_shares_has_the_value_of_the_leaver(desk, closes_at, removed):
    market(desk)
    equal = {"pick": {"method": "top", "by": "market_cap", "count": 2}, "weights": {"method": "equal"}}
    benchmark(desk, maintenance={"replace_leavers": True}, composition=equal | {"fixing": "selection"}, schedule=REVIEW)
    committee(desk)
    prices(desk, A=[10] * 3 + [30] * 3, B=[10] * 6, C=[10] * 5 + [20])
    desk.close("IDX", through=MONDAY)
    if removed:
        approve(desk, "remove", id="A", effective=FRIDAY)
    else:
        action(desk, "delisting", "A", FRIDAY)

    # A has tripled since the fixing, so C gets three quarters.
    closes_at(1000, 1000, 1000, 2000, 2000, 3500)


def test_a_name_that_the_first_weights_pass_over_is_not_taken_in_for_its_later_lists(desk, closes_at):
    market(desk, outside={"N": 1000})
    for day, names in ((weekday(-3), "ABCN"), (WEDNESDAY, "ABC"), (THURSDAY, "ABCN")):
        universe(desk, "ALL", names, day)
    benchmark(desk, base_at="open")
    weights(desk, MONDAY, A=50, B=30, C=20)
    reference(desk, "N", MONDAY, 10)
    prices(desk, weekday(-1), N=[None, 20, 20, 20, 20, 40], **dict.fromkeys("ABC", [10] * 6))

    # N enters on Thursday with 1,000 shares at 20, beside 10,000 of the others.
    closes_at(1000, 1000, 1000, 1000, 1000 * 50_000 / 30_000)
