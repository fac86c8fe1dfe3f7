"""The price of a company that is handed out. Of 5 A at 100 and 10 B at 50, A hands out K on Tuesday."""

from datetime import timedelta

import pytest

from ledger.errors import Stopped
from tests.governance import approve, committee
from tests.story import MONDAY, THURSDAY, TUESDAY, WEDNESDAY, action, define, prices, securities, shares, weights

LONG_AGO = MONDAY - timedelta(700)


def spun_off(desk, rules=None, price=None, old_close=None, held=None, **closes):
    securities(desk, "A", "B", "K")
    define(desk, **{"formula": "shares"} | (rules or {}))
    weights(desk, **(held or {"A": 0.5, "B": 0.5}))
    prices(desk, **{"A": [100, 80, 80, 80, 80], "B": [50] * 5} | closes)
    if old_close:
        prices(desk, old_close, K=[5])
    action(desk, "spin_off", "A", TUESDAY, ratio=1, other_id="K", price=price)


@pytest.mark.parametrize("formula", ["divisor", "shares", "price"])
def test_a_stated_price_comes_before_an_old_close(desk, closed, formula):
    spun_off(desk, {"formula": formula}, price=20, old_close=LONG_AGO, K=[None, None, None, 20, 20])

    assert closed() == [1000] * 5


@pytest.mark.parametrize(("age", "level"), [(14, 925), (15, 1000)])
def test_a_close_is_recent_for_fourteen_days(desk, closed, age, level):
    spun_off(desk, price=20, old_close=TUESDAY - timedelta(age))

    # 5 × 80 + 500, and 5 K at 5 or at 20.
    assert closed(TUESDAY) == [1000, level]


def test_a_close_stays_recent_through_a_disruption(desk, closed):
    spun_off(desk, price=20, old_close=LONG_AGO)
    desk.disruption.declare(security="K", since=LONG_AGO + timedelta(1), reason="Trading is halted")

    assert closed(TUESDAY) == [1000, 925]


def test_an_old_close_will_do_if_both_companies_trade_that_day(desk, closed):
    spun_off(desk, old_close=LONG_AGO, K=[None, 20])

    assert closed(TUESDAY) == [1000, 1000]


@pytest.mark.parametrize(
    ("formula", "closes", "message"),
    [
        ("shares", {}, "needs a close of K on 2024-01-09"),
        ("shares", {"A": [100], "K": [None, 20]}, "needs a close of A on 2024-01-09"),
        ("price", {"K": [None, 20]}, "is reinvested, so it needs a price of K"),
    ],
)
def test_no_level_rests_on_an_old_close(desk, closed, formula, closes, message):
    spun_off(desk, {"formula": formula}, old_close=LONG_AGO, **closes)

    with pytest.raises(Stopped, match=message):
        closed(TUESDAY)


def test_a_child_that_is_a_member_keeps_the_price_that_the_index_has(desk, closed):
    spun_off(desk, price=20, old_close=LONG_AGO, held={"A": 0.5, "B": 0.25, "K": 0.25}, A=[100, 95])

    assert closed(TUESDAY) == [1000, 1000]
    assert shares(desk, TUESDAY) == {"A": 5, "B": 5, "K": 55}


def test_a_child_that_has_yet_to_trade_follows_its_own_actions(desk, closed):
    spun_off(desk, price=20, K=[None, None, None, None, 9])
    action(desk, "split", "K", WEDNESDAY, ratio=2)
    action(desk, "capital_return", "K", THURSDAY, amount=2)

    # 10 K at 10 become 12.5 at 8, and then trade at 9.
    assert closed() == [1000, 1000, 1000, 1000, 1012.5]


def test_a_child_that_is_handed_out_twice_takes_the_average_price(desk, closed):
    spun_off(desk, price=20, B=[50, 50, 45])
    action(desk, "spin_off", "B", WEDNESDAY, ratio=1, other_id="K", price=5)

    assert closed(WEDNESDAY) == [1000] * 3
    assert {row.id: row.price for row in desk.holdings("IDX", WEDNESDAY)}["K"] == 10


@pytest.mark.parametrize(("method", "status"), [("suspend", "not calculated"), ("indicative", "disrupted indicative")])
def test_a_child_can_be_disrupted_from_its_first_close(desk, closed, method, status):
    spun_off(desk, {"disruption": {"method": method}}, price=20, K=[None, None, 20, 20, 5])
    desk.disruption.declare(security="K", since=TUESDAY, lifted=WEDNESDAY, reason="It is not listed yet")
    desk.disruption.declare(security="K", since=THURSDAY, reason="Trading is halted")
    closed(THURSDAY)

    assert [row.status for row in desk.levels("IDX")] == ["final", "final", "final", status]


