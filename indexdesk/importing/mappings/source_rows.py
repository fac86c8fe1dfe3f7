"""The rows of a vendor's sheet that a mapping's `[file]` picks out, in named columns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from indexdesk.importing.formats import dates, limits, numbers
from indexdesk.importing.formats.limits import refusal
from indexdesk.importing.formats.sheets import Cell, Coded, Positions, Sheet, text_of
from indexdesk.importing.mappings import patterns
from indexdesk.importing.mappings.model import File, Parts
from indexdesk.importing.review import some

_TITLE_ROWS = 1000


@dataclass(frozen=True)
class SourceRows:
    columns: dict[str, Coded]
    lines: Positions

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Positions) -> SourceRows:
        return SourceRows({name: column.take(rows) for name, column in self.columns.items()}, self.lines[rows])

    def named(self, name: str) -> str | None:
        """A column's name as the file spells it. Letter case counts only where it tells two apart."""
        alike = (
            [name] if name in self.columns else [each for each in self.columns if each.casefold() == name.casefold()]
        )
        return alike[0] if len(alike) == 1 else None

    def __getitem__(self, name: str) -> Coded:
        return self.columns[self.named(name) or name]

    def adding(self, columns: dict[str, Coded]) -> SourceRows:
        return replace(self, columns=self.columns | columns)

    def constants(self, values: Iterable[tuple[str, Cell]]) -> SourceRows:
        return self.adding({name: Coded([each], np.zeros(len(self), np.intp)) for name, each in values})


def picked(sheet: Sheet, file: File, read: Collection[str], notes: list[str]) -> SourceRows:
    """`read` are the names that the mapping reads. Raises `BadInput`."""
    names, titles, line = _header(sheet, file)
    below = np.flatnonzero(sheet.lines > (line or 0))
    cells = [Coded(*column.take(below).coded()) for column in sheet.columns]
    kept = np.flatnonzero(np.logical_or.reduce([np.zeros(len(below), bool), *(each.filled() for each in cells)]))
    spelt = _told_apart(names)
    if len(set(spelt)) < len(spelt):
        raise refusal("two columns have the same name", sheet.name, line)
    rows = SourceRows(dict(zip(spelt, cells, strict=True)), sheet.lines[below]).take(kept)
    rows = _before_the_end(sheet, rows, file.end, names, notes) if file.end else rows
    nameless = {spelt[nth] for nth, name in enumerate(names) if not name and not rows[spelt[nth]].filled().any()}
    rows = replace(rows, columns={k: v for k, v in rows.columns.items() if k not in nameless or k in read})

    given = {"file_name": next(iter(sheet.titles), "")} | (_in_titles(sheet, titles, file.title) if file.title else {})
    own = [*given, *(("heading", "value") if file.wide is not None else ())]
    wanted = [name for name in dict.fromkeys([*read, *(file.wide or ())]) if name not in own]
    absent = [name for name in wanted if not rows.named(name)]
    if missing := [name for name in absent if name not in file.optional]:
        found = some((name[:40] for name in rows.columns), 20)
        cause = f"no column {some(missing)} among {found}; see the mapping's columns, file.header and file.optional"
        raise refusal(cause, sheet.name, line)
    for name in (name for name in spelt[_width(names) :] if sheet.delimited and name in rows.columns):
        if len(long := rows.lines[rows[name].filled()]) and name not in (*read, *file.ignore):
            cause = "more cells than the header has; quote any cell that holds the separator"
            raise refusal(cause, sheet.name, long.item(0))
    used, ignored = ({*map(rows.named, each)} for each in (wanted, file.ignore))
    unread = [name for name in rows.columns if name not in used]
    if file.wide is not None:
        series = [name for name in unread if name not in ignored]
        if unnamed := [name for name in series if name not in names and any(names)]:
            raise refusal(
                f"{unnamed[0]} has no name of its own; give it one, or list it in file.ignore", sheet.name, line
            )
        rows = _long(rows, [name for name in rows.columns if name in used], series, sheet)
    elif others := [name for name in unread if "*" not in file.ignore and name not in ignored]:
        cause = f"the mapping says nothing of the column(s) {some(others, 20)}; read them, or list them in file.ignore"
        raise refusal(cause, sheet.name, line)
    rows = rows.constants([*((name, "") for name in absent), *given.items()])
    return _in_parts(rows, file.parts, numbers.MARKS[file.decimal]) if file.parts else rows


def short_lines(sheet: Sheet, file: File) -> Positions:
    """A row that lacks a cell in its middle has all the later ones under the wrong names."""
    if file.ragged or sheet.cell_counts is None:
        return sheet.lines[:0]
    short: Positions = sheet.lines[sheet.cell_counts < _width(_header(sheet, file)[0])]
    return short


def _width(names: list[str]) -> int:
    return max((nth + 1 for nth, name in enumerate(names) if name), default=len(names))


def column_names(sheet: Sheet, file: File) -> list[str]:
    return _told_apart(_header(sheet, file)[0])


