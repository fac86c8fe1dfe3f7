import csv
import hashlib
import io
import json
import os
import random
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import ironcalc
import pytest

from indexdesk import BadInput, Desk
from tests.story import (
    FRIDAY,
    MONDAY,
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    define,
    load_case,
    prices,
    securities,
    weights,
)

SECRET = "The vendor contract is in doubt"


def unpacked(pack, folder):
    zipfile.ZipFile(io.BytesIO(pack.content)).extractall(folder)
    return folder


def section(folder, name):
    html = re.search(f'<section id="{name}">.*?</section>', (folder / "report.html").read_text("utf-8"), re.DOTALL)[0]
    return " ".join(re.sub(r"<[^>]*>", " ", html).split())


def reseal(folder):
    """What a careful forger would do after changing a file."""
    names = [line.split()[1] for line in (folder / "SHA256SUMS").read_text().splitlines()]
    lines = [f"{hashlib.sha256((folder / name).read_bytes()).hexdigest()}  {name}\n" for name in names]
    (folder / "SHA256SUMS").write_text("".join(lines))


class Workbook:
    """The pack's workbook in a spreadsheet engine, which works out every formula again."""

    def __init__(self, folder):
        self.model = ironcalc.load_from_xlsx(str(folder / "levels.xlsx"), "en", "UTC")
        self.sheets = [each["name"] for each in self.model.get_worksheets_properties()]

    def column(self, sheet, column):
        self.model.evaluate()
        cells, nth = [], self.sheets.index(sheet)
        while not self.model.is_empty_cell(nth, len(cells) + 2, 1):
            cells.append(self.model.get_cell_value(nth, len(cells) + 2, column))
        return cells

    def type(self, sheet, row, column, text):
        self.model.set_user_input(self.sheets.index(sheet), row, column, text)


@pytest.fixture
def eventful(week):
    """A correction, a disruption, a committee price, a complaint, an open proposal and another index."""
    week.committee.form("oversight", ["chair", "member-a"], on=MONDAY)
    prices(week.acting_as("data-team"), TUESDAY, correct=True, A=[111])
    week.recalculate("IDX", reason="A wrong close", on=WEDNESDAY)
    week.disruption.declare(security="B", since=THURSDAY, reason="Trading halted")
    votes = {"proposer": "chair", "votes": {"chair": "for", "member-a": "for"}, "on": WEDNESDAY}
    week.committee.propose("set-price", "IDX", "Value B", id="B", price=21, effective=FRIDAY, minutes=SECRET, **votes)
    week.committee.propose("complaint", "IDX", "<b>Tuesday looks wrong</b>", proposer="client")
    week.committee.propose("review", "IDX", "Drop the index?", proposer="chair")
    securities(week, "Z")
    define(week, "OTHER", base_level="4321.0987")
    weights(week, index="OTHER", Z=1)
    week.committee.propose("judgement", "OTHER", "About the mandate", proposer="chair")
    prices(week, Z=[5, 6])
    prices(week, THURSDAY, A=[61, 62])
    week.close("IDX", through=FRIDAY)
    return week


@pytest.fixture
def pack(eventful, tmp_path):
    return unpacked(eventful.evidence("IDX", MONDAY, FRIDAY, confidential=False), tmp_path / "pack")


def test_the_report_covers_article_8(eventful, tmp_path):
    folder = unpacked(eventful.evidence("IDX", MONDAY, FRIDAY), tmp_path)

    assert "2024-01-09 PR 1050.00 1 final" in section(folder, "levels")
    assert "2024-01-09 PR 1055.00 1 restated" in section(folder, "levels")
    assert "data-team price 1" in section(folder, "inputs")
    assert "base_level 1000" in section(folder, "methodology")
    for said in ("A wrong close", "B is valued at 21", "member-a, for", f"by operator: {SECRET}", "Drop the index?"):
        assert said in section(folder, "judgements")
    assert "price A 2024-01-09 110 superseded" in section(folder, "disregarded")
    for said in ("Trading halted", "carried from 2024-01-10", "set by the committee in motion M1"):
        assert said in section(folder, "deviations")
    assert "data-team submitted price data" in section(folder, "people")
    assert "&lt;b&gt;Tuesday looks wrong" in section(folder, "complaints")
    assert Desk.verify_evidence(folder).ok


def test_a_pack_without_confidential_events_holds_no_trace_of_them_and_verifies(pack):
    everything = b"".join(file.read_bytes() for file in pack.rglob("*") if file.is_file())

    for private in (SECRET, '"choice"', "Drop the index?", "4321.0987", "About the mandate"):
        assert private.encode() not in everything
    assert "4 confidential record(s)" in section(pack, "judgements")
    assert "Tuesday looks wrong" in section(pack, "complaints")
    assert Desk.verify_evidence(pack).ok


