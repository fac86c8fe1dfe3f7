"""Seats, votes, notice periods, meetings and announcements."""

import pytest

from indexdesk import BadInput
from tests.governance import approve, committee
from tests.story import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, define, levels, weekday

UNCHANGED = ["1000.00", "1000.00", "1090.00", "1180.00", "1270.00"]
REMOVE_B = ("committee", "propose", "remove", "IDX", "--id", "B", "--title", "B is illiquid", "--on", TUESDAY)
CARRIED = ("--for", "chair", "--for", "member-a")


def propose(desk, **details):
    return desk.committee.propose("remove", "IDX", "B is illiquid", id="B", effective=THURSDAY, on=TUESDAY, **details)


def test_a_motion_goes_from_proposal_to_effect_by_command(running, desk, cli):
    running()

    motion = cli(*REMOVE_B, "--effective", WEDNESDAY).out.strip()
    for member, choice in (("chair", "for"), ("member-a", "for"), ("member-b", "against")):
        cli("committee", "vote", motion, choice, "--member", member, "--on", TUESDAY)
    cli("committee", "minutes", motion, "Volumes have halved.")
    announcement = cli("committee", "decide", motion, "--on", TUESDAY).out
    cli("close", "IDX")

    assert "B leaves at its last close at the open of 2024-01-10" in announcement
    assert levels(desk)[2:] == ["1083.33", "1166.67", "1250.00"]
    [row] = cli("committee", "motions", "IDX", "--format", "csv").rows()
    assert (row["state"], row["decided"], row["effective"]) == ("approved", "2024-01-09", "2024-01-10")
    file = cli("committee", "show", motion).out
    assert "Volumes have halved." in file
    assert "member-b  against" in file


@pytest.mark.parametrize("end", ["open", "rejected", "withdrawn"])
def test_an_unapproved_motion_changes_nothing(running, desk, end):
    running()
    motion = propose(desk)
    desk.committee.vote(motion, "for", member="chair")
    desk.committee.vote(motion, "against" if end == "rejected" else "for", member="member-a")
    if end != "open":
        (desk.committee.decide if end == "rejected" else desk.committee.withdraw)(motion)

    desk.close("IDX")

    assert desk.committee.motions()[0].state == end
    assert levels(desk) == UNCHANGED


def test_a_stranger_a_second_vote_and_a_missing_quorum_are_refused_with_the_cause(running, desk, cli):
    running()
    motion = propose(desk)
    desk.acting_as("chair").committee.vote(motion, "for", on=WEDNESDAY)
    position = desk.position

    for command, cause in [
        (("vote", motion, "for"), "operator is not a member of oversight"),
        (("vote", motion, "against", "--member", "chair"), "chair has already voted on motion M1"),
        (("vote", motion, "yes", "--member", "member-a"), "'for', 'against', 'abstain' or 'recuse'"),
        (("vote", motion, "for", "--member", "member-a", "--on", MONDAY), "not proposed until 2024-01-09"),
        (("vote", "M2", "for"), "There is no motion M2"),
        (("decide", motion), "no quorum: 1 member(s) took part, and 2 must"),
        (("decide", motion, "--on", TUESDAY), "a vote was cast on 2024-01-10"),
        (("announcement", motion), "has not been decided"),
        (("motions", "IDY"), "There is no index IDY"),
        ((*REMOVE_B[1:], "--effective", FRIDAY, "--for", "chair", "--against", "chair"), "two votes"),
    ]:
        assert cause in cli("committee", *command, expect=2).err
    assert desk.position == position


@pytest.mark.parametrize(
    ("votes", "outcome"),
    [
        ("for for against", "approved"),
        ("abstain for", "approved"),
        ("recuse for for", "approved"),
        ("for against", "rejected"),
        ("abstain abstain", "rejected"),
    ],
)
def test_a_motion_needs_more_votes_for_than_against(running, desk, votes, outcome):
    running()
    cast = dict(zip(("chair", "member-a", "member-b"), votes.split(), strict=False))

    assert desk.committee.show(propose(desk, proposer="chair", votes=cast)).motion.state == outcome


@pytest.mark.parametrize(
    ("votes", "cause"),
    [
        ({"chair": "for", "member-a": "abstain"}, "chair proposed motion M1 and cannot approve it alone"),
        ({"member-a": "for", "member-b": "recuse"}, "no quorum"),
    ],
)
def test_a_proposer_alone_or_a_recused_member_carries_nothing(running, desk, votes, cause):
    running()

    with pytest.raises(BadInput, match=cause):
        propose(desk.acting_as("chair"), votes=votes)
    assert desk.committee.motions() == ()


