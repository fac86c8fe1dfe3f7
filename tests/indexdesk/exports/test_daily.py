import csv
import hashlib
import io
import zipfile

import polars
import pytest
from python_calamine import CalamineWorkbook

from indexdesk import BadInput, Stopped
from tests.story import (
    FRIDAY,
    MONDAY,
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    action,
    define,
    prices,
    securities,
    weekday,
    weights,
)

HOSTILE = ["=1+1", "+SUM(A1)", "@cmd", "-2+3", "{=1+1}", "<r><t>x</t></r>", "https://example.com", "a\n=1+1"]
# An import turns a line break into a space.
ON_RECORD = [*HOSTILE[:-1], "a =1+1"]


def table(delivery, name, *columns):
    content = next(each.content for each in delivery.files if each.name.endswith(f"_{name}.csv"))
    rows = csv.DictReader(io.StringIO(content.decode(), newline=""))
    return [tuple(row[column] for column in columns) for row in rows]


def test_the_files_of_the_evening_before_a_split(week):
    files = week.daily_files("IDX")

    assert table(files, "levels", "date", "level", "divisor") == [("2024-01-10", "1150.00", "1")]
    assert table(files, "closing", "id", "shares", "price") == [("A", "5", "120"), ("B", "25", "22")]
    assert table(files, "opening", "effective", "shares", "price") == [
        ("2024-01-11", "10", "60"),
        ("2024-01-11", "25", "22"),
    ]
    assert table(files, "actions", "ex_date", "id", "type", "ratio") == [("2024-01-11", "A", "split", "2:1")]
    assert table(files, "proforma", "id") == []


def test_every_file_is_stamped_and_listed_in_the_manifest(week):
    files, last = week.daily_files("IDX"), week.log()[-1]

    for name in ("levels", "closing", "opening", "actions", "manifest"):
        assert set(table(files, name, "position", "hash")) == {(str(last.position), last.hash)}
    assert table(files, "manifest", "name", "sha256") == [
        (each.name, hashlib.sha256(each.content).hexdigest()) for each in files.files[:-1]
    ]


def test_later_commits_change_no_byte_of_a_past_days_files(week):
    sent = week.daily_files("IDX")
    action(week, "dividend", "B", FRIDAY, amount=1)
    weights(week, FRIDAY, A=0.2, B=0.8)
    prices(week, THURSDAY, A=[61, 62], B=[22, 21])
    week.close("IDX")

    assert week.daily_files("IDX", WEDNESDAY).files == sent.files


def test_a_restated_day_has_new_files_and_keeps_its_first(week):
    sent = week.daily_files("IDX")
    prices(week, WEDNESDAY, correct=True, B=[24])
    week.recalculate("IDX", reason="Wrong close")

    now = week.daily_files("IDX", WEDNESDAY)

    assert table(now, "levels", "level", "status") == [("1200.00", "restated")]
    assert "restated" in now.notes[0]
    assert week.daily_files("IDX", WEDNESDAY, view="published").files == sent.files
    assert week.daily_files("IDX", WEDNESDAY, as_of=sent.position).files == sent.files


def test_an_action_that_arrives_after_the_close_is_pointed_out(week):
    securities(week, "C")
    assert week.daily_files("IDX").notes == ()

    action(week, "split", "B", THURSDAY, ratio="2:1")

    assert f"opening, actions. `--as-of {week.position}`" in week.daily_files("IDX").notes[0]
    assert table(week.daily_files("IDX", as_of=week.position), "opening", "shares") == [("10",), ("50",)]


def test_the_pro_forma_shows_a_rebalance_that_is_near_and_no_other(week):
    weights(week, weekday(60), A=0.9, B=0.1)
    assert table(week.daily_files("IDX", as_of=week.position), "proforma", "id") == []

    weights(week, FRIDAY, A=0.6, B=0.4)

    # 0.6 × 1150 / 120
    first = table(week.daily_files("IDX", as_of=week.position), "proforma", "effective", "id", "shares")[0]
    assert first == ("2024-01-12", "A", "5.75")