def test_the_report_opens_with_a_summary(pack):
    summary = section(pack, "summary")

    # Monday's 5 A and 25 B; on Friday 10 A at 62, and B at the committee's 21.
    assert "PR 1000.00 on 2024-01-08 to 1145.00 on 2024-01-12. The last day, worked out again, agrees." in summary
    for said in ("5 on 5 day(s)", "1 restated", "1 of them not used", "Motions: 1 approved.", "Complaints 1"):
        assert said in summary


def test_a_pack_without_the_votes_shows_the_quorum_as_it_was_at_the_count(week, tmp_path):
    week.committee.form("oversight", ["chair", "member-a", "member-b", "member-c"], quorum=2, on=MONDAY)
    votes = {"chair": "for", "member-a": "abstain", "member-b": "recuse"}
    week.committee.propose("review", "IDX", "The review", votes=votes, on=WEDNESDAY)
    week.committee.change("oversight", joins=["member-d"], quorum=5, on=WEDNESDAY)

    said = section(unpacked(week.evidence("IDX", MONDAY, confidential=False), tmp_path), "judgements")

    assert "Quorum: 4 seat(s), a quorum of 2, 2 vote(s) counted." in said
    assert "abstain" not in said
    assert Desk.verify_evidence(tmp_path).ok


def test_leaving_out_any_other_event_fails(pack):
    events = sorted((pack / "events").iterdir())
    assert {"prices", "actions", "correction-decided", "set-prices"} <= {event.suffix[1:] for event in events}

    for event in events:
        state = event.read_bytes()
        event.unlink()
        assert "was left out" in Desk.verify_evidence(pack).flaws[0].problem, event.name
        event.write_bytes(state)


def test_changing_one_byte_of_any_file_fails(pack):
    chance = random.Random(7)
    for file in sorted(each for each in pack.rglob("*") if each.is_file()):
        whole = file.read_bytes()
        for place in (0, len(whole) - 1, chance.randrange(len(whole))):
            file.write_bytes(whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :])
            assert not Desk.verify_evidence(pack).ok, (file.name, place)
        file.write_bytes(whole)
    assert Desk.verify_evidence(pack).ok


@pytest.mark.parametrize(
    ("file", "old", "new", "problem"),
    [
        ("report.html", "1055.00", "1056.00", "does not say what the events say"),
        ("commits.jsonl", '"topic":"correction-decided"', '"topic":"vote-cast"', "list of its events was changed"),
        ("commits.jsonl", '"actor":"data-team"', '"actor":"chair"', "actor"),
        ("pack.json", '"index": "IDX"', '"index": "OTHER"', "left out"),
    ],
)
def test_new_checksums_do_not_hide_a_forgery(pack, file, old, new, problem):
    (pack / file).write_bytes((pack / file).read_bytes().replace(old.encode(), new.encode()))
    reseal(pack)

    assert problem in Desk.verify_evidence(pack).flaws[0].problem


def test_a_chain_that_was_cut_short_fails(pack):
    (pack / "commits.jsonl").write_text("".join((pack / "commits.jsonl").read_text().splitlines(True)[:-1]))
    reseal(pack)

    assert any("does not end at position" in flaw.problem for flaw in Desk.verify_evidence(pack).flaws)


def test_a_pack_can_be_tied_to_a_hash_from_elsewhere(eventful, pack):
    *_, before, last = eventful.log()

    assert Desk.verify_evidence(pack, hash=last.hash).ok
    assert not Desk.verify_evidence(pack, hash=before.hash).ok


def test_the_workbook_rebuilds_each_level_with_live_formulas(pack):
    book = Workbook(pack)

    # 10 × 61 + 25 × 22 carried, then 10 × 62 + 25 × 21 as the committee set it
    assert book.column("Levels", 4) == [1000, 1055, 1150, 1160, 1145]
    book.type("Members", 4, 5, "112")
    assert book.column("Levels", 4)[1] == 1060
    assert book.column("Levels", 6) == [True, False, True, True, True]


