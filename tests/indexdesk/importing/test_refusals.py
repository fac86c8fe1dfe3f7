"""Bad and ambiguous input: every problem with its file, line and cause, and nothing recorded."""

import gzip
import io
import zipfile
from unittest import mock

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from indexdesk import BadInput
from indexdesk.importing.formats import delimited, limits
from tests.story import define, securities

HEADER = "date,id,close\n"


@pytest.mark.parametrize("large", [False, True])
def test_one_message_lists_every_problem(cli, desk, tmp_path, monkeypatch, large):
    monkeypatch.setattr(delimited, "LARGE", 0 if large else delimited.LARGE)
    monkeypatch.chdir(tmp_path)
    securities(desk, "ALFA")
    rows = ["2024-03-25,ALFA,10", "2024-03-25,NOPE,10", "", "2024-03-26,ALFA,-5", "2024-02-30,ALFA,10"]
    (tmp_path / "a.csv").write_text(HEADER + "\n".join([*rows, "2024-03-25,ALFA,11", "2024-03-27,ALFA,ten"]))
    (tmp_path / "b.csv").write_text(HEADER + "2024-03-25,ALFA,12\n2199-01-01,ALFA,1\n,ALFA,1\n2024-03-28,,1\n")

    message = cli("import", "prices", "a.csv", "b.csv", expect=2).err

    assert message.splitlines() == [
        "9 problem(s). Nothing was recorded.",
        "a.csv, line 3: unknown id NOPE; import it with the securities first, or create it with --currency CODE",
        "a.csv, line 5: the close -5 is negative",
        "a.csv, line 6: '2024-02-30' is not a date that exists",
        "a.csv, line 7: two values for the price of ALFA on 2024-03-25: 11 here, 10 on line 2",
        "a.csv, line 8: the close 'ten' is not a number",
        "b.csv, line 2: two values for the price of ALFA on 2024-03-25: 12 here, 10 on line 2 of a.csv",
        "b.csv, line 3: 2199-01-01 is in the future",
        "b.csv, line 4: the date is missing",
        "b.csv, line 5: the id is missing",
    ]
    assert desk.position == 1


def test_weights_that_sum_to_80_percent(cli, desk, tmp_path):
    securities(desk, "ALFA", "BETA")
    define(desk)
    rows = ["2024-01-08,IDX,ALFA,50%", "2024-01-08,IDX,BETA,30%", "2024-01-09,IDX,ALFA,50%", "2024-01-09,IDX,NOPE,50%"]
    (file := tmp_path / "weights.csv").write_text("\n".join(["date,index,id,weight", *rows]))

    assert cli("import", "weights", file, expect=2).err.splitlines()[1:] == [
        f"{file}, line 2: the weights of IDX on 2024-01-08 sum to 0.80; they must sum to 1 or 100, within 0.5%",
        f"{file}, line 5: unknown id NOPE; import it with the securities first",
    ]
    assert desk.position == 2


@pytest.mark.parametrize(
    ("text", "option", "day", "close"),
    [
        ("03/04/2024,ALFA,10\n05/04/2024,ALFA,10", {"dates": "day-first"}, "2024-04-03", 10),
        ("03/04/2024,ALFA,10\n05/04/2024,ALFA,10", {"dates": "month-first"}, "2024-03-04", 10),
        ("24/03/25,ALFA,10\n24/03/26,ALFA,10", {"dates": "year-first"}, "2024-03-25", 10),
        ('2024-03-25,ALFA,"1,234"', {"decimal": "point"}, "2024-03-25", 1234),
        ('2024-03-25,ALFA,"1,234"', {"decimal": "comma"}, "2024-03-25", 1.234),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(take, refusal, text, option, day, close):
    message = refusal("prices", HEADER + text)

    assert message.startswith("file.csv, line 2: ")
    assert "\n" not in message
    assert "--{} {}".format(*next(iter(option.items()))) in message
    assert take("prices", HEADER + text, **option).of("ALFA")[day] == close


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("prices", "date;id;close\n2024-03-25;ALFA;1.234", "line 2: the close 1.234 could be 1.234 or 1234"),
        ("prices", "date;ALFA\n2024-03-25;1.234\n2024-03-26;1.235\n2024-03-27;1,5", "--decimal"),
        ("prices", "date;ALFA\n2024-03-25;1.5\n2024-03-26;1.6\n2024-03-27;1,7", "line 4: the close '1,7' is not"),
        ("prices", HEADER + "13/01/2024,ALFA,1\n14/01/2024,ALFA,1\n01/15/2024,ALFA,1", "line 4: '01/15/2024' is not"),
        ("prices", HEADER + "2024-03-25,ALFA,1,234.50", "line 2: more cells than the header has"),
        ("prices", HEADER + "2024-03-25,ALFA,10\n2024-0", "line 3: '2024-0' is not a date"),
        ("prices", HEADER + "2024-03-25,ALFA,10\nnot a date at all,ALFA,11", "line 3: 'not a date at all' is not"),
        ("prices", HEADER + '2024-03-25,ALFA,"10\n2024-03-26,ALFA,11', "line 2: not valid CSV: a quote is never"),
        ("prices", 'date,id,close,x\n2024-03-25,ALFA,1,"a\n2024-03-26,ALFA,2,b"', "line 2: a quote opens here"),
        ("prices", "2024-03-22,ALFA,9\n" + HEADER + "2024-03-25,ALFA,10", "line 1: this looks like data"),
        ("prices", "2024-03-22,ALFA,9\n2024-03-25,ALFA,10", "no column date"),
        ("prices", HEADER + "2024-03-25,ALFA,0", "the close 0 is zero"),
        ("prices", HEADER + "2024-03-25,ALFA,1e999", "not a number within range"),
        ("prices", HEADER + "2024-03-25,ALFA,5%", "a close cannot be in %"),
        ("prices", HEADER + "2024-03-25,GAMA,£12.50", "line 2: this is in £, but GAMA is quoted in GBX"),
        ("prices", "date,id,Close (GBP)\n2024-03-25,GAMA,12.50", "this is in GBP, but GAMA is quoted in GBX"),
        ("prices", "date,id,close,currency\n2024-03-25,GAMA,12.50,GBP", "this is in GBP, but GAMA is quoted in GBX"),
        ("prices", "date,id,close,Close\n2024-03-25,ALFA,1,2", "two columns could be the close"),
        ("prices", "date,ALFA,ALFA\n2024-03-25,1,2", "two values for the price of ALFA"),
        ("prices", "date,id,open\n2024-03-25,ALFA,1", "no column close among date, id, open; name it with --column"),
        ("prices", "date,close\n2024-03-25,1", "with --id"),
        ("prices", "id,2024-03-25,2024-03-26\nALFA,1,2", "no column date"),
        ("fx", "date,USD,GBP\n2024-03-25,1.08,0.85", "--set base="),
        ("fx", "date,base,rate\n2024-03-25,EUR,1.08", "no column quote"),
        ("actions", "ex_date,id,type,amount\n2024-03-25,ALFA,dividend,€1.20", "is in €, but would be taken for USD"),
        ("actions", "ex_date,id,type,ratio\n2024-03-25,ALFA,split,0.084027778", "may be the ratio 2:1"),
        ("securities", "id,currency\nONE,USD\nTWO", "line 3: currency is missing"),
        ("securities", "id,currency,name\nONE,USD,\x1b[31mRed", "control character"),
        ("prices", "", "is empty"),
        ("prices", "%PDF-1.7", "is a PDF"),
        ("prices", "<html><table>", "is a web page"),
        ("prices", '{"date": "2024-03-25"}\n{"date": }', "line 2: not valid JSON"),
        ("prices", gzip.compress(b"date,id,close\n" * 100, mtime=0)[:-12], "damaged or cut short"),
        ("prices", b"PAR1 and no more", "not a valid Parquet file"),
        ("prices", b"\xd0\xcf\x11\xe0 and no more", "not a workbook that can be read"),
        ("filings", "filed,id,file\n2024-03-25,ALFA,report.txt", "must be a file on this machine"),
    ],
)
def test_what_cannot_be_trusted_is_refused(refusal, kind, text, cause):
    assert cause in refusal(kind, text)


