"""What scripts rely on: exit codes, streams, formats and `--as-of`."""

import csv
import io
import json
import os
import shutil
import subprocess
import sys
from decimal import Decimal

import pytest

from indexdesk import BadInput, Desk
from indexdesk.cli import run
from indexdesk.importing.formats.documents import Document
from tests.governance import approve, committee
from tests.story import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, action, define, prices, securities, weights

SCHEDULE = {"rebalance": {"method": "weekday", "nth": 3, "weekday": "friday"}}
# Each read, and the columns that it begins with.
READS = {
    "levels IDX": "date,variant,level,divisor,status",
    "levels IDX --view corrected": "date,variant,level,divisor,status",
    "holdings IDX 2024-01-09": "id,shares,price,fx,weight",
    "prices A": "date,id,close",
    "actions": "ex_date,id,type",
    "audit IDX 2024-01-09": "id,shares,price,fx,weight,contribution",
    "schedule IDX --from 2024-01-01 --to 2024-03-31": "selection_date,rebalance_date",
    "impact IDX": "date,variant,old_level,new_level,bp",
    "notices": "date,variant,old_level,new_level,bp",
    "indices": "id,name",
    "diff 0": "date,variant,old_level,new_level,bp",
    "rulebook show IDX": "key,value\nid,IDX\n",
    "status --on 2024-01-12": "index,topic,since,detail,command",
    "log": "position,recorded_at,actor,reason,summary,hash",
    "verify": "commit,index,problem",
    "committee members": "committee,member,quorum",
    "committee motions": "motion,index,kind,title,state",
    "committee show M1": "member,choice,on",
    "disruption list": "scope,target,since,lifted",
}


def publish(desk):
    securities(desk, "A", "B")
    define(desk, schedule=SCHEDULE)
    weights(desk, A=50, B=50)
    prices(desk, A=[100, 110, 120], B=[50, 50, 50])
    desk.close("IDX")


@pytest.fixture(scope="module")
def then_and_now(new_ledger):
    """A ledger, a copy of it from an earlier moment, and its last commit then. Every read has changed since."""
    now = new_ledger()
    with Desk(now, actor="operator") as desk:
        publish(desk)
        committee(desk)
        desk.committee.propose("judgement", "IDX", "A view", on=WEDNESDAY)
        prices(desk, TUESDAY, correct=True, A=[111])
        last = desk.log()[-1]
    then = shutil.copy(now, new_ledger())
    with Desk(now, actor="operator") as desk:
        prices(desk, TUESDAY, correct=True, A=[112])
        desk.recalculate("IDX", reason="Wrong closes", on=WEDNESDAY)
        define(desk, "NEW")
        weights(desk, index="NEW", A=1)
        action(desk, "split", "A", FRIDAY, ratio=2)
        desk.committee.vote("M1", "for", member="chair")
        desk.committee.change("oversight", joins=["member-c"])
        approve(desk, "amend", on=WEDNESDAY, effective=THURSDAY, changes={"schedule": {"rebalance": {"nth": 4}}})
        desk.disruption.declare(security="B", since=THURSDAY, reason="Halted")
    return then, now, last


@pytest.mark.parametrize(("command", "columns"), READS.items(), ids=READS)
def test_every_read_takes_as_of_and_each_format(then_and_now, capsys, command, columns):
    then, now, last = then_and_now

    def read(ledger, style, *options):
        assert run(["--db", str(ledger), *command.split(), "--format", style, *options]) == 0
        return capsys.readouterr().out

    as_it_was = {style: read(then, style) for style in ("table", "csv", "json")}

    assert as_it_was["csv"].startswith(columns)
    assert json.loads(as_it_was["json"]) != json.loads(read(now, "json"))
    moments = {"table": str(last.position), "csv": str(last.position), "json": last.recorded_at.isoformat()}
    assert {style: read(now, style, "--as-of", moment) for style, moment in moments.items()} == as_it_was


