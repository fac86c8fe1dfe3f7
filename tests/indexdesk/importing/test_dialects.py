"""One table, written in many ways, gives the same events."""

import csv
import gzip
import io
import json
import zipfile
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from unittest import mock

import pandas
import polars
import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from indexdesk import BadInput
from indexdesk.importing.formats import delimited
from indexdesk.importing.formats.tables import Upload

IDS = ["ALFA", "NA", "LOW"]
GERMAN_MONTHS = ["Jan", "Feb", "Mär", "Apr", "Mai", "Jun", "Jul", "Aug", "Sep", "Okt", "Nov", "Dez"]
DATES = [
    *(f"{{:{form}}}".format for form in ("%Y-%m-%d", "%Y%m%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y")),
    *(f"{{:{form}}}".format for form in ("%d-%b-%y", "%b %d, %Y", "%A, %d %B %Y", "%Y-%m-%d 00:00:00+09:00")),
    lambda day: f"{day.month}/{day.day}/{day.year} 4:00:00 PM",
    lambda day: f"{day.day}. {GERMAN_MONTHS[day.month - 1]} {day.year}",
    lambda day: str((day - date(1899, 12, 30)).days),
]
MARKS = [("", "."), (",", "."), ("'", "."), ("", ","), (".", ","), ("\u00a0", ",")]
HEADERS = [("date", "id", "close"), ("Trade Date", "Ticker", "Closing Price"), ("Datum", "Kürzel", "Schlusskurs")]

