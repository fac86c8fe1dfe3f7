"""Vendors' layouts that need no mapping."""

import io
import json
import struct

import pytest
import xlsxwriter

DAY = "2024-03-15"
ROW = {"date": DAY, "close": 5.5}


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("<DATE>;<CLOSE>\n240315;5.5", {"dates": "year-first"}),
        ("<DATE>;<CLOSE>\n150324;5.5", {"dates": "day-first"}),
        (f"日付,終値\n{DAY},5.5\nこの表は試験のために作られたものです。", {"columns": {"close": "終値"}}),
        (f"Котировки акций\ndate,close\n{DAY},5.5\nΠηγή ελέγχου", {}),  # noqa: RUF001
        (f"Index Level :,Price\nCurrency :,USD\n,\nDate,Broad (Large Cap)\n{DAY},5.5", {}),
        (f"date,close\n出所,取引所\nLast update:,yesterday\n{DAY},5.5", {}),
    ],
)
def test_closes_among_titles_metadata_and_footers(take, text, options):
    assert take("prices", text, id="ALFA", **options) == {("prices", DAY, "ALFA"): 5.5}


def test_six_digits_never_show_their_own_order(refusal):
    assert "--dates year-first" in refusal("prices", "date,close\n240315,5.5", id="ALFA")


def test_a_table_of_series_above_the_rates(take):
    text = f"SERIES\nid,label,description\nON.AVG,Rate,Rate\n\nOBSERVATIONS\ndate,ON.AVG\n{DAY},4.25"

    assert take("rates", text) == {("rates", DAY, "ON.AVG"): 4.25}


def test_a_row_of_units_names_the_currencies_and_a_series_code_does_not(take):
    text = f"Rates,\nTitle,N$1=USD\nUnits,USD\n,\nPublication date,18-Mar-2024\nSeries ID,FXRUSD\n{DAY},0.61"

    assert take("fx", text, values={"base": "NZD"}) == {("fx", DAY, "NZD/USD"): 0.61}


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize(
    "document",
    [
        {"status": "OK", "results": [ROW | {"ticker": "ALFA"}], "count": 1},
        {"meta": {"symbol": "ALFA", "interval": "1day"}, "values": [ROW]},
        {"history": {"columns": ["date", "id", "close"], "data": [[DAY, "ALFA", 5.5]]}},
        {"table": {"data": [["ALFA", DAY, 5.5]], "columns": [{"name": each} for each in ("id", "date", "close")]}},
    ],
)
def test_rows_inside_a_json_object(take, document, indent):
    assert take("prices", json.dumps(document, indent=indent)) == {("prices", DAY, "ALFA"): 5.5}


def test_one_json_line_that_holds_a_list_is_still_a_row(take):
    assert take("prices", json.dumps(ROW | {"id": "ALFA", "trades": [{"size": 1}]})).of("ALFA") == {DAY: 5.5}


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ({"open": [ROW], "closed": [ROW]}, "has rows under open and closed"),
        ({"currency": "EUR", "rows": [ROW]}, "in EUR, but ALFA"),
        ({"meta": {"interval": "1week"}, "rows": [ROW]}, "interval is 1week"),
        ({"columns": ["date", "open", "close"], "data": [[DAY, 5.5]]}, "has 2 cells, but there are 3 columns"),
    ],
)
def test_a_json_object_that_is_refused(refusal, document, cause):
    assert cause in refusal("prices", json.dumps(document), id="ALFA")


def test_a_funds_cash_has_no_id_but_a_share_needs_one(take, refusal):
    text = "Holdings:,As of 15-Mar-2024\nName,Ticker,Weight\nALFA CORP,ALFA,99.5\n{},-,0.5\n"

    assert [each.id for each in take("universe", text.format("CANADIAN DOLLAR"), id="FUND").facts] == ["ALFA"]
    assert "line 4: id is missing" in refusal("universe", text.format("DOLLAR STORES INC"), id="FUND")


@pytest.mark.parametrize(("from_1904", "serial"), [(False, 45366), (True, 43904)])
@pytest.mark.parametrize("number_format", ["0", "yyyy-mm-dd"])
def test_serial_dates_count_from_the_workbooks_own_start(take, from_1904, serial, number_format):
    with xlsxwriter.Workbook(file := io.BytesIO(), {"date_1904": from_1904}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["date", "ALFA"])
        sheet.write(1, 0, serial, book.add_format({"num_format": number_format}))
        sheet.write(1, 1, 5.5)

    assert take("prices", file.getvalue()).of("ALFA") == {DAY: 5.5}


def old_workbook(rows, from_1904, is_untidy):
    """A compound file with one BIFF8 sheet. An untidy one's directory is out of order."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def begin(kind):
        return record(0x809, struct.pack("<HHHHII", 0x600, kind, 0, 1997, 0, 6))

    def cell(row, column, value):
        place = struct.pack("<HHH", row, column, 0)
        if isinstance(value, str):
            return record(0x204, place + struct.pack("<HB", len(value), 0) + value.encode())
        return record(0x203, place + struct.pack("<d", value))

    def entry(name, kind, child, start, size, left=-1):
        text = (name + "\0").encode("utf-16-le")
        return struct.pack("<64sHBBiii36xiI4x", text, len(text), kind, 1, left, -1, child, start, size)

    head = begin(5) + record(0x22, struct.pack("<H", from_1904)) + record(0xE0, bytes(20))
    head += record(0x85, struct.pack("<IHBB", len(head) + 17, 0, 1, 0) + b"S") + record(0xA)
    cells = b"".join(cell(r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row))
    stream = (head + begin(16) + cells + record(0xA)).ljust(4096, b"\0")
    header = struct.pack(
        "<8s16xHHHHH10xiiiiiiii", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", 62, 3, 0xFFFE, 9, 6, 1, 9, 0, 4096, -2, 0, -2, 0
    )
    chains = struct.pack("<10i", *range(1, 8), -2, -3, -2).ljust(512, b"\xff")
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 0, 4096, 2 if is_untidy else -1)
    directory += entry("\5DocumentSummaryInformation", 2 * is_untidy, -1, -2, 0) + entry("", 0, -1, -2, 0)
    return (header + struct.pack("<i", 8)).ljust(512, b"\xff") + stream + chains + directory


@pytest.mark.parametrize(("from_1904", "serial"), [(False, 45366), (True, 43904)])
@pytest.mark.parametrize("is_untidy", [False, True])
def test_an_old_workbook_that_only_one_of_the_parsers_opens(take, from_1904, serial, is_untidy):
    file = old_workbook([["date", "ALFA"], [serial, 5.5]], from_1904, is_untidy)

    assert take("prices", file).of("ALFA") == {DAY: 5.5}