def test_the_formats_and_pandas_agree_to_the_digit(desk, cli):
    publish(desk)
    span = ("levels", "IDX", "--from", TUESDAY, "--to", TUESDAY)

    assert cli(*span, "--format", "csv") == (
        0,
        "date,variant,level,divisor,status\n2024-01-09,PR,1050.00,1000000,final\n",
        "",
    )
    assert cli(*span).out.splitlines()[1].split() == ["2024-01-09", "PR", "1050.00", "1000000", "final"]
    assert json.loads(cli(*span, "--format", "json").out, parse_float=str) == [
        {"date": "2024-01-09", "variant": "PR", "level": "1050.00", "divisor": 1_000_000, "status": "final"}
    ]
    frame = desk.levels("IDX").to_pandas()
    assert frame.set_index("date")["level"]["2024-01-09":].tolist() == [1050.0, 1100.0]
    assert (frame["date"].dtype.kind, frame["level"].dtype.kind) == ("M", "f")
    assert [*desk.levels("IDX", from_=FRIDAY).to_pandas()] == [*frame]
    assert desk.audit("IDX", TUESDAY).members.to_pandas()["contribution"].tolist() == [50, 0]


@pytest.mark.parametrize(
    "text", ["=1+1", "+1+1", "-1+1", "@SUM(A1)", "\t=1+1", " =1+1", "\r=1+1", "a\r=1+1", 'a",=1+1']
)
def test_text_never_becomes_a_formula_in_a_spreadsheet(desk, cli, text):
    desk.import_("securities", [{"id": "A", "currency": "USD"}], reason=text)

    [_, row] = csv.reader(io.StringIO(cli("log", "--format", "csv").out, newline=""))

    assert row[3].removeprefix("'") == text.replace("\r", "\n")
    assert row[3][0] in "'a"
    assert json.loads(cli("log", "--format", "json").out)[0]["reason"] == text
    assert len(cli("log").out.splitlines()) == 2


def test_a_negative_number_stays_a_number_in_csv(desk, cli):
    publish(desk)
    prices(desk, TUESDAY, correct=True, A=[89])

    assert Decimal(cli("impact", "IDX", "--format", "csv").rows()[0]["bp"]) == -1000


def test_bad_usage_exits_2_with_the_cause_on_standard_error(desk, cli):
    publish(desk)
    position = desk.position

    for command, cause in [
        ("levels IDY", "Did you mean IDX?"),
        ("levels IDX --variant GTR", "has no variant GTR"),
        ("levels IDX --view draft", "official, published, corrected"),
        ("levels IDX --from 2024-02-30", "not a date"),
        ("levels IDX --from 2024-02-01 --to 2024-01-01", "before it begins"),
        ("levels IDX --as-of 99", "no position 99"),
        ("levels IDX --format xml", "xml"),
        ("audit IDX 2024-01-11", "Its last published day is 2024-01-10"),
        ("holdings IDX 2024-01-05", "it starts on 2024-01-08"),
        ("prices Z", "no security Z"),
        ("prices a", "Did you mean A?"),
        ("levels IDX --as-of 2024-01-09", "goes by when things were recorded"),
        ("diff 1 2 --as-of 3", "one of the two"),
        ("close", "--all"),
        ("close IDX --through 2199-01-01", "in the future"),
        ("recalculate IDX", "--reason"),
        ("import prices missing.csv", "missing.csv"),
        ("define missing.toml", "no such file or preset"),
        ("publish", "No such command"),
    ]:
        refusal = cli(*command.split(), expect=2)
        assert (refusal.out, cause in refusal.err) == ("", True), refusal.err
    assert desk.position == position


def test_a_missing_input_exits_3_names_the_next_command_and_keeps_the_days_before(desk, cli):
    securities(desk, "A")
    define(desk, variants=["NTR"])
    weights(desk, A=1)
    prices(desk, A=[100, 110, 120])
    action(desk, "dividend", "A", WEDNESDAY, amount=1)

    assert "indexdesk import taxes" in cli("close", "IDX", expect=3).err
    assert [row.date for row in desk.levels("IDX")] == [MONDAY, TUESDAY]


@pytest.mark.parametrize(("command", "code"), [("levels IDX", 0), ("close EMPTY", 3)])
def test_a_reader_that_has_gone_does_not_change_the_exit_code(db, desk, command, code):
    publish(desk)
    define(desk, "EMPTY")
    reader, writer = os.pipe()
    os.close(reader)
    program = [sys.executable, "-uc", "from indexdesk.cli import main; main()", "--db", str(db), *command.split()]

    with os.fdopen(writer, "wb") as pipe:
        assert subprocess.run(program, stdout=pipe, stderr=pipe, check=False).returncode == code


