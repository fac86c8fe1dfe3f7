"""The minimum count. The index must keep three of A, B and C, of which it holds 10 each at 20, 30 and 50."""

from datetime import timedelta

import pytest

from ledger.errors import Stopped
from tests.governance import approve, committee
from tests.story import (
    FRIDAY,
    MONDAY,
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    action,
    define,
    prices,
    securities,
    shares,
    weights,
)


def index(desk, reserves=("R1", "R2"), actions=None, **rules):
    securities(desk, "A", "B", "C", "R1", "R2", "NEW")
    define(desk, actions={"minimum_members": 3} | (actions or {}), **rules)
    rows = [{"id": id_, "shares": 10} for id_ in "ABC"]
    rows += [{"id": id_, "reserve": nth + 1} for nth, id_ in enumerate(reserves)]
    desk.import_("weights", [{"date": MONDAY, "index": "IDX"} | row for row in rows])
    prices(desk, A=[20] * 4, B=[30] * 4, C=[50] * 4, R1=[10] * 4, R2=[5] * 4, NEW=[10] * 4)
    committee(desk)


def test_a_reserve_replaces_a_member_that_the_committee_removes(desk, closed):
    index(desk)
    approve(desk, "remove", id="A", price=10, effective=TUESDAY)

    assert closed(TUESDAY) == [1000, 900]
    assert shares(desk, TUESDAY) == {"B": 10, "C": 10, "R1": 10}


def test_the_leaver_with_the_greatest_proceeds_gets_the_first_reserve(desk, closed):
    index(desk)
    action(desk, "delisting", "A", TUESDAY)
    action(desk, "merger", "B", TUESDAY, ratio="3:5", other_id="C")

    assert closed(TUESDAY) == [1000, 1000]
    assert shares(desk, TUESDAY) == {"C": 10, "R1": 30, "R2": 40}


def test_the_count_is_taken_after_the_committees_changes(desk, closed):
    index(desk)
    approve(desk, "add", id="NEW", shares=5, effective=TUESDAY)
    action(desk, "delisting", "A", TUESDAY)
    action(desk, "delisting", "B", TUESDAY)

    assert closed(TUESDAY) == [1000, 1000]
    assert shares(desk, TUESDAY) == {"C": 10, "NEW": 5, "R1": 30}


def test_a_name_in_its_notice_period_is_no_member(desk, closed):
    index(desk, actions={"minimum_members": 2, "notice_days": 2})
    action(desk, "merger", "A", TUESDAY, ratio=2, other_id="NEW", announced=TUESDAY)
    action(desk, "delisting", "B", WEDNESDAY, announced=WEDNESDAY)

    assert closed(WEDNESDAY) == [1000] * 3
    assert shares(desk, WEDNESDAY) == {"C": 10, "NEW": 20, "R1": 30}


def test_a_reserve_replaces_a_frozen_member_after_a_rebalance_day_without_a_composition(desk, closed):
    schedule = {
        "rebalance": {"method": "every", "days": 28, "anchor": WEDNESDAY},
        "selection": {"method": "offset", "days": 0},
    }
    index(desk, actions={"leavers": "freeze"}, composition={"method": "supplied", "scheduled": True}, schedule=schedule)
    action(desk, "delisting", "A", TUESDAY)
    approve(desk, "settle", effective=WEDNESDAY)

    assert closed(THURSDAY) == [1000] * 4
    assert shares(desk, THURSDAY) == {"B": 10, "C": 10, "R1": 20}


