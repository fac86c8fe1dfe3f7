"""`indexdesk new`, and the words that stand for a schedule."""

import re
import tomllib
from datetime import date

import jsonschema
import pytest

from indexdesk import BadInput, Desk, Stopped
from ledger.rulebook.calendars import FREQUENCIES
from tests import story

# New York is shut on 15 January 2024, and London is open.
NEW_YORK = [100, 101, 102, 103, 104, None, 110]


def rules_of(started):
    return tomllib.loads(started.files[0].read_text("utf-8"))


def test_it_needs_no_ledger_and_its_files_import(tmp_path, desk):
    with Desk(tmp_path / "absent.db") as without:
        started = without.new(tmp_path / 'my "first" index', currency="GBp", start="2024-01-01")

    rules = rules_of(started)
    assert not (tmp_path / "absent.db").exists()
    assert [rules[key] for key in ("id", "currency", "calendar")] == ["MY-FIRST-INDEX", "GBP", "XLON"]
    assert rules["start"] == date(2024, 1, 2)
    rows = {
        "securities": "A,GBP,Alpha,GB,Tools,XLON",
        "prices": "2024-01-02,A,5,9",
        "actions": "2024-02-01,A,split,,,2:1,,",
    }
    for path in started.files[1:]:
        path.write_text(f"{path.read_text()}{rows[path.stem]}\n")
        assert desk.import_(path.stem, path).new == 1
    desk.close(desk.define(started.files[0]))
    assert story.levels(desk, rules["id"]) == ["1000.00"]


def test_it_overwrites_nothing(cli, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "prices.csv").write_text("mine")

    assert "already holds prices.csv" in cli("new", tmp_path / "mine", expect=2).err
    assert "a file is in the way" in cli("new", tmp_path / "mine" / "prices.csv", expect=2).err
    assert "--calendar takes" in cli("new", tmp_path / "other", "--calendar", "NOWHERE", expect=2).err
    assert [(each.name, each.read_text()) for each in tmp_path.glob("*/*")] == [("prices.csv", "mine")]


@pytest.mark.parametrize(("holiday", "calendar"), [(None, "XNYS"), (105, "weekdays")])
def test_it_fits_the_ledger_and_runs_as_it_stands(desk, tmp_path, holiday, calendar):
    story.securities(desk, "A", "B", "C", "YOUNG", "SPX", "^DJI", "MINE")
    story.securities(desk, "FOREIGN", currency="JPY")
    closes = [each or holiday for each in NEW_YORK]
    story.prices(desk, A=closes, B=closes, C=closes, SPX=[1, 2] * 4, FOREIGN=[1, 2] * 4, **{"^DJI": [1, 2] * 4})
    story.prices(desk, story.weekday(-1), A=[99])
    story.prices(desk, story.weekday(6), YOUNG=[7])

    started = desk.new(tmp_path / "mine", benchmark="SPX")

    rules, tried = rules_of(started), desk.backtest(started.files[0], benchmark="SPX")
    assert [rules[key] for key in ("id", "currency", "calendar", "start")] == ["MINE-2", "USD", calendar, story.MONDAY]
    assert (str(tried.levels[-1].level), tried.figures[0].members, tried.warnings) == ("1100.00", 3, ())
    with pytest.raises(BadInput, match="no close from 2024-02-01 on"):
        desk.new(tmp_path / "late", start="2024-02-01")


def test_its_checks_hold_the_close(desk, tmp_path):
    story.securities(desk, "A", "B")
    story.prices(desk, A=[100, 101, 1.02], B=[50, 51, 52])

    with pytest.raises(Stopped, match="indexdesk accept"):
        desk.close(desk.define(desk.new(tmp_path / "mine").files[0]))
    assert len(desk.levels("MINE")) == 2


def test_the_lines_to_uncomment_work(desk, tmp_path):
    story.securities(desk, *"ABCDEF")
    story.prices(
        desk, **{id_: [100 + swing * (nth % 2) for nth in range(130)] for swing, id_ in enumerate("ABCDEF", 1)}
    )
    path = desk.new(tmp_path / "mine", start=story.weekday(128)).files[0]
    path.write_text(path.read_text().replace("# scores.", "scores.").replace("# pick =", "pick ="))

    desk.close(desk.define(path))

    assert [*story.shares(desk, story.weekday(129), "MINE")] == [*"ABCDE"]