@pytest.mark.parametrize("given", [{}, {"unit": "shares", "fixing_date": WEDNESDAY}])
def test_a_pro_forma_that_lacks_a_price_holds_back_no_other_file(week, given):
    securities(week, "C")
    weights(week, FRIDAY, A=0.5, C=0.5, **given)

    with pytest.raises(Stopped, match="proforma file") as stopped:
        week.daily_files("IDX", as_of=week.position)

    assert table(stopped.value.done, "levels", "level") == [("1150.00",)]
    assert not any("proforma" in each.name for each in stopped.value.done.files)


def test_parquet_and_excel_hold_the_same_figures(week):
    parquet = {each.name: polars.read_parquet(each.content) for each in week.daily_files("IDX", format="parquet").files}
    (excel,) = week.daily_files("IDX", format="xlsx").files
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(excel.content)).get_sheet_by_name("opening").to_python()

    opening = parquet["IDX_2024-01-10_opening.parquet"]
    assert opening.select("effective", "id", "shares").rows() == [(THURSDAY, "A", 10), (THURSDAY, "B", 25)]
    assert parquet["IDX_2024-01-10_proforma.parquet"].schema == opening.schema
    assert [tuple(row[3:6]) for row in sheet[1:]] == [(THURSDAY, "A", 10), (THURSDAY, "B", 25)]
    assert sheet[1][-1] == opening["hash"][0] == week.log()[-1].hash


@pytest.fixture
def hostile(desk):
    for nth, name in enumerate(HOSTILE):
        securities(desk, f"S{nth}", name=name)
    define(desk, "../=IDX")
    weights(desk, index="../=IDX", unit="shares", **{f"S{nth}": 1 for nth in range(len(HOSTILE))})
    prices(desk, **{f"S{nth}": [10] for nth in range(len(HOSTILE))})
    desk.close(all=True)
    return desk


def test_names_stay_text_in_csv(hostile):
    names = table(hostile.daily_files("../=IDX"), "closing", "name")

    assert names == [(f"'{name}" if name[0] in "=+-@" else name,) for name in ON_RECORD]


def test_names_stay_text_in_excel(hostile):
    (excel,) = hostile.daily_files("../=IDX", format="xlsx").files

    sheet = CalamineWorkbook.from_filelike(io.BytesIO(excel.content)).get_sheet_by_name("closing").to_python()
    assert [row[10] for row in sheet[1:]] == ON_RECORD
    xml = zipfile.ZipFile(io.BytesIO(excel.content)).read("xl/worksheets/sheet2.xml")
    assert b"<f" not in xml
    assert b"hyperlink" not in xml


def test_an_id_cannot_lead_out_of_the_folder(hostile, cli, tmp_path):
    cli("export", "daily", "--all", "-o", tmp_path / "out")

    assert [each.name for each in tmp_path.iterdir()] == ["out"]
    assert len(list((tmp_path / "out").iterdir())) == 6


def test_all_skips_an_index_without_that_day(week, cli, tmp_path):
    define(week, "LATE", start=TUESDAY)
    weights(week, TUESDAY, "LATE", A=1)
    week.close("LATE")

    done = cli("export", "daily", "--all", "--date", MONDAY, "--format", "xlsx", "-o", tmp_path)

    assert done.out.splitlines() == [str(tmp_path / "IDX_2024-01-08.xlsx")]
    assert "LATE: skipped" in done.err


def test_what_cannot_be_exported_is_refused(week, cli, db):
    with pytest.raises(BadInput, match="no level for 2024-01-12"):
        week.daily_files("IDX", FRIDAY)
    with pytest.raises(BadInput, match="no format 'pdf'"):
        week.daily_files("IDX", format="pdf")
    assert "in the way" in cli("export", "daily", "IDX", "-o", db, expect=2).err


def test_files_of_a_day_with_an_open_correction_come_with_a_warning(week):
    prices(week, TUESDAY, correct=True, A=[111])

    assert week.daily_files("IDX", MONDAY).notes == ()
    assert f"A correction is open from {TUESDAY}" in week.daily_files("IDX").notes[0]
