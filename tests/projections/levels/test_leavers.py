"""What becomes of a member that leaves. The index holds 10 shares each of GONE at 20, ACME at 30 and BOLT at 50."""

import pytest

from ledger.errors import BadInput, Stopped
from tests.story import (
    FRIDAY,
    MONDAY,
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    action,
    define,
    levels,
    prices,
    securities,
    shares,
    weekday,
    weights,
)

STEADY = "1000.00"
MOTIF = {"notice_days": 2, "stock_merger": "exchange", "spin_off_on_rebalance": "reinvest"}


def basket(desk, actions, reserves=(), gone=(20,), rules=None, **closes):
    securities(desk, "GONE", "ACME", "BOLT", "NEXT", "LAST")
    define(desk, formula="shares", actions=actions, **(rules or {}))
    rows = [{"id": id_, "weight": weight} for id_, weight in {"GONE": 20, "ACME": 30, "BOLT": 50}.items()]
    rows += [{"id": id_, "reserve": nth + 1} for nth, id_ in enumerate(reserves)]
    desk.import_("weights", [{"date": MONDAY, "index": "IDX"} | row for row in rows])
    prices(desk, **{"GONE": gone, "ACME": [30] * 5, "BOLT": [50] * 5, "NEXT": [40] * 5, "LAST": [8] * 5} | closes)


def closed(desk, through=FRIDAY):
    desk.close("IDX", through=through)
    return levels(desk)


@pytest.mark.parametrize(("type_", "terms"), [("takeover", {"amount": 21}), ("delisting", {})])
def test_proceeds_are_spread_over_the_others_at_once_if_the_exit_was_known_in_time(desk, type_, terms):
    basket(desk, MOTIF, BOLT=[50, 60, 60, 60, 60])
    action(desk, type_, "GONE", TUESDAY, announced=weekday(-1), **terms)

    assert closed(desk) == [STEADY] + ["1125.00"] * 4
    assert shares(desk, TUESDAY) == {"ACME": 12.5, "BOLT": 12.5}


@pytest.mark.parametrize(("type_", "terms"), [("takeover", {"amount": 21}), ("delisting", {})])
def test_an_ad_hoc_exit_is_held_as_cash_until_the_third_day_after_its_announcement(desk, type_, terms):
    basket(desk, MOTIF, gone=[20, 1, 2], BOLT=[50, 50, 70, 70, 80])
    action(desk, type_, "GONE", TUESDAY, announced=MONDAY, **terms)

    assert closed(desk) == [STEADY, STEADY, "1200.00", "1200.00", "1320.00"]
    assert shares(desk, WEDNESDAY) == {"ACME": 10, "BOLT": 10, "GONE": 10}
    assert shares(desk, THURSDAY) == {"ACME": 12, "BOLT": 12}


@pytest.mark.parametrize("announced", [None, MONDAY])
def test_a_merger_into_a_member_swaps_the_shares_at_once_ad_hoc_or_not(desk, announced):
    basket(desk, MOTIF)
    action(desk, "merger", "GONE", TUESDAY, ratio="1:2", other_id="BOLT", announced=announced)

    assert closed(desk) == [STEADY] + ["1050.00"] * 4
    assert shares(desk, TUESDAY) == {"ACME": 10, "BOLT": 15}


def test_a_merger_into_an_outsider_is_a_sale(desk):
    basket(desk, MOTIF)
    action(desk, "merger", "GONE", TUESDAY, ratio="1:2", other_id="NEXT")

    assert closed(desk) == [STEADY] * 5
    assert shares(desk, TUESDAY) == {"ACME": 12.5, "BOLT": 12.5}


def test_in_an_ad_hoc_merger_the_outside_acquirer_stands_in_for_the_notice_period(desk):
    basket(desk, MOTIF, NEXT=[40, 40, 80, 1, 1])
    action(desk, "merger", "GONE", TUESDAY, ratio="1:2", other_id="NEXT", announced=MONDAY)

    assert closed(desk) == [STEADY, STEADY] + ["1200.00"] * 3
    assert shares(desk, WEDNESDAY) == {"ACME": 10, "BOLT": 10, "NEXT": 5}
    assert shares(desk, THURSDAY) == {"ACME": 15, "BOLT": 15}


@pytest.mark.parametrize(
    ("rebalance", "expected"),
    [(TUESDAY, {"ACME": 10, "BOLT": 12.5, "GONE": 10}), (THURSDAY, {"ACME": 10, "BOLT": 10, "GONE": 10, "NEXT": 2.5})],
)
def test_a_spin_off_on_a_rebalance_day_is_reinvested_in_the_parent(desk, rebalance, expected):
    basket(desk, MOTIF, rules={"composition": {"method": "supplied", "rebalance_days": 5}}, BOLT=[50, 40])
    weights(desk, rebalance, GONE=20, ACME=30, BOLT=50)
    action(desk, "spin_off", "BOLT", TUESDAY, ratio="1:4", other_id="NEXT")

    assert closed(desk, TUESDAY) == [STEADY] * 2
    assert shares(desk, TUESDAY) == expected


def test_a_frozen_member_keeps_the_price_of_the_day_it_left_until_the_next_rebalance(desk):
    basket(desk, {"leavers": "freeze"}, gone=[20, 22, 5, 5, 5])
    action(desk, "takeover", "GONE", TUESDAY, amount=23)
    action(desk, "split", "GONE", WEDNESDAY, ratio=4)
    weights(desk, THURSDAY, ACME=0.5, BOLT=0.5)

    assert closed(desk) == [STEADY] + ["1020.00"] * 4
    assert shares(desk, THURSDAY)["GONE"] == 10
    assert shares(desk, FRIDAY) == {"ACME": 17, "BOLT": 10.2}