@pytest.mark.parametrize(
    ("word", "first", "last", "days"),
    [
        # Good Friday is 29 March.
        ("daily", "03-27", "04-02", "03-27 03-28 04-01 04-02"),
        ("weekly", "03-20", "04-10", "03-22 03-28 04-05"),
        ("Monthly", "02-01", "05-01", "02-29 03-28 04-30"),
        ("quarterly", "02-01", "12-31", "03-28 06-28 09-30 12-31"),
        ("semi annually", "02-01", "12-31", "06-28 12-31"),
        ("half-yearly", "02-01", "12-31", "06-28 12-31"),
        ("annual", "02-01", "12-31", "12-31"),
    ],
)
def test_a_word_is_the_last_business_day_of_its_period(desk, word, first, last, days):
    story.define(desk, calendar="XNYS", schedule={"rebalance": word})

    found = desk.schedule("IDX", from_=f"2024-{first}", to=f"2024-{last}")

    assert [(f"{each[0]:%m-%d}", f"{each[1]:%m-%d}") for each in found] == [(day, day) for day in days.split()]


def test_the_schema_and_the_rulebook_take_the_same_words(desk):
    basics = {"id": "I", "name": "I", "currency": "USD", "calendar": "weekdays", "start": "2024-01-08", "base_level": 1}
    validator = jsonschema.Draft202012Validator(desk.rulebook_schema())
    for word in FREQUENCIES:
        rules = basics | {"schedule": {"rebalance": word, "also": {"more": {"selection": word, "rebalance": "annual"}}}}
        assert validator.is_valid(rules)
        assert "method" in desk.check_rulebook(rules)["schedule"]["rebalance"]

    # Twice a year, or every other year?
    unclear = basics | {"schedule": {"rebalance": "biannual"}}
    assert not validator.is_valid(unclear)
    with pytest.raises(BadInput, match=r"schedule\.rebalance: 'biannual' is not one of daily, weekly"):
        desk.check_rulebook(unclear)


def test_a_sweep_takes_the_words_and_says_each_warning_once(desk, cli, tmp_path):
    story.securities(desk, "A", "B")
    story.prices(desk, A=[100, 120, 240], B=[50, 50, 50])
    path = desk.new(tmp_path / "mine").files[0]

    done = cli("backtest", path, "--set", "schedule.rebalance=daily,weekly", "--benchmark", "B", "--format", "csv")

    # 1.1 × 1.5 if rebalanced in between
    assert [row["return"] for row in done.rows()] == ["65.00", "70.00", "0.00"]
    assert done.err.count("A on 2024-01-10 moved +100.0%") == done.err.count("holds its benchmark, B") == 1
    # Half of A's weight is in doubt: of 2/3, or of 1.2/1.7.
    assert "Effect: up to 3,529.41 bp" in done.err


def test_the_report_draws_the_lead_of_one_variation_over_the_first(desk, tmp_path):
    story.securities(desk, "A", "B")
    story.prices(desk, A=[100, 120, 240], B=[50, 50, 50])
    tried = desk.backtest(desk.new(tmp_path / "mine").files[0], set={"schedule.rebalance": ["daily", "weekly"]})

    chart = tried.report().content.decode().partition("Lead over MINE rebalance=daily")[2].partition("</svg>")[0]

    grid = {float(value): float(y) - 4 for y, value in re.findall(r'y="([\d.]+)" text-anchor="end">([\d.]+)%', chart)}
    ends_at = float(re.search(r'class="line-1" d="[^"]* ([\d.]+)"', chart)[1])
    assert (ends_at - grid[0]) / (grid[1] - grid[0]) == pytest.approx(100 * (1.7 / 1.65 - 1), abs=0.02)


def test_an_amendment_takes_a_word(desk, cli):
    story.define(desk, schedule={"rebalance": {"method": "weekday", "nth": 3, "weekday": "friday", "months": [6]}})
    desk.committee.form("board", ["chair", "operator"], quorum=1, on=story.MONDAY)
    words = ["--title", "Monthly", "--effective", "2024-06-03", "--set", "schedule.rebalance=monthly"]

    cli("committee", "propose", "amend", "IDX", *words, "--on", story.MONDAY)
    desk.acting_as("chair").committee.vote("M1", "for", on=story.MONDAY)
    desk.acting_as("chair").committee.decide("M1", on=story.MONDAY)

    days = [str(each.rebalance_date) for each in desk.schedule("IDX", from_="2024-06-01", to="2024-08-01")]
    assert days == ["2024-06-28", "2024-07-31"]
