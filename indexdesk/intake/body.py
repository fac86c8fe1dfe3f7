"""The rows of data in a sheet, and their cells read in the sheet's own dialect."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from indexdesk.files import dates, numbers
from indexdesk.files.numbers import Ambiguous, is_missing, spelt_as_number
from indexdesk.files.sheets import Cell, Coded, Column, Flags, Positions, cell, text_of
from indexdesk.intake.headers import Head, Row
from indexdesk.intake.review import MOST_LISTED, Review, Understood, some
from ledger.errors import Problem
from ledger.events.blocks import Days, Floats

_REMARK = re.compile(
    r"[#*©]+(\s|$|[A-Z]?[a-z])|©|\(c\) |(sources?|quellen?|notes?|hinweis|stand|disclaimer) ?:|"
    r"(copyright|generated|exported|downloaded|created|erstellt|end of)\b.* |\(?\d+ (rows?|records?|zeilen)\b",
    re.IGNORECASE,
)
_TOTAL = re.compile(r"(grand )?(total|sum|summe|gesamt)s?:?", re.IGNORECASE)
_PROSE = re.compile(r"\b[a-zäöü]{2,}\b.*\s[a-zäöü]{2,}|\w{3}: ")
_LONGEST_FOOTER = 100
_EPOCH, _NO_DAY = date(1970, 1, 1).toordinal(), np.iinfo(np.int64).min


class Values(NamedTuple):
    """What a column's cells mean. One that was refused, like one that is blank, means None."""

    distinct: list[Any]
    codes: Positions

    def listed(self) -> list[Any]:
        return [self.distinct[code] for code in self.codes.tolist()]


