"""Excel and OpenDocument workbooks."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np

from indexdesk.importing.formats import limits
from indexdesk.importing.formats.limits import refusal
from indexdesk.importing.formats.sheets import Sheet, columns_of
from ledger.errors import BadInput
from ledger.events.event import Source

_PLACE = re.compile(rb'<(?:\w+:)?c\b[^>]*?\br="([A-Z]+)(\d+)"')
_TAG = re.compile(rb"<(?:\w+:)?c\b([^>]*)(?<!/)>")
_ERROR = re.compile(rb'<(?:\w+:)?c\b([^>]*\bt="e"[^>]*)(?<!/)>.*?<(?:\w+:)?v>([^<]*)<', re.DOTALL)
_FROM_1904 = {
    "xl/workbook.xml": rb"""\bdate1904=["'](1|true)""",
    "content.xml": rb"""<table:null-date[^>]*date-value=["']1904-01-01""",
}
_BUILT_IN_UNITS = {"9": "%", "10": "%"}


class _Book(NamedTuple):
    # Each worksheet's name, and whether it is visible.
    tabs: dict[str, bool]
    rows: Callable[[str], list[list[Any]]]


def sheets(raw: bytes, name: str, source: Source, title: str, wanted: str | None) -> Iterator[Sheet]:
    try:
        tabs, rows_of = _opened(raw)
        shown = [tab for tab in tabs if tabs[tab]]
        chosen = shown if wanted is None else [tab for tab in tabs if tab.casefold() == wanted.casefold()]
        if not chosen:
            raise refusal(f"has no sheet {wanted or 'that is visible'}; its sheets are {', '.join(tabs)}", name)
        hidden = [f"left out the hidden sheet {tab}" for tab in tabs if tab not in shown and wanted is None]
        package = _Package(raw)
        for tab in chosen:
            label = f"{name} [{tab}]" if len(tabs) > 1 else name
            xml = package.sheet(tab, label)
            rows = [[_typed(each) for each in row] for row in rows_of(tab)]
            package.restore(xml, rows)
            yield Sheet(
                label,
                source,
                columns_of(rows),
                np.arange(1, len(rows) + 1),
                titles=(tab,) if len(chosen) > 1 else (title, tab),
                book=name if len(chosen) > 1 else None,
                notes=tuple(hidden),
                counts_from_1904=package.counts_from_1904,
            )
    except (BadInput, MemoryError, KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:  # The parser's panics are not Exceptions.
        raise refusal(f"is not a workbook that can be read, or has a password: {error}", name) from None


def _opened(raw: bytes) -> _Book:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
    except CalamineError:
        if raw.startswith(b"PK"):
            raise
        return _opened_by_xlrd(raw)
    tabs = (tab for tab in book.sheets_metadata if tab.typ == SheetTypeEnum.WorkSheet)
    return _Book(
        {tab.name: tab.visible == SheetVisibleEnum.Visible for tab in tabs},
        lambda tab: book.get_sheet_by_name(tab).to_python(False),
    )


def _opened_by_xlrd(raw: bytes) -> _Book:
    import xlrd

    book = xlrd.open_workbook(file_contents=raw, logfile=io.StringIO())

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment if cell.value % 1 else moment.date()
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    return _Book(
        {tab.name: not tab.visibility for tab in book.sheets()},
        lambda tab: [[value(cell) for cell in row] for row in book.sheet_by_name(tab).get_rows()],
    )


def _typed(value: Any) -> Any:
    """A spreadsheet shows fifteen digits. Those beyond are the noise of its formulas."""
    if not isinstance(value, float):
        return value
    shown = float(f"{value:.15g}")
    value = shown if len(repr(shown)) < 13 else value
    return int(value) if value.is_integer() and abs(value) < 1e15 else value


class _Package:
    """What an .xlsx file knows beyond values: how far a sheet reaches, and which cells show a unit or an error."""

    def __init__(self, raw: bytes) -> None:
        self._paths: dict[str, str] = {}
        self._units: dict[bytes, str] = {}
        if not raw.startswith(b"PK"):
            self.counts_from_1904 = _old_counts_from_1904(raw)
            return
        self._zip = zipfile.ZipFile(io.BytesIO(raw))
        self.counts_from_1904 = any(
            re.search(mark, self._zip.read(part)) for part, mark in _FROM_1904.items() if part in self._zip.namelist()
        )
        targets = {each.get("Id"): each.get("Target", "") for each in self._find("_rels/workbook.xml.rels", "{*}*")}
        for tab in self._find("workbook.xml", "{*}sheets/{*}sheet"):
            link = next(value for key, value in tab.attrib.items() if key.endswith("}id"))
            self._paths[tab.attrib["name"]] = posixpath.join("/xl", targets[link]).lstrip("/")
        units = _BUILT_IN_UNITS | {
            each.attrib["numFmtId"]: _unit(each.get("formatCode", ""))
            for each in self._find("styles.xml", "{*}numFmts/{*}numFmt")
        }
        styles = self._find("styles.xml", "{*}cellXfs/{*}xf")
        self._units = {
            b"%d" % nth: unit for nth, style in enumerate(styles) if (unit := units.get(style.get("numFmtId", "")))
        }

    def sheet(self, tab: str, name: str) -> bytes:
        """A sheet's XML. One stray cell in the far corner would have the parser lay out every cell before it."""
        xml = self._zip.read(self._paths[tab]) if tab in self._paths else b""
        rows, letters = 0, set()
        for found in re.finditer(_PLACE.pattern + rb"[^>]*(?<!/)>", xml):
            rows = max(rows, int(found[2]))
            letters.add(found[1])
        limits.require_shape(name, rows, max(map(_column, letters), default=0), limits.LOOSE_CELLS)
        return xml

    def restore(self, xml: bytes, rows: list[list[Any]]) -> None:
        """A cell that shows 30% holds 0.3, £5 holds 5, and #REF! comes as a blank. Each becomes what it shows."""
        for attributes, error in _ERROR.findall(xml) if b't="e"' in xml else ():
            if place := _place(attributes, rows):
                rows[place[0]][place[1]] = error.decode()
        for attributes in _TAG.findall(xml) if self._units else ():
            style = re.search(rb'\bs="(\d+)"', attributes)
            if style and (unit := self._units.get(style[1])) and (place := _place(attributes, rows)):
                value = rows[place[0]][place[1]]
                if isinstance(value, int | float):
                    # An exponent keeps the text clear of the decimal mark that the sheet's other text may use.
                    sign, digits, exponent = Decimal(str(value)).scaleb(2 if unit == "%" else 0).as_tuple()
                    rows[place[0]][place[1]] = f"{'-' * sign}{''.join(map(str, digits))}e{exponent}{unit}"

    def _find(self, part: str, path: str) -> list[ElementTree.Element]:
        present = f"xl/{part}" in self._zip.namelist()
        return ElementTree.fromstring(self._zip.read(f"xl/{part}")).findall(path) if present else []


def _old_counts_from_1904(raw: bytes) -> bool:
    import xlrd

    try:
        return bool(xlrd.open_workbook(file_contents=raw, on_demand=True, logfile=io.StringIO()).datemode)
    except Exception:  # Calamine opens some that xlrd does not. The record of the date system is then looked for.
        return b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00" in raw


def _unit(number_format: str) -> str:
    """A dollar sign says nothing, since it is what most spreadsheets put on any money."""
    if "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format):
        return "%"
    return next((sign for sign in "£€" if sign in re.sub(r"[_*].", "", number_format)), "")


def _place(attributes: bytes, rows: list[list[Any]]) -> tuple[int, int] | None:
    found = _PLACE.match(b"<c" + attributes)
    row, column = (int(found[2]) - 1, _column(found[1]) - 1) if found else (len(rows), 0)
    return (row, column) if row < len(rows) and column < len(rows[row]) else None


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))
