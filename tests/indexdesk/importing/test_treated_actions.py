"""An import says what becomes of the treatment of an action that it changes."""

import pytest

from tests.story import THURSDAY, WEDNESDAY, action, define, securities, weights

TAKEOVER = {"ex_date": WEDNESDAY, "id": "ACME", "type": "takeover"}
TREATMENT = f"IDX's treatment of the takeover of ACME on {WEDNESDAY} (replace by NEXT)"


@pytest.fixture(autouse=True)
def _treated_takeover(desk):
    securities(desk, "ACME", "BOLT", "NEXT")
    define(desk)
    weights(desk, ACME=0.5, BOLT=0.5)
    desk.import_("actions", [TAKEOVER | {"amount": 80}])
    desk.treat("IDX", "ACME", WEDNESDAY, "replace", successor="NEXT", reason="The closest peer")


@pytest.mark.parametrize("type_", ["takeover", "merger"])
def test_both_steps_of_a_move_are_told(desk, type_):
    (retracted,) = desk.retract("actions", [TAKEOVER], reason="Put off").notes
    (moved,) = action(desk, type_, "ACME", THURSDAY, amount=80).notes

    assert f"warning: {TREATMENT} lapses with it" in retracted
    assert f"warning: {TREATMENT} has lapsed, and does not pass to the {type_} of ACME on {THURSDAY}" in moved


def test_new_terms_are_told(desk):
    (note,) = desk.import_("actions", [TAKEOVER | {"amount": 85}], correct=True, reason="A higher bid").notes

    assert f"{TREATMENT} holds for these terms too (85)" in note


def test_a_price_file_that_brings_the_moved_dividend(desk):
    action(desk, "dividend", "BOLT", WEDNESDAY, amount=1)
    desk.treat("IDX", "BOLT", WEDNESDAY, "reinvest", reason="It is special")
    desk.retract("actions", [{"ex_date": WEDNESDAY, "id": "BOLT", "type": "dividend"}], reason="Put off")

    (note,) = desk.import_("prices", [{"date": THURSDAY, "id": "BOLT", "close": 30, "dividend": 1}]).notes

    assert f"(reinvest) has lapsed, and does not pass to the dividend of BOLT on {THURSDAY}" in note


def test_nothing_is_said_of_other_actions_or_of_a_treatment_that_was_dropped(desk):
    assert action(desk, "delisting", "ACME", THURSDAY).notes == ()
    assert desk.retract("actions", [TAKEOVER | {"ex_date": THURSDAY, "type": "delisting"}], reason="No").notes == ()

    desk.treat("IDX", "ACME", WEDNESDAY, "rulebook", reason="No peer")
    assert desk.retract("actions", [TAKEOVER], reason="Called off").notes == ()
