"""Excel workbooks in which only our own formulas are formulas."""

from __future__ import annotations

import io
from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

from indexdesk.reports.formats import text_of
from ledger.errors import BadInput

MOST_ROWS = 1_048_575
_LONGEST_TEXT = 32_767


class Formula(NamedTuple):
    """`{row}` stands for the formula's own row. `value` is for viewers that calculate nothing."""

    text: str
    value: Decimal | bool


class Sheet(NamedTuple):
    name: str
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]


def workbook(sheets: Sequence[Sheet], created: datetime) -> bytes:
    import xlsxwriter

    out = io.BytesIO()
    with xlsxwriter.Workbook(out, {"in_memory": True}) as book:
        book.set_properties({"created": created.replace(tzinfo=None)})
        styles = {
            "header": book.add_format({"bold": True, "bottom": 1}),
            "date": book.add_format({"num_format": "yyyy-mm-dd"}),
            "text": book.add_format({"num_format": "@"}),
            "formula": book.add_format({"bg_color": "#EAF2FB"}),
        }
        for sheet in sheets:
            _fill(book.add_worksheet(sheet.name), sheet, styles)
    return out.getvalue()


def _fill(page: Any, sheet: Sheet, styles: dict[str, Any]) -> None:
    if len(sheet.rows) > MOST_ROWS:
        raise BadInput(
            f"The sheet {sheet.name} would have {len(sheet.rows):,} rows, and Excel holds {MOST_ROWS:,}. "
            "Ask for a shorter period."
        )
    page.freeze_panes(1, 0)
    for column, name in enumerate(sheet.columns):
        page.write_string(0, column, name, styles["header"])
        texts = (row[column] for row in sheet.rows[:100])
        widest = max((len(each) for each in (name, *texts) if isinstance(each, str)), default=0)
        page.set_column(column, column, min(max(widest + 2, 14), 80))
    for row, cells in enumerate(sheet.rows, 1):
        for column, cell in enumerate(cells):
            _write(page, row, column, cell, styles)


def _write(page: Any, row: int, column: int, cell: object, styles: dict[str, Any]) -> None:
    match cell:
        case None | "":
            pass
        case Formula(text, value):
            shown = value if isinstance(value, bool) else float(value)
            page.write_formula(row, column, text.format(row=row + 1), styles["formula"], shown)
        case bool():
            page.write_boolean(row, column, cell)
        case Decimal() | int():
            page.write_number(row, column, float(cell))
        case date() if not isinstance(cell, datetime) and cell.year > 1900:
            page.write_datetime(row, column, cell, styles["date"])
        case _:
            text = text_of(cell)
            text = text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…"
            if text.startswith("<r>"):
                # XlsxWriter would pass such text into the workbook as XML, unless it comes in pieces.
                page.write_rich_string(row, column, text[0], text[1], text[2:], styles["text"])
            else:
                page.write_string(row, column, text, styles["text"])
