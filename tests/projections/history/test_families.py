"""An index as the universe of others."""

from datetime import date

import pytest

from ledger.errors import BadInput
from tests.maintaining import FOLLOWING, REVIEW, assert_levels, benchmark, child, held, market, reference
from tests.selecting import stop, universe
from tests.story import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, action, prices, weekday

NOT_A = {"screens": {"sector": {"method": "attributes", "drop": {"id": ["A", "O"]}}}}
EXITS = FOLLOWING | {"follow_universe": "exits"}


def flat(days, ids="ABC"):
    return dict.fromkeys(ids, [10] * days)


@pytest.fixture
def family(desk):
    market(desk, outside={"N": 100, "O": 100})
    benchmark(desk)
    child(desk, "SECTOR", composition=NOT_A)
    return desk


def test_a_child_takes_the_entrants_of_its_parent_that_pass_its_screens(family):
    universe(family, "ALL", "ABNO", WEDNESDAY)
    prices(family, **flat(3, "ABCO"), N=[10, 10, 14])

    assert "Run `indexdesk close IDX` first" in stop(family, "SECTOR")
    family.close(all=True)
    assert held(family, WEDNESDAY, "SECTOR") == {"B": 300, "N": 100}
    assert_levels(family, 1000, 1000, 1000 * 4400 / 4000, index="SECTOR")


def test_a_child_that_is_defined_later_has_its_parents_past(desk):
    market(desk)
    benchmark(desk)
    universe(desk, "ALL", "AB", WEDNESDAY)
    prices(desk, **flat(4, "AB"), C=[10, 11, 1, 1])
    desk.close("IDX")
    child(desk, "SECTOR", composition=NOT_A)
    child(desk, "GRANDCHILD", "SECTOR")
    desk.close(all=True)

    assert_levels(desk, 1000, *[1040] * 3, index="GRANDCHILD")
    assert desk.verify(selections=True).ok


def test_the_next_open_of_a_child_has_its_parents_coming_changes(family):
    prices(family, **flat(1))
    family.close(all=True)
    universe(family, "ALL", "ABCN", TUESDAY)
    reference(family, "N", TUESDAY, 20)

    assert held(family, MONDAY, "SECTOR", at="next-open") == {"B": 300, "C": 200, "N": 100}


def test_a_restated_parent_reaches_its_child(family):
    prices(family, **flat(3), N=[10, 16, 16])
    family.close(all=True, through=TUESDAY)
    universe(family, "ALL", "ABCN", TUESDAY)

    assert "IDX, which has a correction open" in stop(family, "SECTOR")
    [foretold] = family.impact("SECTOR")
    assert [each.index for each in family.recalculate(all=True, reason="The list came late")] == ["IDX", "SECTOR"]
    assert [float(each.new_level) for each in foretold.levels] == [1100]
    family.close(all=True)
    assert_levels(family, 1000, 1100, 1100, index="SECTOR")
    assert family.verify().ok


def test_what_a_parent_leaves_does_not_reach_its_child_until_the_parent_takes_it_in(desk):
    market(desk, outside={"N": 100})
    benchmark(desk, corrections={"event": {"treatment": "leave"}})
    child(desk, "SECTOR", composition=NOT_A)
    prices(desk, **flat(3), N=[10, 20, 27])
    desk.close(all=True, through=TUESDAY)
    universe(desk, "ALL", "ABCN", TUESDAY)

    assert [each.index for each in desk.recalculate(all=True, reason="The list came late")] == ["IDX"]
    desk.close(all=True)
    assert_levels(desk, 1000, 1000, 1100, index="SECTOR")


def test_a_childs_review_sees_the_parents_coming_members_and_weights(desk):
    market(desk)
    top_two = {"pick": {"method": "top", "by": "market_cap", "count": 2}, "fixing": "selection"}
    benchmark(desk, maintenance=EXITS, schedule=REVIEW, composition=top_two)
    capped = {"weights": {"method": "proportional", "by": "universe_weight"}, "fixing": "selection"}
    child(desk, "CAPPED", schedule=REVIEW, composition=capped | {"limits": {"cap": {"method": "bounds", "cap": 55}}})
    prices(desk, **flat(6, "AB"), C=[10, 10] + [40] * 4)
    desk.close(all=True)

    assert sorted(held(desk, FRIDAY, "CAPPED")) == ["A", "B"]
    assert held(desk, weekday(5), "CAPPED") == {"A": 500, "C": pytest.approx(5000 * 55 / 45 / 40)}


def test_no_name_is_in_both_the_large_and_the_small_index(desk):
    market(desk, {"A": 500, "B": 300, "C": 200, "D": 100, "E": 50})
    benchmark(desk)
    rules = {"maintenance": EXITS | {"replace_leavers": True}}
    top_two = {"pick": {"method": "top", "by": "market_cap", "count": 2}}
    child(desk, "LARGE", composition=top_two, **rules)
    child(desk, "SMALL", composition=top_two, without=["LARGE"], **rules)
    action(desk, "takeover", "B", THURSDAY)
    prices(desk, **flat(4, "ACDE"), B=[10] * 3)
    desk.close(all=True)

    assert [sorted(held(desk, WEDNESDAY, each)) for each in ("LARGE", "SMALL")] == [["A", "B"], ["C", "D"]]
    assert [sorted(held(desk, THURSDAY, each)) for each in ("LARGE", "SMALL")] == [["A", "C"], ["D", "E"]]


def test_a_parent_must_exist_and_have_begun(desk):
    market(desk)
    child(desk, "SECTOR")
    prices(desk, **flat(2))

    assert "rests on IDX, which is not defined" in stop(desk, "SECTOR")
    benchmark(desk, start=date(2024, 1, 9))
    assert "rests on IDX, which starts on 2024-01-09" in stop(desk, "SECTOR")
    with pytest.raises(BadInput, match="cannot take its universe from itself"):
        child(desk, "LOOP", "LOOP")
