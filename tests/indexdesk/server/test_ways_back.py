"""The ways back from a mistake, through the API and the console. IDX has published 1000, 1010 and 1050."""

import pytest

from tests import story
from tests.story import THURSDAY, TUESDAY, WEDNESDAY

RULES = 'id = "TWO"\nname = "Two"\ncurrency = "USD"\ncalendar = "weekdays"\nstart = 2024-01-08\nbase_level = 100'
both_ways = pytest.mark.parametrize("way", ["api", "console"])


def carried(as_, way, kind, erratum=None, **terms):
    """A member proposes a motion on IDX, and two others approve it."""
    proposer, about = as_("committee"), {"index": "IDX", "title": "Put right"}
    if way == "api":
        motion = proposer.api("/motions", about | {"terms": {"kind": kind, **terms}, "erratum": erratum})["motion"]
    else:
        answer = proposer.form("/committee/motions", kind=kind, erratum=erratum or "", **about, **terms)
        motion = answer.headers["location"].partition("?")[0].rpartition("/")[2]
    for member in ("chair", "member-a"):
        as_(member).api(f"/motions/{motion}/votes", {"choice": "for"})
    assert proposer.api(f"/motions/{motion}/decision", {})["state"] == "approved"
    return motion


@both_ways
def test_an_import_is_reverted(as_, desk, way):
    wrong, operator = story.prices(desk, TUESDAY, correct=True, A=[1]).commit, as_("operator")

    if way == "api":
        done = operator.api(f"/commits/{wrong}/reversal", {"reason": "A wrong file"})
        assert done == {"restored": 1, "retracted": 0, "commit": wrong + 1}
    else:
        assert "Revert this commit" in operator.get(f"/ledger/{wrong}").text
        assert "Revert this commit" not in operator.get(f"/ledger/{wrong - 1}").text
        assert "Revert this commit" not in as_("viewer").get(f"/ledger/{wrong}").text
        operator.form(f"/ledger/{wrong}/reversal", reason="A wrong file")

    assert desk.prices("A")[1].close == 102
    assert desk.log()[-1].reason == "A wrong file"


@both_ways
def test_a_motion_is_rescinded_by_an_erratum(as_, desk, way):
    removal = carried(as_, way, "remove", effective=str(THURSDAY), id="A", price="0")
    desk.close("IDX")
    assert story.levels(desk, variant="PR")[-1] == "500.00"

    erratum = carried(as_, way, "rescind", "It was meant for <another> index", motion=removal)
    desk.recalculate("IDX", reason="An erratum")

    assert story.levels(desk, variant="PR")[-1] == "1100.00"
    assert "Erratum: It was meant for &lt;another&gt; index" in as_("viewer").get(f"/committee/motions/{erratum}").text


@both_ways
def test_days_are_withdrawn(as_, desk, way):
    carried(as_, way, "withdraw-days", effective=str(WEDNESDAY))

    assert story.levels(desk, variant="PR") == ["1000.00", "1010.00"]
    assert [as_("viewer").get(path).status_code for path in ("/", "/indices/IDX", "/indices/IDX/intraday")] == [200] * 3


@both_ways
def test_a_definition_is_replaced(as_, desk, way):
    story.define(desk, "TWO")
    operator = as_("operator")

    if way == "api":
        operator.api("/indices", {"rulebook": RULES}, expect=422)
        operator.api("/indices", {"rulebook": RULES, "replace": True, "reason": "A typo"})
    else:
        assert "Replace the definition" in operator.get("/indices/TWO/rulebook").text
        assert "Replace the definition" not in operator.get("/indices/IDX/rulebook").text
        assert "must say id" in operator.form("/indices/IDX/definition", rulebook=RULES, reason="A typo").text
        operator.form("/indices/TWO/definition", rulebook=RULES, reason="A typo")

    assert desk.rulebook("TWO")["base_level"] == "100"
