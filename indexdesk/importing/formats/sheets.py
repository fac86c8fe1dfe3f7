"""A sheet: cells in columns, whatever file they came from, before anything is made of them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, time, timedelta
from decimal import Decimal
from fractions import Fraction
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ledger.events.blocks import Days, Floats
from ledger.events.event import Source

# Text, or a number that the file held as a number. A blank is "".
Cell = str | int | float | Decimal
Positions = NDArray[np.intp]
Flags = NDArray[np.bool_]

# Text from a web page or a word processor has spaces that look ordinary, and marks that cannot be seen.
_INVISIBLE = str.maketrans("\u00a0\u202f", "  ", "\u200b\u200e\u200f\u2060\ufeff")
# Two ways to keep a spreadsheet from reading text as a number or a formula.
_SHIELDED = re.compile(r"""="([^"]*)"|'([=+@-].*)""")
PLAIN_NUMBER = re.compile(r"-?\d{1,30}(\.\d{1,40})?")


class Column(Protocol):
    """Dates and ids repeat, so each distinct cell is read once. Plain numbers and dates are read all at once."""

    def take(self, rows: slice | Positions) -> Column: ...

    def cells(self) -> list[Cell]: ...

    def coded(self) -> tuple[list[Cell], Positions]:
        """The distinct cells, and for each row which of them it has."""

    def filled(self) -> Flags: ...

    def containing(self, mark: str, most: int) -> list[str]:
        """Some of the text cells that have this character."""

    def floats(self, mark: str | None) -> tuple[Floats, Positions]:
        """The plain numbers with this decimal mark, and the rows that need a closer look."""

    def days(self) -> tuple[Days, Positions]:
        """The dates that are spelt as 2024-03-15, and the rows that need a closer look."""


@dataclass(frozen=True)
class Coded:
    distinct: list[Cell]
    codes: Positions

    @classmethod
    def of(cls, values: Iterable[Any]) -> Coded:
        seen: dict[Cell, int] = {}
        codes = [seen.setdefault(each if type(each) is str else cell(each), len(seen)) for each in values]
        return cls([cell(each) for each in seen], np.array(codes, np.intp))

    def take(self, rows: slice | Positions) -> Coded:
        return Coded(self.distinct, self.codes[rows])

    def cells(self) -> list[Cell]:
        return [self.distinct[code] for code in self.codes.tolist()]

    def coded(self) -> tuple[list[Cell], Positions]:
        used = np.zeros(len(self.distinct), bool)
        used[self.codes] = True
        if used.all():
            return self.distinct, self.codes
        return [self.distinct[code] for code in np.flatnonzero(used).tolist()], (np.cumsum(used) - 1)[self.codes]

    def filled(self) -> Flags:
        if len(self.codes) < len(self.distinct):
            return np.array([each != "" for each in self.cells()], bool)
        return np.array([each != "" for each in self.distinct], bool)[self.codes]

    def containing(self, mark: str, most: int) -> list[str]:
        return list(islice((each for each in self.coded()[0] if isinstance(each, str) and mark in each), most))

    def floats(self, mark: str | None) -> tuple[Floats, Positions]:
        distinct, codes = self.coded()
        plain = [mark == "." and isinstance(each, str) and bool(PLAIN_NUMBER.fullmatch(each)) for each in distinct]
        values = np.array([float(each) if is_plain else np.nan for each, is_plain in zip(distinct, plain, strict=True)])
        return values[codes], np.flatnonzero(~np.array(plain, bool)[codes])

    def days(self) -> tuple[Days, Positions]:
        return _no_days(len(self.codes))


@dataclass(frozen=True)
class Numeric:
    """A column that a data frame holds as numbers."""

    values: NDArray[Any]

    @classmethod
    def of(cls, values: NDArray[Any]) -> Numeric:
        # A narrow float stands for the decimal that it prints as, not for its binary expansion.
        narrow = values.dtype.kind == "f" and values.dtype.itemsize < 8
        return cls(values.astype(str).astype(float) if narrow else values)

    def take(self, rows: slice | Positions) -> Numeric:
        return Numeric(self.values[rows])

    def cells(self) -> list[Cell]:
        return [cell(each) for each in self.values.tolist()]

    def coded(self) -> tuple[list[Cell], Positions]:
        distinct, codes = np.unique(self.values, return_inverse=True)
        return Numeric(distinct).cells(), codes

    def filled(self) -> Flags:
        filled: Flags = self.values == self.values
        return filled

    def containing(self, mark: str, most: int) -> list[str]:
        return []

    def floats(self, mark: str | None) -> tuple[Floats, Positions]:
        return self.values.astype(float), np.flatnonzero(np.isinf(self.values))

    def days(self) -> tuple[Days, Positions]:
        return _no_days(len(self.values))


def _no_days(count: int) -> tuple[Days, Positions]:
    return np.full(count, "NaT", "M8[D]"), np.arange(count)


@dataclass(frozen=True)
class Sheet:
    # The name that problems give, and the names that may tell what it is about: a tab's, or a file's less its endings.
    name: str
    source: Source | None
    columns: Sequence[Column]
    lines: Positions
    titles: tuple[str, ...] = ()
    # The rows of column names, where the format keeps them apart from the data.
    head: tuple[list[Cell], ...] | None = None
    # The decimal mark that the format implies, if it implies one.
    mark: str | None = None
    # Cut from text, where a stray separator shifts the cells after it.
    delimited: bool = False
    # The workbook that this is one of several tabs of.
    book: str | None = None
    notes: tuple[str, ...] = ()
    # Where the file lies, if it was read from this machine's disk.
    folder: Path | None = None
    # Of a workbook whose serial dates do so.
    counts_from_1904: bool = False
    # Of delimited text, where they were counted: how many cells each row has.
    cell_counts: Positions | None = None
    # Made by a mapping, so that its columns have our own names and nothing about it is to be guessed.
    is_mapped: bool = False
    # The vendor's columns that the mapping did not copy. They may tell two equal rows apart.
    aside: tuple[tuple[str, Column], ...] = ()

    def rows(self, which: slice | Positions) -> list[list[Cell]]:
        return [list(row) for row in zip(*(column.take(which).cells() for column in self.columns), strict=True)]


def columns_of(rows: Sequence[Sequence[Any]]) -> list[Column]:
    return [Coded.of(column) for column in zip_longest(*rows, fillvalue="")]


def cell(value: Any) -> Cell:
    """Anything but a number becomes the text that a careful person would have typed for it."""
    if isinstance(value, str):
        text = (value if value.isascii() else unicodedata.normalize("NFC", value.translate(_INVISIBLE))).strip()
        shielded = text[:1] in "='" and _SHIELDED.fullmatch(text)
        return shielded[1] or shielded[2] or "" if shielded else str(text)
    match value:
        case None:
            return ""
        case bool() | np.bool_():
            return "true" if value else "false"
        case Decimal():
            return "" if value.is_nan() else value
        case float() | np.floating():
            return "" if value != value else float(value if isinstance(value, float) else str(value))
        case int() | np.integer():
            return int(value)
        case Fraction():
            return f"{value.numerator}:{value.denominator}"
        case date() | time():
            return "" if value != value else value.isoformat()
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    text = str(value).strip()
    return "" if text in ("<NA>", "NaT") else text


def text_of(value: Cell) -> str:
    """A spreadsheet holds the id 7203 as the number 7203.0."""
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
