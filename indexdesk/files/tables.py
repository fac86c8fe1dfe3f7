"""A table of text cells, from a CSV file or from Python."""

from __future__ import annotations

import csv
import hashlib
import io
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from indexdesk.files.text import contents, decoded
from ledger.errors import BadInput, Problem
from ledger.events.event import Source


class Upload(NamedTuple):
    """A file that is in memory, such as one sent to the server."""

    name: str
    content: bytes


TableSource = str | Path | Upload | Iterable[Mapping[str, Any]]


@dataclass(frozen=True)
class Table:
    name: str
    source: Source | None
    header: list[str]
    # Each row with its line. A blank cell is left out.
    rows: list[tuple[int, dict[str, str]]]


def read(source: TableSource) -> Table:
    if not isinstance(source, str | Path | Upload):
        rows = [(line, _cells(row.items())) for line, row in enumerate(source, 1)]
        return Table("rows", None, list({name: None for _, row in rows for name in row}), rows)
    if isinstance(source, Upload):
        source, raw = source
        origin = Source(name=source, sha256=hashlib.sha256(raw).hexdigest())
    else:
        raw, origin = contents(Path(source))
    reader = csv.reader(io.StringIO(decoded(raw, str(source)), newline=""), strict=True)
    try:
        header = [name.strip().lower() for name in next(reader, [])]
        lines = [(reader.line_num, cells) for cells in reader if any(cells)]
    except csv.Error as error:
        raise BadInput([Problem(f"not valid CSV: {error}", str(source), reader.line_num)]) from None
    if long := [
        Problem("more cells than the header has", str(source), n) for n, cells in lines if any(cells[len(header) :])
    ]:
        raise BadInput(long)
    return Table(
        str(source), origin, header, [(line, _cells(zip(header, cells, strict=False))) for line, cells in lines]
    )


def _cells(pairs: Iterable[tuple[str, Any]]) -> dict[str, str]:
    return {name: text for name, value in pairs if value is not None and (text := str(value).strip())}