@pytest.mark.parametrize(("days", "rebalance"), [(1, TUESDAY), (2, WEDNESDAY), (3, TUESDAY)])
def test_a_child_without_a_price_is_not_sold_for_nothing(desk, closed, days, rebalance):
    spun_off(desk, {"composition": {"method": "supplied", "rebalance_days": days}}, K=[None, None, None, 20])
    weights(desk, rebalance, A=0.5, B=0.5)

    with pytest.raises(Stopped, match="K has had no price since the spin_off of A"):
        closed(THURSDAY)


def test_a_child_without_a_price_does_not_enter_with_fixed_shares(desk, closed):
    spun_off(desk, held={"B": 1})
    weights(desk, WEDNESDAY, fixing_date=MONDAY, A=0.5, B=0.5)

    with pytest.raises(Stopped, match="count as zero in the rebalance"):
        closed(WEDNESDAY)


def test_a_child_without_a_price_is_not_acquired_for_nothing(desk, closed):
    spun_off(desk)
    action(desk, "takeover", "K", WEDNESDAY, amount=20)

    with pytest.raises(Stopped, match="count as zero in its takeover"):
        closed(WEDNESDAY)


def test_a_child_without_a_price_is_not_removed_for_nothing(desk, closed):
    spun_off(desk)
    closed(TUESDAY)
    committee(desk)
    approve(desk, "remove", id="K", effective=WEDNESDAY, on=TUESDAY)

    with pytest.raises(Stopped, match="count as zero in its removal"):
        closed(WEDNESDAY)


def test_steps_whose_weights_name_a_child_trade_it_at_its_stated_price(desk, closed):
    spun_off(desk, {"composition": {"method": "supplied", "rebalance_days": 2}}, price=20)
    weights(desk, WEDNESDAY, B=0.5, K=0.5)

    assert closed() == [1000] * 5
    assert shares(desk, THURSDAY) == {"B": 10, "K": 25}


def test_a_child_that_is_stated_to_be_worthless_leaves_at_a_rebalance(desk, closed):
    spun_off(desk, price=0)
    weights(desk, TUESDAY, A=0.5, B=0.5)

    assert closed(WEDNESDAY) == [1000, 900, 900]


def test_the_committee_can_price_a_child(desk, closed):
    spun_off(desk)
    weights(desk, TUESDAY, A=0.5, B=0.5)
    committee(desk)
    approve(desk, "set-price", id="K", price=20, effective=TUESDAY)

    assert closed(WEDNESDAY) == [1000] * 3


@pytest.mark.parametrize("price", [None, 20])
@pytest.mark.parametrize("trade", ["it is acquired", "it acquires", "it enters while halted"])
def test_no_parent_is_traded_at_a_price_that_still_has_its_child_in_it(desk, closed, trade, price):
    """K is worth 20 and A then 80, so nothing should move the level."""
    held = {"B": 1} if trade == "it enters while halted" else None
    a = {"it is acquired": [100], "it acquires": [100] + [80] * 4, "it enters while halted": [100, None, None, 80, 80]}
    spun_off(desk, {"formula": "divisor"}, price, held=held, A=a[trade], K=[None] + [20] * 4)
    if trade == "it is acquired":
        action(desk, "merger", "A", TUESDAY, ratio="1.6", other_id="B")
    elif trade == "it acquires":
        action(desk, "merger", "B", TUESDAY, ratio="0.625", other_id="A")
    else:
        desk.disruption.declare(security="A", since=TUESDAY, lifted=THURSDAY, reason="Halted")
        weights(desk, WEDNESDAY, A=0.5, B=0.5)

    if price:
        assert closed() == [1000] * 5
    else:
        with pytest.raises(Stopped, match=r"A would be traded on \S+ at a price from before it"):
            desk.close("IDX", through=THURSDAY)


def test_a_child_of_two_parents_is_not_counted_in_the_carried_price_of_the_second(desk):
    spun_off(desk, B=[50, 50], K=[None, None, 20])
    action(desk, "spin_off", "B", WEDNESDAY, ratio=1, other_id="K")

    with pytest.raises(Stopped, match=r"The spin_off of B on \S+ would count K twice"):
        desk.close("IDX", through=WEDNESDAY)
