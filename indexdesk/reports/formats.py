"""Rows and records as aligned text, CSV and JSON."""

from __future__ import annotations

import csv
import dataclasses
import io
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from json.encoder import encode_basestring_ascii
from typing import Any

from projections.rows import Rows

# A spreadsheet takes text that starts with one of these for a formula.
_FORMULA = ("=", "+", "-", "@", "\t", "\n")
_PLAIN: dict[type, Callable[[Any], str]] = {
    str: encode_basestring_ascii,
    int: str,
    bool: lambda value: "true" if value else "false",
    type(None): lambda _: "null",
    Decimal: lambda value: f"{value:f}" if "E" in (text := str(value).upper()) else text,
    date: lambda value: f'"{value.isoformat()}"',
}


def text_of(value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return "yes" if value else "no"
        case Decimal():
            return f"{value:f}"
        case datetime():
            return value.isoformat(timespec="microseconds").replace("+00:00", "Z")
        case tuple():
            return "; ".join(map(text_of, value))
    return str(value)


def number(value: Decimal | float | None, places: int | None = None, signed: bool = False) -> str:
    if value is None:
        return ""
    return f"{value:{'+' if signed and value else ''}z,{'' if places is None else f'.{places}'}f}".replace("-", "−")


def printable(text: str) -> str:
    """Text that cannot move a terminal's cursor or forge a line."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def as_lines(lines: Iterable[str]) -> str:
    return "".join(f"{printable(line)}\n" for line in lines)


def abridged(lines: Sequence[str], most: int) -> list[str]:
    """The first `most` lines, and then one that counts the rest."""
    return [*lines[:most], *[f"... and {len(lines) - most:,} more."] * (len(lines) > most)]


def as_csv(rows: Rows[Any]) -> str:
    return csv_of(rows.columns, rows)


def csv_of(columns: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows(map(_cell, row) for row in rows)
    return out.getvalue()


def as_table(rows: Rows[Any], columns: Sequence[str] | None = None, places: Mapping[str, int] | None = None) -> str:
    """Numbers line up on the decimal point. `places` rounds columns that are only for orientation."""
    laid_out = []
    for name in columns or rows.columns:
        nth, digits = rows.columns.index(name), (places or {}).get(name)
        values = [row[nth] for row in rows]
        cells = [
            f"{value:z.{digits}f}" if digits is not None and value is not None else printable(text_of(value))
            for value in values
        ]
        numeric = any(isinstance(value, Decimal | int) and not isinstance(value, bool) for value in values)
        cells = [name, *(_on_the_point(cells) if numeric else cells)]
        width = max(map(len, cells))
        laid_out.append([cell.rjust(width) if numeric else cell.ljust(width) for cell in cells])
    return "".join("  ".join(line).rstrip() + "\n" for line in zip(*laid_out, strict=True))


def dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """The values of nested tables, each under its whole key, such as `rounding.level`."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def as_json(value: object) -> str:
    """Numbers keep every digit that they have, which the `json` module cannot do for a Decimal."""
    if plain := _PLAIN.get(type(value)):
        return plain(value)
    match value:
        case Decimal():
            return f"{value:f}"
        case date():
            return f'"{text_of(value)}"'
        case Mapping():
            return _object(value.items())
        case tuple() if hasattr(value, "_fields"):
            return _object(zip((name.rstrip("_") for name in value._fields), value, strict=True))
        case tuple() | list():
            return "[" + ",\n".join(_items(value)) + "]"
        case _ if dataclasses.is_dataclass(value):
            return _object((field.name, getattr(value, field.name)) for field in dataclasses.fields(value))
    return json.dumps(value)


def _items(values: Sequence[Any]) -> Iterable[str]:
    """Rows of one kind are written a column at a time, which is several times quicker."""
    kinds = {*map(type, values)}
    if len(kinds) != 1 or not (fields := getattr(kinds.pop(), "_fields", None)):
        return map(as_json, values)
    form = "{" + ", ".join(f'"{name.rstrip("_")}": %s' for name in fields) + "}"
    return map(form.__mod__, zip(*map(_column, zip(*values, strict=True)), strict=True))


def _column(values: Sequence[object]) -> Iterable[str]:
    kinds = {*map(type, values)}
    return map(_PLAIN.get(kinds.pop(), as_json) if len(kinds) == 1 else as_json, values)


def _cell(value: object) -> str:
    # Python 3.11 does not quote a lone carriage return, at which a spreadsheet would begin a new row.
    text = text_of(value).replace("\r\n", "\n").replace("\r", "\n")
    is_formula = text.startswith(_FORMULA) or text.lstrip().startswith(_FORMULA)
    return f"'{text}" if is_formula and not isinstance(value, Decimal | int | float) else text


def _object(pairs: Iterable[tuple[str, object]]) -> str:
    return "{" + ", ".join(f"{json.dumps(name)}: {as_json(value)}" for name, value in pairs) + "}"


def _on_the_point(cells: list[str]) -> list[str]:
    fractions = [len(cell) - cell.index(".") if "." in cell else 0 for cell in cells]
    widest = max(fractions)
    return [cell + " " * (widest - fraction) for cell, fraction in zip(cells, fractions, strict=True)]