@pytest.mark.parametrize(("treatment", "use"), [("forward", "applied going forward"), ("leave", "disregarded")])
def test_levels_that_stood_are_rebuilt_as_they_were_published(desk, tmp_path, treatment, use):
    securities(desk, "A")
    define(desk, corrections={"data": {"treatment": treatment}})
    weights(desk, A=1)
    prices(desk, A=[100, 110])
    desk.close("IDX")
    prices(desk, correct=True, A=[50])
    desk.recalculate("IDX", reason="Too late", on=TUESDAY)
    prices(desk, WEDNESDAY, A=[120])
    desk.close("IDX")

    folder = unpacked(desk.evidence("IDX", MONDAY, WEDNESDAY), tmp_path)

    assert Workbook(folder).column("Levels", 4) == [1000, 1100, 2400 if treatment == "forward" else 1200]
    assert f"2024-01-08 50 {use}" in section(folder, "disregarded")
    assert Desk.verify_evidence(folder).ok


@pytest.mark.parametrize(("case", "index"), [("basket", "BASKET"), ("actions-shares", "ACTIONSS")])
def test_the_workbook_gives_the_levels_of_a_separate_calculator(cli, desk, shared, tmp_path, case, index):
    load_case(cli, shared / "cases" / case)
    cli("close", "--all")
    expected = list(csv.DictReader((shared / "cases" / case / "expected.csv").read_text().splitlines()))

    book = Workbook(unpacked(desk.evidence(index, expected[0]["date"], expected[-1]["date"]), tmp_path))

    assert book.column("Levels", 4) == [float(row["level"]) for row in expected]
    rebuilt = zip(book.column("Adjustments", 8), book.column("Adjustments", 10), strict=True)
    assert all(abs(after - again) < 1e-6 for after, again in rebuilt if again)


def test_overlays_are_rebuilt_from_their_basket(cli, desk, shared, tmp_path):
    load_case(cli, shared / "cases" / "overlay")
    cli("close", "--all", "--through", "2018-04-06")
    rows = csv.DictReader((shared / "cases/overlay/expected.csv").read_text().splitlines())
    expected = [row for row in rows if "2018-03-26" <= row["date"] <= "2018-04-06"]

    folder = unpacked(desk.evidence("SPY7ER", expected[0]["date"], "2018-04-06"), tmp_path)

    book = Workbook(folder)
    levels = [float(row[variant]) for row in expected for variant in ("BASE", "TR", "ER")]
    assert book.column("Levels", 3) == pytest.approx(levels, abs=1e-6)
    book.type("Members", len(expected) + 1, 5, "1")
    assert book.column("Levels", 6)[-4:] == [True, False, False, False]
    assert "interest rate" in section(folder, "inputs")
    assert Desk.verify_evidence(folder).ok
    sent = list(csv.DictReader(desk.daily_files("SPY7ER").files[0].content.decode().splitlines()))
    assert f"{float(sent[1]['exposure']):.6f}" == expected[-1]["base_weight"]
    assert b"of BASE, on which ER rests" in desk.fact_sheet("SPY7ER", variant="ER").content


def test_the_corrected_dow_verifies_in_an_empty_folder_until_one_byte_changes(cli, db, shared, tmp_path):
    dow, empty = shared / "cases" / "dow", tmp_path / "empty"
    load_case(cli, dow)
    cli("close", "DJIA")
    cli("import", "prices", dow / "price-corrections.csv", "--correct", "--reason", "A second vendor")
    cli("recalculate", "DJIA", "--reason", "Wrong closes")
    cli("export", "evidence", "DJIA", "2014-09-26", "-o", empty / "pack.zip")

    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[3])}
    command = [sys.executable, "-m", "indexdesk", "verify-evidence", "pack.zip", "--format", "json"]
    done = subprocess.run(command, cwd=empty, env=environment, capture_output=True, check=True)
    assert json.loads(done.stdout)["ok"]
    assert [each.name for each in empty.iterdir()] == ["pack.zip"]

    shutil.unpack_archive(empty / "pack.zip", folder := tmp_path / "unpacked")
    assert "NKE 2014-09-26 79.75 superseded" in section(folder, "disregarded")
    event = max(folder.glob("events/*.prices"))
    event.write_bytes(event.read_bytes()[:-1] + bytes([event.read_bytes()[-1] ^ 1]))
    assert "(prices) was changed" in cli("verify-evidence", folder, expect=1).out


def test_what_is_no_pack_is_told_from_a_damaged_one(week, cli, db, tmp_path):
    pack = week.evidence("IDX", MONDAY)
    (tmp_path / "cut.zip").write_bytes(pack.content[:-100])

    assert "damaged" in cli("verify-evidence", tmp_path / "cut.zip", expect=1).out
    assert "not an evidence pack" in cli("verify-evidence", db, expect=2).err
    assert "not an evidence pack" in cli("verify-evidence", tmp_path, expect=2).err
    with pytest.raises(BadInput, match="no level for 2024-01-12"):
        week.evidence("IDX", FRIDAY)