days = st.dates(date(1995, 1, 1), date(2025, 12, 31))
amounts = st.decimals(Decimal("0.01"), Decimal(9_999_999), places=3)
quotes = st.dictionaries(st.tuples(days, st.sampled_from(IDS)), amounts, min_size=1, max_size=12)
dialects = st.fixed_dictionaries(
    {
        "date": st.sampled_from(DATES),
        "marks": st.sampled_from(MARKS),
        "sign": st.sampled_from(["{}", "${}", "{} USD"]),
        "header": st.sampled_from(HEADERS),
        "case": st.sampled_from([str, str.upper, str.lower]),
        "delimiter": st.sampled_from(",;\t|"),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "newline": st.sampled_from(["\n", "\r\n", "\r"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
        "missing": st.sampled_from(["", "N/A", ".", "-", "#N/A", "null"]),
        "pack": st.sampled_from([bytes, gzip.compress, lambda raw: zipped({"in/prices.csv": raw})]),
        **dict.fromkeys(["wide", "title", "footer", "gaps", "padded", "short", "newest_first", "large"], st.booleans()),
    }
)


def zipped(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def workbook(**sheets):
    """A cell given as (value, number format) is formatted so."""
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"default_date_format": "dd/mm/yyyy", "in_memory": True}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for down, row in enumerate(rows):
                for across, cell in enumerate(row):
                    style = [book.add_format({"num_format": cell[1]})] if isinstance(cell, tuple) else []
                    sheet.write(down, across, cell[0] if style else cell, *style)
    return Upload("book.xlsx", out.getvalue())


def written(table, dialect):
    def number(value):
        group, mark = dialect["marks"]
        return dialect["sign"].format(f"{value.normalize():,f}".translate({ord(","): group, ord("."): mark}))

    case, day_of = dialect["case"], dialect["date"]
    if dialect["wide"]:
        header = [dialect["header"][0], *IDS]
        rows = [
            [day_of(day), *(number(table[day, id_]) if (day, id_) in table else dialect["missing"] for id_ in IDS)]
            for day in sorted({day for day, _ in table})
        ]
    else:
        header = dialect["header"]
        rows = [[day_of(day), case(id_), number(value)] for (day, id_), value in sorted(table.items())]
    rows = [[case(name) for name in header], *(rows[::-1] if dialect["newest_first"] else rows)]
    if dialect["short"]:
        rows = [row[:-1] if row[-1] == "" else row for row in rows]
    if dialect["padded"]:
        rows = [[f" {cell} " for cell in row] for row in rows]
    if dialect["gaps"]:
        rows[2:2] = [[], [""] * 3]
    title = [["Schlusskurse für März"], ["Exported", "2024-03-25"], []] * dialect["title"]
    footer = [[], ["© 2024 A vendor, which reserves all rights."]] * dialect["footer"]
    out = io.StringIO(newline="")
    style = {"delimiter": dialect["delimiter"], "quoting": dialect["quoting"], "lineterminator": dialect["newline"]}
    csv.writer(out, **style).writerows(title + rows + footer)
    return dialect["pack"](out.getvalue().encode(dialect["encoding"]))


def expected(table):
    return {("prices", str(day), id_): float(value) for (day, id_), value in table.items()}


def read(take, table, dialect):
    with mock.patch.object(delimited, "LARGE", 0 if dialect["large"] else delimited.LARGE):
        return take("prices", written(table, dialect))


@settings(max_examples=max(200, settings().max_examples))
@given(quotes, dialects)
def test_a_file_that_shows_its_dialect_is_read_as_the_clean_one(take, table, dialect):
    table |= {(date(2024, 3, day), "ALFA"): Decimal("1234.5") + day for day in (25, 26, 27)}

    assert read(take, table, dialect) == expected(table)


@settings(max_examples=max(200, settings().max_examples))
@given(quotes, dialects)
def test_any_other_is_read_rightly_or_names_the_option_that_settles_it(take, table, dialect):
    if dialect["delimiter"] == "," and dialect["marks"] == (".", ","):
        table[date(2024, 3, 25), "ALFA"] = Decimal("0.5")  # Between commas, a lone 1.234 has a decimal point.
    try:
        found = read(take, table, dialect)
    except BadInput as error:
        found = error.problems
    assert found == expected(table) or all("settle it with --" in each.cause for each in found)


@given(quotes)
def test_every_format_gives_the_same_events(take, table):
    rows = [{"date": day, "id": id_, "close": float(value)} for (day, id_), value in table.items()]
    long, parquet = pandas.DataFrame(rows).astype({"date": "M8[ns]"}), io.BytesIO()
    wide = long.pivot(index="date", columns="id", values="close")
    polars.DataFrame(rows).write_parquet(parquet)
    sources = [
        rows,
        long,
        long.set_index(["date", "id"]).convert_dtypes(),
        wide,
        pandas.concat({"Open": wide + 1, "Close": wide, "Adj Close": wide / 2}, axis=1),
        pandas.concat({"Open": wide + 1, "Close": wide}, axis=1).swaplevel(axis=1),
        polars.DataFrame(rows),
        parquet.getvalue(),
        "\n".join(json.dumps(row, default=str) for row in rows),
        long.to_json(orient="records", date_format="iso"),
        workbook(Data=[["Closes"], [], list(rows[0]), *(row.values() for row in rows)]),
    ]

    assert [take("prices", source) for source in sources] == [expected(table)] * len(sources)


@pytest.mark.parametrize(
    "text",
    [
        "Date,ALFA.Open,ALFA.Close,ALFA.Adjusted,LOW.Open,LOW.Close,LOW.Adjusted\n2024-03-25,1,10,9,2,20,19",
        "Date,Close_ALFA,Close_LOW\n2024-03-25,10,20",
        "Code,ALFA(UP),LOW(UP)\n25/03/2024,10,20",
        "Price,Close,Close,Open,Open\nTicker,ALFA,LOW,ALFA,LOW\nDate,,,,\n2024-03-25,10,20,1,2",
        "Ticker,ALFA,ALFA,LOW,LOW\nPrice,Open,Close,Open,Close\nDate,,,,\n2024-03-25,1,10,2,20",
        "Ticker,ALFA,LOW\nDate,,\n2024-03-25,10,20",
        ",ALFA,,LOW,\nDates,PX_OPEN,PX_LAST,PX_OPEN,PX_LAST\n2024-03-25,1,10,2,20",
        "ALFA,,,LOW,\nDate,PX_LAST,,Date,PX_LAST\n2024-03-25,10,,2024-03-22,\n,,,2024-03-25,20",
        "Daily closes\n,ALFA,LOW\n2024-03-25,10,20",
        "date,ALFA,LOW,comment\n,$,$,\n2024-03-25,10,20,checked",
        "sep=;\n# a comment\ndate;id;close\n2024-03-25;ALFA;10\n# another\ndate;id;close\n2024-03-25;LOW;20\nTotal;;30",
        ',date,id,close\n0,2024-03-25,="ALFA",10\n1,2024-03-25, "LOW" ,20',
        "<TICKER>,<DATE>,<LOW>,<CLOSE>\nALFA,20240325,9,10\nLOW,20240325,19,20",
    ],
)
def test_other_vendors_shapes(take, text):
    assert take("prices", text) == {("prices", "2024-03-25", "ALFA"): 10, ("prices", "2024-03-25", "LOW"): 20}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("date,pair,rate\n2024-03-25,EUR/USD,1.08", {}),
        ("date,from,to,rate\n2024-03-25,eur,usd,1.08", {}),
        ("date,EURUSD=X\n2024-03-25,1.08", {}),
        ("DATE,DEXUSEU\n2024-03-25,1.08", {"id": "EUR/USD"}),
        ("date,EUR,USD\n2024-03-25,1,1.08", {"values": {"base": "EUR"}}),
        ("date,EUR\n2024-03-25,1.08", {"values": {"quote": "USD"}}),
    ],
)
def test_shapes_of_exchange_rates(take, text, options):
    assert take("fx", text, **options) == {("fx", "2024-03-25", "EUR/USD"): 1.08}


