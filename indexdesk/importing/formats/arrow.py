"""Large text files and Parquet, read by Polars. Importing this module loads it."""

from __future__ import annotations

import io
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from indexdesk.importing.formats import dates, limits
from indexdesk.importing.formats.sheets import Cell, Coded, Column, Flags, Numeric, Positions, cell
from ledger.events.blocks import Days, Floats

_WITH_COMMA = r"^-?(\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d+)?$"
# Text that `cell` would leave as it is. For a few cells, asking takes longer than it saves.
_CLEAN, _FEW = r"^[0-9A-Za-z]([ -~]*[!-~])?$", 200
_PLAIN_DAY = pl.when(pl.col("text").str.contains("^[0-9]{4}-[0-9]{2}-[0-9]{2}$")).then(
    pl.col("text").str.to_date("%Y-%m-%d", strict=False, cache=False)
)
_YEARS = np.array([str(dates.YEARS.start), str(dates.YEARS.stop)], "M8[D]")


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
        # No plain number has a comma.
        if mark == "," and not len(self._plain[1]):
            return []
        found = self.series.filter(self.series.str.contains(mark, literal=True))
        return [str(each) for each in Strings(found.gather_every(len(found) // most + 1)).cells()]

    def floats(self, mark: str | None) -> tuple[Floats, Positions]:
        if mark == ".":
            return self._plain[0].copy(), self._plain[1]
        if mark is None:
            return self._floats(self.series.str.extract(r"^-?\d+$", 0))
        text = self.series.str.extract(_WITH_COMMA, 0)
        return self._floats(text.str.replace_all(".", "", literal=True).str.replace(",", "."))

    @cached_property
    def _plain(self) -> tuple[Floats, Positions]:
        return self._floats(self.series)

    def _floats(self, text: pl.Series) -> tuple[Floats, Positions]:
        values = text.cast(pl.Float64, strict=False).to_numpy(writable=True)
        rows = np.flatnonzero(~np.isfinite(values))
        return values, rows[self.series.is_not_null().to_numpy()[rows]] if len(rows) else rows

    def days(self) -> tuple[Days, Positions]:
        return self._days

    @cached_property
    def _days(self) -> tuple[Days, Positions]:
        days = self.series.to_frame("text").select(_PLAIN_DAY).to_series().to_numpy()
        is_plain = (days >= _YEARS[0]) & (days < _YEARS[1])
        return np.where(is_plain, days, np.datetime64("NaT", "D")), np.flatnonzero(~is_plain)


def delimited(text: bytes, name: str, delimiter: str, width: int) -> tuple[list[Column], Positions] | None:
    """The columns and line numbers of a file with one row a line. Any other file is left to the careful reader."""
    ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n"))
    lines = len(ends) + (not text.endswith(b"\n"))
    limits.require_shape(name, lines, width, limits.CELLS)
    try:
        frame = pl.read_csv(
            text, has_header=False, separator=delimiter, schema={f"column_{nth + 1}": pl.String for nth in range(width)}
        )
    except pl.exceptions.PolarsError:
        return None
    if frame.height != lines:
        return None
    # No cell is longer than its line.
    is_short = np.diff(ends, prepend=-1, append=len(text)).max() <= limits.CELL_LENGTH
    found: list[Column] = [*map(Strings, frame.get_columns())] if is_short else columns(frame, name, 1)
    return found, np.arange(1, lines + 1)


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