def test_a_decided_motion_takes_no_more_votes_and_cannot_be_withdrawn(running, desk, cli):
    running()
    motion = approve(desk, "judgement")

    for command in (("vote", motion, "against", "--member", "member-b"), ("withdraw", motion), ("decide", motion)):
        assert "M1 was approved on 2024-01-08" in cli("committee", *command, expect=2).err


def test_seats_and_the_quorum_are_dated(running, desk, cli):
    running()
    cli(
        "committee", "change", "oversight", "--joins", "member-c", "--leaves", "chair", "--quorum", 3, "--on", WEDNESDAY
    )
    motion = propose(desk)

    seats = {
        day: [(each.member, each.quorum) for each in desk.committee.members(on=day)] for day in (TUESDAY, WEDNESDAY)
    }

    assert seats[TUESDAY] == [("chair", 2), ("member-a", 2), ("member-b", 2)]
    assert seats[WEDNESDAY] == [("member-a", 3), ("member-b", 3), ("member-c", 3)]
    with pytest.raises(BadInput, match="The seat dates from 2024-01-10"):
        desk.committee.vote(motion, "for", member="member-c", on=TUESDAY)
    with pytest.raises(BadInput, match="chair is not a member of oversight on 2024-01-10"):
        desk.committee.vote(motion, "for", member="chair", on=WEDNESDAY)


def test_a_change_of_seats_must_leave_a_committee_and_its_record_whole(running, desk, cli):
    running()
    approve(desk, "judgement", on=WEDNESDAY)

    for command, cause in [
        (("form", "oversight", "--member", "x"), "exists already"),
        (("form", "small", "--member", "x", "--quorum", 2), "too few for a quorum of 2"),
        (("change", "other", "--joins", "x"), "There is no committee other"),
        (("change", "oversight"), "Name someone"),
        (("change", "oversight", "--joins", "chair"), "chair is already a member"),
        (("change", "oversight", "--leaves", "x"), "x is not a member"),
        (("change", "oversight", "--leaves", "chair", "--leaves", "member-a"), "too few"),
        (("change", "oversight", "--joins", "x", "--on", "2019-01-01"), "cannot be dated before"),
        (("change", "oversight", "--leaves", "chair", "--on", WEDNESDAY), "chair voted on motion M1 on 2024-01-10"),
        (("change", "oversight", "--quorum", 3, "--on", TUESDAY), "M1 was decided on 2024-01-10"),
    ]:
        assert cause in cli("committee", *command, expect=2).err


def test_only_the_committee_that_the_rulebook_names_decides(running, desk):
    running(governance={"committee": "oversight"})
    committee(desk, "other")
    define(desk, "FREE")

    with pytest.raises(BadInput, match="IDX is governed by oversight, not by other"):
        approve(desk, "judgement", committee="other")
    with pytest.raises(BadInput, match="Name one of other, oversight"):
        approve(desk, "judgement", "FREE")
    assert desk.committee.show(approve(desk, "judgement")).motion.committee == "oversight"


NOTICES = {
    "methodology_notice": {"days": 60},
    "component_notice": {"days": 5, "may_shorten": True},
    "termination_notice": {"days": 20},
}


@pytest.mark.parametrize(
    ("kind", "days", "terms"),
    [
        ("amend", 60, {"changes": {"name": "New"}}),
        ("remove", 5, {"id": "B"}),
        ("add", 5, {"id": "C", "weight": "0.1"}),
        ("replace", 5, {"id": "B", "successor": "C"}),
        ("terminate", 20, {}),
    ],
)
def test_notice_is_enough_on_its_last_day_and_short_the_day_before(running, desk, kind, days, terms):
    running(governance=NOTICES)
    earliest = weekday(days, TUESDAY)

    with pytest.raises(BadInput, match=f"needs {days} calculation days' notice.* gives {days - 1}.*{earliest}"):
        approve(desk, kind, on=TUESDAY, effective=weekday(-1, earliest), **terms)
    assert approve(desk, kind, on=TUESDAY, effective=earliest, **terms) == "M1"


