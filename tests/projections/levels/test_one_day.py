"""Several actions and decisions that meet at one open."""

from itertools import permutations

import pytest

from ledger.errors import Stopped
from tests.governance import approve, committee
from tests.story import MONDAY, TUESDAY, WEDNESDAY, action, define, prices, securities, shares, weights


def index(desk, held, rules=None, **closes):
    """`held` are share counts."""
    securities(desk, *closes)
    define(desk, **(rules or {}))
    weights(desk, unit="shares", **held)
    prices(desk, **closes)


BONUS, RIGHTS = {"type": "stock_dividend", "ratio": "3:10"}, {"type": "rights", "ratio": "2:10", "price": 5}


@pytest.mark.parametrize(
    ("issues", "count", "price"),
    [
        # (14 + 0.2 × 5) / 1.5
        ([BONUS, RIGHTS], 150, 10),
        ([BONUS, BONUS | {"ratio": "1:10"}], 140, 10),
        # Rights above the market add nothing.
        ([BONUS | {"ratio": "4:10"}, RIGHTS | {"price": 20}], 140, 10),
        # (14 + 0.2 × 5 + 0.3 × 10) / 1.5
        ([RIGHTS, RIGHTS | {"ratio": "3:10", "price": 10}], 150, 12),
        # 1.4 shares at 10, and 1:4 of those at 5: (14 + 0.35 × 5) / 1.75
        ([BONUS | {"ratio": "4:10"}, RIGHTS | {"ratio": "1:4", "per": "new"}], 175, 9),
        ([BONUS | {"ratio": "1:4", "per": "new"}, BONUS, BONUS | {"ratio": "1:10"}], 175, 8),
        ([BONUS, RIGHTS, {"type": "split", "ratio": 2}], 300, 5),
        # 1 on each of 1.4 new shares: (14 − 1.4) / 1.4
        ([BONUS, BONUS | {"ratio": "1:10"}, {"type": "special_dividend", "amount": 1, "per": "new"}], 140, 9),
    ],
)
def test_issues_per_old_share_add_up(desk, closed, issues, count, price):
    index(desk, {"A": 100, "B": 100}, A=[14, None, price], B=[6] * 3)
    desk.import_("actions", [{"ex_date": TUESDAY, "id": "A", "ref": str(nth)} | row for nth, row in enumerate(issues)])

    assert closed(WEDNESDAY) == [1000] * 3
    assert shares(desk, TUESDAY) == {"A": count, "B": 100}


@pytest.mark.parametrize("types", [("merger", "takeover"), ("takeover", "merger"), ("merger", "merger")])
@pytest.mark.parametrize(("first", "second"), ["AB", "BA"])
def test_a_chain_of_acquisitions_runs_to_its_end(desk, closed, first, second, types):
    closes = {first: [100], second: [50], "C": [25, 25, 30], "D": [10] * 3}
    index(desk, {first: 1, second: 2, "C": 4, "D": 10}, **closes)
    action(desk, types[0], first, TUESDAY, ratio=2, other_id=second)
    action(desk, types[1], second, TUESDAY, ratio=2, other_id="C")

    # C is three quarters of the index, and gains a fifth.
    assert closed(WEDNESDAY) == [1000, 1000, 1150]
    assert shares(desk, TUESDAY) == {"C": 12, "D": 10}


@pytest.mark.parametrize(("parent", "child", "grandchild"), list(permutations("ABC")))
def test_a_chain_of_spin_offs_is_received_whole(desk, closed, parent, child, grandchild):
    index(desk, {parent: 10}, **{parent: [100, 70], child: [None, None, 20], grandchild: [None, None, 7]})
    action(desk, "stock_distribution", parent, TUESDAY, ratio=1, other_id=child, price=30)
    action(desk, "spin_off", child, TUESDAY, ratio=2, other_id=grandchild, price=5)

    # 10 × 70 + 10 × 20 + 20 × 5, and then 20 × 7.
    assert closed(WEDNESDAY) == [1000, 1000, 1040]
    assert shares(desk, TUESDAY) == {parent: 10, child: 10, grandchild: 20}


@pytest.mark.parametrize("type_", ["merger", "stock_distribution"])
def test_a_chain_that_runs_in_a_circle_stops_the_close(desk, closed, type_):
    index(desk, {"A": 1, "B": 1, "C": 1}, A=[10, 10], B=[10, 10], C=[10, 10])
    action(desk, type_, "A", TUESDAY, ratio="1:10", other_id="B")
    action(desk, type_, "B", TUESDAY, ratio="1:10", other_id="A")

    with pytest.raises(Stopped, match="chain that leads back to A"):
        closed(TUESDAY)


@pytest.mark.parametrize(("replaced", "acquired"), ["AB", "BA"])
def test_an_acquirer_that_enters_as_a_successor_gains_nothing(desk, closed, replaced, acquired):
    index(desk, {"A": 10, "B": 10, "C": 10}, A=[20], B=[20], C=[60, 60], NEW=[10, 10])
    action(desk, "merger", replaced, TUESDAY, amount=20)
    action(desk, "merger", acquired, TUESDAY, ratio=2, other_id="NEW")
    desk.treat("IDX", replaced, TUESDAY, "replace", successor="NEW", reason="The closest peer")

    assert closed(TUESDAY) == [1000, 1000]
    assert shares(desk, TUESDAY) == {"C": 10, "NEW": 20}


def test_under_pro_rata_a_stock_merger_is_spread_over_all(desk, closed):
    rules = {"formula": "shares", "actions": {"stock_merger": "pro-rata"}}
    index(desk, {"A": 10, "B": 10, "C": 10}, rules, A=[20], B=[40, 40], C=[40, 40])
    action(desk, "merger", "A", TUESDAY, ratio="1:2", other_id="B")

    assert closed(TUESDAY) == [1000, 1000]
    assert shares(desk, TUESDAY) == {"B": 12.5, "C": 12.5}


def test_entrants_with_a_weight_come_last_and_together(desk, closed):
    index(desk, {"A": 10, "B": 10}, A=[50, 50], B=[50, 50], C=[10, 10], D=[10, 10])
    committee(desk)
    approve(desk, "add", id="C", weight="0.2", effective=TUESDAY)
    approve(desk, "add", id="D", weight="0.3", effective=TUESDAY)
    approve(desk, "remove", id="B", effective=TUESDAY)

    assert closed(TUESDAY) == [1000, 1000]
    assert shares(desk, TUESDAY) == {"A": 10, "C": 20, "D": 30}


def test_entrants_cannot_take_the_whole_index(desk, closed):
    index(desk, {"A": 10}, A=[50, 50], C=[10, 10], D=[10, 10])
    committee(desk)
    for id_ in "CD":
        approve(desk, "add", id=id_, weight="0.5", effective=TUESDAY, on=MONDAY)

    with pytest.raises(Stopped, match="leave nothing for the other members"):
        closed(TUESDAY)