class Body:
    """`dated` and `numeric` are the columns whose cells show the dialect, and tell a row of data from a footer."""

    def __init__(self, review: Review, head: Head, top: int, dated: Sequence[int], numeric: Sequence[int]) -> None:
        self.review, self.head, self.sheet = review, head, head.sheet
        self._dated, self._numeric = dated, numeric
        rest = slice(0 if self.sheet.head else top, None)
        self.columns = [column.take(rest) for column in self.sheet.columns]
        self.lines = self.sheet.lines[rest]
        # The rows in which something was refused.
        self.refused: Flags = np.zeros(len(self.lines), bool)
        self._meanings: dict[int, Understood] = {}
        self._ambiguities: set[str] = set()
        self._drop_blank_rows()
        if not self.sheet.head:
            self._look_above()
            self._drop_remarks()
            self._drop_footer()
            self._refuse_overflow()

    def __len__(self) -> int:
        return len(self.lines)

    def keep(self, kept: Flags) -> None:
        if not kept.all():
            rows = np.flatnonzero(kept)
            which = slice(0, len(rows)) if not len(rows) or rows[-1] == len(rows) - 1 else rows
            self.columns = [column.take(which) for column in self.columns]
            self.lines, self.refused = self.lines[which], self.refused[which]

    def constant(self, value: object) -> int:
        """Add a column with one value in every row, and return its place."""
        self.columns.append(Coded([cell(value)], np.zeros(len(self), np.intp)))
        return len(self.columns) - 1

    @cached_property
    def order(self) -> dates.Order | None:
        cells = (each for place in self._dated for each in self.columns[place].coded()[0])
        return self.review.options.dates or dates.order_of(cells)

    @cached_property
    def mark(self) -> str | None:
        if self.review.options.decimal:
            return numbers.MARKS[self.review.options.decimal]
        most = max(10, 1000 // max(1, len(self._numeric)))
        commas = [text for place in self._numeric for text in self.columns[place].containing(",", most)]
        if self.sheet.mark and not commas:
            return self.sheet.mark
        points = [text for place in self._numeric for text in self.columns[place].containing(".", most)]
        return numbers.mark_of(commas + points) if commas or points else "."

    def values(self, place: int, read: Callable[[Cell], Any], rows: Positions | None = None) -> Values:
        """Read each distinct cell once. Where `read` raises ValueError, the rows that have the cell are refused."""
        distinct, codes = (self.columns[place] if rows is None else self.columns[place].take(rows)).coded()
        meant, causes = [], {}
        for code, each in enumerate(distinct):
            try:
                meant.append(read(each))
            except ValueError as error:
                meant.append(None)
                causes[code] = error
        if causes:
            self.refuse_each(causes, codes, rows)
        return Values(meant, codes)

    def day(self, value: Cell) -> date | None:
        return None if is_missing(value) else dates.day(value, self.order)

    def days(self, place: int) -> Days:
        found = self.values(place, self.day)
        days = [day.toordinal() - _EPOCH if day else _NO_DAY for day in found.distinct]
        return np.array(days, np.int64)[found.codes].view("M8[D]")

    def floats(self, place: int, name: str) -> tuple[Floats, dict[str, Positions]]:
        """A column's numbers, and the rows in which each unit stood beside them."""

        def read(value: Cell) -> tuple[float, str] | None:
            try:
                found = None if is_missing(value) else numbers.number(value, self.mark)
            except ValueError as error:
                raise type(error)(f"the {name} {error}") from None
            return found and (float(found.value.scaleb(numbers.MULTIPLES.get(found.unit, 0))), found.unit)

        floats, rows = self.columns[place].floats(self.mark)
        if not len(rows):
            return floats, {}
        distinct, codes = self.values(place, read, rows)
        floats[rows] = np.array([each[0] if each else np.nan for each in distinct])[codes]
        units = [each[1] if each else "" for each in distinct]
        return floats, {unit: rows[np.equal(units, unit)[codes]] for unit in sorted(set(units) - {""})}

    def refuse(self, rows: Positions, cause: Callable[[int], str]) -> None:
        self.refused[rows] = True
        self._list(
            [Problem(cause(row), self.sheet.name, self.lines.item(row)) for row in rows[:MOST_LISTED]], len(rows)
        )

    def refuse_each(self, causes: Mapping[int, Exception], codes: Positions, rows: Positions | None = None) -> None:
        """One problem for each bad cell, at the first line that has it. An ambiguity is told once for the sheet."""
        bad = np.flatnonzero(np.isin(codes, list(causes)))
        found, firsts, counts = np.unique(codes[bad], return_index=True, return_counts=True)
        bad = bad if rows is None else rows[bad]
        self.refused[bad] = True
        problems = []
        for nth in np.argsort(firsts).tolist():
            error, again = causes[found.item(nth)], ""
            if isinstance(error, Ambiguous):
                if (option := str(error).partition("--")[2].split()[0]) in self._ambiguities:
                    continue
                self._ambiguities.add(option)
            elif counts[nth] > 1:
                others = self.lines[bad[firsts[nth] :][:100_000]] if len(found) == 1 else ()
                again = f" (also on line {some(others[1:], 3)})" if 1 < len(others) == counts[nth] else ""
                again = again or f" (also on {counts[nth] - 1:,} more line(s))"
            problems.append(Problem(f"{error}{again}", self.sheet.name, self.lines.item(bad[firsts[nth]])))
        self._list(problems[:MOST_LISTED], len(problems))

    def understand(self, place: int, meaning: str, read: Callable[[Cell], Any] = text_of) -> None:
        """Say what a column was taken for."""
        if place < len(self.sheet.columns):
            first = next((each for each in self.columns[place].take(slice(0, 20)).cells() if each != ""), "")
            try:
                value = read(first)
            except ValueError:
                value = None
            shown = "" if value is None else f"{value:f}" if isinstance(value, Decimal) else str(value)
            self._meanings[place] = Understood(self.sheet.name, self._name(place), meaning, text_of(first), shown)

    def account(self) -> None:
        """Enter how every column was understood. Those that nothing was said of were ignored."""
        ignored = [
            place
            for place, column in enumerate(self.columns[: len(self.sheet.columns)])
            if place not in self._meanings and (self.head.names[place] != "" or column.filled().any())
        ]
        for place in ignored:
            self.understand(place, "ignored", lambda _: None)
        self.review.columns += [self._meanings[place] for place in sorted(self._meanings)]
        if ignored:
            self.review.note(self.sheet, f"ignored the column(s) {some(dict.fromkeys(map(self._name, ignored)), 12)}")

    def _name(self, place: int) -> str:
        return text_of(self.head.names[place]) or f"(column {place + 1})"

    def _list(self, problems: list[Problem], count: int) -> None:
        self.review.problems += problems
        if count > len(problems):
            last = problems[-1]
            self.review.problems.append(Problem(f"and {count - len(problems):,} more like that", last.file, last.line))

    def _drop(self, rows: Iterable[int] | Positions) -> None:
        kept = np.ones(len(self), bool)
        kept[np.fromiter(rows, np.intp)] = False
        self.keep(kept)

    def _drop_blank_rows(self) -> None:
        blank = np.flatnonzero(~self.columns[0].filled()) if self.columns else np.arange(len(self))
        for column in self.columns[1:]:
            blank = blank[~column.take(blank).filled()] if len(blank) else blank
        self._drop(blank)

    def _look_above(self) -> None:
        """Titles are passed over. Data that stands above the header must not be."""
        for line, row in zip(self.sheet.lines.tolist()[: self.head.at], self.head.rows, strict=False):
            dated = any(dates.spelt_as_day(row[place]) for place in self._dated)
            if dated and any(spelt_as_number(row[place]) for place in self._numeric):
                cause = f"this looks like data, but stands above the header on line {self.head.line}"
                self.review.problems.append(Problem(cause, self.sheet.name, line))
                return

    def _drop_remarks(self) -> None:
        """Comments among the rows, and the header again where files were joined."""
        place = next(nth for nth, name in enumerate(self.head.names) if name != "")
        distinct, codes = self.columns[place].coded()
        suspect = [each == self.head.names[place] or str(each).startswith("#") for each in distinct]
        if any(suspect):
            rows = np.flatnonzero(np.array(suspect)[codes])
            self._drop(
                row
                for row, cells in zip(rows.tolist(), self._rows(rows), strict=True)
                if cells == self.head.names
                or (re.match(r"#($|[#\s]|[A-Z]?[a-z])", str(cells[place])) and not self._has_data(cells))
            )

    def _drop_footer(self) -> None:
        top = max(0, len(self) - _LONGEST_FOOTER)
        rows, start = self._rows(slice(top, None)), len(self)
        for nth in reversed(range(top, len(self))):
            row = rows[nth - top]
            first, *others = [text_of(each) for each in row if each != ""]
            is_total = bool(self._dated and _TOTAL.fullmatch(first)) and not self.review.knows(first)
            if self._has_data(row, numbers_too=not is_total) or self.review.knows(first):
                break
            has_words = _PROSE.search(first) and (self._dated or self._numeric or not others or len(first) > 40)
            is_apart = nth > 0 and self.lines[nth] > self.lines[nth - 1] + 1 and not others and " " in first
            if is_total or _REMARK.match(first) or has_words or is_apart:
                start = nth
            elif others:
                break
        if start < len(self):
            self.review.note(self.sheet, f"passed over the footer, from line {self.lines[start]}")
            self._drop(range(start, len(self)))

    def _has_data(self, row: Row, numbers_too: bool = True) -> bool:
        return any(dates.could_be_day(row[place]) for place in self._dated) or (
            numbers_too and any(spelt_as_number(row[place]) for place in self._numeric)
        )

    def _refuse_overflow(self) -> None:
        """A cell past the last name shows that an unquoted separator has shifted its row."""
        named = max(nth for nth, name in enumerate(self.head.names) if name != "")
        if self.sheet.delimited and (beyond := self.columns[named + 1 :]):
            long = np.logical_or.reduce([column.filled() for column in beyond])
            cause = "more cells than the header has; quote any cell that holds the separator"
            self.refuse(np.flatnonzero(long), lambda _: cause)
            self.keep(~long)

    def _rows(self, which: slice | Positions) -> list[Row]:
        columns: list[Column] = [column.take(which) for column in self.columns]
        return [list(row) for row in zip(*(column.cells() for column in columns), strict=True)]
