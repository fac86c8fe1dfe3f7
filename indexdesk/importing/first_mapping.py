"""A first mapping, written from how an import without one understood a file."""

from __future__ import annotations

import json
import keyword
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from indexdesk.importing import importer
from indexdesk.importing.facts.attributes import MARK
from indexdesk.importing.formats import numbers
from indexdesk.importing.formats.sheets import text_of
from indexdesk.importing.formats.tables import TableSource, Upload
from indexdesk.importing.layouts.names import names_by
from indexdesk.importing.mappings import loading, source_rows
from indexdesk.importing.mappings.model import File
from indexdesk.importing.mappings.source_rows import SourceRows
from indexdesk.importing.options import ReadingOptions
from indexdesk.importing.review import Reading
from ledger.errors import BadInput
from ledger.events.mappings import MappingUsed
from ledger.record import Record

_REPLACED = ("columns", "dates", "decimal", "delimiter", "encoding", "sheet")
_HEADING = """\
# Written from how an import without a mapping understood a file. Check it against the vendor's description.
# It takes the place of --column, --dates, --decimal, --delimiter, --encoding and --sheet. Other flags stay.
"""
Table = dict[str, Any]


def written(kind: str, sources: Sequence[TableSource], reading: ReadingOptions, record: Record) -> str:
    """It is tried on the same files, and given only if it records the same."""
    if reading.get("mapping") is not None or any(isinstance(each, str) and each == "-" for each in sources):
        raise BadInput("A first mapping is written from files that are read without one, and not from standard input.")
    sources = [list(each) if isinstance(each, Iterator) else each for each in sources]
    layouts: list[Reading] = []

    def outcome(reading: Any, layouts: list[Reading] | None = None) -> tuple[list[bytes], int]:
        draft = importer.prepare(kind, sources, "correct", reading, layouts=layouts)(record)
        return [each.encode() for each in draft.events if not isinstance(each, MappingUsed)], draft.result.unchanged

    wanted = outcome(reading, layouts)
    rest = {name: value for name, value in reading.items() if name not in _REPLACED}
    for as_wide in (True, False) if layouts else ():
        with suppress(BadInput):
            text = _HEADING + _toml(_Writer(kind, layouts, reading).mapping(as_wide))
            if outcome(rest | {"mapping": Upload("first", text.encode())}) == wanted:
                return text
    raise BadInput(
        "No mapping could be written that records just the same. Try one file or --sheet at a time, "
        "or start from one that `indexdesk mapping` prints."
    )