def test_redirected_output_is_utf_8_whatever_the_locale(db, desk):
    desk.import_("securities", [{"id": "A", "currency": "PLN"}], reason="Łódź 東京")
    program = [sys.executable, "-m", "indexdesk", "--db", str(db), "log", "--format", "csv"]

    done = subprocess.run(program, capture_output=True, check=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})

    assert "Łódź 東京" in done.stdout.decode()


def test_an_announcement_comes_in_each_format(desk, cli):
    publish(desk)
    committee(desk)
    approve(desk, "review", on=WEDNESDAY)
    command = ("committee", "announcement", "M1")

    told = {"motion": "M1", "text": cli(*command).out.rstrip()}

    assert "was approved" in told["text"]
    assert json.loads(cli(*command, "--format", "json").out) == told
    assert [*csv.DictReader(io.StringIO(cli(*command, "--format", "csv").out))] == [told]


def test_defining_again_names_the_keys_that_differ(desk):
    define(desk)

    with pytest.raises(BadInput, match=r"other rules \(base_level\).*define --replace"):
        define(desk, base_level=7)


def test_a_lost_database_exits_4_without_its_password(postgres, capsys):
    lost = postgres.replace("ledger_", "lost_").replace(":@", ":secret@")
    assert "secret" in lost

    assert run(["--db", lost, "log"]) == 4

    told = capsys.readouterr().err
    assert "does not exist" in told
    assert "secret" not in told


def test_a_file_that_is_no_ledger_is_left_as_it_is(tmp_path, capsys):
    (file := tmp_path / "prices.csv").write_text(text := "date,id,close\n" * 100)

    assert run(["--db", str(file), "init"]) == 2

    assert "is not an indexdesk ledger" in capsys.readouterr().err
    assert file.read_text() == text


def test_the_environment_names_the_ledger_and_the_actor(db, desk, monkeypatch):
    monkeypatch.setenv("INDEXDESK_DB", str(db))
    monkeypatch.setenv("INDEXDESK_ACTOR", "night-shift")

    assert run(["committee", "form", "oversight", "--member", "chair"]) == 0

    assert [each.actor for each in desk.log()] == ["night-shift"]


RULEBOOK = """id = "IDX"
name = "Example"
currency = "USD"
calendar = "weekdays"
start = 2024-01-08
base_levl = 1000

[rounding]
level = "two"

[corrections]
data = { treatment = "restate", within_days = 2 }

[disruption]
method = "suspend"
commitee_after = 8
"""


def test_every_fault_of_a_rulebook_is_listed_with_its_file_and_line(desk, cli, tmp_path):
    (file := tmp_path / "rules.toml").write_text(RULEBOOK)

    heading, *problems = cli("define", file, expect=2).err.splitlines()

    assert heading == "4 problem(s). Nothing was recorded."
    assert [problem.removeprefix(f"{file}, ").split(", but")[0] for problem in problems] == [
        "line 6: unknown key base_levl; did you mean base_level?",
        "line 9: rounding.level is 'two'",
        "line 12: corrections.data: within_days and min_bp need `otherwise`, for the errors that they leave out",
        "line 16: unknown key disruption.commitee_after; did you mean committee_after?",
    ]
    assert desk.position == 0


def test_a_key_is_traced_through_nested_arrays_of_tables():
    text = "[[a]]\n[[a.b]]\nx = 1\n[[a]]\n[[a.b]]\n[[a.b]]\nx = 2\n[a.c]\nx = 3\n"
    written = Document.parse(text, "nested.toml")

    paths = [("a", 0, "b", 0, "x"), ("a", 1, "b", 1, "x"), ("a", 1, "b", 0, "x"), ("a", 1, "c", "x")]

    assert [written.problem("wrong", *path).line for path in paths] == [3, 7, 5, 9]
    assert Document.parse("x = 1\n[a.b]\n", "implicit.toml").problem("wrong", "a").line == 2
