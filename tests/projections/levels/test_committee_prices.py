"""The committee's prices. The index holds 5 A at 100 and 10 B at 50."""

import pytest

from tests.governance import approve, committee
from tests.story import FRIDAY, THURSDAY, TUESDAY, WEDNESDAY, action, define, prices, securities, weights


def index(desk, a=(100,) * 6, **rules):
    securities(desk, "A", "B")
    define(desk, formula="shares", **rules)
    weights(desk, A=0.5, B=0.5)
    prices(desk, A=a, B=[50] * 6)
    committee(desk)


def set_price(desk, price, effective, until):
    return approve(desk, "set-price", id="A", price=price, effective=effective, until=until)


def test_an_earlier_price_holds_again_when_a_later_one_ends(desk, closed):
    index(desk)
    first = set_price(desk, 80, TUESDAY, THURSDAY)
    set_price(desk, 60, WEDNESDAY, WEDNESDAY)

    assert closed() == [1000, 900, 800, 900, 1000]
    assert desk.audit("IDX", THURSDAY).members[0].note == f"set by the committee in motion {first}"


def test_of_two_prices_from_one_day_the_later_motion_wins_while_it_holds(desk, closed):
    index(desk)
    first = set_price(desk, 80, TUESDAY, THURSDAY)
    set_price(desk, 60, TUESDAY, TUESDAY)

    assert closed() == [1000, 800, 900, 900, 1000]
    assert desk.audit("IDX", THURSDAY).members[0].note == f"set by the committee in motion {first}"


@pytest.mark.parametrize(("ex_date", "meanwhile"), [(WEDNESDAY, 30), (THURSDAY, 60)])
def test_a_price_that_holds_again_is_adjusted_for_the_actions_since(desk, closed, ex_date, meanwhile):
    index(desk, a=[100])
    action(desk, "split", "A", ex_date, ratio=2)
    action(desk, "dividend", "A", FRIDAY, amount=4)
    set_price(desk, 80, TUESDAY, FRIDAY)
    set_price(desk, meanwhile, WEDNESDAY, WEDNESDAY)

    # 10 A at 40, and then at 36.
    assert closed() == [1000, 900, 800, 900, 860]


@pytest.mark.parametrize("policy", [{"leavers": "freeze"}, {"notice_days": 3}], ids=str)
def test_the_committees_price_wins_over_a_held_one_while_it_holds(desk, closed, policy):
    index(desk, a=[100], actions=policy)
    motion = set_price(desk, 40, WEDNESDAY, THURSDAY)
    action(desk, "delisting", "A", TUESDAY, announced=TUESDAY)
    action(desk, "split", "A", THURSDAY, ratio=2)

    assert closed() == [1000, 1000, 700, 700, 1000]
    assert desk.audit("IDX", THURSDAY).members[0].note == f"set by the committee in motion {motion}"


@pytest.mark.parametrize(("a", "level"), [([100], 900), ([100, 100], 900), ([100, 100, 90], 950)])
def test_a_price_whose_day_becomes_a_holiday_is_carried_until_the_next_close(desk, closed, a, level):
    desk.import_("holidays", [{"calendar": "HOME", "date": "2024-12-25"}])
    index(desk, a=a, calendar="HOME")
    set_price(desk, 80, TUESDAY, None)
    desk.import_("holidays", [{"calendar": "HOME", "date": TUESDAY}])
    desk.close("IDX", through=WEDNESDAY)

    assert closed() == [1000, level, level, level]
