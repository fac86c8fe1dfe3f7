import gzip
import json
import os
import time
from pathlib import Path

import pytest

from indexdesk import Stopped
from indexdesk.evening import inbox
from tests import story
from tests.indexdesk.evening.office import FUND, INBOX, RECALCULATE, closes, launch
from tests.story import MONDAY, TUESDAY, WEDNESDAY

SPLIT = f"ex_date,id,type,ratio\n{TUESDAY},A,split,2:1\n"


class Killed(BaseException):
    pass


@pytest.fixture(autouse=True)
def monday(office, desk):
    launch(desk)
    story.prices(desk, A=[100], B=[50])
    desk.close("IDX")
    office.plan(INBOX)


def later(monkeypatch, seconds):
    now = time.time() + seconds
    monkeypatch.setattr(inbox.time, "time", lambda: now)


def test_kinds_are_taken_in_their_order_and_before_the_close(office, desk):
    office.drop("actions.csv", SPLIT)
    office.drop("PRICES.CSV", closes(TUESDAY, A=52, B=49, C=7))
    office.drop("securities.csv", "id,currency\nC,USD\n")

    assert [each.subject for each in office.run().steps] == ["securities.csv", "PRICES.CSV", "actions.csv", "IDX"]
    assert story.levels(desk) == ["1000.00", "1010.00"]


def test_a_file_waits_until_it_has_settled_and_so_does_the_close(office, desk, monkeypatch):
    office.plan(INBOX.replace("settle_seconds = 0", "settle_seconds = 600"))
    story.prices(desk, TUESDAY, A=[52], B=[49])
    office.drop("actions.csv", SPLIT)
    # A copy that keeps the original's time is new all the same.
    os.utime(office.inbox / "actions.csv", (0, 0))

    assert [each.step for each in office.run().steps] == ["wait"]
    later(monkeypatch, 601)
    office.run()
    assert story.levels(desk) == ["1000.00", "1010.00"]


def test_a_temporary_name_holds_the_close_and_is_never_taken(office, desk):
    office.plan(INBOX, '[[cut_offs]]\ntime = "18:00"\ntimezone = "UTC"')
    office.drop("actions.csv.filepart", SPLIT)
    office.drop("prices.csv", closes(TUESDAY, A=52, B=49))

    assert "actions.csv.filepart is still being written" in office.run("late IDX").troubles[0].text
    assert (story.levels(desk), desk.actions()) == (["1000.00"], ())


def test_a_bad_file_holds_the_close_until_it_is_mended(office, desk):
    office.drop("actions.csv", SPLIT.replace("2:1", "two"))
    office.drop("prices.csv", closes(TUESDAY, A=52, B=49))
    office.run("file actions.csv", "stopped IDX")
    assert story.levels(desk) == ["1000.00"]

    next(office.inbox.glob("aside/*/actions.csv")).write_text(SPLIT)
    office.run()
    assert (story.levels(desk), office.lying("aside")) == (["1000.00", "1010.00"], [])


def test_a_rule_can_let_the_close_go_on(office, desk):
    office.plan(INBOX + "holds = []")
    office.drop("securities.csv", "id,currency\nC,dollars\n")
    office.drop("prices.csv", closes(TUESDAY, A=104, B=49))
    office.run("file securities.csv")
    assert story.levels(desk)[-1] == "1010.00"


def test_a_file_that_came_before_its_securities_is_taken_once_they_come(office, desk):
    office.drop("prices.csv", closes(TUESDAY, A=104, B=49, C=7))
    office.run("file prices.csv", "stopped IDX")
    position = desk.position
    office.run("file prices.csv", "stopped IDX")
    assert desk.position == position

    office.drop("securities.csv", "id,currency\nC,USD\n")
    office.run()
    assert (story.levels(desk)[-1], office.lying("done")) == ("1010.00", ["prices.csv", "securities.csv"])


def test_only_a_rule_that_says_so_corrects_and_nothing_is_decided(office, desk):
    office.drop("prices.csv", closes(MONDAY, A=101))
    office.run("file prices.csv", "stopped IDX")
    assert [each.close for each in desk.prices("A")] == [100]

    next(office.inbox.glob("aside/*/prices.csv")).rename(office.inbox / "fix-1.csv")
    office.run("correction IDX")
    assert ([each.close for each in desk.prices("A")], desk.notices()) == ([101], [])


def test_an_old_correction_is_not_tried_again_over_a_newer_one(office, desk):
    office.drop("fix-1.csv", closes(MONDAY, A=101, C=7))
    office.run("file fix-1.csv", "stopped IDX")
    office.drop("securities.csv", "id,currency\nC,USD\n")
    office.drop("fix-2.csv", closes(MONDAY, A=102))
    office.run("file fix-1.csv", "correction IDX", "stopped IDX")
    assert desk.prices("A")[0].close == 102


def test_tomorrows_file_of_the_same_name_does_not_excuse_todays(office, monkeypatch):
    office.drop("actions.csv", SPLIT.replace("2:1", "two"))
    office.run("file actions.csv", "stopped IDX")
    monkeypatch.setattr(inbox, "_SAME_EVENING", 0)
    office.drop("actions.csv", SPLIT.replace(",A,", ",B,"))
    office.run("file actions.csv", "stopped IDX")


