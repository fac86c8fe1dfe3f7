"""Maintenance that the committee amends or overrules. Each right value is worked by hand."""

import pytest

from tests.governance import approve, committee
from tests.maintaining import FOLLOWING, REVIEW, assert_levels, benchmark, count, held, market, reference
from tests.selecting import stop, universe
from tests.story import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, action, prices, weekday, weights


def flat(desk, days, ids="ABCN"):
    prices(desk, **dict.fromkeys(ids, [10] * days))


def test_an_amendment_from_exits_to_entries_lets_earlier_entrants_in(desk):
    market(desk, outside={"N": 100})
    benchmark(desk, maintenance=FOLLOWING | {"follow_universe": "exits"})
    committee(desk)
    approve(desk, "amend", effective=THURSDAY, changes={"maintenance": {"follow_universe": True}})
    universe(desk, "ALL", "ABCN", TUESDAY)
    flat(desk, 4)
    desk.close("IDX")

    assert sorted(held(desk, WEDNESDAY)) == ["A", "B", "C"]
    assert held(desk, THURSDAY) == {"A": 500, "B": 300, "C": 200, "N": 100}


def test_a_runner_up_that_came_back_to_the_universe_leaves_with_it_again(desk):
    market(desk)
    top_two = {"pick": {"method": "top", "by": "market_cap", "count": 2}}
    benchmark(desk, maintenance=FOLLOWING | {"follow_universe": "exits", "replace_leavers": True}, composition=top_two)
    for day, names in ((TUESDAY, "AB"), (WEDNESDAY, "AC"), (THURSDAY, "A")):
        universe(desk, "ALL", names, day)
    flat(desk, 4, "ABC")
    desk.close("IDX")

    assert [sorted(held(desk, day)) for day in (WEDNESDAY, THURSDAY)] == [["A", "C"], ["A"]]


def test_a_count_is_not_applied_again_after_a_pause(desk):
    market(desk)
    benchmark(desk, maintenance={"follow_shares": True})
    committee(desk)
    count(desk, "A", TUESDAY, 1000)
    for day, follows in ((WEDNESDAY, False), (FRIDAY, True)):
        approve(desk, "amend", effective=day, changes={"maintenance": {"follow_shares": follows}})
    count(desk, "B", THURSDAY, 600)
    flat(desk, 5, "ABC")
    desk.close("IDX")

    assert held(desk, THURSDAY) == {"A": 1000, "B": 300, "C": 200}
    assert held(desk, FRIDAY) == {"A": 1000, "B": 600, "C": 200}


@pytest.mark.parametrize("counts", [{"N": 5000, "O": 120}, {"N": 120, "O": 5000}])
def test_min_entry_does_not_turn_on_the_order_of_ids(desk, counts):
    """The smaller would weigh 120 / 1,120 of the index as it stands, though only 120 / 6,120 after the larger."""
    market(desk, outside=counts)
    benchmark(desk, maintenance=FOLLOWING | {"min_entry": 10})
    universe(desk, "ALL", "ABCNO", TUESDAY)
    flat(desk, 2, "ABCNO")
    desk.close("IDX")

    assert held(desk, TUESDAY) == {"A": 500, "B": 300, "C": 200, **counts}


@pytest.mark.parametrize("evenings", [[weekday(5)], [TUESDAY, weekday(5)]])
def test_supplied_weights_follow_the_universe_from_their_fixing_day(desk, evenings):
    """They hold N, which joins later, and B, which leaves later."""
    market(desk, outside={"N": 100})
    benchmark(desk, schedule=REVIEW)
    weights(desk, THURSDAY, fixing_date=MONDAY, A=0.25, B=0.25, N=0.5)
    universe(desk, "ALL", "ACN", WEDNESDAY)
    flat(desk, 6)
    for day in evenings:
        desk.close("IDX", through=day)

    after = held(desk, FRIDAY)
    assert {id_: shares / after["A"] for id_, shares in after.items()} == pytest.approx({"A": 1, "N": 2})


def test_caps_that_can_no_longer_hold_ask_for_an_amendment(desk):
    market(desk)
    limits = {"limits": {"most": {"method": "cap", "cap": 40}}}
    benchmark(desk, maintenance=FOLLOWING | {"recap": {"most": 45}}, composition=limits)
    committee(desk)
    universe(desk, "ALL", "AB", TUESDAY)
    flat(desk, 3, "ABC")

    assert "loosen them from this day on, with `indexdesk committee propose amend`" in stop(desk)
    looser = {"composition": {"limits": {"most": {"cap": 50}}}, "maintenance": {"recap": {"most": 52}}}
    approve(desk, "amend", effective=WEDNESDAY, on=TUESDAY, changes=looser)
    desk.close("IDX")
    assert held(desk, WEDNESDAY)["A"] == pytest.approx(held(desk, WEDNESDAY)["B"])


