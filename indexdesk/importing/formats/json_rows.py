"""JSON: a row on each line, an array of rows, or rows somewhere inside one object."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from typing import Any

from indexdesk.importing.formats.dates import spelt_as_day
from indexdesk.importing.formats.frames import of_rows
from indexdesk.importing.formats.limits import refusal
from indexdesk.importing.formats.sheets import Sheet

_COLUMN_LISTS = ("columns", "column_names", "fields")
# What an object may say once for all its rows. Each becomes a column.
_OF_ALL_ROWS = (
    *("ticker", "symbol", "isin", "currency", "base", "interval", "frequency", "freq", "period"),
    *("unit", "units", "unit_mult", "multiplier", "scale", "amount", "nominal"),
)
_WARNINGS = {
    "adjusted": "warning: says that its numbers are adjusted. Recording splits or dividends too would count them twice",
    "next_url": "warning: is one page of several, and the rest is under its next_url",
}
_DEEPEST = 8


def sheet(text: str, name: str, path: str | None = None) -> Sheet:
    """`path` leads to the rows, by keys with dots between them. In a whole document, rows count in place of lines."""
    lines = {number: line for number, line in enumerate(text.split("\n" if "\n" in text else "\r"), 1) if line.strip()}
    if path is None and text.lstrip().startswith("["):
        return of_rows(_parsed(text, name, 1), name)
    if path is None and len(lines) > 1 and next(iter(lines.values())).rstrip().endswith("}"):
        return of_rows([_parsed(line, name, number) for number, line in lines.items()], name, list(lines))
    whole = _parsed(text, name, 1)
    if path is not None:
        return _within(whole, [key for key in path.split(".") if key], name)
    found = list(_tables(whole, ()))
    if not found or (len(lines) == 1 and _is_a_row(whole)):
        return of_rows([whole], name, list(lines)[:1])
    if found[1:]:
        places = " and ".join(".".join(each) for each in found[:5])
        raise refusal(f"has rows under {places}; say which with file.json in a --mapping", name)
    return _within(whole, list(found[0]), name)


def _is_a_row(whole: dict[str, Any]) -> bool:
    values = [each for each in whole.values() if not isinstance(each, dict | list)]
    return any(map(spelt_as_day, values)) and any(isinstance(each, Decimal) for each in values)


def _tables(holder: dict[str, Any], path: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    """The paths of arrays of objects, and of arrays of arrays whose columns are named beside them."""
    names = _column_names(holder)
    for key, value in holder.items():
        if isinstance(value, dict) and len(path) < _DEEPEST:
            yield from _tables(value, (*path, key))
        elif isinstance(value, list) and value and not (names and key in _COLUMN_LISTS):
            yield from [(*path, key)] if isinstance(value[0], (dict | list) if names else dict) else ()


def _column_names(holder: Any) -> list[Any]:
    lists = (holder[key] for key in _COLUMN_LISTS if isinstance(holder, dict) and isinstance(holder.get(key), list))
    return [each.get("name") if isinstance(each, dict) else each for each in next(lists, [])]


def _within(whole: Any, path: list[str], name: str) -> Sheet:
    holder, found, around = None, whole, dict[str, Any]()
    for key in path:
        holder = found
        if isinstance(holder, dict) and key in holder:
            found = holder[key]
            for each in (holder, holder.get("meta")):
                around |= {k.lower(): v for k, v in each.items()} if isinstance(each, dict) else {}
        elif isinstance(holder, list) and key in map(str, range(len(holder))):
            found = holder[int(key)]
        else:
            raise refusal(f"has nothing under {'.'.join(path)}: there is no {key}", name)
    shared = {key: around[key] for key in _OF_ALL_ROWS if isinstance(around.get(key), str | int | Decimal)}
    rows = [_flat(row, 0) for row in _rows(found, _column_names(holder), name)]
    own = {str(key).lower() for row in rows for key in row}
    result = of_rows([row | {key: value for key, value in shared.items() if key not in own} for row in rows], name)
    return replace(result, notes=tuple(note for key, note in _WARNINGS.items() if around.get(key)))


def _rows(found: Any, names: list[Any], name: str) -> Iterator[dict[str, Any]]:
    if isinstance(found, dict) and all(isinstance(each, dict) for each in found.values()):
        found = [{"key": key, **row} for key, row in found.items()]
    if not isinstance(found, list):
        raise refusal("has no rows at that path: it must lead to an array, or to an object of objects", name)
    if not all(isinstance(each, str) for each in names) or len(set(names)) < len(names):
        raise refusal("its columns must each have a name of their own", name)
    for number, row in enumerate(found, 1):
        if isinstance(row, list) and names and len(row) != len(names):
            raise refusal(f"the row has {len(row)} cells, but there are {len(names)} columns", name, number)
        if isinstance(row, list):
            row = dict(zip(names or [f"column_{nth + 1}" for nth in range(len(row))], row, strict=True))
        if not isinstance(row, dict):
            raise refusal("a row must be an object or an array", name, number)
        yield row


def _flat(row: dict[str, Any], depth: int) -> dict[str, Any]:
    """`price.close` for the `close` within `price`."""
    flat: dict[str, Any] = {}
    for key, value in row.items():
        if isinstance(value, dict) and depth < _DEEPEST:
            flat |= {f"{key}.{inner}": each for inner, each in _flat(value, depth + 1).items()}
        else:
            flat[key] = value
    return flat


def _parsed(text: str, name: str, line: int) -> Any:
    try:
        return json.loads(text, parse_float=Decimal, object_pairs_hook=_object)
    except json.JSONDecodeError as error:
        raise refusal(f"not valid JSON: {error.msg.lower()}", name, line + error.lineno - 1) from None
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise refusal(f"not valid JSON: {error}", name, line) from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        raise ValueError("an object has the same key twice")
    return found
