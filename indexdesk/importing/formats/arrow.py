"""Large text files and Parquet, read by Polars. Importing this module loads it."""

from __future__ import annotations

import io
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from indexdesk.importing.formats import limits
from indexdesk.importing.formats.sheets import Cell, Coded, Column, Flags, Numeric, Positions, cell
from ledger.events.blocks import Floats

_WITH_COMMA = r"^-?(\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d+)?$"
# Text that `cell` would leave as it is. For a few cells, asking takes longer than it saves.
_CLEAN, _FEW = r"^[0-9A-Za-z]([ -~]*[!-~])?$", 200


@dataclass(frozen=True)
class Strings:
    series: pl.Series

    def take(self, rows: slice | Positions) -> Strings:
        return Strings(self.series[rows] if isinstance(rows, slice) else self.series.gather(rows))

    def cells(self) -> list[Cell]:
        if len(self.series) > _FEW and self.series.str.contains(_CLEAN).fill_null(False).all():
            return self.series.to_list()
        return [cell(each) for each in self.series.to_list()]

    def coded(self) -> tuple[list[Cell], Positions]:
        return self._coded

    @cached_property
    def _coded(self) -> tuple[list[Cell], Positions]:
        series = self.series.fill_null("")
        distinct = series.unique().sort()
        return Strings(distinct).cells(), series.cast(pl.Enum(distinct)).to_physical().to_numpy().astype(np.intp)

    def filled(self) -> Flags:
        return (self.series.str.strip_chars() != "").fill_null(False).to_numpy()

    def containing(self, mark: str, most: int) -> list[str]:
        found = self.series.filter(self.series.str.contains(mark, literal=True))
        return [str(each) for each in Strings(found.gather_every(len(found) // most + 1)).cells()]

    def floats(self, mark: str | None) -> tuple[Floats, Positions]:
        text = self.series
        if mark == ",":
            text = text.str.extract(_WITH_COMMA, 0).str.replace_all(".", "", literal=True).str.replace(",", ".")
        elif mark is None:
            text = text.str.extract(r"^-?\d+$", 0)
        values = text.cast(pl.Float64, strict=False).to_numpy(writable=True)
        return values, np.flatnonzero(~np.isfinite(values) & self.series.is_not_null().to_numpy())


def delimited(text: bytes, name: str, delimiter: str, width: int) -> list[Column] | None:
    """The columns of a file with one row a line. Any other file is left to the careful reader."""
    lines = text.count(b"\n") + (not text.endswith(b"\n"))
    limits.require_shape(name, lines, width, limits.CELLS)
    try:
        frame = pl.read_csv(
            text, has_header=False, separator=delimiter, schema={f"column_{nth + 1}": pl.String for nth in range(width)}
        )
    except pl.exceptions.PolarsError:
        return None
    return columns(frame, name, 1) if frame.height == lines else None


def parquet(raw: bytes, name: str) -> pl.DataFrame:
    try:
        scan = pl.scan_parquet(io.BytesIO(raw))
        limits.require_shape(name, scan.select(pl.len()).collect().item(), len(scan.collect_schema()), limits.CELLS)
        return scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise limits.refusal(f"is not a valid Parquet file: {str(error).splitlines()[0]}", name) from None


def columns(frame: pl.DataFrame, name: str, first_line: int) -> list[Column]:
    return [_column(series, name, first_line) for series in frame.get_columns()]


def _column(series: pl.Series, name: str, first_line: int) -> Column:
    if series.dtype.is_float() or (series.dtype.is_integer() and series.dtype != pl.Int128):
        return Numeric.of(series.to_numpy())
    if series.dtype in (pl.String, pl.Categorical, pl.Enum) or series.dtype.is_decimal():
        series = series.cast(pl.String)
        if (series.str.len_bytes() > limits.CELL_LENGTH).any():
            long = (series.str.len_chars() > limits.CELL_LENGTH).arg_true()
            if len(long):
                raise limits.too_long_a_cell(name, long[0] + first_line)
        return Strings(series)
    if series.dtype.is_temporal():
        codes = series.rank("dense").fill_null(0).to_numpy().astype(np.intp)
        return Coded(["", *map(cell, series.drop_nulls().unique().sort().to_list())], codes)
    return Coded.of(series.to_list())
