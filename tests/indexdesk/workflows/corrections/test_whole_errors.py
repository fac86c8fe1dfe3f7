"""An error is judged whole, and a treatment sets aside no more than it must.

The index starts at 1000 with 5 A at 100 and 10 B at 50.
"""

import pytest

from indexdesk import Stopped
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

YOUNG_OR_FORWARD = {
    "data": {"treatment": "restate-levels"},
    "event": {"treatment": "restate", "within_days": 2, "otherwise": "forward"},
}


def start(desk, corrections=None, **rules):
    securities(desk, "A", "B", "C")
    define(desk, corrections=corrections or {}, **rules)
    weights(desk, A=0.5, B=0.5)


def retract_split(desk, day):
    desk.retract("actions", [{"ex_date": day, "id": "A", "type": "split"}], reason="The wrong ex-date")


@pytest.fixture
def early_split(desk):
    """A splits on Wednesday, but the split is on record for Tuesday, which is published as 10 × 100 + 500."""
    start(desk, YOUNG_OR_FORWARD, formula="shares")
    prices(desk, A=[100, 100, 50, 50, 50], B=[50] * 5)
    action(desk, "split", "A", TUESDAY, ratio="2:1")
    desk.close("IDX", through=THURSDAY)
    return desk


@pytest.mark.parametrize(("on", "tuesday"), [(THURSDAY, "1000.00"), (FRIDAY, "1500.00")])
@pytest.mark.parametrize("retracted_first", [True, False])
def test_a_moved_split_is_one_error(early_split, on, tuesday, retracted_first):
    steps = [
        lambda: retract_split(early_split, TUESDAY),
        lambda: action(early_split, "split", "A", WEDNESDAY, ratio=2, ref="moved"),
    ]
    for step in steps if retracted_first else steps[::-1]:
        step()

    [notice] = early_split.recalculate("IDX", reason="The ex-date moved", on=on)
    early_split.close("IDX")

    assert notice.treatment == ("restate" if on == THURSDAY else "forward")
    assert levels(early_split) == ["1000.00", tuesday, "1000.00", "1000.00", "1000.00"]
    assert early_split.verify().ok


def test_a_split_is_applied_once_if_its_retraction_was_decided_before_its_replacement_came(early_split):
    retract_split(early_split, TUESDAY)
    [first] = early_split.recalculate("IDX", reason="No split that day", on=FRIDAY)
    action(early_split, "split", "A", WEDNESDAY, ratio="2:1")
    early_split.recalculate("IDX", reason="It was a day later", on=FRIDAY)
    early_split.close("IDX")

    assert first.treatment == "forward"
    assert levels(early_split)[2:] == ["1000.00"] * 3
    assert early_split.verify().ok


def test_closes_and_the_split_that_explains_them_are_one_error(desk):
    start(desk, YOUNG_OR_FORWARD, formula="shares", disruption={"method": "indicative", "missing_close": True})
    prices(desk, A=[100], B=[50] * 5)
    desk.close("IDX", through=FRIDAY)
    prices(desk, TUESDAY, A=[50] * 5)
    action(desk, "split", "A", TUESDAY, ratio="2:1")

    [notice] = desk.recalculate("IDX", reason="A back-fill", on=weekday(5))

    assert notice.treatment == "forward"
    assert levels(desk) == ["1000.00"] * 5


def test_a_value_that_was_replaced_before_any_decision_is_never_published(desk):
    start(desk)
    prices(desk, A=[100, 130], B=[50, 50])
    desk.close("IDX")
    prices(desk, TUESDAY, correct=True, A=[1030])
    prices(desk, TUESDAY, correct=True, A=[103])

    [notice] = desk.recalculate("IDX", reason="A wrong close")

    assert [(str(each.old_level), str(each.new_level)) for each in notice.levels] == [("1150.00", "1015.00")]


def test_unrelated_errors_each_get_their_own_treatment(desk):
    start(desk, {"data": {"treatment": "restate", "min_bp": 1, "otherwise": "leave"}})
    prices(desk, A=[100, 100], B=[50, 50])
    desk.close("IDX")
    prices(desk, TUESDAY, correct=True, A=[100.01])
    prices(desk, TUESDAY, correct=True, B=[51])

    notices = desk.recalculate("IDX", reason="Two wrong closes")

    assert [each.treatment for each in notices] == ["leave", "restate"]
    assert levels(desk) == ["1000.00", "1010.00"]


def test_impact_shows_the_levels_that_restate_levels_will_publish(desk):
    start(desk, {"data": {"treatment": "restate-levels"}})
    weights(desk, TUESDAY, A=0.2, B=0.8)
    prices(desk, A=[100, 130, 110, 111], B=[50, 51, 52, 52])
    desk.close("IDX")
    prices(desk, TUESDAY, correct=True, A=[103])

    [impact], [notice] = desk.impact("IDX"), desk.recalculate("IDX", reason="A wrong close")

    assert [(each.date, str(each.new_level)) for each in impact.levels] == [(TUESDAY, "1025.00")]
    assert impact.levels == notice.levels


