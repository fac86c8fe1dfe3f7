"""The rows of data in a sheet, and their cells read in the sheet's own dialect."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from indexdesk.importing.formats import dates, numbers
from indexdesk.importing.formats.numbers import Ambiguous, is_missing
from indexdesk.importing.formats.sheets import Cell, Coded, Column, Flags, Positions, cell, text_of
from indexdesk.importing.layouts.headers import Header, Row
from indexdesk.importing.layouts.names import names_by, plain, unit_of
from indexdesk.importing.review import MOST_LISTED, Reading, Review, Understood, some
from indexdesk.importing.security_names import By, Naming
from ledger.errors import Problem
from ledger.events.blocks import Days, Floats

_EPOCH, _NO_DAY = date(1970, 1, 1).toordinal(), np.iinfo(np.int64).min
_NO_CELLS = Coded.of([])
BY_A_MAPPING = "say what it means in a --mapping"


class ColumnValues(NamedTuple):
    """What a column's cells mean. One that was refused, like one that is blank, means None."""

    distinct: list[Any]
    codes: Positions

    def listed(self) -> list[Any]:
        return [self.distinct[code] for code in self.codes.tolist()]


class Body:
    """`dated` and `numeric` are the columns whose cells show the dialect, and tell a row of data from a footer."""

    def __init__(
        self,
        review: Review,
        head: Header,
        top: int,
        dated: Sequence[int],
        numeric: Sequence[int],
        required: Sequence[int] = (),
    ) -> None:
        self.review, self.head, self.sheet = review, head, head.sheet
        self.dated, self.numeric, self.required = dated, numeric, required
        rest = slice(0 if self.sheet.head else top, None)
        self.columns = [column.take(rest) for column in self.sheet.columns]
        self.lines = self.sheet.lines[rest]
        # The rows in which something was refused.
        self.refused: Flags = np.zeros(len(self.lines), bool)
        self._meanings: dict[int, Understood] = {}
        self._ambiguities: set[str] = set()
        # What the header says a column is in, such as `USD`.
        self.units = {place: unit for place, name in enumerate(head.names) if (unit := unit_of(name))}
        # The currency that a title gives for all prices.
        self.priced_in = ""
        # The lines of comment among the rows, by their numbers.
        self.comments: dict[int, str] = {}

    def __len__(self) -> int:
        return len(self.lines)

    def keep(self, kept: Flags) -> None:
        if not kept.all():
            rows = np.flatnonzero(kept)
            which = slice(0, len(rows)) if not len(rows) or rows[-1] == len(rows) - 1 else rows
            self.columns = [column.take(which) for column in self.columns]
            self.lines, self.refused = self.lines[which], self.refused[which]

    def rows(self, which: slice | Positions) -> list[Row]:
        return [list(row) for row in zip(*(column.take(which).cells() for column in self.columns), strict=True)]

    def constant(self, value: object) -> int:
        """Add a column with one value in every row, and return its place."""
        self.columns.append(Coded([cell(value)], np.zeros(len(self), np.intp)))
        return len(self.columns) - 1

    @cached_property
    def order(self) -> dates.Order | None:
        cells = [each for place in self.dated for each in self.irregular(place)[1].coded()[0]]
        if not (self.sheet.delimited or self.sheet.head) and dates.half_converted(cells):
            cause = (
                "some dates are text and the others, all up to the 12th, are dates: the spreadsheet has probably "
                "swapped their day and month. Import the file that it was made from"
            )
            self.review.problems.append(Problem(cause, self.sheet.name, self.head.line))
        return self.review.options.dates or dates.order_of(cells)

    @cached_property
    def mark(self) -> str | None:
        if self.review.options.decimal:
            return numbers.MARKS[self.review.options.decimal]
        most = max(10, 1000 // max(1, len(self.numeric)))
        commas = [text for place in self.numeric for text in self.columns[place].containing(",", most)]
        # Commas between cells imply a decimal point, except under a German header: there 17.936 may be thousands.
        is_german = self.sheet.delimited and "datum" in map(plain, self.head.names)
        if self.sheet.mark and not commas and not is_german:
            return self.sheet.mark
        points = [text for place in self.numeric for text in self.columns[place].containing(".", most)]
        return numbers.mark_of(commas + points) if commas or points else "."

    def irregular(self, place: int) -> tuple[Positions, Column]:
        """The rows that may hold anything in this column, and their cells: all but those with a plain date."""
        column = self.columns[place]
        rows = column.days()[1] if place in self.dated else np.arange(len(self))
        return rows, column if len(rows) == len(self) else column.take(rows) if len(rows) else _NO_CELLS

    def values(self, place: int, read: Callable[[Cell], Any], rows: Positions | None = None) -> ColumnValues:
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
        return ColumnValues(meant, codes)

    def day(self, value: Cell) -> date | None:
        value = dates.from_1904(value) if self.sheet.counts_from_1904 else value
        return None if is_missing(value) else dates.day(value, self.order)

    def days(self, place: int) -> Days:
        days, rows = self.columns[place].days()
        if len(rows):
            found = self.values(place, self.day, None if len(rows) == len(self) else rows)
            others = [day.toordinal() - _EPOCH if day else _NO_DAY for day in found.distinct]
            days = days.copy()
            days[rows] = np.array(others, np.int64)[found.codes].view("M8[D]")
        return days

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
        self.review.list_problems(
            [Problem(cause(row), self.sheet.name, self.lines.item(row)) for row in rows[:MOST_LISTED]], len(rows)
        )

    def refuse_all(self, rows: Positions, cause: str) -> None:
        """One problem for rows that are all wrong in the same way."""
        if len(rows):
            self.refuse_each({0: ValueError(cause)}, np.zeros(len(rows), np.intp), rows)

    def refuse_cells(
        self, place: int, is_wrong: Callable[[Cell], bool], advice: str, among: Flags | bool = True
    ) -> None:
        """Refuse the rows that have such a cell in a column that nothing is read from."""
        distinct, codes = self.columns[place].coded()
        for code, each in enumerate(distinct):
            if not is_missing(each) and is_wrong(each):
                cause = f"{self.head.names[place]} is {text_of(each)[:60]}; {advice}"
                self.refuse_all(np.flatnonzero((codes == code) & among), cause)

    def refuse_each(self, causes: Mapping[int, Exception], codes: Positions, rows: Positions | None = None) -> None:
        """One problem for each bad cell, at the first line that has it. An ambiguity is told once for the sheet."""
        bad = np.flatnonzero(np.isin(codes, list(causes)))
        found, firsts, counts = np.unique(codes[bad], return_index=True, return_counts=True)
        lasts = np.zeros(found[-1] + 1, np.intp)
        bad, of_bad = bad if rows is None else rows[bad], codes[bad]
        np.maximum.at(lasts, of_bad, bad)
        self.refused[bad] = True
        problems = []
        for nth in np.argsort(firsts).tolist():
            error, again = causes[found.item(nth)], ""
            if isinstance(error, Ambiguous):
                if (option := str(error).partition("--")[2].split()[0]) in self._ambiguities:
                    continue
                self._ambiguities.add(option)
            elif counts[nth] > 1:
                again = f" (and on {counts[nth] - 1:,} more line(s), to line {self.lines[lasts[found[nth]]]})"
            problems.append(Problem(f"{error}{again}", self.sheet.name, self.lines.item(bad[firsts[nth]])))
        self.review.list_problems(problems[:MOST_LISTED], len(problems))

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

    def account(
        self, series: Sequence[tuple[str | None, Mapping[str, int]]], given: Mapping[str, Any], wide: bool = False
    ) -> None:
        """Enter how every column was understood. Those that nothing was said of were ignored."""
        if self.review.layouts is not None:
            dialect = self.order, self.mark, self.units
            self.review.layouts.append(Reading(self.sheet, self.head.at, self.lines, series, wide, given, *dialect))
        ignored = [
            place
            for place, column in enumerate(self.columns[: len(self.sheet.columns)])
            if place not in self._meanings
            and not self.sheet.is_mapped
            and (self.head.names[place] != "" or column.filled().any())
        ]
        for place in ignored:
            self.understand(place, "ignored", lambda _: None)
        self.review.columns += [self._meanings[place] for place in sorted(self._meanings)]
        if ignored:
            self.review.note(self.sheet, f"ignored the column(s) {some(dict.fromkeys(map(self._name, ignored)), 12)}")

    def unused(self, used: Collection[int]) -> dict[int, str]:
        """The names of the other columns."""
        return {place: text_of(name) for place, name in enumerate(self.head.names) if name != "" and place not in used}

    def stated(self, place: int) -> list[Cell]:
        """A column's distinct cells, less the marks for no value."""
        return [each for each in self.columns[place].coded()[0] if not is_missing(each)]

    def sizes(self, place: int) -> Floats:
        """The numbers of a column that nothing is read from. Any other cell is NaN, and is not refused."""
        distinct, codes = self.columns[place].coded()
        return np.array([numbers.size(each, self.mark) for each in distinct], float)[codes]

    def naming(self, place: int) -> Naming:
        """How a column names securities. A value that was given for all rows is an id."""
        by = names_by(self.head.names[place]) if place < len(self.sheet.columns) else "id"
        return self.naming_of(by, map(text_of, self.columns[place].coded()[0]))

    def naming_of(self, by: By | None, names: Iterable[str | None]) -> Naming:
        return Naming(by, frozenset(names), partial(self.review.warn, self.sheet))

    def _name(self, place: int) -> str:
        return text_of(self.head.names[place]) or f"(column {place + 1})"
