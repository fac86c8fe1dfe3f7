import pytest

from ledger.errors import Stopped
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


def in_steps(days, **rules):
    return {
        "formula": "shares",
        "base_level": 100,
        "composition": {"method": "supplied", "rebalance_days": days},
    } | rules


@pytest.fixture(autouse=True)
def register(desk):
    securities(desk, "A", "B", "C", "D")


def test_fixed_shares_can_be_seen_beforehand_and_drift_until_they_take_effect(desk, cli):
    define(desk, notional=1000)
    weights(desk, A=1)
    weights(desk, THURSDAY, fixing_date=TUESDAY, A=0.5, B=0.5)
    prices(desk, A=[10] * 5, B=[20, 20, 10, 20, 24])
    action(desk, "split", "B", WEDNESDAY, ratio=2)
    desk.close("IDX", through=WEDNESDAY)

    assert shares(desk, TUESDAY, at="pending") == {"A": 50, "B": 25}
    rows = cli("holdings", "IDX", WEDNESDAY, "--at", "pending", "--format", "csv").rows()
    assert [float(row["shares"]) for row in rows] == [50, 50]

    desk.close("IDX")
    assert shares(desk, THURSDAY, at="next-open") == {"A": 50, "B": 50}
    # The new basket is worth 1,500 on Thursday and 1,700 on Friday.
    assert levels(desk) == ["1000.00"] * 4 + ["1133.33"]
    assert shares(desk, FRIDAY, at="pending") == {}


def test_a_name_that_leaves_after_the_fixing_day_is_dropped(desk):
    define(desk, formula="shares")
    weights(desk, A=1)
    weights(desk, THURSDAY, fixing_date=TUESDAY, A=0.2, B=0.2, C=0.6)
    prices(desk, A=[10] * 5, B=[20] * 5, C=[30, 30])
    action(desk, "takeover", "C", WEDNESDAY, amount=31)
    desk.close("IDX")

    assert shares(desk, FRIDAY) == {"A": 50, "B": 25}


def test_weights_for_a_name_that_has_already_left_stop_the_close(desk):
    define(desk)
    weights(desk, A=0.5, C=0.5)
    weights(desk, THURSDAY, A=0.5, C=0.5)
    prices(desk, A=[10] * 5, C=[30, 30])
    action(desk, "delisting", "C", WEDNESDAY)

    with pytest.raises(Stopped, match="holds C, which has no close on 2024-01-11 later than its delisting"):
        desk.close("IDX")


def test_under_the_price_formula_no_spun_off_company_enters_by_way_of_fixed_shares(desk):
    define(desk, formula="price", notional=1000)
    weights(desk, A=1)
    weights(desk, THURSDAY, fixing_date=TUESDAY, A=0.5, B=0.5)
    prices(desk, A=[10] * 5, B=[20, 20, 15, 15, 15], C=[5] * 5)
    action(desk, "spin_off", "B", WEDNESDAY, ratio=1, other_id="C")
    desk.close("IDX")

    assert shares(desk, FRIDAY) == {"A": 50, "B": 25}


def test_whole_shares_move_the_divisor_and_not_the_level(desk):
    define(desk, notional=1000, rounding={"shares": 0})
    weights(desk, A=0.5, B=0.5)
    prices(desk, A=[40, 160], B=[30, 30])
    action(desk, "split", "A", TUESDAY, ratio="1:4")
    desk.close("IDX")

    # 12.5 and 16.67 shares become 13 and 17, worth 1,030. Then 3.25 become 3, which takes out 40.
    assert (shares(desk, MONDAY), shares(desk, TUESDAY)) == ({"A": 13, "B": 17}, {"A": 3, "B": 17})
    assert [(str(row.level), float(row.divisor)) for row in desk.levels("IDX")] == [
        ("1000.00", 1.03),
        ("1000.00", 0.99),
    ]


def test_under_the_shares_formula_a_weight_is_rounded_into_shares_once(desk):
    define(desk, formula="shares", rounding={"shares": 1})
    weights(desk, A=0.5, B=0.5)
    prices(desk, A=[300], B=[1])
    desk.close("IDX")

    assert shares(desk, MONDAY) == {"A": 1.7, "B": 500}


def test_a_rebalance_over_five_days_moves_a_fifth_of_the_way_each_day(desk):
    define(desk, **in_steps(5))
    weights(desk, A=40, B=20, C=30, D=10)
    weights(desk, TUESDAY, A=20, B=50, C=10, D=20)
    prices(desk, **dict.fromkeys("ABCD", (10,) * 7))
    desk.close("IDX")

    assert shares(desk, TUESDAY) == {"A": 3.6, "B": 2.6, "C": 2.6, "D": 1.2}
    assert shares(desk, WEDNESDAY) == {"A": 3.2, "B": 3.2, "C": 2.2, "D": 1.4}
    assert shares(desk, weekday(5)) == shares(desk, weekday(6)) == {"A": 2, "B": 5, "C": 1, "D": 2}


def test_each_step_is_struck_at_the_previous_closes_and_values_its_own_day(desk):
    define(desk, **in_steps(2))
    weights(desk, A=1)
    weights(desk, TUESDAY, B=1)
    prices(desk, A=[10, 10, 99], B=[10, 20, 22])
    desk.close("IDX")

    assert levels(desk) == ["100.00", "150.00", "165.00"]


@pytest.mark.parametrize(("unit", "sizes"), [("weight", {"A": 0.5, "B": 0.5}), ("shares", {"A": 7, "B": 7})])
def test_a_split_on_the_first_day_of_steps_leaves_the_fixed_target_intact(desk, unit, sizes):
    define(desk, **in_steps(2))
    weights(desk, A=1)
    weights(desk, WEDNESDAY, unit=unit, fixing_date=TUESDAY, **sizes)
    prices(desk, A=[10] * 5, B=[10, 10, 5, 5, 5])
    action(desk, "split", "B", WEDNESDAY, ratio=2)
    desk.close("IDX")

    assert shares(desk, FRIDAY) == {"A": 5, "B": 10}


def test_steps_do_not_buy_a_spun_off_company_that_has_yet_to_trade(desk):
    define(desk, **in_steps(2))
    weights(desk, A=1)
    weights(desk, THURSDAY, fixing_date=TUESDAY, A=0.5, B=0.5)
    prices(desk, A=[10] * 5, B=[10, 10, 6, 6, 6])
    action(desk, "spin_off", "B", WEDNESDAY, ratio=1, other_id="C", price=4)
    desk.close("IDX")

    assert shares(desk, FRIDAY) == {"A": 6.25, "B": 6.25}


def test_a_name_that_leaves_during_the_steps_is_not_bought_back(desk):
    define(desk, **in_steps(3))
    weights(desk, A=0.5, B=0.5)
    weights(desk, TUESDAY, A=0.5, B=0.5)
    prices(desk, A=[10] * 5, B=[10, 10])
    action(desk, "delisting", "B", WEDNESDAY)
    desk.close("IDX")

    assert shares(desk, THURSDAY) == {"A": 10}


def test_steps_go_on_when_an_insolvent_member_loses_its_price(desk):
    define(desk, **in_steps(3, actions={"leavers": "freeze"}))
    weights(desk, A=0.7, B=0.3)
    weights(desk, WEDNESDAY, A=1)
    prices(desk, A=[10] * 5, B=[10, 10])
    action(desk, "insolvency", "B", TUESDAY)
    desk.close("IDX")

    # A third of B is sold on Wednesday, and the rest is lost.
    assert levels(desk) == ["100.00", "100.00", "80.00", "80.00", "80.00"]
