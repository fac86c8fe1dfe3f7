"""Four eyes. A and B start at 10, with 500 points each."""

import pytest

from indexdesk.desk.internal import InternalDesk
from ledger.errors import BadInput, Stopped
from tests.governance import approve, committee
from tests.selecting import stop
from tests.story import MONDAY, TUESDAY, WEDNESDAY, action, define, levels, prices, securities, weights


@pytest.fixture
def checker(desk):
    return desk.acting_as("checker")


def index(desk, id="IDX", **rules):
    define(desk, id, governance={"approval": True}, **rules)
    weights(desk, index=id, A=0.5, B=0.5)


@pytest.fixture
def staged(desk):
    securities(desk, "A", "B", "C")
    index(desk)
    prices(desk, A=[10, 11], B=[10, 10])
    assert "is staged. Another person publishes it" in stop(desk)


def test_a_close_is_staged_and_only_another_person_can_publish_it(desk, cli, staged):
    position = desk.position

    assert levels(desk) == []
    assert "staged already" in cli("close", "IDX", expect=3).err
    assert "another person must approve" in cli("approve", "IDX", expect=2).err
    assert "another person must approve" in cli("--actor", "OPERATOR ", "approve", "--all", expect=2).err
    assert desk.position == position
    assert [each.topic for each in desk.status(on=TUESDAY)] == ["approval"]
    assert "1050.00  moves +5.00%, with 0.00% on carried closes" in cli("staged").out

    cli("--actor", "checker", "approve", "IDX")
    assert levels(desk) == ["1000.00", "1050.00"]
    assert (desk.log()[-1].actor, desk.log()[-1].reason) == ("checker", f"staged by operator in commit {position}")
    assert "Nothing is staged for IDX" in cli("--actor", "checker", "approve", "IDX", expect=2).err
    assert desk.verify().ok


@pytest.mark.parametrize("closes", [{"A": [12]}, {"A": [12], "B": [9]}, {"A": [11.00001]}])
def test_it_lapses_when_an_input_changes_even_if_no_digit_does(desk, checker, staged, closes):
    prices(desk, TUESDAY, correct=True, **closes)

    assert [each.state for each in desk.staged()] == ["lapsed"]
    with pytest.raises(Stopped, match="has lapsed: an input has changed: the prices of A"):
        checker.approve("IDX")
    assert levels(desk) == []
    assert "is staged. Another" in stop(desk)
    assert [each.state for each in checker.approve("IDX")] == ["approved"]


def test_facts_that_it_did_not_read_leave_it_standing_and_later_days_are_not_published_with_it(desk, checker, staged):
    prices(desk, C=[1, 2])
    prices(desk, WEDNESDAY, A=[12], B=[12])
    action(desk, "dividend", "A", WEDNESDAY, amount=1)
    checker.approve(all=True)

    assert levels(desk) == ["1000.00", "1050.00"]


def test_an_approval_of_figures_that_have_been_replaced_is_refused(desk, checker, staged):
    [seen] = checker.staged("IDX")
    prices(desk, WEDNESDAY, A=[12], B=[12])
    stop(desk)

    with pytest.raises(Stopped, match="has since been decided or replaced"):
        checker.approve("IDX", commit=seen.commit)


def test_a_rejected_close_publishes_nothing_and_can_be_staged_again(desk, checker, staged):
    checker.reject("IDX", reason="The vendor is checking A")

    assert (desk.staged(), levels(desk)) == ([], [])
    assert "is staged. Another" in stop(desk)


def test_a_restatement_is_staged_too(desk, checker, staged):
    checker.approve("IDX")
    prices(desk, TUESDAY, correct=True, A=[12])
    with pytest.raises(Stopped, match=r"The correction from 2024-01-09 .* is staged"):
        desk.recalculate("IDX", reason="A wrong close")

    assert [tuple(map(str, each[2:4])) for each in desk.staged()[0].figures] == [("1050.00", "1100.00")]
    assert levels(desk) == ["1000.00", "1050.00"]
    prices(desk, TUESDAY, correct=True, A=[13])
    with pytest.raises(Stopped, match="no longer comes to the same figures"):
        checker.approve("IDX")
    with pytest.raises(Stopped):
        desk.recalculate("IDX", reason="A wrong close")
    checker.approve("IDX")
    assert levels(desk) == ["1000.00", "1150.00"]
    assert desk.notices("IDX")[0].reason.startswith("A wrong close; staged by operator")


def test_a_treatment_that_the_committee_chose_is_staged_by_whoever_counted_the_votes(desk, checker):
    securities(desk, "A", "B")
    index(desk, corrections={"data": {"treatment": "committee"}})
    prices(desk, A=[10, 11], B=[10, 10])
    stop(desk)
    checker.approve("IDX")
    committee(desk)
    prices(desk, TUESDAY, correct=True, A=[12])
    approve(desk, "correction", on=TUESDAY, treatment="restate")

    assert levels(desk)[-1] == "1050.00"
    checker.approve("IDX")
    assert levels(desk)[-1] == "1100.00"


def test_an_accepted_price_counts_only_once_it_is_approved(desk, checker):
    securities(desk, "A", "B")
    index(desk, checks={"hold": ["jump"]})
    prices(desk, A=[10, 20], B=[10, 10])
    with pytest.raises(Stopped, match="The acceptance of 1 value"):
        desk.accept("IDX", TUESDAY, reason="A bid")

    assert "The checks hold the close" in stop(desk)
    assert [each.kind for each in checker.approve("IDX")] == ["acceptance", "close"]
    assert [each.date for each in desk.levels("IDX")] == [MONDAY]
    assert [(each.status, each.reason) for each in desk.checks("IDX")] == [("accepted", "A bid")]


def test_with_all_the_approvers_own_is_left_and_the_others_go_through(desk, checker, staged):
    index(desk, "OTHER", calendar="XNYS")
    with pytest.raises(Stopped):
        checker.close("OTHER")

    with pytest.raises(Stopped, match=r"OTHER stopped. checker staged commit") as left:
        checker.approve(all=True)
    assert [each.index for each in left.value.done] == ["IDX"]


def test_an_index_without_the_setting_has_nothing_to_approve(desk, checker):
    securities(desk, "A")
    define(desk)
    weights(desk, A=1)
    prices(desk, A=[10])

    assert desk.close("IDX")[0].days == 1
    with pytest.raises(BadInput, match="Nothing is staged"):
        checker.approve("IDX")


def test_a_commit_says_whether_its_actor_was_authenticated_and_the_hash_covers_that(desk):
    signed_in = InternalDesk.of(desk).signed_in_as("operator")
    securities(desk, "A")
    securities(signed_in, "B")
    securities(signed_in.acting_as("another"), "C")

    assert [each.authenticated for each in desk.log()] == [False, True, False]
    first = desk._ledger.journal.commit(1)
    assert first.model_copy(update={"authenticated": True}).true_hash() != first.hash