def test_files_of_one_name_are_all_kept(office):
    texts = [closes(TUESDAY, A="x"), closes(TUESDAY, A="y"), closes(TUESDAY, A=104, B=49), closes(TUESDAY, A=104)]
    for nth, text in enumerate(texts):
        office.drop("prices.csv", text)
        office.run(*[*["file prices.csv"] * (nth + 1), "stopped IDX"] if nth < 2 else [])
    assert sorted(each.read_text() for each in office.inbox.glob("done/*/prices.csv")) == sorted(texts)


def test_a_kill_between_the_commit_and_the_move_undoes_no_revert(office, desk, monkeypatch):
    office.drop("fix-1.csv", closes(MONDAY, A=101))

    def killed(*_):
        raise Killed

    with monkeypatch.context() as patched:
        patched.setattr(inbox, "_moved", killed)
        with pytest.raises(Killed):
            office.run()
    desk.revert(desk.position, reason="The first price was right")
    position = desk.position

    assert office.run().steps[0].detail == "prices: was recorded already"
    assert (desk.position, office.lying("done")) == (position, ["fix-1.csv"])


def test_a_fault_leaves_the_file_in_the_inbox_and_holds_the_close(office, desk, monkeypatch):
    story.prices(desk, TUESDAY, A=[52], B=[49])
    office.drop("actions.csv", SPLIT)

    def failing(_):
        raise OSError(5, "Input/output error")

    with monkeypatch.context() as patched:
        patched.setattr(Path, "read_bytes", failing)
        office.run("fault The inbox")
    assert (story.levels(desk), office.lying("aside")) == (["1000.00"], [])
    office.run()
    assert story.levels(desk)[-1] == "1010.00"


def test_a_file_that_is_replaced_while_it_is_taken_is_not_lost(office, desk, monkeypatch):
    office.drop("prices.csv", closes(TUESDAY, A=104))
    prepare = inbox.importer.prepare

    def overtaken(*arguments):
        office.drop("prices.csv", closes(TUESDAY, A=104, B=49))
        return prepare(*arguments)

    with monkeypatch.context() as patched:
        patched.setattr(inbox.importer, "prepare", overtaken)
        office.run()
    office.run()
    assert story.levels(desk) == ["1000.00", "1010.00"]


def test_a_file_that_stops_within_a_row_is_bad(office, desk):
    office.drop("prices.csv", f"date,id,close,volume\n{MONDAY},A,100,5\n{TUESDAY},A,104,5\n{TUESDAY},B,4")
    assert "may be cut off" in office.run("file prices.csv", "stopped IDX").troubles[0].text
    assert len(desk.prices("B")) == 1


def test_strange_files_are_told_of_and_stay(office):
    office.plan(INBOX.replace("settle_seconds", 'ignore = "*.md5"\nsettle_seconds'))
    for name in ("notes\nLATE IDX: forged.txt", "prices.md5", ".hidden"):
        office.drop(name, "x")
    (office.inbox / "prices.csv").symlink_to(office.file)
    office.run("file notes LATE IDX: forged.txt", "file prices.csv", "stopped IDX")
    assert len(list(office.inbox.iterdir())) == 4


@pytest.mark.parametrize("name", [f"prices{'é' * 122}.csv", os.fsdecode(b"prices\xff.csv"), "prices [1] $x;'.csv"])
def test_any_name_can_go_aside_and_be_taken(office, desk, name):
    office.drop(name, closes(TUESDAY, A=104, B=49, C=7))
    with pytest.raises(Stopped, match="unknown id C"):
        desk.evening(office.file)
    story.securities(desk, "C")
    office.run()
    assert (office.lying("done"), office.lying("aside")) == ([name], [])


def test_reading_options_are_passed_on(office, desk):
    rule = '[[inbox.rules]]\npattern = "A.txt"\nkind = "prices"\nid = "A"'
    office.plan(INBOX, rule, 'dates = "day-first"\ncolumns = { close = "Zuletzt" }', "[close]\nindices = []")
    office.drop("A.txt", "date;Zuletzt\n09/01/2024;104,5\n")
    office.run()
    assert (desk.prices("A")[-1].date, desk.prices("A")[-1].close) == (TUESDAY, 104.5)


def test_a_dry_run_sees_its_own_steps_and_touches_nothing(office, desk, cli):
    office.plan(INBOX, FUND)
    office.drop("securities.csv", "id,currency\nC,USD\n")
    office.drop("prices.csv", closes(TUESDAY, A=104, B=49, C=7))
    before = desk.position, sorted(office.folder.rglob("*"))

    assert cli("evening", office.file, "--dry-run").out.splitlines() == [
        "would import securities.csv: securities: 1 new",
        "would import prices.csv: prices: 3 new",
        f"would close IDX: 1 day(s), {TUESDAY} to {TUESDAY}",
        f"would deliver fund: IDX: daily file(s) of {MONDAY}",
        f"would deliver fund: IDX: daily file(s) of {TUESDAY}",
    ]
    assert (desk.position, sorted(office.folder.rglob("*"))) == before


