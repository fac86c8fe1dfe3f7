"""Picks that know the members, companies and groups. Each name has one share, so its close is its market value."""

from datetime import date

import pytest

from ledger.errors import BadInput
from tests.selecting import by_rules, chosen, listing, quote, share_counts, stop, verdicts, weekdays
from tests.story import MONDAY, define

WEDNESDAY = date(2024, 1, 10)


def market(desk, first, then=None, **attributes):
    listing(desk, first, **attributes)
    share_counts(desk, dict.fromkeys(first, 1))
    quote(desk, [MONDAY], first)
    quote(desk, weekdays(2, WEDNESDAY), then or first)


def members(desk, **composition):
    """At the start, and at the next review."""
    by_rules(desk, **composition)
    desk.close("IDX", through=WEDNESDAY)
    return ["".join(sorted(chosen(desk.selection("IDX", on=day)))) for day in (MONDAY, WEDNESDAY)]


def top(count, **more):
    return {"method": "top", "by": "market_cap", "count": count} | more


def ranked(order):
    return {id_: 100 - nth for nth, id_ in enumerate(order)}


@pytest.mark.parametrize(
    ("order", "expected"),
    [("FABCDE", "ABF"), ("AFBCDE", "ABC"), ("AFDBCE", "ABF"), ("FEDABC", "AEF"), ("FEDGAB", "DEF")],
)
def test_entrants_then_members_then_the_best_others(desk, order, expected):
    market(desk, ranked("ABCDEFG"), dict.fromkeys("ABCDEFG", 1) | ranked(order))
    assert members(desk, pick=top(3, enter=1, leave=4)) == ["ABC", expected]


def test_a_company_is_ranked_and_counted_once_with_all_its_lines(desk):
    market(
        desk, {"A": 50, "B": 30, "C": 25, "D": 40, "E": 20, "F": 19}, company={"B": "X", "C": "X", "E": "Y", "F": "Y"}
    )
    assert members(desk, pick=top(2, per="company"))[0] == "ABC"
    assert (
        verdicts(desk.selection("IDX"))["F"][1] == "its company Y is number 4 of 4 by market_cap, and no place is left"
    )


def test_so_many_within_each_group(desk):
    market(desk, ranked("ABCDEF"), sector=dict(zip("ABCDEF", "xxxyyz", strict=True)))
    assert members(desk, pick=top(2, within="sector"))[0] == "ABDEF"
    assert "Only 1 are eligible in the sector z, and all are in." in desk.selection("IDX").notes


def test_coverage_takes_the_name_that_crosses_the_line_and_lets_members_stay(desk):
    # At home, 60 and 85 are ahead of B and C. Later 86 are ahead of the member B, and 94 ahead of D.
    first, then = {"A": 60, "B": 25, "C": 10, "D": 5}, {"A": 60, "C": 26, "B": 8, "D": 6}
    abroad = {"E": 2, "F": 1}
    market(desk, first | abroad, then | abroad, country=dict.fromkeys(first, "US") | dict.fromkeys(abroad, "NZ"))
    pick = {"method": "coverage", "by": "market_cap", "cover": 85, "stay": 90, "within": "country"}
    assert members(desk, pick=pick) == ["ABEF", "ABCEF"]
    assert verdicts(desk.selection("IDX"))["B"][1].endswith("86.0000% of the market_cap, short of 90% for members")


def test_members_have_a_looser_bound(desk):
    market(desk, {"A": 10, "B": 10, "C": 9, "D": 20}, {"A": 8, "B": 7, "C": 9, "D": 20})
    assert (
        members(desk, screens={"size": {"method": "threshold", "of": "price", "min": 10, "member_min": 8}})[1] == "AD"
    )
    assert verdicts(desk.selection("IDX"))["B"][1] == "its price of 7 is below 8, the bound for members"


def test_too_few_companies_stop_the_close(desk):
    market(desk, ranked("AB"), company="X")
    by_rules(desk, pick=top(2, per="company"))
    assert "Only 1 groups by company are eligible, and the index needs 2" in stop(desk)


@pytest.mark.parametrize(
    "pick", [top(3, enter=2, leave=4, buffer=10), top(3, enter=4, leave=5), top(3, leave=5), top(3, enter=1, leave=2)]
)
def test_ranks_that_contradict_one_another_are_refused(desk, pick):
    with pytest.raises(BadInput, match="enter and leave"):
        by_rules(desk, pick=pick)


def test_a_small_group_has_its_own_name_in_reserve(desk):
    market(desk, ranked("ABCDEF"), sector=dict(zip("ABCDEF", "xxxxyy", strict=True)))
    rules = {"method": "rules", "pick": top(1, within="sector")}
    define(desk, composition=rules, maintenance={"replace_leavers": True})
    desk.import_("actions", [{"ex_date": WEDNESDAY, "id": "E", "type": "delisting"}])
    desk.close("IDX", through=WEDNESDAY)
    assert sorted(each.id for each in desk.holdings("IDX", WEDNESDAY)) == ["A", "F"]


def test_caps_hold_together_with_bounds(desk):
    market(desk, {"A": 40, "B": 20, "C": 25, "D": 15}, sector=dict(zip("ABCD", "xxyz", strict=True)))
    limits = {"sectors": {"method": "cap", "cap": 40, "per": "sector"}, "names": {"method": "bounds", "cap": 32}}
    members(desk, weights={"method": "proportional", "by": "price"}, limits=limits)
    # The bounds leave 32 and 22⅔ in x, which then share 40. C stops at 32, and D takes the rest.
    assert chosen(desk.selection("IDX")) == pytest.approx({"A": 0.96 / 4.1, "B": 0.68 / 4.1, "C": 0.32, "D": 0.28})


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"cap": 110}, "limits.it.cap is '110', but should be less than or equal to 100"),
        ({"cap": 10, "per": "Sector"}, "limits.it.per: 'Sector' is not an attribute's name"),
        ({"cap": 10, "trigger": 5}, "limits.it: give one trigger for each cap, and none below"),
        ({"cap": [10, 20]}, "limits.it: caps by rank start with that of the largest"),
        ({"cap": 10, "above": 5, "largest": 2}, "limits.it: above, largest and caps by rank each need"),
    ],
)
def test_a_cap_that_makes_no_sense_is_refused_once_and_by_its_key(desk, keys, cause):
    with pytest.raises(BadInput, match=cause) as refused:
        by_rules(desk, limits={"it": {"method": "cap"} | keys})
    assert len(refused.value.problems) == 1
