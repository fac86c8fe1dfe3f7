"""What the server shows of a motion, and to whom."""

import io
import re
import zipfile

import pytest

from indexdesk.desk.internal import InternalDesk
from indexdesk.importing import rulebooks
from indexdesk.workflows.committee.settings import changes, settings
from ledger.rulebook import Rulebook
from tests import story
from tests.governance import approve
from tests.indexdesk.server.ledgers import SCHEDULE
from tests.story import FRIDAY, MONDAY, WEDNESDAY


def test_an_auditor_sees_a_decided_motion_s_quorum_and_none_for_an_open_one(as_, desk):
    approve(desk, "review", on=WEDNESDAY)
    auditor, period = as_("auditor"), "/exports/discretion?from=2024-01-01&to=2200-01-01&format=json"

    assert [each["what"][:2] for each in as_("chair").api(period)] == ["M1", "M2"]
    assert [each["what"][:2] for each in auditor.api(period)] == ["M1", "M2"]
    quorum = {"seats": ["chair", "committee", "member-a"], "needed": 2, "cast": 2, "counted": 2}
    assert [auditor.api(f"/motions/{id_}")["quorum"] for id_ in ("M1", "M2")] == [None, quorum]
    assert "3 seat(s), a quorum of 2, 2 vote(s) counted" in auditor.get("/committee/motions/M2").text


@pytest.mark.parametrize(
    ("votes", "asks"),
    [
        ({"chair": "for", "member-a": "abstain"}, True),
        ({"chair": "for", "member-a": "against"}, True),
        ({"chair": "for", "member-a": "for"}, False),
        ({"chair": "against", "member-a": "abstain"}, False),
        ({"chair": "for", "member-a": "against", "committee": "recuse"}, False),
    ],
)
def test_the_console_asks_before_a_count_that_a_missing_vote_could_turn(as_, desk, votes, asks):
    motion, chair = desk.committee.propose("review", "IDX", "The review"), as_("chair")
    for member, choice in votes.items():
        desk.committee.vote(motion, choice, member=member)

    assert ("Count without committee" in chair.get(f"/committee/motions/{motion}").text) == asks
    chair.form(f"/committee/motions/{motion}/decision")
    assert (desk.committee.show(motion).motion.state == "open") == asks
    if asks:
        chair.api(f"/motions/{motion}/decision", {})
    assert desk.committee.show(motion).motion.state != "open"


def test_each_minute_has_its_author(as_, desk, cli):
    desk.acting_as("chair").committee.minutes("M1", "Noted")

    assert re.findall(r'small">([\w-]+), 2', as_("chair").get("/committee/motions/M1").text) == ["member-a", "chair"]
    assert re.search(r"chair +Noted", cli("committee", "show", "M1").out)


def test_the_form_turns_what_was_typed_into_an_amendment(as_, desk):
    chair, motion = as_("chair"), {"index": "IDX", "title": "Quarterly", "effective": "2024-02-01"}
    typed = {"schedule.rebalance.months": "3, 6 9,12", "schedule.rebalance.nth": "3", "rounding.price": "4", "id": "X"}
    typed |= {"governance.component_notice.may_shorten": "yes", "schedule.rebalance.weekday": "", "name": "2024"}

    for wrong, said in (({}, "at least one setting"), ({"set.rounding.level": "many"}, "rounding.level")):
        refused = chair.form("/committee/amendments", **motion, **wrong)
        assert (refused.status_code, said in refused.text) == (422, True)
    chair.form("/committee/amendments", **motion, **{f"set.{key}": text for key, text in typed.items()})

    assert desk.committee.show("M2").terms == (
        "From 2024-02-01, the rulebook says: name = 2024; rounding.price = 4; "
        "schedule.rebalance.months = [3, 6, 9, 12]; governance.component_notice.may_shorten = true."
    )


@pytest.mark.parametrize("preset", InternalDesk.presets())
def test_each_setting_that_the_form_offers_reads_back_as_it_is_shown(preset):
    given = rulebooks.extended(rulebooks.document(preset)).data
    rulebook = rulebooks.rulebook(rulebooks.document({"id": "X", "start": MONDAY, "base_level": 100, **given}))
    offered, whole = settings(rulebook), rulebook.model_dump(mode="json", exclude_none=True)

    typed = changes([each._replace(now="") for each in offered], {each.key: each.now for each in offered})

    assert "rounding.level" in [each.key for each in offered]
    assert Rulebook.model_validate(rulebooks.merged(whole, typed)) == rulebook


def test_users_text_stays_text_and_the_effect_is_for_the_committee(as_, desk):
    markup, chair = "<img src=x>", as_("chair")
    story.securities(desk, markup)
    story.prices(desk, **{markup: [10, 10, 10, 10]})
    screens = {markup: {"method": "threshold", "of": "price", "min": 1}}
    story.define(desk, "ODD", name=markup, composition={"method": "rules", "screens": screens}, schedule=SCHEDULE)
    desk.close("ODD", through=WEDNESDAY)
    higher = {"name": f"{markup}!", "composition": {"screens": {markup: {"min": 20}}}}
    motion = approve(desk, "amend", "ODD", WEDNESDAY, markup, rationale=markup, effective=FRIDAY, changes=higher)

    page = f"/committee/motions/{motion}"
    texts = [chair.get(path).text for path in (page, "/committee/amendments?index=ODD")]
    texts.append(zipfile.ZipFile(io.BytesIO(desk.evidence("ODD", MONDAY).content)).read("report.html").decode())

    assert [("<img src=x" in text, "&lt;img src=x" in text) for text in texts] == [(False, True)] * 3
    assert "Leaving: &lt;img src=x&gt;." in texts[0]
    for role in ("viewer", "auditor", "operator"):
        client = as_(role)
        assert "Leaving" not in client.get(page).text
        assert "effect-shown" not in client.get(f"/api/v1/commits/{desk.position}").text
