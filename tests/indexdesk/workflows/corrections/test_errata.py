"""A motion with an erratum reaches back to published days.

The index starts at 1000 with 5 A at 100 and 10 B at 50.
"""

from datetime import date

import pytest

from indexdesk import BadInput, Stopped
from tests.governance import approve, committee
from tests.selecting import by_rules, universe
from tests.story import (
    FRIDAY,
    MONDAY,
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    define,
    levels,
    prices,
    securities,
    weekday,
    weights,
)


@pytest.fixture
def desk(desk):
    securities(desk, "A", "B", "C")
    committee(desk)
    return desk


def start(desk, **rules):
    define(desk, **rules)
    weights(desk, A=0.5, B=0.5)


class TestErrata:
    @pytest.mark.parametrize(
        ("kind", "terms", "tuesday"),
        [
            ("remove", {"id": "A", "price": 0}, "500.00"),
            ("terminate", {}, "1000.00"),
            ("set-price", {"id": "A", "price": 80, "until": date(2025, 1, 9)}, "900.00"),
            ("replace", {"id": "A", "successor": "C", "price": 50}, "750.00"),
        ],
    )
    def test_a_motion_approved_in_error_is_rescinded_after_its_day(self, desk, kind, terms, tuesday):
        start(desk)
        prices(desk, A=[100, 100, 110], B=[50] * 3, C=[10] * 3)
        motion = approve(desk, kind, effective=TUESDAY, **terms)
        desk.close("IDX", through=TUESDAY)
        with pytest.raises(BadInput, match="If it was approved in error"):
            approve(desk, "rescind", on=TUESDAY, motion=motion)

        erratum = approve(desk, "rescind", on=TUESDAY, motion=motion, erratum="It was meant for another index")
        desk.recalculate("IDX", reason="An erratum")
        desk.close("IDX")

        assert levels(desk) == ["1000.00", "1000.00", "1050.00"]
        assert levels(desk, view="published")[1] == tuesday
        assert "Erratum: It was meant for another index" in desk.committee.announcement(erratum)
        assert desk.verify().ok

    def test_a_rescission_can_be_rescinded(self, desk):
        start(desk)
        prices(desk, A=[100, 100], B=[50, 50])
        removal = approve(desk, "remove", effective=TUESDAY, id="A", price=0)
        rescission = approve(desk, "rescind", motion=removal)
        desk.close("IDX")

        approve(desk, "rescind", on=TUESDAY, motion=rescission, erratum="The removal was right")
        desk.recalculate("IDX", reason="An erratum")

        assert levels(desk) == ["1000.00", "500.00"]
        with pytest.raises(BadInput, match="rescinded already"):
            approve(desk, "rescind", on=TUESDAY, motion=rescission, erratum="Again")

    @pytest.mark.parametrize("effective", [MONDAY, TUESDAY])
    def test_a_misstated_rule_is_amended_back_without_notice(self, desk, cli, effective):
        start(desk, rounding={"price": 0}, governance={"methodology_notice": {"days": 60}})
        prices(desk, A=[100, 100.4], B=[50, 50])
        desk.close("IDX")
        motion = ["committee", "propose", "amend", "IDX", "--title", "A typo", "--set", "rounding.price=6"]
        motion += ["--effective", effective, "--on", TUESDAY, "--for", "chair", "--for", "member-a"]
        assert "--erratum" in cli(*motion, expect=2).err

        assert "A correction of IDX is open" in cli(*motion, "--erratum", "The guideline says six places").err
        desk.recalculate("IDX", reason="An erratum")

        assert levels(desk) == ["1000.00", "1002.00"]
        assert desk.verify().ok

    def test_later_versions_take_an_erratum_in_and_lose_a_rescinded_amendment(self, desk):
        start(desk, rounding={"price": 0})
        prices(desk, A=[100, 100.4, 100.4], B=[50] * 3)
        approve(desk, "amend", effective=WEDNESDAY, changes={"rounding": {"level": 3}})
        desk.close("IDX")

        erratum = approve(
            desk, "amend", on=WEDNESDAY, effective=TUESDAY, changes={"rounding": {"price": 6}}, erratum="A typo"
        )
        desk.recalculate("IDX", reason="An erratum")
        assert levels(desk) == ["1000.00", "1002.00", "1002.000"]

        approve(desk, "rescind", on=WEDNESDAY, motion=erratum, erratum="It was no typo")
        desk.recalculate("IDX", reason="An erratum")
        assert levels(desk) == ["1000.00", "1000.00", "1000.000"]
        assert desk.verify().ok

    def test_an_amendment_that_is_reinstated_stays_before_its_own_erratum(self, desk):
        start(desk)
        prices(desk, A=[100, 100.44], B=[50, 50])
        amendment = approve(desk, "amend", effective=TUESDAY, changes={"rounding": {"price": 0}})
        desk.close("IDX")
        approve(desk, "amend", on=TUESDAY, effective=TUESDAY, changes={"rounding": {"price": 1}}, erratum="One place")

        rescission = approve(desk, "rescind", on=TUESDAY, motion=amendment, erratum="A mistake")
        approve(desk, "rescind", on=TUESDAY, motion=rescission, erratum="No mistake")
        desk.recalculate("IDX", reason="An erratum")

        assert levels(desk)[-1] == "1002.00"

    def test_an_erratum_is_no_way_round_the_notice_for_a_coming_change(self, desk):
        start(desk, governance={"methodology_notice": {"days": 60}})

        with pytest.raises(BadInput, match="needs notice, like any amendment"):
            approve(desk, "amend", effective=FRIDAY, changes={"rounding": {"level": 3}}, erratum="In a hurry")
        with pytest.raises(BadInput, match="Only a motion to amend or to rescind takes an erratum"):
            approve(desk, "remove", effective=TUESDAY, id="A", erratum="In a hurry")


