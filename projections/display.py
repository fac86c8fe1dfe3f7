"""How results look at a prompt and in a notebook. However large one is, it shows briefly; `str` gives all of it."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Collection, Mapping, Sequence
from contextvars import ContextVar
from decimal import Decimal
from html import escape
from itertools import islice
from typing import Any, TypeVar

T = TypeVar("T")

MOST_CHARACTERS = 4000
_LONGEST_TEXT = 200
# How many rows are shown at each end of a long table.
_ROWS_AT_A_PROMPT, _ROWS_IN_A_NOTEBOOK = 2, 10
_FEW = 3
# While `str` is at work, the results inside a result are written out too.
_IN_FULL = ContextVar("in_full", default=False)


def brief(kind: type[T]) -> type[T]:
    """Give a type of result a short `repr` and a view for notebooks. Its `str` stays what it was."""
    whole: Callable[[Any], str] = kind.__repr__

    def shortened(self: T) -> str:
        return whole(self) if _IN_FULL.get() else _cut(_short(self), MOST_CHARACTERS)

    def in_full(self: T) -> str:
        before = _IN_FULL.set(True)
        try:
            return whole(self)
        finally:
            _IN_FULL.reset(before)

    for name, method in (("__str__", in_full), ("_repr_html_", as_html)):
        if name not in vars(kind):
            setattr(kind, name, method)
    kind.__repr__ = shortened  # type: ignore[method-assign, assignment]
    return kind


def as_html(result: Any) -> str:
    """A table of rows, or a record's fields and then its tables. All text is escaped."""
    if isinstance(result, tuple) and not hasattr(result, "_fields"):
        return _table(getattr(result, "columns", ()), result)
    if isinstance(result, list):
        more = f"<p>and {len(result) - _FEW:,} more</p>" * (len(result) > _FEW)
        return "<hr>".join(map(as_html, result[:_FEW])) + more or "<p>None</p>"
    fields = _fields(result) or {}
    nested = {name: each for name, each in fields.items() if hasattr(each, "kind") or _fields(each)}
    plain = "".join(
        f"<tr><th>{name}</th>{_cell(each, 'left')}</tr>" for name, each in fields.items() if name not in nested
    )
    tables = (f"<details><summary>{name}</summary>{as_html(each)}</details>" for name, each in nested.items() if each)
    return f"<table>{plain}</table>{''.join(tables)}"


def _table(columns: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = (
        f'<td colspan="{len(columns)}" style="text-align: center">…</td>' if row is None else "".join(map(_cell, row))
        for row in _ends(rows, _ROWS_IN_A_NOTEBOOK)
    )
    head, body = "".join(f"<th>{name}</th>" for name in columns), "".join(f"<tr>{line}</tr>" for line in lines)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table><p>{len(rows):,} row(s)</p>"


def _cell(value: object, numbers: str = "right") -> str:
    if isinstance(value, Collection) and not isinstance(value, str):
        text = _short(value, 1) if value else ""
    else:
        text = "" if value is None else f"{value:f}" if isinstance(value, Decimal) else str(value)
    side = numbers if isinstance(value, Decimal | int | float) else "left"
    # A notebook would typeset what stands between two dollar signs.
    return (
        f'<td class="tex2jax_ignore mathjax_ignore" style="text-align: {side}">{escape(_cut(text, _LONGEST_TEXT))}</td>'
    )


def _short(value: Any, depth: int = 0) -> str:
    if (fields := _fields(value)) is not None:
        return (
            f"{type(value).__name__}({', '.join(f'{name}={_short(each, depth + 1)}' for name, each in fields.items())})"
        )
    if isinstance(value, Mapping):
        pairs = [f"{_short(key)}: {_short(each, depth + 1)}" for key, each in islice(value.items(), _FEW)]
        return "{" + ", ".join(pairs + [f"... {len(value) - _FEW:,} more"] * (len(value) > _FEW)) + "}"
    if not isinstance(value, tuple | list) or not value:
        return (
            "()" if isinstance(value, tuple) else "[]" if isinstance(value, list) else _cut(repr(value), _LONGEST_TEXT)
        )
    if depth and hasattr(value, "kind"):
        return f"<{len(value):,} row(s) of {value.kind.__name__}>"
    shown = _ends(value, 1 if depth else _ROWS_AT_A_PROMPT)
    gap = f"... {len(value) - len(shown) + 1:,} more"
    items = (", " if depth else ",\n ").join(
        gap if each is None and len(shown) < len(value) else _cut(_short(each, depth + 1), MOST_CHARACTERS // 6)
        for each in shown
    )
    return f"[{items}]" if isinstance(value, list) else f"({items}{',' * (len(value) == 1)})"


def _fields(value: Any) -> dict[str, Any] | None:
    if dataclasses.is_dataclass(value):
        return {each.name: getattr(value, each.name) for each in dataclasses.fields(value) if each.repr}
    return dict(zip(value._fields, value, strict=True)) if hasattr(value, "_fields") else None


def _ends(items: Sequence[T], count: int) -> list[T | None]:
    """So many from each end, with None for those between."""
    return [*items] if len(items) <= 2 * count + 1 else [*items[:count], None, *items[-count:]]


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 3]}..."


@brief
class Listed(list[T]):
    """A list of results."""