@pytest.mark.parametrize(
    ("cell", "ratio"),
    [
        *((text, 2) for text in ("2:1", "02:01", "2:01:00", "2:01:00 AM", "2 for 1", "2/1", 2)),
        ((time(1, 10), "h:mm"), Fraction(1, 10)),
        ((timedelta(hours=25, minutes=1), "[h]:mm:ss"), 25),
        ("3:01:00 PM", 15),
        ("1,5:1", Fraction(3, 2)),
    ],
)
def test_a_ratio_that_excel_took_for_a_time(take, cell, ratio):
    book = workbook(A=[["Ex-Tag", "Ticker", "Art", "Verhältnis"], [date(2024, 3, 25), 7203, "Stock Split", cell]])

    assert take("actions", book).actions() == {("2024-03-25", "split"): ratio}


def test_a_percentage_is_what_its_cell_shows(take):
    rows = [["from", "country", "rate"], [datetime.fromisoformat("2020-01-01"), "DE", (0.26375, "0.00%")]]
    floats = take("shares", "date,id,shares,free_float\n2024-03-25,ALFA,1.5M,85%").facts[0]

    assert take("taxes", workbook(Taxes=rows)).facts[0].rate == Decimal("26.375")
    assert take("taxes", "ab;Land;Satz\n1.1.2020;de;26,375 %\n1.1.2020;NA;10,5").facts[0].rate == Decimal("26.375")
    assert take("rates", "date,SOFR\n2024-03-25,5.31%\n2024-03-26,(0.25)").of("SOFR", "rates") == {
        "2024-03-25": 5.31,
        "2024-03-26": -0.25,
    }
    assert (floats.shares, floats.free_float) == (1_500_000, Decimal("0.85"))
    assert "0.3 is 0.3%" in take("taxes", "from,country,rate\n2020-01-01,US,0.3").notes


def test_the_sheets_of_a_workbook(take, refusal):
    closes = [["date", "close"], [date(2024, 3, 25), 10]]
    by_kind = workbook(prices=[["date", "ALFA"], [date(2024, 3, 25), 11]], ALFA=closes)
    by_security = workbook(About=[["Made for the committee"]], ALFA=closes, LOW=closes)

    assert take("prices", by_kind).of("ALFA") == {"2024-03-25": 11}
    assert take("prices", by_kind, sheet="alfa").of("ALFA") == {"2024-03-25": 10}
    assert len(take("prices", by_security)) == 2
    assert "book.xlsx [About]: warning: left out this sheet" in take("prices", by_security).notes
    assert "its sheets are prices, ALFA" in refusal("prices", by_kind, sheet="Other")


