"""Imports against what is on record, and the command that makes them."""

import io
import json
import subprocess
import sys
from decimal import Decimal

import pytest

from indexdesk import BadInput
from indexdesk.importing.facts import blocks
from indexdesk.importing.formats.tables import Upload
from tests.story import MONDAY, TUESDAY, WEDNESDAY, action, define, levels, prices, securities, weights


def file(text, name="file.csv"):
    return Upload(name, text.encode())


def closes(desk, id_):
    return [str(row.close) for row in desk.prices(id_)]


def test_a_price_on_record_changes_only_by_a_correction(desk):
    securities(desk, "ALFA")
    prices(desk, ALFA=[10, 11])

    assert (prices(desk, ALFA=[10, 11]).commit, prices(desk, ALFA=[10, 11, 12]).new) == (None, 1)
    with pytest.raises(BadInput, match=r"line 2: the price of ALFA on 2024-01-09 is on record as 11, not 11\.5"):
        prices(desk, ALFA=[10, 11.5])
    corrected = prices(desk, ALFA=[10, 11.5], correct=True)

    assert (corrected.corrected, corrected.unchanged) == (1, 1)
    assert closes(desk, "ALFA") == ["10", "11.5", "12"]


def test_a_retraction_needs_only_what_identifies_a_fact(desk):
    securities(desk, "ALFA")
    define(desk)
    prices(desk, ALFA=[10, 11, 12])
    action(desk, "dividend", "ALFA", TUESDAY, amount=1)
    weights(desk, ALFA=1)
    retractions = [
        ("prices", "date,id\n2024-01-09,ALFA"),
        ("prices", "date,ALFA\n2024-01-08,\n2024-01-10,12"),
        ("actions", "ex_date,id,type\n2024-01-09,ALFA,dividend"),
        ("weights", "date,index\n2024-01-08,IDX"),
    ]

    assert [desk.retract(kind, file(text), reason="Wrong").retracted for kind, text in retractions] == [1] * 4
    assert closes(desk, "ALFA") == ["10"]
    with pytest.raises(BadInput, match="is not on record"):
        desk.retract("prices", file("date\n2024-01-09"), id="ALFA", reason="Wrong")


def test_a_ticker_means_the_security_that_had_it_on_the_day(desk):
    desk.import_("securities", file("id,currency,ticker,from\nOLD,USD,TICK,\nOLD,USD,GONE,2024-01-09"))
    desk.import_("securities", file("id,currency,ticker,from\nNEW,USD,TICK,2024-01-10"))

    desk.import_("prices", file("date,ticker,close\n2024-01-08,TICK,1\n2024-01-09,gone,2\n2024-01-10,TICK,30"))

    assert (closes(desk, "OLD"), closes(desk, "NEW")) == (["1", "2"], ["30"])
    with pytest.raises(BadInput, match="no security had the ticker or ISIN TICK on 2024-01-09"):
        prices(desk, TUESDAY, TICK=[5])


def test_a_grid_too_large_to_lay_out_at_once(take, monkeypatch):
    text = "date,ALFA,BETA,GAMA\n2024-01-08,1,2,3\n2024-01-09,4,,6"
    monkeypatch.setattr(blocks, "_MOST_CELLS", 4)

    assert {(day[-1], id_): close for (_, day, id_), close in take("prices", text, text).items()} == {
        ("8", "ALFA"): 1,
        ("8", "BETA"): 2,
        ("8", "GAMA"): 3,
        ("9", "ALFA"): 4,
        ("9", "GAMA"): 6,
    }


def test_wide_weights(desk):
    securities(desk, "ALFA", "BETA")
    define(desk)
    prices(desk, ALFA=[10, 11], BETA=[10, 10])

    desk.import_("weights", file("Datum;ALFA;BETA\n08.01.2024;62,5%;37,5%"), values={"index": "idx"})
    desk.close("IDX")

    assert levels(desk) == ["1000.00", "1062.50"]


@pytest.mark.parametrize(
    "text", ["date,Adj Close,Dividend\n2024-01-08,9,1", "Adjusted closes\ndate,ALFA\n2024-01-08,9"]
)
def test_an_adjusted_close_is_taken_only_with_a_warning_and_without_actions(take, text):
    found = take("prices", text, id="ALFA")

    assert (found.of("ALFA"), found.facts) == ({"2024-01-08": 9}, [])
    assert "would count them twice" in found.notes


def test_closes_that_yfinance_has_adjusted_come_without_their_dividends(take):
    found = take("prices", "Date,Close,Dividends,Stock Splits\n2024-01-08,9.87654,0.5,0", id="ALFA")

    assert found.facts == []
    assert "auto_adjust=False" in found.notes


@pytest.mark.parametrize(("adjusted_before", "is_recorded"), [("95.238", True), ("100", False)])
def test_the_adjusted_closes_tell_whether_a_small_split_is_in_the_closes(take, adjusted_before, is_recorded):
    text = f"date,close,adj close,split\n2024-01-08,100,{adjusted_before},1\n2024-01-09,98,98,1.05"

    assert bool(take("prices", text, id="ALFA").facts) == is_recorded


