"""Seeing a level first, and four eyes, in the console."""

import re

import pytest

from indexdesk.server.access import Access
from ledger.errors import Stopped
from tests import story
from tests.indexdesk.server.ledgers import stage_a_close
from tests.indexdesk.server.pages import after, form_of, words
from tests.story import FRIDAY, THURSDAY, TUESDAY


@pytest.fixture
def colleague(as_, desk):
    access = Access(desk)
    return as_(access.issue(access.add("colleague", ["operator"]).name).token)


def test_today_shows_each_provisional_level_and_records_nothing(as_, desk):
    before = desk.position
    # From 1050 to 1100.
    assert "PR 1,100.00 +4.76% 0.00% ready" in words(as_("viewer").get("/"), "provisional")
    assert desk.position == before


def test_eleven_of_twenty_closes_are_in_doubt_and_no_single_click_publishes_them(as_, desk):
    ids = [f"S{nth}" for nth in range(20)]
    story.securities(desk, *ids)
    story.prices(desk, **{id_: [10, 10 if nth < 11 else None] for nth, id_ in enumerate(ids)})
    for index, weights in (("WIDE", dict.fromkeys(ids, 0.05)), ("ALL-B", {"B": 1})):
        story.define(desk, index)
        story.weights(desk, index=index, **weights)
    client = as_("operator")
    page = client.get("/")
    assert "PR 1,000.00 0.00% 45.00% in doubt See the checks 45.00% of the weight is on" in words(page, "provisional")

    assert client.form("/close", **form_of(page, "Close WIDE")).status_code == 422
    done = after(client, client.form("/close", **form_of(page, "Close the 2 that are ready")))
    assert "Published 2 indices through 2024-01-11." in words(done)
    assert re.search(r"<details>.*IDX: published 1 day.*</details>", done.text)
    assert story.levels(desk, "WIDE") == []

    after(client, client.form("/close", despite="yes", **form_of(page, "Close WIDE")))
    assert story.levels(desk, "WIDE") == ["1000.00", "1000.00"]


def test_a_doubt_about_an_earlier_day_is_not_hidden_by_a_sound_last_one(as_, desk):
    story.prices(desk, FRIDAY, A=[120, 120], B=[None, 50])
    client = as_("viewer")
    # B is 500 of 1100.
    assert "in doubt See the checks 2024-01-12: 45.45% of the weight" in words(client.get("/"), "provisional")
    assert "2024-01-12 PR 1,100.00 0.00% 45.45%" in words(client.get("/indices/IDX/provisional"))


def test_a_held_level_is_shown_and_cannot_be_closed(as_, desk):
    story.define(desk, "HELD", checks={"hold": ["jump"], "jump_percent": 8.5})
    story.weights(desk, index="HELD", A=1)
    client = as_("operator")
    page = after(client, client.form("/close", **form_of(client.get("/"), "Close HELD")))
    assert story.levels(desk, "HELD") == ["1000.00", "1020.00", "1100.00"]
    assert "PR 1,200.00 +9.09% 0.00% held" in words(page, "provisional")
    assert "Close HELD" not in page.text


def test_levels_that_changed_after_the_page_was_shown_are_not_published(as_, desk):
    client = as_("operator")
    shown = form_of(client.get("/"), "Close IDX")
    story.prices(desk, THURSDAY, correct=True, A=[121])
    assert client.form("/close", **shown).status_code == 409
    assert len(story.levels(desk, variant="PR")) == 3


def test_a_staging_that_has_lapsed_or_been_replaced_is_not_approved(as_, colleague, desk):
    stage_a_close(desk.acting_as("operator"))
    shown = form_of(colleague.get("/"), "Approve EYES")
    story.prices(desk, THURSDAY, correct=True, B=[51])
    page = colleague.get("/")
    assert "It has lapsed: an input has changed" in words(page, "staged")
    assert "Approve EYES" not in page.text
    assert colleague.form("/approvals", **shown).status_code == 409

    client = as_("operator")
    after(client, client.form("/close", **form_of(client.get("/"), "Stage EYES")))
    assert colleague.form("/approvals", **shown).status_code == 409
    page = colleague.get("/")
    assert "2024-01-11 PR 1,020.00" in words(page, "staged")
    assert "Rejected for EYES" in words(
        after(colleague, colleague.form("/rejections", reason="No", **form_of(page, "Reject")))
    )
    assert story.levels(desk, "EYES") == []


def test_many_closes_are_approved_at_once_but_for_one_that_lapses_meanwhile(colleague, desk):
    stage_a_close(desk.acting_as("operator"))
    story.define(desk, "ALL-A", governance={"approval": True})
    story.weights(desk, index="ALL-A", A=1)
    with pytest.raises(Stopped):
        desk.acting_as("operator").close("ALL-A")
    shown = form_of(colleague.get("/"), "Approve the 2 closes that are in no doubt")
    story.prices(desk, THURSDAY, correct=True, A=[121])

    assert "Approved 1 of 2." in words(after(colleague, colleague.form("/approvals", **shown)))
    assert (len(story.levels(desk, "EYES")), story.levels(desk, "ALL-A")) == (4, [])


def test_a_correction_and_an_acceptance_read_as_staged(as_, colleague, desk):
    desk.acting_as("colleague").approve(all=True, commit=stage_a_close(desk.acting_as("operator")))
    story.prices(desk, TUESDAY, correct=True, B=[75])
    client = as_("operator")
    decision = form_of(client.get("/corrections"), "Apply the policy to EYES")
    page = after(client, client.form("/corrections/decisions", reason="A typo", **decision))
    assert "Staged for EYES: The correction from 2024-01-09" in words(page)
    assert "Apply the policy to EYES" not in page.text
    page = colleague.get("/")
    assert "2024-01-09 PR 1,000.00 1,500.00 restated" in words(page, "staged")
    after(colleague, colleague.form("/approvals", **form_of(page, "Approve EYES")))
    assert story.levels(desk, "EYES")[1] == "1500.00"

    page = after(client, client.form("/indices/EYES/acceptances", date=str(TUESDAY), id="B", reason="A bid"))
    assert "Staged for EYES: The acceptance of 1 value(s)" in words(page)
    assert words(page).count("Waits for approval") == 1
    assert "accepted" not in {each.status for each in desk.checks("EYES")}


def test_the_ledger_marks_an_actor_as_authenticated_or_claimed(as_, desk):
    client = as_("operator")
    client.form("/close")
    assert "Actor operator authenticated" in words(client.get(f"/ledger/{desk.position}"))
    assert "Actor operator claimed" in words(client.get("/ledger/1"))
    assert words(client.get("/ledger")).count("authenticated") == 1


def test_a_staged_close_on_carried_prices_is_not_approved_with_the_others(colleague, desk):
    desk = desk.acting_as("operator")
    story.prices(desk, FRIDAY, A=[120], B=[51])
    story.prices(desk, C=[5, 5, 6, 6, None])
    sound = [str(stage_a_close(desk, id_)) for id_ in ("ONE", "TWO")]
    story.define(desk, "THIN", governance={"approval": True}, checks={"off": ["missing", "stale", "jump"]})
    story.weights(desk, index="THIN", A=0.3, B=0.3, C=0.4)
    with pytest.raises(Stopped, match="is staged"):
        desk.close("THIN")
    assert desk.staged("THIN")[0].warnings == ()
    assert form_of(colleague.get("/"), "Approve the 2 closes that are in no doubt") == {"commit": sound}