def test_what_a_spreadsheet_has_spoilt_is_refused(refusal):
    half_converted = workbook(A=[["date", "ALFA"], [date(2024, 4, 3), 10], ["25/03/2024", 11]])
    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["date", "ALFA"])
        sheet.write(1, 0, "2024-03-25")
        sheet.write_formula(1, 1, "=1/0", None, "#DIV/0!")

    assert "swapped their day and month" in refusal("prices", half_converted)
    assert "line 2: the close '#DIV/0!' is not a number" in refusal("prices", out.getvalue())


def test_an_archive_of_several_files(take):
    closes = "date,close\n2024-03-25,10"
    archive = zipped(
        {"ALFA.csv": closes, "LOW.csv.gz": gzip.compress(closes.encode()), "._ALFA.csv": "\0", "a.pdf": ""}
    )

    found = take("prices", archive)

    assert sorted(id_ for _, _, id_ in found) == ["ALFA", "LOW"]
    assert "not tables, such as a.pdf" in found.notes


def test_a_narrow_float_means_the_decimal_that_it_prints_as(take):
    frame = pandas.DataFrame({"ALFA": [10.1]}, pandas.to_datetime(["2024-03-25"]), dtype="float32")

    assert take("prices", frame).of("ALFA") == {"2024-03-25": 10.1}


@pytest.mark.parametrize(
    ("name", "encoding"), [("Газпром", "cp1251"), ("Żywiec Spółka", "cp1250"), ("トヨタ", "cp932")]
)
def test_another_code_page_must_be_named(take, refusal, name, encoding):
    raw = f"id,currency,name\nNEW,EUR,{name}".encode(encoding)

    assert "line 2: is neither UTF-8 nor Western Windows text" in refusal("securities", raw)
    assert take("securities", raw, encoding=encoding).facts[0].name == name


def test_a_last_security_with_a_wordy_name_is_no_footer(take):
    text = "name,id,currency,from\nFirst,ONE,USD,\nCreated for the many and not only for the few,TWO,USD,\nSource: us"

    assert [each.id for each in take("securities", text).facts] == ["ONE", "TWO"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_rulebook_saved_by_notepad(cli, desk, tmp_path, encoding):
    lines = ['id = "SOCIÉTÉ"', 'name = "A"', 'currency = "EUR"', 'calendar = "weekdays"', "start = 2024-03-25"]
    (tmp_path / "rules.toml").write_bytes("\r\n".join([*lines, "base_level = 100"]).encode(encoding))

    assert desk.define(tmp_path / "rules.toml") == "SOCIÉTÉ"


@pytest.mark.parametrize("large", [False, True])
def test_plain_dates_and_numbers_among_others(take, refusal, monkeypatch, large):
    monkeypatch.setattr(delimited, "LARGE", 0 if large else delimited.LARGE)
    rows = ["2024-03-13,9,1", "# a comment,,", ",,", '14 Mar 2024,"1,008",1.0', "date,close,split", "2024-3-15,504,2:1"]
    text = "\n".join(["date,close,split", *rows, "#N/A Requesting Data...,7,", "2024-03-18,168,3"])

    found = take("prices", text, id="ALFA")

    assert found.of("ALFA") == {"2024-03-13": 9, "2024-03-14": 1008, "2024-03-15": 504, "2024-03-18": 168}
    assert found.actions() == {("2024-03-15", "split"): 2, ("2024-03-18", "split"): 3}
    for day in ("1799-12-31", "2023-02-29", "+2024-3-15"):
        assert f"line 10: {day!r} is not a date" in refusal("prices", f"{text}\n{day},5,1", id="ALFA")
