"""CSV, and its kin with semicolons, tabs or bars."""

from __future__ import annotations

import csv
import io
import re
from itertools import islice
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from indexdesk.importing.formats import limits
from indexdesk.importing.formats.limits import refusal
from indexdesk.importing.formats.sheets import Column, Positions, columns_of

# Below this many characters, loading Polars takes longer than it saves.
LARGE = 128 * 1024
_SAMPLE = 1 << 20


class Split(NamedTuple):
    columns: list[Column]
    lines: Positions
    delimiter: str
    # How many cells each row has. The quick reader cannot tell.
    cell_counts: Positions | None = None


def split(text: str, name: str, delimiter: str | None, counts_cells: bool = False) -> Split:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if declared := re.match(r'"?sep=([^\w"\n])"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    delimiter = delimiter or _delimiter(text[:_SAMPLE])
    if len(text) > LARGE and not counts_cells and (quick := _quickly(text, name, delimiter)):
        return Split(*quick, delimiter)
    rows, lines = _records(text, name, delimiter)
    limits.require_shape(name, len(rows), max(map(len, rows), default=0), limits.LOOSE_CELLS)
    return Split(columns_of(rows), np.array(lines, np.intp), delimiter, np.array([*map(len, rows)], np.intp))


def is_cut_off(text: str, delimiter: str) -> bool:
    """Whether the text stops within a row, as a broken download does. A close of 151.25 may then read as 15."""
    *above, last = re.sub(r'"[^"\n]*"', "x", text[-_SAMPLE // 16 :]).split("\n")[-4:]
    counts = {line.count(delimiter) for line in above}
    return len(above) > 1 and len(counts) == 1 and 0 < last.count(delimiter) < min(counts)


def _delimiter(sample: str) -> str:
    """Commas turn up in numbers and titles, so any other delimiter that most lines have comes first."""
    lines = [line.strip(" ") for line in re.sub(r'"[^"]*"', "x", sample).split("\n", 200)[:200]]
    lines = [re.sub(r"\t*([,;])\t*", r"\1", line) if "\t" in line and ",\t" in line else line for line in lines]
    with_commas = [line for line in lines if "," in line]
    counts = {
        mark: sum(mark in line for line in lines)
        for mark in ";\t|"
        if any(mark in line.strip() and "," not in line for line in lines)
    }
    best = max(counts, key=lambda mark: counts[mark], default=",")
    return best if counts.get(best, 0) >= sum(best not in line.strip() for line in with_commas) else ","


def _quickly(text: str, name: str, delimiter: str) -> tuple[list[Column], Positions] | None:
    # Polars is lenient with quotes that do not enclose a whole cell.
    mark = re.escape(delimiter)
    if not delimiter.isascii() or delimiter == " ":
        return None
    if '"' in text and re.search(f'"(?<=[^{mark}\n"]")(?:[^{mark}\n"]|(?<= "))', text):
        return None
    sample = csv.reader(map(itemgetter(0), re.finditer(".*\n?", text[:_SAMPLE])), delimiter=delimiter)
    try:
        width = max(map(len, islice(sample, 200)))
    except csv.Error:
        return None
    from indexdesk.importing.formats import arrow

    return arrow.delimited(text.encode(), name, delimiter, width) if width > 1 else None


def _records(text: str, name: str, delimiter: str) -> tuple[list[list[str]], list[int]]:
    if '" ' in text and delimiter != " ":
        mark = re.escape(delimiter)
        text = re.sub(f'("(?:[^"]|"")*+")(?: +(?={mark}|$))?', r"\1", text, flags=re.MULTILINE)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, strict=True, skipinitialspace=True)
    rows: list[list[str]] = []
    lines, line = [], 1
    try:
        for row in reader:
            if reader.line_num > line and rows and _swallowed_a_row(row, delimiter):
                raise refusal(f"a quote opens here and runs over the rows down to line {reader.line_num}", name, line)
            rows.append(row)
            lines.append(line)
            line = reader.line_num + 1
    except csv.Error as error:
        if "field limit" in str(error):
            raise limits.too_long_a_cell(name, line) from None
        cause = "a quote is never closed" if "end of data" in str(error) else "text follows a closing quote"
        raise refusal(f"not valid CSV: {cause}", name, line) from None
    return rows, lines


def _swallowed_a_row(row: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines holds as many delimiters as a row has, as it does between two stray quotes."""
    return len(row) > 1 and any("\n" in each and each.count(delimiter) >= len(row) - 1 for each in row[1:])
