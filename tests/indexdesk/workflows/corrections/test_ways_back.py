"""Every mistake has a way back, and none erases anything.

The index starts at 1000 with 5 A at 100 and 10 B at 50.
"""

import pytest

from indexdesk import BadInput, Desk, Stopped
from tests.governance import approve, committee
from tests.selecting import by_rules, share_counts, universe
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


@pytest.fixture
def desk(desk):
    securities(desk, "A", "B", "C")
    committee(desk)
    return desk


def start(desk, **rules):
    define(desk, **rules)
    weights(desk, A=0.5, B=0.5)


class TestRevert:
    def test_each_price_goes_back_to_the_statement_before_or_to_none(self, desk, cli):
        start(desk)
        prices(desk, A=[100, 102], B=[50, 50])
        desk.close("IDX")
        wrong = prices(desk, TUESDAY, correct=True, A=[10.2, 10.4], B=[None, 5]).commit
        desk.recalculate("IDX", reason="A second file")
        assert levels(desk)[1] == "551.00"

        told = cli("revert", wrong, "--reason", "It was in tenths").err
        desk.recalculate("IDX", reason="The second file was wrong")

        assert "1 fact(s) restored, 2 retracted" in told
        assert [(each.date, each.close) for each in desk.prices("A")] == [(MONDAY, 100), (TUESDAY, 102)]
        assert levels(desk) == ["1000.00", "1010.00"]
        assert desk.verify().ok

    def test_before_any_decision_it_leaves_nothing_to_decide(self, desk):
        start(desk)
        prices(desk, A=[100, 102], B=[50, 50])
        desk.close("IDX")
        desk.revert(action(desk, "split", "A", TUESDAY, ratio=2).commit, reason="Another company's")

        assert desk.impact("IDX") == []

    def test_a_retraction_and_a_revert_can_be_reverted(self, desk):
        action(desk, "dividend", "A", TUESDAY, amount=3)
        gone = desk.retract("actions", [{"ex_date": TUESDAY, "id": "A", "type": "dividend"}], reason="A mistake")

        back = desk.revert(gone.commit, reason="It was paid")
        assert [each.ex_date for each in desk.actions("A")] == [TUESDAY]
        desk.revert(back.commit, reason="It was not")
        assert not desk.actions("A")

    def test_it_names_the_later_commit_that_changed_one_of_its_facts(self, desk):
        first = prices(desk, A=[100, 102]).commit
        later = prices(desk, TUESDAY, correct=True, A=[103]).commit

        with pytest.raises(BadInput, match=f"of A on {TUESDAY} was changed in commit {later}"):
            desk.revert(first, reason="A wrong file")
        assert desk.position == later

    def test_it_names_what_rests_on_its_facts(self, desk):
        start(desk)
        listed = desk.import_("securities", [{"id": "K", "currency": "USD"}]).commit
        spun = action(desk, "spin_off", "A", TUESDAY, ratio=1, other_id="K", price=20).commit
        desk.treat("IDX", "A", TUESDAY, "ignore", reason="Not for this index")

        with pytest.raises(BadInput, match=f"of commit {spun} rests on it"):
            desk.revert(listed, reason="A wrong file")
        with pytest.raises(BadInput, match=f"treatment .* of commit {spun + 1} rests on it"):
            desk.revert(spun, reason="A wrong file")

    def test_it_takes_only_imports_and_needs_a_reason(self, desk):
        start(desk)
        with pytest.raises(BadInput, match="is no import or retraction: Defined IDX"):
            desk.revert(desk.position - 1, reason="A mistake")
        with pytest.raises(BadInput, match="There is no commit 99"):
            desk.revert(99, reason="A mistake")
        with pytest.raises(BadInput, match="needs a reason"):
            desk.revert(desk.position, reason=" ")


class TestReplacingADefinition:
    def replace(self, desk, **rules):
        basics = {"id": "IDX", "name": "Idx", "currency": "USD", "calendar": "weekdays", "start": MONDAY}
        return desk.define(basics | rules, replace=True, reason="A typo")

    def test_the_last_definition_counts(self, desk):
        start(desk)
        prices(desk, A=[100, 102], B=[50, 50])
        with pytest.raises(BadInput, match="`indexdesk define --replace` can replace them"):
            define(desk, base_level=100)

        self.replace(desk, base_level=100, variants=["GTR"])
        desk.close("IDX")

        assert [(each.variant, str(each.level)) for each in desk.levels("IDX")] == [
            ("GTR", "100.00"),
            ("GTR", "101.00"),
        ]
        assert [each.id for each in desk.indices()] == ["IDX"]
        with pytest.raises(BadInput, match="It has published"):
            self.replace(desk, base_level=10)

    def test_motions_on_the_old_rules_go_first(self, desk):
        start(desk)
        motion = approve(desk, "amend", effective=FRIDAY, changes={"rounding": {"level": 3}})
        with pytest.raises(BadInput, match=f"rescind {motion} before"):
            self.replace(desk, base_level=100)

        approve(desk, "rescind", motion=motion)
        self.replace(desk, base_level=100)

        assert desk.rulebook("IDX", on=FRIDAY)["base_level"] == "100"

    def test_there_must_be_one(self, desk):
        with pytest.raises(BadInput, match="nothing to replace"):
            self.replace(desk, base_level=100)


