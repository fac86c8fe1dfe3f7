"""An import says what becomes of the treatment of an action that it changes."""

import pytest

from tests.story import THURSDAY, WEDNESDAY, action, define, levels, prices, securities, weights

TAKEOVER = {"ex_date": WEDNESDAY, "id": "ACME", "type": "takeover"}
TREATMENT = f"IDX's treatment of the takeover of ACME on {WEDNESDAY} (replace by NEXT)"


@pytest.fixture(autouse=True)
def _treated_takeover(desk):
    securities(desk, "ACME", "BOLT", "NEXT")
    define(desk)
    weights(desk, ACME=0.5, BOLT=0.5)
    desk.import_("actions", [TAKEOVER | {"amount": 80}])
    desk.treat("IDX", "ACME", WEDNESDAY, "replace", successor="NEXT", reason="The closest peer")


@pytest.mark.parametrize("retracted_first", [True, False])
def test_a_treatment_moves_with_its_action(desk, retracted_first):
    """NEXT takes ACME's half on Thursday, and then gains a tenth."""
    prices(desk, ACME=[80] * 3, BOLT=[30] * 5, NEXT=[10] * 4 + [11])
    steps = [
        lambda: desk.retract("actions", [TAKEOVER], reason="Put off"),
        lambda: action(desk, "takeover", "ACME", THURSDAY, amount=80, ref="new"),
    ]
    _, second = [step() for step in (steps if retracted_first else steps[::-1])]
    desk.close("IDX")

    assert any(f"{TREATMENT} passes to the takeover of ACME on {THURSDAY}" in note for note in second.notes)
    assert levels(desk)[-1] == "1050.00"


def test_reverting_the_move_takes_the_treatment_back(desk):
    prices(desk, ACME=[80] * 2, BOLT=[30] * 4, NEXT=[10, 10, 11, 11])
    first = desk.retract("actions", [TAKEOVER], reason="Put off").commit
    second = action(desk, "takeover", "ACME", THURSDAY, amount=80).commit

    for commit in (second, first):
        desk.revert(commit, reason="It was on time")
    desk.close("IDX")

    assert levels(desk)[-1] == "1050.00"


def test_it_does_not_pass_to_an_action_of_another_type(desk):
    (retracted,) = desk.retract("actions", [TAKEOVER], reason="Put off").notes
    (moved,) = action(desk, "merger", "ACME", THURSDAY, amount=80).notes

    assert f"warning: {TREATMENT} lapses with it" in retracted
    assert f"warning: {TREATMENT} has lapsed, and does not pass to the merger of ACME on {THURSDAY}" in moved


def test_nor_to_a_payment_that_was_on_record_beside_it(desk):
    for day, amount in ((WEDNESDAY, 1), (THURSDAY, 2)):
        action(desk, "dividend", "BOLT", day, amount=amount)
    desk.treat("IDX", "BOLT", WEDNESDAY, "ignore", reason="Not for this index")

    (note,) = desk.retract(
        "actions", [{"ex_date": WEDNESDAY, "id": "BOLT", "type": "dividend"}], reason="Cancelled"
    ).notes

    assert "lapses with it" in note


def test_new_terms_are_told(desk):
    (note,) = desk.import_("actions", [TAKEOVER | {"amount": 85}], correct=True, reason="A higher bid").notes

    assert f"{TREATMENT} holds for these terms too (85)" in note


def test_a_price_file_that_brings_the_moved_dividend(desk):
    action(desk, "dividend", "BOLT", WEDNESDAY, amount=1)
    desk.treat("IDX", "BOLT", WEDNESDAY, "reinvest", reason="It is special")
    desk.retract("actions", [{"ex_date": WEDNESDAY, "id": "BOLT", "type": "dividend"}], reason="Put off")

    (note,) = desk.import_("prices", [{"date": THURSDAY, "id": "BOLT", "close": 30, "dividend": 1}]).notes

    assert f"(reinvest) passes to the dividend of BOLT on {THURSDAY}" in note


def test_nothing_is_said_of_other_actions_or_of_a_treatment_that_was_dropped(desk):
    assert action(desk, "delisting", "ACME", THURSDAY).notes == ()
    assert desk.retract("actions", [TAKEOVER | {"ex_date": THURSDAY, "type": "delisting"}], reason="No").notes == ()

    desk.treat("IDX", "ACME", WEDNESDAY, "rulebook", reason="No peer")
    assert desk.retract("actions", [TAKEOVER], reason="Called off").notes == ()
