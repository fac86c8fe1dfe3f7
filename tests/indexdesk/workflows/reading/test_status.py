"""What needs a person, and the status of each level."""

import pytest

from tests.governance import approve, committee
from tests.story import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, define, prices, securities, weekday, weights


def index(desk, days=3, **rules):
    securities(desk, "A", "B", "C")
    committee(desk)
    define(desk, **rules)
    weights(desk, A=50, B=50)
    prices(desk, A=[100] * days, B=[50] * days, C=[10] * days)


def tasks(desk, on, topic=None):
    return [(each.detail, each.command) for each in desk.status(on=on) if topic in (None, each.topic)]


def test_status_lists_the_work_on_every_index_and_records_nothing(desk, cli):
    index(desk)
    desk.close("IDX")
    assert cli("status", "--on", THURSDAY).out == "Nothing needs a person.\n"

    define(desk, "EMPTY")
    for id_, member in (("LATE", "B"), ("NEW", "C"), ("TOP", "NEW")):
        define(desk, id_)
        weights(desk, index=id_, **{member: 1})
    desk.close("LATE")
    prices(desk, TUESDAY, correct=True, A=[101])
    desk.committee.propose("complaint", "IDX", "A client doubts Tuesday", on=WEDNESDAY)
    position = desk.position

    rows = cli("status", "--on", FRIDAY, "--format", "csv").rows()

    assert [(row["index"], row["topic"], row["since"], row["command"]) for row in rows] == [
        ("EMPTY", "stopped", "", "indexdesk close EMPTY"),
        ("IDX", "correction", "2024-01-09", "indexdesk recalculate IDX"),
        ("IDX", "motion", "2024-01-10", "indexdesk committee decide M1"),
        ("LATE", "prices", "2024-01-11", "indexdesk import prices"),
        ("NEW", "close", "2024-01-08", "indexdesk close NEW"),
        ("NEW", "prices", "2024-01-11", "indexdesk import prices"),
        ("TOP", "stopped", "", "indexdesk close TOP"),
    ]
    assert desk.position == position


def test_an_index_that_waits_for_another_says_so(desk):
    index(desk)
    define(desk, "TOP")
    weights(desk, index="TOP", IDX=1)
    desk.close(all=True, through=MONDAY)

    assert tasks(desk, THURSDAY, "prices") == [("It waits for the levels of IDX.", "indexdesk close --all")]


def test_an_index_that_holds_a_terminated_one_is_told_to_remove_it(desk):
    index(desk)
    define(desk, "TOP")
    weights(desk, index="TOP", IDX=50, C=50)
    desk.close(all=True, through=MONDAY)
    approve(desk, "terminate", effective=TUESDAY)

    assert tasks(desk, TUESDAY, "member") == [
        ("Its member IDX is terminated with the level of 2024-01-09.", "indexdesk committee propose remove TOP")
    ]


def test_weights_are_due_from_the_selection_day(desk):
    schedule = {
        "rebalance": {"method": "weekday", "nth": 2, "weekday": "friday"},
        "selection": {"method": "offset", "days": -1},
    }
    index(desk, composition={"method": "supplied", "scheduled": True}, schedule=schedule)
    desk.close("IDX")

    assert tasks(desk, WEDNESDAY) == []
    assert tasks(desk, THURSDAY) == [("Weights are due for 2024-01-12.", "indexdesk import weights")]
    weights(desk, FRIDAY, A=1)
    assert tasks(desk, THURSDAY) == []


def test_the_review_is_overdue_a_year_after_the_last_that_was_approved(desk):
    index(desk)

    def overdue(*days):
        return [bool(tasks(desk, day, "review")) for day in days]

    assert overdue("2025-01-08", "2025-01-09") == [False, True]
    desk.committee.propose("review", "IDX", "Not yet decided", on="2024-02-01")
    assert overdue("2025-01-09") == [True]
    approve(desk, "review", on="2024-02-29")
    assert overdue("2025-02-28", "2025-03-01") == [False, True]


@pytest.mark.parametrize(
    ("policy", "day", "due", "motion"),
    [
        ({"method": "carry"}, 20, "A review by the committee fell due on day 20.", "wait"),
        ({"method": "carry", "removal_after": 60}, 60, "Removal at zero is due.", "remove"),
        ({"method": "suspend"}, 8, "The committee must act.", "set-price"),
        ({"method": "indicative"}, 7, "The committee may set a price.", "set-price"),
    ],
)
def test_a_disruption_calls_for_the_committee_on_the_day_that_the_rulebook_sets(desk, policy, day, due, motion):
    index(desk, disruption=policy)
    desk.disruption.declare(security="B", since=TUESDAY, reason="Halted")
    desk.close("IDX")

    assert due not in tasks(desk, weekday(day - 1), "disruption")[0][0]
    assert tasks(desk, weekday(day), "disruption") == [
        (f"B: disrupted for {day} day(s). {due}", f"indexdesk committee propose {motion} IDX")
    ]
    approve(desk, "wait", on=weekday(day), until=weekday(day + 5))
    assert [due in tasks(desk, weekday(day + more), "disruption")[0][0] for more in (5, 6)] == [False, True]


def test_a_disrupted_entrant_that_holds_up_a_rebalance_is_listed(desk):
    index(desk, disruption={"method": "suspend"})
    weights(desk, TUESDAY, A=50, C=50)
    desk.disruption.declare(security="C", since=TUESDAY, reason="Halted")
    desk.close("IDX")

    assert tasks(desk, WEDNESDAY) == [("C: disrupted for 2 day(s).", "indexdesk disruption list")]


def test_levels_before_the_live_date_are_a_back_test(desk):
    index(desk, live=WEDNESDAY)
    desk.close("IDX")

    assert [row.status for row in desk.levels("IDX")] == ["back-test", "back-test", "final"]


def test_a_day_that_has_partly_arrived_names_the_members_that_it_lacks(desk):
    index(desk)
    desk.close("IDX")
    prices(desk, THURSDAY, A=[100])

    assert tasks(desk, FRIDAY) == [
        ("Prices have not arrived for 1 day(s). The first lacks B.", "indexdesk import prices")
    ]
