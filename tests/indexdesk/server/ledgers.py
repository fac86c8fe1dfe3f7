"""The ledger that the server's tests start from."""

import pytest

from ledger.errors import Stopped
from tests import story
from tests.story import MONDAY, WEDNESDAY

HOURS = {"opens": "09:00", "closes": "17:00", "timezone": "UTC"}
SCHEDULE = {"rebalance": {"method": "weekday", "nth": 3, "weekday": "friday"}}
MINUTES = "Doubts about the vendor were aired"


def fill(desk):
    """Half A and half B, published through Wednesday: 1000, 1010 and 1050. Thursday's closes give 1100."""
    story.securities(desk, "A", sector="Energy")
    story.securities(desk, "B", "C", sector="Utilities")
    story.define(desk, variants=["PR", "GTR"], intraday=HOURS, schedule=SCHEDULE)
    story.prices(desk, A=[100, 102, 110, 120], B=[50, 50, 50, 50])
    story.weights(desk, A=0.5, B=0.5)
    desk.close("IDX", through=WEDNESDAY)
    desk.ticks([{"time": "2024-01-11T09:00:10Z", "id": "A", "price": 112}])
    desk.committee.form("board", ["chair", "member-a", "committee"], on=MONDAY)
    desk.committee.propose("judgement", "IDX", "Keep the vendor")
    desk.acting_as("member-a").committee.vote("M1", "against")
    desk.acting_as("member-a").committee.minutes("M1", MINUTES)


def add_a_selection(desk):
    """PICK takes every security that has a price, so C is out. D leaps on Tuesday, which the checks doubt."""
    story.securities(desk, "D")
    story.prices(desk, D=[10, 15, 15, 15])
    story.define(desk, "PICK", composition={"method": "rules"}, schedule=SCHEDULE)
    desk.close("PICK", through=WEDNESDAY)


def add_four_eyes(desk, id="EYES", **rules):
    """All in B, which stands still, so each level is 1000. Nothing is published without approval."""
    story.define(desk, id, governance={"approval": True}, **rules)
    story.weights(desk, index=id, B=1)


def stage_a_close(desk, id="EYES"):
    """Returns the commit that staged it."""
    add_four_eyes(desk, id)
    with pytest.raises(Stopped, match="is staged"):
        desk.close(id)
    return desk.position