def test_a_recorded_reason_shortens_notice_only_where_the_rulebook_allows(running, desk, cli):
    running(governance=NOTICES)

    with pytest.raises(BadInput, match="The rulebook allows no less"):
        approve(desk, "amend", on=TUESDAY, effective=FRIDAY, changes={"name": "New"}, short_notice="Urgent")
    cli(*REMOVE_B, "--effective", FRIDAY, *CARRIED, "--short-notice", " ", expect=2)
    told = cli(*REMOVE_B, "--effective", FRIDAY, *CARRIED, "--short-notice", "Sanctions apply").err
    assert "Reason for short notice: Sanctions apply" in told


def test_notice_runs_from_the_decision_and_not_from_the_proposal(running, desk):
    running(governance=NOTICES)
    motion = desk.committee.propose("remove", "IDX", "B is illiquid", id="B", effective=weekday(6), on=TUESDAY)
    for member in ("chair", "member-a"):
        desk.committee.vote(motion, "for", member=member, on=WEDNESDAY)

    with pytest.raises(BadInput, match="gives 4"):
        desk.committee.decide(motion, on=WEDNESDAY, short_notice=" ")
    assert desk.committee.decide(motion, on=WEDNESDAY, short_notice="The meeting was late") == "approved"


MEETING = """on = 2024-01-09

[[motion]]
kind = "review"
index = "IDX"
title = "Annual review"
votes = { chair = "for", member-a = "for" }
minutes = "A client may leave."

[[motion]]
kind = "amend"
index = "IDX"
title = "More digits"
effective = 2024-01-11
votes = { chair = "for", member-a = "for", member-b = "recuse" }

[motion.changes]
rounding.level = 3
"""


def test_a_meeting_is_recorded_from_one_file_in_one_commit(running, desk, cli, tmp_path):
    running()
    (file := tmp_path / "meeting.toml").write_text(MEETING)
    position = desk.position

    announced = cli("committee", "meeting", file).out

    assert desk.position == position + 1
    assert [(each.kind, each.state, each.decided) for each in desk.committee.motions()] == [
        ("review", "approved", TUESDAY),
        ("amend", "approved", TUESDAY),
    ]
    assert "From 2024-01-11, the rulebook says: rounding.level = 3." in announced


@pytest.mark.parametrize(
    ("right", "wrong", "problem"),
    [
        ("effective", "efective", "line 14: amend motion: unknown key efective; did you mean effective?"),
        ("rounding.level", "rounding.levl", "line 18: unknown key rounding.levl; did you mean level?"),
        ('"amend"', '"ammend"', "line 11: there is no kind of motion 'ammend'"),
        ("member-b", "member-z", "line 10: member-z is not a member"),
        ('"recuse"', '"maybe"', "line 15: motion.votes.member-b is 'maybe'"),
        ("2024-01-11", "2024-02-30", "line 14: not valid TOML"),
    ],
)
def test_one_fault_in_a_meeting_names_its_line_and_records_none_of_it(
    running, desk, cli, tmp_path, right, wrong, problem
):
    running()
    (file := tmp_path / "meeting.toml").write_text(MEETING.replace(right, wrong))

    assert f"meeting.toml, {problem}" in cli("committee", "meeting", file, expect=2).err
    assert desk.committee.motions() == ()


@pytest.mark.parametrize("second_vote", ["for", "against"])
def test_neither_the_announcement_nor_the_log_gives_away_the_discussion(running, desk, cli, second_vote):
    running()
    votes = {"chair": "for", "member-a": second_vote, "member-b": "recuse"}
    motion = propose(desk, proposer="member-b", votes=votes, minutes="A takeover is rumoured.")

    announcement = cli("committee", "announcement", motion).out

    assert ("B is illiquid" in announcement) == (second_vote == "for")
    assert ("B leaves" in announcement) == (second_vote == "for")
    public = announcement + cli("log").out
    assert [secret for secret in ("rumoured", "chair", "member-", "recuse") if secret in public] == []


def test_a_title_cannot_forge_a_line_of_the_announcement(running, desk):
    running()

    motion = approve(desk, "judgement", title="Noted\nB leaves\x1b[2J")

    assert desk.committee.announcement(motion).splitlines()[1].endswith("Noted B leaves?[2J")


def test_the_rationale_is_shown_with_a_motion_and_announced_with_its_approval(desk, running):
    running()
    motion = approve(desk, "review", rationale=" It is a year since the last ")

    assert desk.committee.show(motion).rationale == "It is a year since the last"
    assert desk.committee.announcement(motion).endswith("\nRationale: It is a year since the last")
