"""Tables whose columns come named: rows of a program, and the data frames of pandas and Polars."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from indexdesk.importing.formats import limits
from indexdesk.importing.formats.limits import refusal
from indexdesk.importing.formats.sheets import Cell, Coded, Column, Numeric, Sheet, cell


def of_rows(rows: Iterable[Mapping[str, Any]], name: str = "rows", lines: Sequence[int] | None = None) -> Sheet:
    listed = list(rows)
    lines = lines or range(1, len(listed) + 1)
    names: dict[str, Any] = {}
    for line, row in zip(lines, listed, strict=True):
        if not isinstance(row, Mapping):
            raise refusal("a row must map column names to values; files are given as separate arguments", name, line)
        names.update(row)
    limits.require_shape(name, len(listed), len(names), limits.LOOSE_CELLS)
    columns = [Coded.of([row.get(key) for row in listed]) for key in names]
    for column in columns:
        if any(isinstance(each, str) and len(each) > limits.CELL_LENGTH for each in column.distinct):
            raise limits.too_long_a_cell(name, lines[int(np.argmax([len(str(each)) for each in column.cells()]))])
    return Sheet(name, None, columns, np.array(lines, np.intp), head=([cell(key) for key in names],), mark=".")


def of_polars(frame: Any, name: str = "data frame") -> Sheet:
    from indexdesk.importing.formats import arrow

    limits.require_shape(name, frame.height, frame.width, limits.CELLS)
    head = ([cell(each) for each in frame.columns],)
    return Sheet(name, None, arrow.columns(frame, name, 1), np.arange(1, frame.height + 1), head=head, mark=".")


def of_pandas(frame: Any, name: str = "data frame") -> Sheet:
    """An index counts as columns, unless it only numbers the rows."""
    frame = frame.to_frame() if frame.ndim == 1 else frame
    limits.require_shape(name, len(frame), len(frame.columns), limits.CELLS)
    levels = [frame.index.get_level_values(nth) for nth in range(frame.index.nlevels)]
    levels = [level for level in levels if level.name is not None or level.dtype.kind not in "iu"]
    corner: list[Cell] = [cell(level.name) or ("date" if level.dtype.kind == "M" else "") for level in levels]
    head = tuple(
        [*corner, *map(cell, frame.columns.get_level_values(nth).tolist())] for nth in range(frame.columns.nlevels)
    )
    columns = [_of_series(series) for series in (*levels, *(series for _, series in frame.items()))]
    return Sheet(name, None, columns, np.arange(1, len(frame) + 1), head=head, mark=".")


def _of_series(series: Any) -> Column:
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "fiu":
        return Numeric.of(series.to_numpy())
    if series.dtype.kind == "f":
        return Numeric.of(series.to_numpy(series.dtype.numpy_dtype, na_value=np.nan))
    try:
        codes, distinct = series.factorize()
    except TypeError:
        return Coded.of(series.tolist())
    return Coded(["", *map(cell, distinct.tolist())], codes + 1)
