"""What the server shows of a motion, and to whom."""

from tests.governance import approve
from tests.story import WEDNESDAY


def test_an_auditor_sees_a_decided_motion_s_quorum_and_nothing_of_an_open_one(as_, desk):
    approve(desk, "review", on=WEDNESDAY)
    auditor, period = as_("auditor"), "/exports/discretion?from=2024-01-01&to=2200-01-01&format=json"

    assert [each["what"][:2] for each in as_("chair").api(period)] == ["M1", "M2"]
    assert [each["what"][:2] for each in auditor.api(period)] == ["M2"]
    quorum = {"seats": ["chair", "committee", "member-a"], "needed": 2, "cast": 2, "counted": 2}
    assert [auditor.api(f"/motions/{id_}")["quorum"] for id_ in ("M1", "M2")] == [None, quorum]
    assert "3 seat(s), a quorum of 2, 2 vote(s) counted" in auditor.get("/committee/motions/M2").text