class _Writer:
    def __init__(self, kind: str, layouts: Sequence[Reading], options: ReadingOptions) -> None:
        self.kind, self.layouts, self.options, self.first = kind, layouts, options, layouts[0]
        self.file: Table = {name: value for name in _REPLACED[3:] if (value := options.get(name))}
        self.sheet = sheet = self.first.sheet
        if sheet.book and len(layouts) == 1:
            self.file["sheet"] = sheet.titles[0]
        if not sheet.head and (header := self._header()) is not True:
            self.file["header"] = header
        self.read_as = File(**self.file)
        self.names = source_rows.column_names(sheet, self.read_as)
        self.rows = source_rows.picked(sheet, File(**self.file, ignore=tuple(self.names)), self.names, [])
        self.types, self.further = loading.column_types(kind)

    def mapping(self, as_wide: bool) -> Table:
        first, file = self.first, self.file
        skips, tested = self._skips()
        series = [self._columns(name, places) for name, places in first.series]
        used = {self.names[place] for _, places in first.series for place in places.values() if place < len(self.names)}
        if first.wide and as_wide and "id" not in self._given:
            value, places = "close" if "close" in self.types else "rate", first.series[0][1]
            file["wide"] = [self.names[place] for field, place in places.items() if field != value]
            series = [series[0] | self._identity(first.series[0][0] or "", "heading") | {value: "value"}]
        shared = {name: each for name, each in series[0].items() if all(other.get(name) == each for other in series)}
        own = [{name: each for name, each in columns.items() if name not in shared} for columns in series]
        if len(series) > 1 and any(re.fullmatch(r"column_\d+", name) for name in used - {self.names[0]}):
            raise BadInput("Columns that only their order tells apart would be misread in the next file.")
        taking = [{"columns": each, "more": True} for each in own] if len(series) > 1 else [{}] * bool(skips)
        file |= self._dialect(used)
        file["ragged"] = bool(np.isin(first.lines, source_rows.short_lines(self.sheet, self.read_as)).any())
        unread = (name for name in self.names if name not in {*used, *tested})
        file["ignore"] = [name for name in unread if not name.startswith("column_") or self.rows[name].filled().any()]
        return {
            "kind": self.kind,
            "file": {k: v for k, v in file.items() if v},
            "columns": shared,
            "rules": skips + taking,
        }

    @property
    def _given(self) -> set[str]:
        return {*self.options.get("values", {}), *["id"] * bool(self.options.get("id"))}

    def _header(self) -> Any:
        """The line of the names, with any other that has the ids."""
        first, sheet = self.first, self.sheet
        above = sheet.rows(slice(0, int(np.searchsorted(sheet.lines, first.lines[0])) if len(first.lines) else 0))
        ids = {name for name, _ in first.series if name}
        rows = [nth for nth, row in enumerate(above) if nth != first.header and ids & {*map(text_of, row[1:])}]
        if ids and rows and not first.wide:
            return sheet.lines[sorted([first.header, rows[0]])].tolist()
        if not any(each != "" for row in above[: first.header] for each in row):
            return True
        names = sheet.rows(slice(first.header, first.header + 1))[0]
        titles = {text_of(each).casefold() for row in above[: first.header] for each in row}
        own = (each for each in names if isinstance(each, str) and each and each.casefold() not in titles)
        return next(own, sheet.lines.item(first.header))

    def _columns(self, name: str | None, places: Mapping[str, int]) -> dict[str, str]:
        columns = {}
        for field, place in places.items():
            field = field.removeprefix(MARK)
            if place < len(self.names) and field != "asset_class":
                is_ticker = (
                    field == "id" and "ticker" in self.types and "ticker" not in places and self.kind != "securities"
                )
                target = "ticker" if is_ticker and names_by(self.names[place]) == "ticker" else field
                is_fraction = self.types.get(field, self.further) in ("number", "ratio") and field not in (
                    "weight",
                    "rate",
                )
                columns[target] = _name(self.names[place]) + " / 100" * (
                    is_fraction and self.first.units.get(place) == "%"
                )
        if "date" in self.first.given and "date" not in (*self._given, *columns):
            columns["date"] = self._from_title(text_of(self.first.given["date"]), "day") or "day"
        if name and "id" not in self._given and not {"base", "quote"} <= self._given:
            is_in_header = any(name in each for each in self.names)
            found = _text(name) if is_in_header else self._from_title(name, "security") or "file_name"
            columns |= self._identity(name, found)
        return columns

    def _from_title(self, text: str, group: str) -> str | None:
        """The name of a group that takes a text from the end of a title, if one has it there."""
        for row in self.sheet.rows(slice(0, self.first.header)):
            if (title := " ".join(text_of(each) for each in row if each != "")).endswith(text):
                self.file["title"] = f"{_escaped(title.removesuffix(text))}(?P<{group}>.+)"
                return group
        return None

    def _identity(self, name: str, expression: str) -> dict[str, str]:
        if self.kind != "fx":
            return {"id": expression}
        if len(name) == 3 and "base" in self.first.given and "base" not in self._given:
            return {"base": _text(self.first.given["base"]), "quote": expression}
        return {"pair": expression}

    def _skips(self) -> tuple[list[Table], list[str]]:
        """Rules for the rows that were not data, each by a column that tells them from those that were."""
        is_data, rows = np.isin(self.rows.lines, self.first.lines), self.rows
        last = int(np.flatnonzero(is_data).max(initial=-1))
        classes = [self.names[places["asset_class"]] for _, places in self.first.series if "asset_class" in places]
        left = [nth for nth in np.flatnonzero(~is_data).tolist() if nth < last or self._is_a_holding(nth)]
        self.rows = rows.take(np.flatnonzero(is_data))
        if footer := [nth for nth in range(last + 1, len(rows)) if nth not in left]:
            opening = next(text_of(each) for each in _cells(rows, footer[0]) if each != "")
            self.file["end"] = re.sub(r"\d+", r"\\d+", _escaped(opening[:24])) + ".*" * (
                " " in opening or len(opening) > 24
            )
        ids = [
            self.names[places["id"]]
            for _, places in self.first.series
            if places.get("id", len(self.names)) < len(self.names)
        ]
        words: dict[str, dict[str, None]] = {}
        for nth in left:
            for name in (*classes, *ids, *self.names):
                cell = rows[name].take(np.array([nth])).cells()[0]
                if cell not in self.rows[name].coded()[0]:
                    words.setdefault(name, {})[_text(text_of(cell))] = None
                    break
        skips = [{"when": f"{_name(name)} in [{', '.join(each)}]", "skip": "not data"} for name, each in words.items()]
        return skips, list(words)

    def _is_a_holding(self, nth: int) -> bool:
        return self.kind in ("universe", "securities") and sum(each != "" for each in _cells(self.rows, nth)) > 2

    def _dialect(self, used: set[str]) -> Table:
        first = self.first
        places = {(field, place) for _, own in first.series for field, place in own.items() if place < len(self.names)}
        dated = {self.names[place] for field, place in places if self.types.get(field) == "date"}
        texts = {name: [each for each in self.rows[name].coded()[0] if isinstance(each, str) and each] for name in used}
        figures = [each for name in used - dated for each in texts[name] if numbers.spelt_as_number(each)]
        is_iso = "title" not in self.file and all(
            re.fullmatch(r"\d{4}-\d\d-\d\d", text_of(each))
            for name in dated
            for each in self.rows[name].coded()[0]
            if each != ""
        )
        worded = {self.names[place] for field, place in places if self.types.get(field, self.further) == "text"}
        grouping = rf"\d[{'.' if first.mark == ',' else ','}'\u2019\s]\d"
        return {
            "dates": None if is_iso else next((each.order for each in self.layouts if each.order), "unambiguous"),
            "decimal": "comma" if first.mark == "," else None,
            "thousands": any(re.search(grouping, each) for each in figures),
            "missing": sorted({each for name in used - worded for each in texts[name] if numbers.is_missing(each)}),
        }


def _cells(rows: SourceRows, nth: int) -> list[Any]:
    return [column.distinct[column.codes[nth]] for column in rows.columns.values()]


def _name(name: str) -> str:
    return name if name.isascii() and name.isidentifier() and not keyword.iskeyword(name) else f"`{name}`"


def _text(text: str) -> str:
    return f'"{text}"' if "'" in text else f"'{text}'"


def _escaped(text: str) -> str:
    return re.sub(r"[\\.+*?()|\[\]{}^$]", r"\\\g<0>", text)


def _toml(mapping: Table) -> str:
    def lines(table: Table, prefix: str = "") -> Iterator[str]:
        for key, value in table.items():
            name = prefix + (key if key.isascii() else json.dumps(key))
            yield from (
                lines(value, f"{name}.")
                if isinstance(value, dict)
                else [f"{name} = {json.dumps(value, ensure_ascii=False)}"]
            )

    tables = [("[file]", mapping["file"]), ("[columns]", mapping["columns"])]
    tables = [each for each in tables if each[1]] + [("[[rules]]", rule) for rule in mapping["rules"]]
    parts = [f'kind = "{mapping["kind"]}"', *("\n".join([title, *lines(table)]) for title, table in tables)]
    return "\n\n".join(parts) + "\n"