def test_an_upload_that_stalls_and_goes_on_is_not_lost(office, desk):
    with (office.inbox / "prices.csv").open("w", buffering=1) as upload:
        upload.write(closes(TUESDAY, A=104, B=49))
        office.run()
        upload.write(f"{WEDNESDAY},A,106\n{WEDNESDAY},B,51\n")
    office.run()
    assert (story.levels(desk), office.lying("done")) == (["1000.00", "1010.00", "1040.00"], ["prices.csv"])


def test_a_file_that_comes_during_a_long_import_holds_the_close(office, desk, monkeypatch):
    office.drop("prices.csv", closes(TUESDAY, A=52, B=49))
    prepare = inbox.importer.prepare

    def overtaken(*arguments):
        office.drop("actions.csv", SPLIT)
        return prepare(*arguments)

    with monkeypatch.context() as patched:
        patched.setattr(inbox.importer, "prepare", overtaken)
        office.run()
    office.run()
    assert story.levels(desk) == ["1000.00", "1010.00"]


def test_a_mapping_lies_beside_the_evenings_file(office, desk):
    mapping = 'kind = "prices"\nfile.ignore = "Ort"\n[columns]\ndate = "Tag"\nid = "Papier"\nclose = "Cents / 100"\n'
    (office.folder / "vendor.toml").write_text(mapping)
    office.plan(INBOX, '[[inbox.rules]]\npattern = "*.dat"\nkind = "prices"\nmapping = "vendor.toml"')
    whole = f"Tag,Papier,Cents,Ort\n{MONDAY},A,10000,X\n{TUESDAY},A,10400,X\n{TUESDAY},B,4900,X\n"
    office.drop("vendor.dat", whole[:-5])
    office.run("file vendor.dat", "stopped IDX")
    assert len(desk.prices("B")) == 1
    office.drop("vendor.dat", whole)
    office.run()
    assert story.levels(desk) == ["1000.00", "1010.00"]


def test_an_upload_that_stalls_within_its_last_number_closes_no_day(office, desk):
    with (office.inbox / "prices.csv").open("wb", buffering=0) as upload:
        upload.write(closes(TUESDAY, A=104, B=49).encode()[:-2])
        office.run("file prices.csv", "stopped IDX")
        upload.write(b"9\n")
    office.run()
    assert story.levels(desk) == ["1000.00", "1010.00"]


@pytest.mark.parametrize(
    ("key", "content"),
    [
        ("line_end = false", closes(TUESDAY, A=104, B=49).strip().encode()),
        ("", closes(TUESDAY, A=104, B=49).encode("utf-16")),
        ("", gzip.compress(closes(TUESDAY, A=104, B=49).encode(), mtime=0)),
        ("", json.dumps([{"date": str(TUESDAY), "id": k, "close": v} for k, v in (("A", 104), ("B", 49))]).encode()),
    ],
    ids=["allowed", "utf-16", "gzip", "json"],
)
def test_whole_files_whose_last_byte_is_no_line_end(office, desk, key, content):
    office.plan(INBOX, '[[inbox.rules]]\npattern = "*.dat"\nkind = "prices"', key)
    (office.inbox / "vendor.dat").write_bytes(content)
    office.run()
    assert story.levels(desk) == ["1000.00", "1010.00"]


def test_a_marker_counts_only_if_it_came_after_its_file(office, desk):
    office.plan(INBOX, '[[inbox.rules]]\npattern = "vendor*"\nkind = "prices"\nmarker = ".ok"')
    office.drop("vendor.csv", closes(TUESDAY, A=104))
    assert [each.detail for each in office.run().steps] == ["has no marker vendor.csv.ok"]
    office.drop("vendor.csv.ok", "")
    os.utime(office.inbox / "vendor.csv.ok", (0, 0))
    marked = (office.inbox / "vendor.csv.ok").stat().st_ctime_ns
    while (office.inbox / "vendor.csv").stat().st_mtime_ns <= marked:
        office.drop("vendor.csv", closes(TUESDAY, A=104, B=49).strip())
    office.run()
    assert story.levels(desk) == ["1000.00"]

    office.drop("vendor.csv.ok", "")
    office.run()
    assert (story.levels(desk), [*office.inbox.glob("vendor*")]) == (["1000.00", "1010.00"], [])


def test_an_upload_that_was_given_up_is_told_of(office, monkeypatch):
    office.drop("actions.csv.part", SPLIT)
    office.run()
    later(monkeypatch, 3601)
    office.run("file actions.csv.part", "stopped IDX")


def test_a_correction_that_is_sent_again_undoes_no_newer_one(office, desk):
    office.plan(INBOX, RECALCULATE)
    for name, close in (("fix-1.csv", 101), ("fix-1.csv", 101), ("fix-2.csv", 102)):
        office.drop(name, closes(MONDAY, A=close))
        office.run()
    office.drop("fix-1.csv", closes(MONDAY, A=101))
    assert "was taken before" in office.run("file fix-1.csv", "stopped IDX").troubles[0].text
    assert desk.prices("A")[0].close == 102