@pytest.mark.parametrize(("treatment", "friday"), [("restate-levels", "1033.33"), ("restate", "1050.00")])
def test_shares_that_were_fixed_for_coming_days_are_part_of_the_effect(desk, treatment, friday):
    """At C's wrong close of 20 it is fixed at half the weight, and so enters at a third. It then gains a tenth."""
    start(desk, {"data": {"treatment": treatment}})
    prices(desk, A=[100] * 5, B=[50] * 5, C=[None, 20, 10, 10, 11])
    weights(desk, THURSDAY, fixing_date=TUESDAY, A=0.5, C=0.5)
    desk.close("IDX", through=THURSDAY)
    sent = shares(desk, THURSDAY, at="next-open")
    prices(desk, TUESDAY, correct=True, C=[10])

    [impact] = desk.impact("IDX")
    assert not impact.levels
    assert {each.id for each in impact.shares} >= {"C"}
    assert shares(desk, THURSDAY, at="next-open") == sent
    with pytest.raises(Stopped, match="A correction is open"):
        desk.close("IDX")

    desk.recalculate("IDX", reason="A wrong close")
    desk.close("IDX")
    assert levels(desk)[-1] == friday
    assert desk.verify().ok


def test_leave_keeps_out_only_what_changed_the_past(desk):
    """A's fix is half a basis point. C is bought that night, at 11 and not 10: 5 × 100.01 + 500."""
    start(desk, {"data": {"treatment": "restate", "min_bp": 1, "otherwise": "leave"}})
    weights(desk, TUESDAY, A=0.5, C=0.5)
    prices(desk, A=[100, 100], B=[50, 50], C=[None, 10])
    desk.close("IDX")
    prices(desk, TUESDAY, correct=True, A=[100.01], C=[11])

    [notice] = desk.recalculate("IDX", reason="The vendor's corrections")
    prices(desk, WEDNESDAY, A=[100.01], C=[11])
    desk.close("IDX")

    assert (notice.treatment, notice.set_aside) == ("leave", (f"prices: A on {TUESDAY}",))
    assert levels(desk) == ["1000.00", "1000.00", "1000.05"]


@pytest.mark.parametrize("treatment", ["forward", "leave"])
def test_no_decision_hides_that_a_security_exists(desk, treatment):
    start(desk, {"event": {"treatment": treatment}}, variants=["NTR"])
    desk.import_("taxes", [{"from": MONDAY, "country": each, "rate": rate} for each, rate in (("US", 30), ("GB", 0))])
    prices(desk, A=[100, 99, 99, 79], B=[50] * 4)
    action(desk, "dividend", "A", TUESDAY, amount=1)
    desk.close("IDX", through=WEDNESDAY)
    master = [{"id": "A", "currency": "USD", "country": "GB"}, {"id": "K", "currency": "USD", "country": "US"}]
    desk.import_("securities", master, correct=True, reason="The security master")
    desk.recalculate("IDX", reason="A's country")

    action(desk, "spin_off", "A", THURSDAY, ratio=1, other_id="K", price=20)
    desk.close("IDX", through=THURSDAY)

    # The dividend is reinvested whole, or less 30%: 995 / (1 − 3.5 / 1000).
    assert levels(desk)[-1] == {"forward": "1000.00", "leave": "998.49"}[treatment]
    assert desk.verify().ok


@pytest.mark.parametrize("treatment", ["restate-levels", "leave"])
def test_a_published_day_that_turns_out_a_holiday_does_not_apply_its_split_again(desk, treatment):
    desk.import_("holidays", [{"calendar": "OWN", "date": weekday(100)}])
    start(desk, {"event": {"treatment": treatment}}, calendar="OWN")
    prices(desk, A=[100] * 3 + [50] * 2, B=[50] * 5)
    action(desk, "split", "A", THURSDAY, ratio=2)
    desk.close("IDX", through=THURSDAY)

    desk.import_("holidays", [{"calendar": "OWN", "date": THURSDAY}])
    desk.recalculate("IDX", reason="A holiday")
    desk.close("IDX")

    assert levels(desk) == ["1000.00"] * 5


def test_a_missed_split_of_a_halted_member_is_never_too_small(desk):
    start(desk, {"event": {"treatment": "restate", "min_bp": 1, "otherwise": "leave"}})
    prices(desk, A=[100, 100, None, None, 50], B=[50] * 5)
    desk.close("IDX", through=THURSDAY)
    action(desk, "split", "A", THURSDAY, ratio=2)

    [notice] = desk.recalculate("IDX", reason="A missed split")
    desk.close("IDX")

    assert notice.treatment == "restate"
    assert levels(desk) == ["1000.00"] * 5


def test_restate_levels_adjusts_no_carried_price_for_a_split_that_the_shares_did_not_follow(desk):
    start(desk, {"event": {"treatment": "restate-levels"}})
    prices(desk, A=[100, 100], B=[50] * 4)
    desk.close("IDX", through=THURSDAY)
    action(desk, "split", "A", WEDNESDAY, ratio=2)

    desk.recalculate("IDX", reason="A missed split")

    assert levels(desk) == ["1000.00"] * 4


