"""One way in for every source. A file's format is told from its content, never from its name."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from indexdesk.access.progress import Progress, unwatched
from indexdesk.importing.formats import delimited, fixed_widths, frames, json_rows, limits, packing, text, workbooks
from indexdesk.importing.formats.limits import refusal
from indexdesk.importing.formats.packing import File
from indexdesk.importing.formats.sheets import Sheet
from ledger.errors import BadInput, Problem

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_FOREIGN = {b"%PDF": "a PDF", b"BZh9": "packed with bzip2", b"\xfd7zXZ": "packed with xz", b"7z\xbc": "a 7z archive"}


class Upload(NamedTuple):
    """A file that is in memory, such as one sent to the server."""

    name: str
    content: bytes


class DataFrame(Protocol):
    """Of pandas or Polars."""

    @property
    def columns(self) -> Any: ...


class Format(NamedTuple):
    """What is said about a file, where it does not speak for itself."""

    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    # Only a mapping says these: where JSON has its rows, where a line has its columns, and that no row may be short.
    path: str | None = None
    widths: Mapping[str, tuple[int, int]] | None = None
    length: int = 0
    counts_cells: bool = False


TableSource = str | Path | Upload | DataFrame | Iterable[Mapping[str, Any]]
_UNSTATED = Format()
# What one source holds: a folder, an archive or a workbook may hold many sheets.
Table = tuple[Sheet, ...]


def read(source: TableSource, stated: Format = _UNSTATED, progress: Progress = unwatched) -> Table:
    return read_all([source], stated, progress)[0]


def read_all(sources: Iterable[Any], stated: Format = _UNSTATED, progress: Progress = unwatched) -> list[Table]:
    """A table for each source. Every file that cannot be read is reported."""
    problems: list[Problem] = []
    pieces: list[tuple[list[Any], list[str]]] = []
    for source in sources:
        notes: list[str] = []
        is_folder = isinstance(source, str | os.PathLike) and source not in ("", "-") and os.path.isdir(source)  # noqa: PTH112
        pieces.append((packing.in_folder(Path(source), notes) if is_folder else [source], notes))
    tables, done, total = [], 0, sum(len(parts) for parts, _ in pieces)
    for parts, notes in pieces:
        sheets: list[Sheet] = []
        for part in parts:
            progress("Reading", done, total)
            done += 1
            try:
                sheets += _sheets(part, stated, notes)
            except BadInput as error:
                problems += error.problems
        tables.append((*(replace(first, notes=(*notes, *first.notes)) for first in sheets[:1]), *sheets[1:]))
    if problems:
        raise BadInput(dict.fromkeys(problems))
    return tables


def _sheets(source: Any, stated: Format, notes: list[str]) -> Iterator[Sheet]:
    library = {kind.__module__.partition(".")[0] for kind in type(source).__mro__}
    if isinstance(source, str | os.PathLike | Upload):
        folder = None if isinstance(source, Upload) or source == "-" else Path(source).parent
        for file in packing.Unpacker(_file(source), notes):
            yield from (replace(sheet, folder=folder) for sheet in _of_file(file, stated))
    elif "pandas" in library:
        yield frames.of_pandas(source)
    elif "polars" in library:
        yield frames.of_polars(source.lazy().collect())
    elif isinstance(source, Iterable) and not isinstance(source, Mapping | bytes):
        yield frames.of_rows(source)
    else:
        raise BadInput(f"A source is a path, an Upload, a data frame or a list of rows, not a {type(source).__name__}.")


def _file(source: str | os.PathLike[str] | Upload) -> File:
    if source == "-":
        source = Upload("standard input", text.drained(sys.stdin.buffer, "standard input"))
    if not isinstance(source, Upload):
        return File(str(source), *text.contents(Path(source)))
    if len(source.content) > limits.FILE_BYTES:
        raise text.too_large(source.name)
    return File(source.name, source.content, text.source_of(source.name, source.content))


def _of_file(file: File, stated: Format) -> Iterator[Sheet]:
    name, raw, source = file
    if raw.startswith((b"PK\x03\x04", _OLD_EXCEL)):
        yield from workbooks.sheets(raw, name, source, file.title, stated.sheet)
    elif raw.startswith(b"PAR1"):
        from indexdesk.importing.formats import arrow

        yield replace(frames.of_polars(arrow.parquet(raw, name), name), source=source, titles=(file.title,))
    elif foreign := next((what for start, what in _FOREIGN.items() if raw.startswith(start)), None):
        raise refusal(f"is {foreign}; bring CSV, Excel, Parquet or JSON Lines, plain or in gzip or zip", name)
    else:
        content, encoding = text.decoding(raw, name, stated.encoding)
        assumed = encoding == text.WESTERN and not stated.encoding
        notes = ("is not UTF-8, and was read as Western Windows text; --encoding names another",) if assumed else ()
        sheet = _of_text(content, name, stated)
        yield replace(sheet, source=source, titles=(file.title,), notes=(*notes, *sheet.notes))


def _of_text(content: str, name: str, stated: Format) -> Sheet:
    if not content or content.isspace():
        raise refusal("is empty", name)
    if stated.widths:
        return fixed_widths.sheet(content, name, stated.widths, stated.length)
    if stated.path is not None or re.match(r'\s*(\[\s*)?\{\s*["}]', content):
        return json_rows.sheet(content, name, stated.path)
    if re.match(r"\s*<(!doctype|html|\?xml|table)", content, re.IGNORECASE):
        raise refusal("is a web page or XML, not a table; if it opens in Excel, save it as CSV or .xlsx", name)
    columns, lines, delimiter, counts = delimited.split(content, name, stated.delimiter, stated.counts_cells)
    cut = ("warning: the last line is short and has no line end; the file may be cut off",)
    notes = cut if delimited.is_cut_off(content, delimiter) else ()
    mark = "." if delimiter == "," else None
    return Sheet(name, None, columns, lines, mark=mark, delimited=True, notes=notes, cell_counts=counts)