class TestErrataOnTheSchedule:
    """The dearer stock is selected on Wednesday for Friday. That is B, on that day alone, and A then gains a fifth."""

    @pytest.fixture
    def desk(self, desk):
        pick = {"method": "top", "by": "price", "count": 1}
        by_rules(desk, universe={"method": "imported", "name": "POOL"}, pick=pick, weights={"method": "equal"})
        universe(desk, "POOL", "AB")
        prices(desk, A=[20] * 5 + [22, 24], B=[10, 10, 30, 10, 10, 10, 10])
        return desk

    def put_right(self, desk):
        [told] = [each.detail for each in desk.status(on=weekday(6)) if each.topic == "selection"]
        desk.select_again("IDX", reason="An erratum")
        desk.recalculate("IDX", reason="An erratum")
        desk.close("IDX", through=weekday(6))
        assert desk.impact("IDX") == []
        assert desk.verify(selections=True).ok
        return told, levels(desk)[-1]

    def amend(self, desk, on, schedule):
        desk.close("IDX", through=on)
        approve(desk, "amend", on=on, effective=MONDAY, changes={"schedule": schedule}, erratum="A typo")

    def test_a_rescinded_settlement_brings_its_selection_back(self, desk):
        motion = approve(desk, "settle", effective=FRIDAY)
        desk.close("IDX", through=weekday(5))
        approve(desk, "rescind", on=weekday(5), motion=motion, erratum="It was for another index")

        told, level = self.put_right(desk)

        assert ("B in" in told, level) == (True, "1000.00")

    def test_a_selection_is_made_again_on_its_right_day(self, desk):
        self.amend(desk, weekday(5), {"selection": {"days": -1}})

        told, level = self.put_right(desk)

        assert (f"it is made on {THURSDAY}; A in; B out" in told, level) == (True, "1200.00")
        assert desk.selection("IDX").selection_date == THURSDAY

    def test_it_waits_for_the_close_of_that_day(self, desk):
        self.amend(desk, WEDNESDAY, {"selection": {"days": -1}})
        with pytest.raises(Stopped, match=f"is now due on {THURSDAY}"):
            desk.select_again("IDX", reason="An erratum")
        desk.close("IDX", through=THURSDAY)

        assert self.put_right(desk)[1] == "1200.00"

    def test_one_that_the_schedule_no_longer_has_is_undone(self, desk):
        self.amend(desk, weekday(5), {"rebalance": {"days": 14, "anchor": weekday(9)}})

        told, level = self.put_right(desk)

        assert ("the schedule no longer has it" in told, level) == (True, "1200.00")


def test_an_erratum_on_a_deduction_cannot_be_left(desk):
    overlays = {"ER": {"method": "excess-return", "on": "GTR", "deduction": 0}}
    start(
        desk,
        corrections={"event": {"treatment": "leave"}},
        variants=["ER"],
        money_market={"rate": "R"},
        overlays=overlays,
    )
    desk.import_("rates", [{"date": weekday(nth), "id": "R", "rate": 0} for nth in range(-5, 5)])
    prices(desk, A=[100] * 5, B=[50] * 5)
    desk.close("IDX")
    approve(
        desk, "amend", on=FRIDAY, effective=MONDAY, changes={"overlays": {"ER": {"deduction": 36}}}, erratum="A typo"
    )

    [impact] = desk.impact("IDX")

    assert impact.treatment == "committee"
    assert "a deduction runs from one reset to the next" in impact.why


def test_no_open_is_given_without_the_selection_that_its_first_step_needs(desk):
    pick = {"method": "top", "by": "price", "count": 1}
    by_rules(desk, pick=pick, weights={"method": "equal"}, rebalance_days=2)
    prices(desk, A=[20] * 4, B=[10, 10, 30, 20])
    motion = approve(desk, "settle", effective=FRIDAY)
    desk.close("IDX", through=THURSDAY)
    approve(desk, "rescind", on=THURSDAY, motion=motion)
    with pytest.raises(Stopped, match="its selection has not been made"):
        desk.holdings("IDX", THURSDAY, at="next-open")

    desk.select_again("IDX", reason="The settlement is rescinded")

    assert {each.id: float(each.weight) for each in desk.holdings("IDX", THURSDAY, at="next-open")} == {
        "A": 0.5,
        "B": 0.5,
    }