def _told_apart(names: list[str]) -> list[str]:
    counts = Counter(names)
    return [name if name and counts[name] == 1 else f"column_{nth + 1}" for nth, name in enumerate(names)]


def _header(sheet: Sheet, file: File) -> tuple[list[str], list[str], int | None]:
    """The names, the text of each row above them, and their last line."""
    if sheet.head:
        return _joined(sheet.head), [], None
    if file.header is False:
        return [""] * len(sheet.columns), [], None
    top = dict(zip(sheet.lines[:_TITLE_ROWS].tolist(), sheet.rows(slice(0, _TITLE_ROWS)), strict=True))
    top = {line: row for line, row in top.items() if any(each != "" for each in row)}
    if isinstance(file.header, str):
        lines = [line for line, row in top.items() if file.header.casefold() in map(str.casefold, map(text_of, row))][
            :1
        ]
    else:
        lines = (
            list(top)[:1] if file.header is True else file.header if isinstance(file.header, list) else [file.header]
        )
    if not lines or not top.keys() >= {*lines}:
        raise refusal(f"has no header where the mapping says, with file.header = {file.header!r}", sheet.name)
    titles = [
        " ".join(text_of(each) for each in row if each != "")
        for line, row in top.items()
        if line < max(lines) and line not in lines
    ]
    return _joined([top[line] for line in lines]), titles, max(lines)


def _joined(rows: Iterable[list[Cell]]) -> list[str]:
    return [" ".join(" ".join(map(text_of, cells)).split()) for cells in zip(*rows, strict=True)]


def _in_titles(sheet: Sheet, titles: list[str], pattern: str) -> dict[str, str]:
    found = [each for each in patterns.matches(pattern, titles) if each is not None]
    if not found or any(each != found[0] for each in found):
        cause = "two rows above the header disagree on" if found else "no row above the header matches"
        raise refusal(f"{cause} the mapping's file.title", sheet.name)
    return found[0]


def _before_the_end(sheet: Sheet, rows: SourceRows, pattern: str, names: list[str], notes: list[str]) -> SourceRows:
    """The end is the first row whose first filled cell matches."""
    is_end, is_open = np.zeros(len(rows), bool), np.ones(len(rows), bool)
    for column in rows.columns.values():
        if len(firsts := np.flatnonzero(is_open & column.filled())):
            distinct, codes = column.take(firsts).coded()
            found = patterns.matches(pattern, [text_of(each)[: patterns.LONGEST_TEXT] for each in distinct])
            is_end[firsts], is_open[firsts] = np.array([each is not None for each in found])[codes], False
    if not is_end.any():
        return rows
    end = int(is_end.argmax())
    rest = rows.take(np.arange(end + 1, len(rows)))
    # A subtotal, or a company called Total, may match too. If the first row does, it is the only one to go by.
    like, alike = _figures(each.distinct[each.codes[max(end - 1, 0)]] for each in rows.columns.values()), []
    for line, *cells in zip(rest.lines.tolist(), *(each.cells() for each in rest.columns.values()), strict=True):
        if _joined([cells]) == names:
            raise refusal(
                "the header comes again after the mapping's file.end; import each part apart", sheet.name, line
            )
        if any(like) and _figures(cells) == like:
            alike.append(line)
    notes.append(f"passed over {len(rows) - end:,} row(s) at the end, from line {rows.lines[end]}")
    notes += [f"warning: left out line {some(alike)}, after the mapping's file.end, though it looks like data"] * bool(
        alike
    )
    return rows.take(np.arange(end))


def _figures(cells: Iterable[Cell]) -> list[bool]:
    return [numbers.spelt_as_number(each) or dates.spelt_as_day(each) for each in cells]


def _long(rows: SourceRows, staying: list[str], series: list[str], sheet: Sheet) -> SourceRows:
    """A row for each filled cell of a series."""
    if not series:
        raise refusal("has no column besides those of the mapping's file.wide", sheet.name)
    limits.require_shape(sheet.name, len(rows) * len(series), len(staying) + 2, limits.CELLS)
    down, across = np.nonzero(np.column_stack([rows[name].filled() for name in series]))
    starts = np.cumsum([0, *(len(rows[name].distinct) for name in series)])
    codes = np.column_stack([rows[name].codes for name in series])[down, across] + starts[across]
    values = Coded([each for name in series for each in rows[name].distinct], codes)
    kept = SourceRows({name: rows[name] for name in staying}, rows.lines).take(down)
    return kept.adding({"heading": Coded([*series], across), "value": values})


def _in_parts(rows: SourceRows, parts: Parts, mark: str) -> SourceRows:
    """A row for each part of a cell."""
    distinct, codes = rows[parts.column].coded()
    cut = patterns.parts(
        parts.at, [each if isinstance(each, str) else text_of(each).replace(".", mark) for each in distinct]
    )
    counts = np.array([len(each) for each in cut], np.intp)[codes]
    pieces = Coded.of(part for code in codes.tolist() for part in cut[code])
    return rows.take(np.repeat(np.arange(len(rows)), counts)).adding({rows.named(parts.column) or "": pieces})
