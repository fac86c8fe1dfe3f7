"""What a motion says reaches the committee and auditors alone, unless it is approved."""

import pytest

from indexdesk.desk.internal import InternalDesk
from indexdesk.server.access import Access
from indexdesk.workflows.committee import motions
from ledger.errors import BadInput
from tests import governance, story
from tests.indexdesk.server.crawling import crawl, holding
from tests.indexdesk.server.ledgers import add_a_selection
from tests.indexdesk.server.test_roles import API

PHRASE = "zanzibar"
FOR, AGAINST = (dict.fromkeys(("chair", "member-a"), choice) for choice in ("for", "against"))


def propose(desk, **more):
    texts = {name: f"The {name} is {PHRASE}" for name in ("title", "rationale", "short_notice")}
    terms = {"effective": "2024-02-01", "changes": {"name": f"Terms of {PHRASE}"}}
    return desk.committee.propose("amend", "IDX", **texts | terms | more)


@pytest.fixture
def first(desk):
    """M2 is open, M3 rejected, M4 withdrawn, and M5 and M6 are of the old meeting. This is the commit of M2."""
    add_a_selection(desk)
    propose(desk, erratum=f"An erratum of {PHRASE}", effective=story.TUESDAY)
    position = desk.position
    propose(desk, votes=AGAINST)
    desk.committee.withdraw(propose(desk), reason=f"No more {PHRASE}")
    governance.hold_an_old_meeting(desk, f"Old {PHRASE}")
    return position


def leaks(client, desk, first):
    positions = range(first, desk.position + 1)
    paths = {"motion": ["M2", "M3", "M4", "M6"], "position": positions, "number": range(1, 6)}
    return holding(crawl(client, paths, as_of=[first + 2], done=[desk.position]), PHRASE)


@pytest.mark.parametrize("role", [None, "viewer", "operator", "administrator", "client"])
def test_a_planted_phrase_is_in_no_answer(as_, desk, first, role):
    assert leaks(as_(role), desk, first) == set()


def test_the_crawl_finds_the_phrase_once_the_embargo_is_taken_away(as_, app, desk, first, monkeypatch):
    monkeypatch.setattr(InternalDesk, "under_embargo", lambda desk: desk)
    app.state.server = type(app.state.server)(desk, 2**20)
    routes = ("status", "motions", "motions?format=csv", "motions/M4", "feed", "commits", "corrections")
    pages = {"/", "/committee", "/committee/motions/M3", "/ledger", f"/ledger/{first}", "/corrections"}
    assert leaks(as_("viewer"), desk, first) > pages | {f"{API}/{each}" for each in routes}


@pytest.mark.parametrize("role", ["committee", "auditor"])
def test_the_committee_and_auditors_read_it(as_, desk, first, role):
    client = as_(role)
    for path in (
        "status",
        "motions/M2",
        "motions/M3",
        "motions/M4",
        f"feed?after={first}",
        f"commits/{first}/events/1",
    ):
        assert PHRASE in client.get(f"{API}/{path}").text, path
    assert "M2, open" in client.get(f"{API}/exports/discretion?from=2024-01-01&to=2199-01-01").text
    assert len(client.api(f"/commits?q={PHRASE}")["items"]) == 2


def test_a_search_does_not_confirm_the_phrase(as_, first):
    client = as_("operator")
    assert client.api(f"/commits?q={PHRASE}")["items"] == []
    assert "No commit matches" in client.get(f"/ledger?q={PHRASE}").text
    (meeting,) = client.api("/commits?q=bad+print")["items"]
    assert meeting["summary"] == "Approved motion M5 on IDX: A bad print; Rejected motion M6 on IDX"


def test_a_refusal_that_quotes_a_commit_withholds_it_too(as_, desk, first):
    client = as_("operator")
    for position in range(first, desk.position + 1):
        told = client.api(f"/commits/{position}/reversal", {"reason": "To see"}, expect=422)["error"]["message"]
        assert PHRASE not in told
    assert "A bad print" in told


def test_a_withheld_motion_keeps_its_shape_but_not_its_kind_or_day(as_, first):
    whole, shown = (as_(role).api("/motions/M3") for role in ("auditor", "viewer"))
    assert shown.keys() == whole.keys()
    assert shown["motion"] == whole["motion"] | {"kind": "withheld", "title": "(withheld)", "effective": None}
    assert (shown["rationale"], shown["quorum"]) == (None, whole["quorum"])


def test_once_a_motion_is_approved_a_view_of_the_past_shows_it(as_, desk):
    client, motion, then = as_("viewer"), propose(desk, effective="2199-01-01"), desk.position
    paths = [f"{API}/{path}?as_of={then}" for path in ("status", "motions", f"commits/{then}/events/1")]
    assert [PHRASE in client.get(path).text for path in paths] == [False] * 3
    for member in FOR:
        desk.committee.vote(motion, "for", member=member)
    desk.committee.decide(motion)
    assert [PHRASE in client.get(path).text for path in paths] == [True] * 3


def test_no_new_summary_or_announcement_holds_it_for_anyone(desk, first):
    assert [each.position for each in desk.log() if PHRASE in each.summary] == [desk.position]
    assert all(PHRASE not in desk.committee.announcement(motion) for motion in ("M3", "M4"))


def test_the_answer_to_a_write_holds_nothing_that_a_retry_could_bring_back(as_, desk, first):
    access, body, key = Access(desk), {"all": True, "reason": "As set"}, {"Idempotency-Key": "once"}
    client = as_(access.issue(access.add("both", ["operator", "auditor"]).name).token)
    client.post(f"{API}/recalculate", json=body, headers=key)
    assert PHRASE in client.get(f"{API}/notices").text
    access.set_roles("both", ["operator"])
    again = client.post(f"{API}/recalculate", json=body, headers=key)
    assert (again.headers["Idempotent-Replay"], "A bad print" in again.text, PHRASE in again.text) == (
        "true",
        True,
        False,
    )
    assert PHRASE not in client.get(f"{API}/notices").text + client.get("/indices/IDX/audit?date=2024-01-09").text
    assert desk.verify().ok


def test_a_desk_under_embargo_gives_no_pack_and_withholds_the_log(desk, first):
    embargoed = InternalDesk.of(desk).under_embargo()
    assert PHRASE not in str([*embargoed.log()])
    with pytest.raises(BadInput, match="for the committee and auditors"):
        embargoed.evidence("IDX", story.TUESDAY)


def test_a_guess_at_a_motion_cannot_be_tested_against_its_hash(desk):
    item, record = motions.Item(index="IDX", title="A guess", kind="review"), desk._ledger.read()
    one, other = (motions.propose(record, item, None, "chair").events[0].encode() for _ in range(2))
    assert one != other