def test_an_id_cannot_overrule_the_one_that_the_file_has(refusal):
    assert "holds LOW, not ALFA" in refusal("prices", "date,LOW\n2024-03-25,1", id="ALFA")
    assert "holds EURUSD, not USD/EUR" in refusal("fx", "date,EURUSD\n2024-03-25,1.08", id="USD/EUR")


def test_the_limits_on_columns_cells_and_size(refusal, monkeypatch):
    assert "the limit is 50,000" in refusal("prices", "x," * limits.COLUMNS + "x")
    assert "line 2: a cell is longer than the limit" in refusal("prices", HEADER + "x" * (limits.CELL_LENGTH + 1))
    monkeypatch.setattr(limits, "FILE_BYTES", 10)
    assert "larger than the limit" in refusal("prices", HEADER)


def test_the_limit_on_unpacked_size(refusal):
    zeros, archive = bytes(limits.EXEMPT_BYTES + 1), io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("prices.csv", zeros)

    assert "unpacks to more than 32 MiB" in refusal("prices", gzip.compress(zeros))
    assert "unpacks to more than 32 MiB" in refusal("prices", archive.getvalue())


def test_a_stray_cell_in_the_far_corner_of_a_sheet(refusal):
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "date")
        sheet.write("XFD100000", 1)

    assert "100,000 rows of 16,384 columns" in refusal("prices", out.getvalue())


def test_a_flood_of_problems_is_counted(refusal):
    message = refusal("prices", HEADER + "".join(f"2024-03-25,ALFA,x{nth}\n" for nth in range(700)))

    assert message.endswith("and 200 more like that")


PIECES = [
    *("date", "id", "close", "Adj Close", "Ticker", "dividend", "split", "currency", "rate", "base", "type", "ratio"),
    *("weight", "index", "known", "start", "end", "universe", "ALFA", "LOW.Close", "USD", "DKK", "", "", " ", '"', "-"),
    *(
        "2024-03-25",
        "03/04/24",
        "45000",
        "0",
        "2",
        "1.5",
        "1;5",
        "2:1",
        "1e99",
        "5%",
        "$",
        "£3",
        "#",
        "Total",
        "\u200b",
    ),
]


@settings(max_examples=max(300, settings().max_examples))
@given(
    st.sampled_from(["prices", "fx", "rates", "actions", "weights", "universe", "estimates", "securities"]),
    st.sampled_from(["", "date,", "date,id,close,split,dividend,", "ex_date,id,type,", "known,id,", "id,currency,"]),
    st.lists(st.lists(st.sampled_from(PIECES), max_size=6).map(",".join), max_size=5),
    st.sampled_from([None, "ALFA"]),
    st.booleans(),
)
def test_no_jumble_of_cells_ends_in_a_traceback(take, kind, start, lines, id_, large):
    try:
        with mock.patch.object(delimited, "LARGE", 0 if large else delimited.LARGE):
            outcome = take(kind, start + "\n".join(lines), id=id_).result.kind
    except BadInput as error:
        outcome = error.problems and kind

    assert outcome == kind
