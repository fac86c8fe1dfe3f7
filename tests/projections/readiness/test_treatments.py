"""A treatment does not lapse in silence when it cannot move with its action."""

import re
import shlex

import pytest

from indexdesk import Stopped
from tests.story import FRIDAY, THURSDAY, TUESDAY, WEDNESDAY, action, define, levels, prices, securities, weights


@pytest.fixture(autouse=True)
def _withdrawn_takeover(desk):
    """NEXT, which gains a fifth on Friday, was to take the place of ACME on Wednesday."""
    securities(desk, "ACME", "BOLT", "NEXT")
    define(desk, checks={"off": ["stale", "jump"]})
    weights(desk, ACME=0.25, BOLT=0.75)
    prices(desk, ACME=[80] * 5, BOLT=[30] * 5, NEXT=[5, 5, 5, 5, 6])
    action(desk, "takeover", "ACME", WEDNESDAY, amount=80)
    desk.treat("IDX", "ACME", WEDNESDAY, "replace", successor="NEXT", reason="The closest peer")
    desk.retract("actions", [{"ex_date": WEDNESDAY, "id": "ACME", "type": "takeover"}], reason="Another day")


def commands(desk, day):
    with pytest.raises(Stopped, match=f"{day}: The treatment replace is for the takeover of ACME on") as stopped:
        desk.close("IDX")
    return [shlex.split(each) for each in re.findall("`indexdesk (.*?)`", str(stopped.value))]


@pytest.mark.parametrize(("day", "type"), [(TUESDAY, "merger"), (THURSDAY, "merger")])
@pytest.mark.parametrize(("way", "level"), [(0, "1050.00"), (1, "1000.00")], ids=["move", "drop"])
def test_the_close_stops_on_the_new_ex_date_until_it_is_moved_or_dropped(cli, desk, day, type, way, level):
    action(desk, type, "ACME", day, amount=80)

    cli(*commands(desk, day)[way])

    (closed,) = desk.close("IDX")
    assert (closed.first, closed.warnings, levels(desk)[-1]) == (day, (), level)
    assert desk.verify().ok


def test_it_is_warned_of_while_no_action_is_like_it_and_still_stops_a_later_one(cli, desk):
    (warning,) = desk.close("IDX", through=THURSDAY)[0].warnings
    assert [each.since for each in desk.status(on=FRIDAY) if each.topic == "treatment"] == [WEDNESDAY]
    assert f"`indexdesk treat IDX ACME {WEDNESDAY} rulebook" in warning

    action(desk, "merger", "ACME", FRIDAY, amount=80)
    cli(*commands(desk, FRIDAY)[0])
    desk.close("IDX")

    assert levels(desk)[-1] == "1050.00"


def test_moving_one_treatment_leaves_another_that_has_lapsed(desk):
    for day in (TUESDAY, THURSDAY):
        action(desk, "dividend", "BOLT", day, amount=1 + day.day / 100)
        desk.treat("IDX", "BOLT", day, "reinvest", reason="It is special")
    desk.retract(
        "actions", [{"ex_date": day, "id": "BOLT", "type": "dividend"} for day in (TUESDAY, THURSDAY)], reason="Put off"
    )
    action(desk, "dividend", "BOLT", WEDNESDAY, amount=1)
    action(desk, "dividend", "BOLT", FRIDAY, amount=2)

    desk.treat("IDX", "BOLT", FRIDAY, "reinvest", reason="It is special")

    with pytest.raises(Stopped, match=f"{WEDNESDAY}: The treatment reinvest is for the dividend of BOLT on {TUESDAY}"):
        desk.close("IDX")