def test_a_split_is_checked_against_the_closes_on_record(desk):
    securities(desk, "ALFA", "BETA")
    prices(desk, ALFA=[100], BETA=[50, 51])

    daily = desk.import_("prices", file("date,id,close,split\n2024-01-09,ALFA,51,2\n2024-01-09,BETA,51,2"))
    by_hand = action(desk, "split", "BETA", TUESDAY, ratio="2:1")

    assert daily.actions == 1
    assert "left out the split of BETA" in daily.notes[-1]
    assert "would be applied twice" in by_hand.notes[-1]


def test_a_payout_on_record_is_not_taken_again_as_a_dividend(desk):
    securities(desk, "ALFA")
    action(desk, "special_dividend", "ALFA", TUESDAY, amount=5)
    action(desk, "dividend", "ALFA", WEDNESDAY, amount=1)

    with pytest.raises(BadInput, match="on record as amount 1, not amount 2.*--actions none"):  # noqa: RUF043
        desk.import_("prices", file("date,close,dividend\n2024-01-10,95,2"), id="ALFA")
    imported = desk.import_("prices", file("date,close,dividend\n2024-01-09,95,5"), id="ALFA")

    assert imported.actions == 0
    assert "another action is on record for that day" in imported.notes[-1]


def test_a_second_list_of_a_universe_for_one_day_tells_who_stays(desk):
    securities(desk, "ALFA", "BETA")
    desk.import_("universe", file("ticker\nALFA\nBETA"), id="U", values={"date": MONDAY})

    again = desk.import_("universe", file("Holdings as of 8 Jan 2024\nticker,weight\nALFA,"), id="U")

    assert "U also has BETA on 2024-01-08 on record" in again.notes[-1]


def test_further_columns_of_numbers_are_figures(take):
    text = 'known,id,period_end,Name,Net Income,EPS\n2024-03-25,ALFA,2023-12-31,Alfa,"(1,200.5)",N/A'

    assert take("fundamentals", text).facts[0].figures == {"net_income": Decimal("-1200.5")}


def test_filings_are_found_beside_their_manifest(desk, tmp_path):
    securities(desk, "ALFA")
    (tmp_path / "report.txt").write_text("We house and care for seniors.")
    (manifest := tmp_path / "filings.csv").write_text("filed,id,file\n2024-01-08,ALFA,report.txt")

    assert [desk.import_("filings", manifest).new for _ in range(2)] == [1, 0]
    assert desk.retract("filings", [{"filed": MONDAY, "id": "ALFA"}], reason="Wrong company").retracted == 1


def test_a_dry_run_shows_how_each_column_was_understood(cli, desk, tmp_path):
    securities(desk, "ALFA")
    (path := tmp_path / "p.csv").write_text("Datum;Erster;Mitte\n03.04.2024;1,1;1.234,5")
    command = "import", "prices", path, "--id", "ALFA", "--column", "close=Mitte", "--dry-run"

    assert [line.split() for line in cli(*command).out.splitlines()[2:5]] == [
        ["Datum", "date", "03.04.2024", "2024-04-03"],
        ["Erster", "ignored", "1,1"],
        ["Mitte", "close", "of", "ALFA", "1.234,5", "1234.5"],
    ]
    assert json.loads(cli(*command, "--format", "json").out)["columns"][2]["read_as"] == "1234.5"
    assert desk.position == 1


def test_standard_input_with_flags(cli, desk, monkeypatch):
    securities(desk, "ALFA")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"id close\nALFA 1,234\nNOPE 1")))
    flags = "--delimiter", " ", "--decimal", "comma", "--set", "date=03/04/2024", "--dates", "day-first"

    cli("import", "prices", "-", *flags, "--skip-unknown")

    assert [(str(row.date), str(row.close)) for row in desk.prices("ALFA")] == [("2024-04-03", "1.234")]
    assert "standard input" in desk.log()[-1].summary


@pytest.mark.parametrize(
    "flags",
    [("--dates", "dmy"), ("--set", "close"), ("--set", "colour=red"), ("--encoding", "x"), ("--delimiter", "ab")],
)
def test_a_flag_that_makes_no_sense(cli, tmp_path, flags):
    (tmp_path / "p.csv").write_text("date,id,close")

    assert flags[1].partition("=")[0] in cli("import", "prices", tmp_path / "p.csv", *flags, expect=2).err


def test_a_terminal_gets_a_progress_bar(cli, tmp_path, monkeypatch):
    (tmp_path / "s.csv").write_text("id,currency\nALFA,USD")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)

    assert "Recording" in cli("import", "securities", tmp_path / "s.csv").err


def test_rows_and_small_files_load_no_data_frame_library(db):
    program = (
        "import sys; from indexdesk import Desk; from indexdesk.importing.formats.tables import Upload\n"
        "desk = Desk(sys.argv[1], 'operator'); desk.import_('securities', [{'id': 'A', 'currency': 'USD'}])\n"
        "imported = desk.import_('prices', Upload('p', b'date,A\\n2024-01-08,1'))\n"
        "print(imported.new, {'polars', 'pandas'} & {*sys.modules})"
    )

    assert subprocess.run([sys.executable, "-c", program, db], capture_output=True, text=True).stdout == "1 set()\n"
