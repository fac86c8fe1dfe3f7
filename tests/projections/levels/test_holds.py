"""When holds and exits end. The index holds 5 A at 100 and 10 B at 50."""

from datetime import timedelta

import pytest

from ledger.errors import Stopped
from tests.governance import approve, committee
from tests.story import (
    FRIDAY,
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

NOTICE = {"notice_days": 2, "stock_merger": "exchange"}
ON_WEDNESDAYS = {
    "rebalance": {"method": "every", "days": 28, "anchor": WEDNESDAY},
    "selection": {"method": "offset", "days": 0},
}


def index(desk, rules=None, held=None, **closes):
    securities(desk, "A", "B", "C", "Z")
    define(desk, **{"formula": "shares"} | (rules or {}))
    weights(desk, **(held or {"A": 0.5, "B": 0.5}))
    prices(desk, **{"A": [100], "B": [50] * 7, "C": [10] * 7, "Z": [40] * 7} | closes)
    committee(desk)


def in_steps(days):
    return {"composition": {"method": "supplied", "rebalance_days": days}}


def bought_by_z(desk, id_="A", day=TUESDAY, ratio="5:2"):
    action(desk, "merger", id_, day, ratio=ratio, other_id="Z", announced=day)


def test_a_stand_in_that_the_steps_name_is_bought_and_stays(desk, closed):
    index(desk, {"actions": NOTICE} | in_steps(2), Z=[40, 40, 40, 40, 44])
    bought_by_z(desk)
    weights(desk, WEDNESDAY, B=0.2, Z=0.8)

    assert closed() == [1000, 1000, 1000, 1000, 1080]


def test_a_stand_in_that_the_committee_adds_stays(desk, closed):
    index(desk, {"actions": NOTICE})
    approve(desk, "replace", id="B", successor="Z", effective=WEDNESDAY)
    bought_by_z(desk)

    assert closed() == [1000] * 5
    assert shares(desk, FRIDAY) == {"Z": 25}


def test_a_stand_in_for_two_leavers_stays_until_the_later_notice_ends(desk, closed):
    index(desk, {"actions": NOTICE}, {"A": 0.5, "B": 0.25, "C": 0.25})
    bought_by_z(desk)
    bought_by_z(desk, "C", WEDNESDAY, "1:4")

    assert closed(weekday(5)) == [1000] * 6
    assert [shares(desk, day) for day in (FRIDAY, weekday(5))] == [{"B": 5, "Z": 18.75}, {"B": 20}]


def test_a_stand_in_can_be_disrupted(desk, closed):
    index(desk, {"actions": NOTICE, "disruption": {"method": "suspend"}})
    bought_by_z(desk)
    desk.disruption.declare(security="Z", since=WEDNESDAY, lifted=THURSDAY, reason="Trading is halted")

    assert closed(THURSDAY) == [1000, 1000, None, 1000]


def test_a_stand_in_has_exits_of_its_own(desk, closed):
    index(desk, {"actions": NOTICE})
    bought_by_z(desk)
    action(desk, "insolvency", "Z", WEDNESDAY, price=8)

    # 12.5 Z at 8.
    assert closed(THURSDAY) == [1000, 1000, 600, 600]


def test_a_stand_in_that_cannot_be_traded_at_a_rebalance_still_leaves(desk, closed):
    index(desk, {"actions": NOTICE, "disruption": {"method": "indicative"}})
    bought_by_z(desk)
    weights(desk, WEDNESDAY, B=1)
    desk.disruption.declare(security="Z", since=WEDNESDAY, lifted=THURSDAY, reason="Trading is halted")

    assert closed() == [1000] * 5
    assert [shares(desk, day) for day in (THURSDAY, FRIDAY)] == [{"B": 10, "Z": 12.5}, {"B": 20}]


def test_a_successor_is_not_sold_by_the_steps_in_which_it_enters(desk, closed):
    index(desk, in_steps(3))
    weights(desk, TUESDAY, A=0.5, B=0.5)
    action(desk, "delisting", "A", WEDNESDAY)
    desk.treat("IDX", "A", WEDNESDAY, "replace", successor="C", reason="The closest peer")

    assert closed() == [1000] * 5
    assert shares(desk, FRIDAY) == {"B": 10, "C": 50}


def test_nor_is_a_successor_that_the_steps_were_selling(desk, closed):
    index(desk, in_steps(2), {"A": 0.25, "B": 0.25, "C": 0.5})
    weights(desk, TUESDAY, A=0.25, B=0.75)
    action(desk, "delisting", "A", TUESDAY)
    desk.treat("IDX", "A", TUESDAY, "replace", successor="C", reason="The closest peer")

    # After the first step A and C have 250 each.
    assert closed() == [1000] * 5
    assert shares(desk, FRIDAY) == {"B": 10, "C": 50}


@pytest.mark.parametrize("rules", [in_steps(2), {"disruption": {"method": "indicative"}}], ids=["steps", "disrupted"])
def test_a_frozen_leaver_that_new_weights_name_is_on_the_market_again(desk, closed, rules):
    index(desk, {"actions": {"leavers": "freeze"}} | rules, A=[100, 100, 50, 50, 50, 60])
    action(desk, "delisting", "A", TUESDAY)
    weights(desk, THURSDAY, A=0.5, B=0.5)
    desk.disruption.declare(security="B", since=THURSDAY, lifted=FRIDAY, reason="Trading is halted")

    # It is sold at 100 and bought at 50, and then gains a fifth.
    assert closed(weekday(5)) == [1000] * 5 + [1100]


def test_a_close_after_an_ex_date_on_a_weekend_is_not_the_frozen_price(desk, closed):
    index(desk, {"actions": {"leavers": "freeze"}}, A=[100] * 5 + [10])
    action(desk, "delisting", "A", FRIDAY + timedelta(1))

    assert closed(weekday(5))[-1] == 1000


@pytest.mark.parametrize(("type_", "level", "count"), [("delisting", 1000, 20), ("insolvency", 550, 11)])
def test_frozen_members_leave_after_a_rebalance_day_without_a_composition(desk, closed, type_, level, count):
    rules = {"composition": {"method": "supplied", "scheduled": True}, "schedule": ON_WEDNESDAYS}
    index(desk, {"actions": {"leavers": "freeze"}} | rules, A=[100, 100, 10, 70, 70])
    action(desk, type_, "A", TUESDAY)
    approve(desk, "settle", effective=WEDNESDAY)

    assert closed() == [1000, 1000, level, level, level]
    assert [shares(desk, day) for day in (WEDNESDAY, THURSDAY)] == [{"A": 5, "B": 10}, {"B": count}]


def test_a_schedule_that_calls_for_no_weights_ends_no_hold(desk, closed):
    index(desk, {"actions": {"leavers": "freeze"}, "schedule": ON_WEDNESDAYS})
    action(desk, "delisting", "A", TUESDAY)

    assert closed() == [1000] * 5
    assert shares(desk, FRIDAY) == {"A": 5, "B": 10}


@pytest.mark.parametrize("way", ["weights", "successor", "entrant"])
@pytest.mark.parametrize("has_close", [True, False])
def test_people_may_name_a_leaver_only_at_a_close_of_the_day(desk, closed, way, has_close):
    index(desk, A=[100] * 3, Z=[40, 40, 40 if has_close else None, 40])
    action(desk, "insolvency", "Z", TUESDAY)
    if way == "weights":
        weights(desk, WEDNESDAY, B=0.5, Z=0.5)
    elif way == "entrant":
        approve(desk, "replace", id="A", successor="Z", effective=THURSDAY)
    else:
        action(desk, "delisting", "A", THURSDAY)
        desk.treat("IDX", "A", THURSDAY, "replace", successor="Z", reason="The closest peer")

    if has_close:
        assert closed(THURSDAY) == [1000] * 4
        assert shares(desk, THURSDAY) == {"B": 10, "Z": 12.5}
    else:
        with pytest.raises(Stopped, match=r"Z.* insolvency"):
            closed(THURSDAY)


def test_a_successor_cannot_enter_on_the_day_that_it_leaves(desk, closed):
    index(desk)
    action(desk, "delisting", "A", TUESDAY)
    desk.treat("IDX", "A", TUESDAY, "replace", successor="Z", reason="The closest peer")
    action(desk, "delisting", "Z", TUESDAY)

    with pytest.raises(Stopped, match="Z cannot enter on 2024-01-09: the delisting of Z"):
        closed(TUESDAY)


def test_share_counts_follow_a_split_while_they_are_postponed(desk, closed):
    index(desk, {"disruption": {"method": "suspend"}}, A=[100, 100, 50, 60])
    weights(desk, TUESDAY, unit="shares", A=100, B=200)
    action(desk, "split", "A", WEDNESDAY, ratio=2)
    desk.disruption.declare(security="B", since=TUESDAY, lifted=WEDNESDAY, reason="Trading is halted")

    # A is still half of the index, and gains a fifth.
    assert closed(THURSDAY) == [1000, None, 1000, 1100]


@pytest.mark.parametrize("base_at", ["open", "close"])
def test_share_counts_follow_a_split_before_the_start(desk, closed, base_at):
    securities(desk, "A", "B")
    define(desk, start=THURSDAY, base_at=base_at, variants=["NTR"])
    weights(desk, unit="shares", A=100, B=200)
    prices(desk, A=[100, 50, 50, 50, 60], B=[None, None, 50, 50, 50])
    action(desk, "split", "A", TUESDAY, ratio=2)
    # It changes no shares, so it needs neither a price nor a tax rate.
    action(desk, "dividend", "B", TUESDAY, amount=1)

    assert closed() == [1000, 1100]


def test_an_insolvent_members_stated_price_follows_a_split_on_a_day_that_it_trades(desk):
    securities(desk, "A", "B")
    define(desk, actions={"leavers": "freeze"})
    weights(desk, A=0.5, B=0.5)
    prices(desk, A=[100, 10, 10, 100], B=[50] * 5)
    action(desk, "insolvency", "A", TUESDAY, price=10)
    action(desk, "split", "A", THURSDAY, ratio="1:10")

    desk.close("IDX", through=FRIDAY)

    # Half a share at 100, and 500.
    assert levels(desk)[-2:] == ["550.00", "550.00"]
