import csv
import io
import json
from datetime import UTC, datetime

import pytest

from indexdesk import BadInput, Desk
from tests.governance import approve, committee
from tests.released.test_released import unpacked
from tests.story import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, action, define, prices, securities, weights

SCRIPT = "<script>alert(1)</script>"


@pytest.fixture
def judged(week):
    """One judgement of most kinds, in two indices."""
    committee(week)
    prices(week.acting_as("data-team"), TUESDAY, correct=True, A=[111])
    week.acting_as("checker").recalculate("IDX", reason="A wrong close", on=WEDNESDAY)
    week.treat("IDX", "A", THURSDAY, "ignore", reason="Never took place")
    week.disruption.declare(security="B", since=THURSDAY, reason="Trading halted")
    week.revert(action(week, "dividend", "B", FRIDAY, amount=1).commit, reason="Not declared")
    securities(week, "Z")
    define(week, "OTHER", name="Other: 1 corrected")
    weights(week, index="OTHER", Z=1)
    prices(week, Z=[5, 9])
    week.close("OTHER")
    week.accept("OTHER", TUESDAY, reason="A bid")
    approve(week, "review", "OTHER", TUESDAY, title=SCRIPT, rationale="A year has passed", minutes="In confidence")
    week.committee.propose("terminate", "IDX", "Close the index", effective=FRIDAY, on=WEDNESDAY)
    return week


def test_it_lists_every_judgement_with_who_and_why(judged):
    rows = judged.discretion(MONDAY, FRIDAY).judgements

    assert [(each.date, each.kind, each.index, each.why.partition(";")[0]) for each in rows] == [
        (TUESDAY, "corrected input", "", "The vendor's correction"),
        (WEDNESDAY, "correction", "IDX", "A wrong close"),
        (THURSDAY, "treatment", "IDX", "Never took place"),
        (THURSDAY, "disruption", "", "Trading halted"),
        (FRIDAY, "revert", "", "Not declared"),
        (TUESDAY, "accepted value", "OTHER", "A bid"),
        (TUESDAY, "motion", "OTHER", "A year has passed"),
        (WEDNESDAY, "motion", "IDX", "Close the index"),
    ]
    assert [each.who for each in rows[:2]] == ["data-team", "checker"]
    assert [each.commit for each in rows[-2:]] == [judged.position - 1, judged.position]
    assert [each.quorum for each in rows[-2:]] == ["3 seat(s), a quorum of 2, 2 vote(s) counted", ""]


def test_a_period_takes_what_was_recorded_in_it_and_what_bears_on_it(judged):
    everything = judged.discretion(MONDAY, FRIDAY).judgements

    assert [each.kind for each in judged.discretion(THURSDAY, THURSDAY).judgements] == ["treatment", "disruption"]
    assert "correction" in [each.kind for each in judged.discretion(TUESDAY, TUESDAY).judgements]
    assert judged.discretion("2023-01-01", MONDAY).judgements == ()
    assert judged.discretion("2025-01-01", datetime.now(UTC).date()).judgements == everything
    with pytest.raises(BadInput, match="before it begins"):
        judged.discretion(FRIDAY, MONDAY)


def test_what_is_taken_back_is_a_judgement_with_a_reason_of_its_own(judged):
    judged.treat("IDX", "A", THURSDAY, "rulebook", reason="It did take place")
    judged.retract("prices", [{"date": TUESDAY, "id": "Z", "close": 9}], reason="No trade")

    *_, treatment, retraction = judged.discretion(MONDAY, FRIDAY).judgements

    assert (treatment.what[:18], treatment.why) == ("Taken back: ignore", "It did take place")
    assert (retraction.kind, retraction.why) == ("retraction", "No trade")


def test_the_command_writes_a_report_or_prints_rows(judged, cli, tmp_path):
    command = "export", "discretion", "--from", MONDAY, "--to", FRIDAY
    cli(*command, "--without-confidential", "-o", tmp_path)
    report = (tmp_path / "discretion_2024-01-08_2024-01-12.html").read_text("utf-8")

    assert "&lt;script&gt;alert(1)" in report
    assert not [text for text in ("<script", "Close the index", "In confidence", "M2") if text in report]
    rows = list(csv.DictReader(io.StringIO(cli(*command, "--format", "csv").out)))
    assert [each["what"] for each in rows] == [
        each["what"] for each in json.loads(cli(*command, "--format", "json").out)
    ]
    assert rows[-1]["what"].startswith("M2, open: Close the index")


def test_it_reads_the_judgements_of_the_first_release(tmp_path):
    with Desk(unpacked("format-0001", tmp_path)) as desk:
        rows = desk.discretion("1900-01-01", "2200-01-01").judgements

    assert {"motion", "correction", "corrected input", "treatment", "disruption"} <= {each.kind for each in rows}
    assert all(each.quorum.endswith("counted") for each in rows if ", approved: " in each.what)