def test_a_list_that_leaves_too_few_members_asks_for_no_treatment(desk):
    market(desk)
    benchmark(desk, actions={"minimum_members": 3})
    universe(desk, "ALL", "AB", TUESDAY)
    flat(desk, 2, "ABC")

    why = stop(desk)
    assert "or amend `actions.minimum_members`" in why
    assert "indexdesk treat" not in why


def test_rights_that_were_taken_up_before_an_amendment_are_not_added_again(desk):
    market(desk)
    benchmark(desk, maintenance={"reference_prices": True})
    committee(desk)
    action(desk, "rights", "A", TUESDAY, ratio="1:4", price=5)
    count(desk, "A", TUESDAY, 625)
    changes = {"maintenance": {"follow_shares": True, "rights_shares": "when-listed"}}
    approve(desk, "amend", effective=WEDNESDAY, changes=changes)
    prices(desk, A=[10, 9, 9], B=[10] * 3, C=[10] * 3)
    desk.close("IDX")

    after = held(desk, WEDNESDAY)
    assert after["A"] / after["B"] == pytest.approx(625 / 300)


@pytest.mark.parametrize("rebalanced", [False, True])
def test_what_an_acquirer_gained_before_an_amendment_is_not_added_again(desk, rebalanced):
    market(desk)
    benchmark(desk, maintenance={"reference_prices": True})
    committee(desk)
    action(desk, "merger", "B", TUESDAY, ratio="1:1", other_id="A")
    count(desk, "A", TUESDAY, 800)
    approve(desk, "amend", effective=THURSDAY, changes={"maintenance": {"follow_shares": True}})
    prices(desk, A=[10] * 4, B=[10], C=[10] * 4)

    if rebalanced:
        weights(desk, WEDNESDAY, A=0.8, C=0.2)
        desk.close("IDX")
        assert held(desk, THURSDAY)["A"] / held(desk, THURSDAY)["C"] == pytest.approx(800 / 200)
    else:
        assert f"A may have gained shares since the last review, by the merger of B on {TUESDAY}" in stop(desk)


def test_fixed_shares_that_lose_every_name_stop_the_rebalance(desk):
    market(desk)
    benchmark(desk, schedule=REVIEW)
    weights(desk, THURSDAY, fixing_date=MONDAY, C=1)
    universe(desk, "ALL", "AB", TUESDAY)
    flat(desk, 4, "ABC")

    assert f"The composition on {THURSDAY} has no member left" in stop(desk)
    assert desk.levels("IDX")[-1].date == WEDNESDAY


def test_a_count_keeps_the_weight_that_a_motion_gave_to_a_name_that_had_entered_meanwhile(desk):
    market(desk, outside={"N": 100})
    benchmark(desk)
    committee(desk)
    approve(desk, "add", id="N", weight=0.2, effective=WEDNESDAY)
    universe(desk, "ALL", "ABCN", TUESDAY)
    count(desk, "N", THURSDAY, 110)
    flat(desk, 4)
    desk.close("IDX")

    assert [float(held(desk, day)["N"]) for day in (TUESDAY, WEDNESDAY, THURSDAY)] == pytest.approx([100, 250, 275])


@pytest.mark.parametrize("amended", [False, True])
def test_a_name_without_floating_shares_that_people_bought_leaves_with_the_universe(desk, amended):
    market(desk)
    following = {"follow_universe": True}
    benchmark(desk, maintenance={"reference_prices": True} if amended else following)
    if amended:
        committee(desk)
        approve(desk, "amend", effective=WEDNESDAY, changes={"maintenance": following})
    count(desk, "A", TUESDAY, 500, free_float=0)
    weights(desk, TUESDAY, A=50, B=50)
    universe(desk, "ALL", ["B", "C"], WEDNESDAY)
    prices(desk, A=[10, 10, 20], B=[10, 10, 11], C=[10, 10, 10])
    desk.close("IDX")

    # Only B is left, and gains 10%. With A, the index would gain 55%.
    assert_levels(desk, 1000, 1000, 1100)


@pytest.mark.parametrize("closes", [[FRIDAY], [MONDAY, TUESDAY, WEDNESDAY, THURSDAY, FRIDAY]])
def test_a_name_that_the_committee_adds_without_floating_shares_stays_until_its_next_count(desk, closes):
    market(desk)
    benchmark(desk)
    committee(desk)
    count(desk, "N", MONDAY, 100, free_float=0)
    approve(desk, "add", id="N", weight=0.1, effective=TUESDAY)
    count(desk, "N", FRIDAY, 120, free_float=0)
    flat(desk, 5, "ABC")
    prices(desk, N=[10, 11, 12, 13, 20])
    for day in closes:
        desk.close("IDX", through=day)

    # A tenth of the index gains 10% of its first price a day, and leaves at Friday's open.
    assert_levels(desk, 1000, 1010, 1020, 1030, 1030)