class TestWithdrawnDays:
    @pytest.fixture
    def ahead(self, desk):
        """Wednesday's closes were dated Friday, and Wednesday to Friday were published on them."""
        start(desk)
        prices(desk, A=[100, 102], B=[50, 50])
        self.misdated = prices(desk, FRIDAY, A=[104], B=[50]).commit
        desk.close("IDX", through=FRIDAY)
        return desk

    def test_they_leave_the_official_history_and_are_closed_again(self, ahead, tmp_path):
        approve(ahead, "withdraw-days", on=WEDNESDAY, effective=WEDNESDAY)
        ahead.revert(self.misdated, reason="A wrong date")
        assert levels(ahead) == ["1000.00", "1010.00"]
        assert ahead.impact("IDX") == []
        with pytest.raises(BadInput, match="withdrawn"):
            ahead.audit("IDX", THURSDAY)
        assert ahead.daily_files("IDX", THURSDAY, view="published").notes == (f"{THURSDAY} has since been withdrawn.",)

        prices(ahead, WEDNESDAY, A=[104, 106], B=[50, 50])
        ahead.close("IDX")

        assert [(str(each.level), each.status) for each in ahead.levels("IDX")[2:]] == [
            ("1020.00", "restated"),
            ("1030.00", "restated"),
        ]
        first = ["1000.00", "1010.00", "1010.00", "1010.00", "1020.00"]
        assert levels(ahead, view="published") == levels(ahead, view="published", fresh=True) == first
        assert ahead.audit("IDX", THURSDAY).matches
        assert ahead.verify().ok
        assert Desk.verify_evidence(ahead.evidence("IDX", MONDAY, THURSDAY).save(tmp_path / "pack.zip")).ok

    def test_an_index_above_loses_those_levels_too(self, ahead):
        define(ahead, "UPPER")
        weights(ahead, index="UPPER", IDX=1)
        ahead.close("UPPER", through=FRIDAY)

        approve(ahead, "withdraw-days", on=FRIDAY, effective=WEDNESDAY)

        [impact] = ahead.impact("UPPER")
        assert [(each.date, str(each.old_level)) for each in impact.levels] == [(FRIDAY, "1020.00")]

    def test_a_selection_made_on_one_is_made_again(self, desk):
        by_rules(
            desk,
            universe={"method": "imported", "name": "POOL"},
            pick={"method": "top", "by": "price", "count": 1},
            weights={"method": "equal"},
        )
        universe(desk, "POOL", "AB")
        prices(desk, A=[20] * 4, B=[10] * 4)
        desk.close("IDX", through=THURSDAY)
        approve(desk, "withdraw-days", on=THURSDAY, effective=WEDNESDAY)

        prices(desk, WEDNESDAY, correct=True, A=[20] * 4, B=[25] * 4)
        desk.close("IDX")

        assert shares(desk, weekday(5)).keys() == {"B"}
        assert desk.verify(selections=True).ok

    def test_there_must_be_some(self, ahead):
        with pytest.raises(BadInput, match=f"no level to withdraw from {weekday(5)} on"):
            approve(ahead, "withdraw-days", on=FRIDAY, effective=weekday(5))


class TestCorrectedSelectionInputs:
    @pytest.fixture
    def outdated(self, desk):
        """A typo in C's share count put it in B's place on Wednesday. It is corrected, and Thursday is closed."""
        by_rules(
            desk,
            universe={"method": "imported", "name": "POOL"},
            pick={"method": "top", "by": "market_cap", "count": 2},
            weights={"method": "equal"},
        )
        universe(desk, "POOL", "ABC")
        share_counts(desk, {"A": 300, "B": 200, "C": 100})
        share_counts(desk, {"C": 10_000}, TUESDAY)
        prices(desk, A=[10] * 6, B=[10] * 6, C=[10] * 5 + [9])
        desk.close("IDX", through=WEDNESDAY)
        desk.import_("shares", [{"date": TUESDAY, "id": "C", "shares": 100}], correct=True, reason="A typo")
        desk.close("IDX", through=THURSDAY)
        return desk

    def test_it_stays_on_status_and_impact_until_the_selection_is_made_again(self, outdated):
        [task] = [each for each in outdated.status(on=FRIDAY) if each.topic == "selection"]
        assert "B in; C out" in task.detail
        assert "B in; C out" in outdated.impact("IDX")[0].selections[0]

        outdated.select_again("IDX", reason="A typo")
        outdated.recalculate("IDX", reason="A typo")
        outdated.close("IDX")

        assert levels(outdated)[-1] == "1000.00"
        assert outdated.impact("IDX") == []

    def test_or_is_let_stand(self, outdated, cli):
        cli("select-again", "IDX", "--let-stand", "--reason", "It was announced")
        assert outdated.impact("IDX") == []
        assert outdated.select_again("IDX", reason="Nothing is outdated") == []

        assert not any("selection" in each for each in outdated.close("IDX")[0].warnings)
        assert levels(outdated)[-1] == "950.00"

        assert len(outdated.select_again("IDX", reason="On second thoughts", from_=WEDNESDAY)) == 1
        with pytest.raises(Stopped, match="A correction is open"):
            outdated.close("IDX")
        outdated.recalculate("IDX", reason="On second thoughts")
        assert levels(outdated)[-1] == "1000.00"
