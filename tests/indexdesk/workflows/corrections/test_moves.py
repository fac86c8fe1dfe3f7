"""An action or a rebalance that moves is applied exactly once, whatever is decided about each half of the move.

The index starts at 1000 with 5 A at 100 and 10 B at 50, and has published through Thursday.
"""

import pytest

from tests.governance import approve, committee
from tests.story import THURSDAY, TUESDAY, WEDNESDAY, action, define, levels, prices, securities, weekday, weights

NEXT_MONDAY = weekday(5)


def start(desk, treatment, closes, **rules):
    securities(desk, "A", "B")
    committee(desk)
    define(desk, corrections={"event": {"treatment": treatment}}, **rules)
    weights(desk, A=0.5, B=0.5)
    prices(desk, **{"B": [50] * 6} | closes)


def split(desk, day, id_="A"):
    action(desk, "split", id_, day, ratio=2, ref=str(day))


def retract(desk, day, ids="A"):
    desk.retract(
        "actions",
        [{"ex_date": day, "id": id_, "type": "split", "ref": str(day)} for id_ in ids],
        reason="The wrong day",
    )


def decide(desk):
    """By the policy or, where that cannot be carried out, by the committee."""
    if desk.impact("IDX", on=THURSDAY)[0].treatment == "committee":
        approve(desk, "correction", on=THURSDAY, treatment="forward")
    desk.recalculate("IDX", reason="A moved split", on=THURSDAY)


@pytest.mark.parametrize("treatment", ["restate", "restate-levels", "forward", "leave"])
@pytest.mark.parametrize(
    ("old", "new"), [(WEDNESDAY, NEXT_MONDAY), (NEXT_MONDAY, WEDNESDAY)], ids=["put off", "brought forward"]
)
@pytest.mark.parametrize("retracted_first", [True, False])
def test_a_split_that_moves_across_the_last_close(desk, treatment, old, new, retracted_first):
    start(desk, treatment, {"A": [100 if weekday(nth) < new else 50 for nth in range(6)]})
    split(desk, old)
    desk.close("IDX", through=THURSDAY)

    for step, day in [(retract, old), (split, new)][:: 1 if retracted_first else -1]:
        step(desk, day)
    decide(desk)
    desk.close("IDX")

    assert levels(desk)[-1] == "1000.00"
    assert desk.verify().ok


def test_a_replacement_that_came_before_the_last_close_keeps_the_retraction_from_being_left(desk):
    start(desk, "leave", {"A": [100] * 5 + [50]})
    split(desk, WEDNESDAY)
    split(desk, NEXT_MONDAY)
    desk.close("IDX", through=THURSDAY)
    retract(desk, WEDNESDAY)

    [impact] = desk.impact("IDX")

    assert impact.treatment == "committee"
    assert f"beside the split of A on {NEXT_MONDAY}" in impact.why


def test_a_retraction_that_comes_after_its_replacement_was_left_brings_that_back(desk):
    start(desk, "leave", {"A": [100, 100] + [50] * 4})
    split(desk, NEXT_MONDAY)
    desk.close("IDX", through=THURSDAY)
    split(desk, WEDNESDAY)
    decide(desk)

    retract(desk, NEXT_MONDAY)
    decide(desk)
    desk.close("IDX")

    assert levels(desk)[2:] == ["750.00", "750.00", "1000.00", "1000.00"]


def test_weights_that_are_brought_forward_are_not_lost(desk):
    start(desk, "leave", {"A": [100] * 5 + [110]})
    weights(desk, weekday(4), A=0.2, B=0.8)
    desk.close("IDX", through=THURSDAY)
    desk.retract("weights", [{"date": weekday(4), "index": "IDX"}], reason="The wrong day")
    weights(desk, TUESDAY, A=0.2, B=0.8)

    decide(desk)
    desk.close("IDX")

    assert levels(desk)[-1] == "1020.00"


def test_a_replacement_brings_back_only_its_own_retraction(desk):
    start(desk, "committee", {"A": [100, 100, 50, 50], "B": [50, 25, 25, 25]})
    split(desk, TUESDAY)
    split(desk, TUESDAY, "B")
    desk.close("IDX")
    retract(desk, TUESDAY, "AB")
    approve(desk, "correction", on=THURSDAY, treatment="leave")

    split(desk, WEDNESDAY)
    approve(desk, "correction", on=THURSDAY, treatment="restate")

    assert levels(desk) == ["1000.00"] * 4
    assert desk.verify().ok


@pytest.mark.parametrize(("old", "new"), [(TUESDAY, THURSDAY), (THURSDAY, TUESDAY)])
def test_a_move_that_was_left_stays_whole_when_days_between_its_dates_are_withdrawn(desk, old, new):
    start(desk, "leave", {"A": [100 if weekday(nth) < new else 50 for nth in range(6)]})
    split(desk, old)
    desk.close("IDX", through=THURSDAY)
    retract(desk, old)
    split(desk, new)
    decide(desk)

    approve(desk, "withdraw-days", on=THURSDAY, effective=WEDNESDAY)
    desk.close("IDX")

    assert levels(desk)[-1] == "1000.00"


def test_a_retraction_that_was_left_and_then_reverted_awaits_no_replacement(desk):
    start(desk, "leave", {"A": [100, 100, 50, 50, 50, 25]})
    split(desk, WEDNESDAY)
    desk.close("IDX", through=THURSDAY)
    retract(desk, WEDNESDAY)
    mistake = desk.position
    decide(desk)
    desk.revert(mistake, reason="It was right")
    desk.close("IDX", through=weekday(4))

    split(desk, NEXT_MONDAY)
    desk.close("IDX")

    assert levels(desk) == ["1000.00"] * 6


def test_next_weeks_rebalance_is_not_left_with_retracted_weights(desk):
    start(desk, "leave", {"A": [100] * 6})
    weights(desk, TUESDAY, A=0.6, B=0.4)
    desk.close("IDX", through=THURSDAY)
    desk.retract("weights", [{"date": TUESDAY, "index": "IDX"}], reason="Another index's")
    weights(desk, NEXT_MONDAY, B=1)

    [impact] = desk.impact("IDX")

    assert impact.treatment == "committee"
    assert f"disregard the composition IDX {NEXT_MONDAY}" in impact.why


def test_a_split_whose_move_was_left_is_judged_again_if_it_is_cancelled(desk):
    start(desk, "committee", {"A": [100] * 6})
    split(desk, TUESDAY)
    desk.close("IDX", through=THURSDAY)
    retract(desk, TUESDAY)
    split(desk, WEDNESDAY)
    approve(desk, "correction", on=THURSDAY, treatment="leave")

    retract(desk, WEDNESDAY)
    approve(desk, "correction", on=THURSDAY, treatment="restate")

    assert levels(desk) == ["1000.00"] * 4