def test_an_insolvent_member_counts_at_its_close_and_at_zero_on_a_day_without_one(desk):
    basket(desk, {"leavers": "freeze"}, gone=[20, 4, None, 2, None])
    action(desk, "insolvency", "GONE", TUESDAY)

    assert closed(desk) == [STEADY, "840.00", "800.00", "820.00", "800.00"]


def test_an_insolvent_member_follows_a_reverse_split_while_it_has_no_price(desk):
    basket(desk, {"leavers": "freeze"}, gone=[20, 4, None, None, 40])
    action(desk, "insolvency", "GONE", TUESDAY)
    action(desk, "split", "GONE", THURSDAY, ratio="1:10")

    assert closed(desk) == [STEADY, "840.00", "800.00", "800.00", "840.00"]


def test_a_named_successor_takes_the_leavers_value_in_that_index_alone(desk, cli):
    basket(desk, {"leavers": "freeze"}, NEXT=[40, 44, 44, 44, 44])
    define(desk, "OTHER", formula="shares")
    weights(desk, index="OTHER", GONE=0.5, BOLT=0.5)
    action(desk, "delisting", "GONE", TUESDAY)
    cli("treat", "IDX", "GONE", TUESDAY, "replace", "--successor", "NEXT", "--reason", "The closest peer")
    desk.close("OTHER", through=TUESDAY)

    assert closed(desk) == [STEADY] + ["1020.00"] * 4
    assert shares(desk, TUESDAY) == {"ACME": 10, "BOLT": 10, "NEXT": 5}
    assert shares(desk, TUESDAY, "OTHER") == {"BOLT": 20}
    assert "The closest peer" in [entry.reason for entry in desk.log()]


@pytest.mark.parametrize(
    ("treatments", "level"),
    [(["reinvest"], STEADY), (["ignore"], "900.00"), (["reinvest", "rulebook"], "900.00")],
)
def test_one_index_can_reinvest_a_regular_dividend_and_take_that_back(desk, treatments, level):
    basket(desk, {}, BOLT=[50, 40])
    action(desk, "dividend", "BOLT", TUESDAY, amount=10)
    for treatment in treatments:
        desk.treat("IDX", "BOLT", TUESDAY, treatment, reason="A fifth of the price")

    assert closed(desk, TUESDAY) == [STEADY, level]


def test_a_treatment_must_suit_its_action(desk):
    basket(desk, {})
    action(desk, "split", "BOLT", TUESDAY, ratio=2)

    with pytest.raises(BadInput, match="for a member that leaves"):
        desk.treat("IDX", "BOLT", TUESDAY, "freeze", reason="A slip")
    with pytest.raises(BadInput, match="no such action"):
        desk.treat("IDX", "BOLT", WEDNESDAY, "ignore", reason="A slip")


def test_reserves_step_in_only_at_the_minimum_count_and_then_the_committee_decides(desk):
    basket(desk, {"minimum_members": 2}, reserves=["NEXT"])
    for id_, day in [("GONE", TUESDAY), ("ACME", WEDNESDAY), ("NEXT", THURSDAY)]:
        action(desk, "delisting", id_, day)

    with pytest.raises(Stopped, match="fewer than 2 members, and no reserve is left"):
        closed(desk)
    assert shares(desk, TUESDAY) == {"ACME": 12.5, "BOLT": 12.5}
    assert shares(desk, WEDNESDAY) == {"BOLT": 12.5, "NEXT": 9.375}

    desk.treat("IDX", "NEXT", THURSDAY, "replace", successor="LAST", reason="The committee's choice")
    assert closed(desk) == [STEADY] * 5
    assert shares(desk, THURSDAY) == {"BOLT": 12.5, "LAST": 46.875}


def test_a_reserve_that_has_gone_insolvent_is_passed_over_though_it_still_trades(desk):
    basket(desk, {"minimum_members": 3}, reserves=["NEXT", "LAST"])
    action(desk, "insolvency", "NEXT", TUESDAY)
    action(desk, "delisting", "GONE", FRIDAY)
    closed(desk)

    assert shares(desk, FRIDAY) == {"ACME": 10, "BOLT": 10, "LAST": 25}


@pytest.mark.parametrize(
    ("actions", "terms"),
    [({"leavers": "freeze"}, {}), ({"leavers": "freeze"}, {"price": 20}), (MOTIF, {"announced": TUESDAY})],
)
def test_a_held_leaver_keeps_its_worth_if_it_is_later_quoted_in_another_currency(desk, actions, terms):
    basket(desk, actions, gone=(20, None, None, 1600))
    action(desk, "delisting", "GONE", TUESDAY, **terms)
    desk.import_("securities", [{"id": "GONE", "currency": "GBX", "from": THURSDAY}])
    desk.import_("fx", [{"date": MONDAY, "base": "GBP", "quote": "USD", "rate": 1.25}])

    assert closed(desk) == [STEADY] * 5
    assert desk.audit("IDX", THURSDAY).matches


@pytest.mark.parametrize(
    ("parent", "child", "day"),
    [((20, None, 12), [None, 8, 8], TUESDAY), ((20, None, None, 12), [None, None, 8, 8], WEDNESDAY)],
)
def test_a_child_is_not_counted_again_in_its_parents_carried_price(desk, parent, child, day):
    basket(desk, {}, gone=parent, LAST=child)
    action(desk, "spin_off", "GONE", TUESDAY, ratio=1, other_id="LAST")

    with pytest.raises(Stopped, match=f"{day}: .* would count LAST twice"):
        closed(desk)
    prices(desk, day, GONE=[12])

    assert closed(desk) == [STEADY] * 5