def test_what_went_forward_and_is_reverted_before_the_next_close_is_never_applied(desk):
    start(desk, {"event": {"treatment": "forward", "min_bp": 1, "otherwise": "leave"}})
    prices(desk, A=[100] * 5, B=[50] * 5)
    desk.close("IDX", through=THURSDAY)
    wrong = action(desk, "split", "A", WEDNESDAY, ratio=2).commit
    desk.recalculate("IDX", reason="A missed split")

    desk.revert(wrong, reason="It was another company's")
    desk.recalculate("IDX", reason="No split")
    desk.close("IDX")

    assert levels(desk) == ["1000.00"] * 5


def test_closes_that_come_after_their_split_went_forward_are_not_restated_without_it(desk):
    start(desk, YOUNG_OR_FORWARD)
    prices(desk, A=[100, 100], B=[50] * 4)
    desk.close("IDX", through=THURSDAY)
    action(desk, "split", "A", WEDNESDAY, ratio=2)
    desk.recalculate("IDX", reason="A missed split", on=weekday(6))

    prices(desk, WEDNESDAY, A=[50, 50])
    desk.recalculate("IDX", reason="Late closes", on=weekday(6))

    assert levels(desk) == ["1000.00"] * 4


def test_a_close_that_the_split_does_not_explain_is_judged_by_itself(desk):
    start(desk, YOUNG_OR_FORWARD)
    prices(desk, A=[100, 100, 50, 50], B=[50] * 4)
    desk.close("IDX", through=THURSDAY)
    action(desk, "split", "A", WEDNESDAY, ratio=2)
    desk.recalculate("IDX", reason="A missed split", on=weekday(6))

    prices(desk, THURSDAY, correct=True, A=[51])
    [notice] = desk.recalculate("IDX", reason="A wrong close", on=weekday(6))

    assert (notice.treatment, levels(desk)[2:]) == ("restate-levels", ["750.00", "755.00"])


def test_a_small_dividend_that_was_left_does_not_explain_a_large_fall(desk):
    start(desk, {"event": {"treatment": "leave"}}, variants=["GTR"])
    prices(desk, A=[100, 99, 99, 99], B=[50] * 4)
    desk.close("IDX")
    action(desk, "dividend", "A", TUESDAY, amount=1)
    desk.recalculate("IDX", reason="A missed dividend")

    prices(desk, THURSDAY, correct=True, A=[90])
    desk.recalculate("IDX", reason="A wrong close")

    assert levels(desk) == ["1000.00", "995.00", "995.00", "950.00"]


def test_facts_that_the_next_day_needs_cannot_be_left(desk):
    """The child has no price, and so cannot be sold at Wednesday's rebalance. Its price then arrives."""
    start(desk, {"event": {"treatment": "leave"}})
    prices(desk, A=[100, 80, 80], B=[50] * 3)
    weights(desk, WEDNESDAY, A=0.5, B=0.5)
    spin_off = {"ex_date": TUESDAY, "id": "A", "type": "spin_off", "ratio": 1, "other_id": "C"}
    desk.import_("actions", [spin_off])
    desk.close("IDX", through=TUESDAY)
    desk.import_("actions", [spin_off | {"price": 20}], correct=True, reason="Its price")

    [impact] = desk.impact("IDX")

    assert impact.treatment == "committee"
    assert "the next day cannot be calculated without the late facts" in impact.why


def test_a_mistake_that_reaches_an_index_directly_and_from_below_is_one_error(desk):
    """UPPER is half IDX and half A. A's split is missed, so IDX is published as 750 and UPPER as 625."""
    start(desk)
    define(desk, "UPPER", corrections={"data": {"treatment": "leave"}})
    weights(desk, index="UPPER", IDX=0.5, A=0.5)
    prices(desk, A=[100, 50], B=[50, 50])
    desk.close(all=True)
    action(desk, "split", "A", TUESDAY, ratio=2)

    notices = desk.recalculate(all=True, reason="A missed split")

    assert [each.index for each in notices] == ["IDX", "UPPER"]
    assert levels(desk, "UPPER") == ["1000.00", "1000.00"]


def test_the_restatements_that_one_mistake_causes_below_are_one_error_above(desk):
    """Each of the two moves UPPER by 25 bp, which alone would be left."""
    start(desk)
    define(desk, "TWIN")
    weights(desk, index="TWIN", A=0.5, B=0.5)
    define(desk, "UPPER", corrections={"data": {"treatment": "restate", "min_bp": 40, "otherwise": "leave"}})
    weights(desk, index="UPPER", IDX=0.5, TWIN=0.5)
    prices(desk, A=[100, 100], B=[50, 50])
    desk.close(all=True)
    prices(desk, TUESDAY, correct=True, A=[101])

    desk.recalculate(all=True, reason="A wrong close")

    assert levels(desk, "UPPER") == ["1000.00", "1005.00"]
