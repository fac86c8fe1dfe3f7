"""Picks that know the members, companies and groups. Each name has one share, so its close is its market value."""

from datetime import date

import pytest

from ledger.errors import BadInput
from tests.selecting import by_rules, chosen, listing, quote, share_counts, stop, verdicts, weekdays
from tests.story import MONDAY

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