@pytest.mark.parametrize("closes", [[THURSDAY], [MONDAY, TUESDAY, WEDNESDAY, THURSDAY]])
def test_a_distributed_company_without_floating_shares_leaves_at_once(desk, closes):
    market(desk)
    benchmark(desk)
    count(desk, "N", MONDAY, 100, free_float=0)
    action(desk, "stock_distribution", "A", TUESDAY, ratio="1:1", other_id="N")
    flat(desk, 4, "BC")
    prices(desk, A=[10, 8, 8, 8], N=[2, 3, 4, 5])
    for day in closes:
        desk.close("IDX", through=day)

    assert_levels(desk, 1000, 1000, 1000, 1000)


def test_the_successor_of_a_worthless_leaver_has_its_own_floating_shares(desk):
    market(desk, outside={"N": 200})
    benchmark(desk)
    committee(desk)
    flat(desk, 3, "ABC")
    prices(desk, N=[10, 10, 15])
    desk.close("IDX", through=MONDAY)
    approve(desk, "replace", id="C", successor="N", price=0, effective=TUESDAY)
    desk.close("IDX")

    # C's 2,000 of 10,000 are lost. N comes in at 2,000 of 10,000, and gains half.
    assert_levels(desk, 1000, 800, 880)


@pytest.mark.parametrize("closes", [[THURSDAY], [MONDAY, TUESDAY, WEDNESDAY, THURSDAY]])
def test_a_reserve_has_its_own_floating_shares_also_on_the_first_day_of_a_close(desk, closes):
    market(desk, outside={"N": 800})
    universe(desk, "ALL", "ABCN", TUESDAY)
    benchmark(desk, maintenance={"follow_shares": True, "follow_universe": "exits"}, actions={"minimum_members": 3})
    sizes = [{"id": id_, "weight": weight} for id_, weight in {"A": 50, "B": 30, "C": 20}.items()]
    desk.import_("weights", [{"date": TUESDAY, "index": "IDX"} | row for row in [*sizes, {"id": "N", "reserve": 1}]])
    universe(desk, "ALL", "ABN", WEDNESDAY)
    flat(desk, 4, "ABC")
    prices(desk, N=[10, 10, 10, 11])
    for day in closes:
        desk.close("IDX", through=day)

    # N is worth 8,000 of 16,000, and not C's fifth.
    assert_levels(desk, 1000, 1000, 1000, 1050)


def test_a_name_that_came_back_while_the_universe_was_not_followed_enters_afterwards(desk):
    market(desk)
    benchmark(desk)
    committee(desk)
    approve(desk, "amend", effective=WEDNESDAY, changes={"maintenance": {"follow_universe": False}})
    approve(desk, "amend", effective=THURSDAY, changes={"maintenance": {"follow_universe": True}})
    universe(desk, "ALL", "AB", TUESDAY)
    universe(desk, "ALL", "ABC", WEDNESDAY)
    flat(desk, 4, "AB")
    prices(desk, C=[10, 10, 10, 15])
    desk.close("IDX")

    assert_levels(desk, 1000, 1000, 1000, 1100)


def test_a_reference_price_just_after_a_delisting_is_no_new_listing(desk):
    market(desk, outside={"N": 1000})
    benchmark(desk)
    action(desk, "delisting", "N", TUESDAY)
    universe(desk, "ALL", "ABCN", TUESDAY)
    reference(desk, "N", WEDNESDAY, 10)
    flat(desk, 3, "BC")
    prices(desk, A=[10, 10, 12], N=[10])
    desk.close("IDX")

    # A is still half of the index, and not a quarter.
    assert_levels(desk, 1000, 1000, 1100)


def test_a_late_count_of_a_listed_name_that_is_no_member_opens_a_correction(desk):
    market(desk, {"A": 500, "B": 300, "C": 200, "N": 1000}, {"O": 1})
    benchmark(desk)
    weights(desk, A=50, B=30, C=20)
    flat(desk, 5, "ABC")
    prices(desk, N=[10, 10, 10, 10, 20])
    desk.close("IDX", through=WEDNESDAY)
    count(desk, "N", MONDAY, 1000, free_float=0)
    count(desk, "N", TUESDAY, 1000, free_float=1)

    assert [each.first for each in desk.recalculate(all=True, reason="Late counts", on=WEDNESDAY)] == [TUESDAY]
    desk.close("IDX")
    # N enters on Tuesday as half of the index, and doubles on Friday.
    assert_levels(desk, 1000, 1000, 1000, 1000, 1500)