@pytest.mark.parametrize(("days_ago", "entrant"), [(365, {"R2": 40}), (366, {"R1": 20})])
def test_a_reserve_that_trades_on_is_passed_over_for_a_year_after_its_exit(desk, days_ago, entrant):
    index(desk)
    prices(
        desk, FRIDAY, **{id_: [close] * 260 for id_, close in {"A": 20, "B": 30, "C": 50, "R1": 10, "R2": 5}.items()}
    )
    eve, day = TUESDAY + timedelta(days_ago), TUESDAY + timedelta(days_ago + 1)
    action(desk, "insolvency", "R1", TUESDAY)
    rows = [{"id": id_, "shares": 10} for id_ in "ABC"] + [{"id": "R1", "reserve": 1}, {"id": "R2", "reserve": 2}]
    desk.import_("weights", [{"date": THURSDAY, "index": "IDX"} | row for row in rows])
    action(desk, "delisting", "A", day)
    desk.close("IDX", through=eve)
    desk.close("IDX", through=day)

    assert shares(desk, day) == {"B": 10, "C": 10} | entrant
    assert desk.verify().ok


def test_a_close_ends_an_exit_from_before_the_start(desk, closed):
    index(desk)
    action(desk, "insolvency", "R1", MONDAY - timedelta(3))
    action(desk, "delisting", "A", TUESDAY)

    assert closed(TUESDAY) == [1000] * 2
    assert shares(desk, TUESDAY) == {"B": 10, "C": 10, "R1": 20}


@pytest.mark.parametrize(("reserves", "price", "why"), [((), 20, "no reserve is left"), (["R1"], 0, "A has no value")])
def test_the_count_does_not_fall_without_the_committees_word(desk, closed, reserves, price, why):
    index(desk, reserves)
    action(desk, "insolvency", "A", TUESDAY, price=price)

    with pytest.raises(Stopped, match=f"fewer than 3 members, and {why}"):
        closed(TUESDAY)
    desk.treat("IDX", "A", TUESDAY, "pro-rata", reason="The index may shrink")

    assert closed(TUESDAY) == [1000, 800 + 10 * price]
    assert shares(desk, TUESDAY) == {"B": 10, "C": 10}


def test_rounding_does_not_take_the_count_below_the_minimum(desk, closed):
    index(desk, rounding={"shares": 0})
    action(desk, "split", "A", TUESDAY, ratio="1:30")

    with pytest.raises(Stopped, match="rounding of A to no shares would leave fewer than 3 members"):
        closed(TUESDAY)


@pytest.mark.parametrize("days", [1, 2])
def test_dropped_names_do_not_take_a_composition_below_the_minimum(desk, closed, days):
    index(desk, composition={"method": "supplied", "rebalance_days": days})
    weights(desk, WEDNESDAY, fixing_date=MONDAY, A=0.4, B=0.3, NEW=0.3)
    action(desk, "delisting", "NEW", TUESDAY)

    with pytest.raises(Stopped, match="Without NEW, the composition of 2024-01-10 has fewer than 3 members"):
        closed(WEDNESDAY)


def test_names_that_the_steps_are_selling_do_not_hide_a_shortfall(desk, closed):
    index(desk, composition={"method": "supplied", "rebalance_days": 2})
    rows = [{"id": "A", "weight": 0.2}, {"id": "B", "weight": 0.3}, {"id": "NEW", "weight": 0.5}]
    desk.import_("weights", [{"date": TUESDAY, "index": "IDX"} | row for row in [*rows, {"id": "R2", "reserve": 1}]])
    action(desk, "delisting", "A", TUESDAY)

    assert closed(THURSDAY) == [1000] * 4
    assert shares(desk, THURSDAY) == {"B": 10, "NEW": 50, "R2": 40}


@pytest.mark.parametrize("days", [1, 2])
def test_a_disrupted_entrant_does_not_take_the_count_below_the_minimum(desk, closed, days):
    index(desk, composition={"method": "supplied", "rebalance_days": days}, disruption={"method": "indicative"})
    weights(desk, WEDNESDAY, A=0.4, B=0.3, NEW=0.3)
    desk.disruption.declare(security="NEW", since=WEDNESDAY, reason="Trading is halted")

    with pytest.raises(Stopped, match="Without NEW, the composition of 2024-01-10 has fewer than 3 members"):
        closed(THURSDAY)
