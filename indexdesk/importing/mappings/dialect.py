"""Numbers and dates as a mapping says that they are spelt, and in no other way."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Context, Decimal
from fractions import Fraction

from indexdesk.access.clock import today
from indexdesk.importing.formats import dates, numbers
from indexdesk.importing.formats.numbers import Number
from indexdesk.importing.formats.sheets import Cell, text_of
from ledger.values import ratio_text

# A blank is "".
Value = str | Decimal | Fraction | bool | date
ISO = "%Y-%m-%d"
# Names for the spellings that an import without a mapping reads.
SPELLINGS = (*dates.ORDERS, "unambiguous")
_SERIAL = "serial"
_DIGITS = Context(prec=28)


class Stored(str):
    """The text of a number that its file held as a number, so that no decimal mark is in question."""


class Blank(ValueError):
    """A number was needed, and the cell has none."""


def checked_format(spelling: str) -> str:
    """Raises ValueError."""
    sample = datetime(2013, 11, 24)  # noqa: DTZ001
    try:
        text = sample.strftime(spelling.replace("%z", "Z")) if len(spelling) < 100 else ""
        is_whole = spelling in (*SPELLINGS, _SERIAL) or _parsed(text, spelling) == sample.date()
    except (ValueError, re.error):
        is_whole = False
    if not is_whole:
        named = ", ".join((*SPELLINGS, _SERIAL))
        raise ValueError(f"{spelling[:60]!r} must give a year, month and day, as %d/%m/%Y does, or be one of {named}")
    return spelling


def text(value: Value) -> str:
    if isinstance(value, Fraction | Decimal):
        return f"{decimal(value):f}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def decimal(value: Decimal | Fraction) -> Decimal:
    """A fraction that does not end is rounded once, to 28 digits."""
    return _DIGITS.divide(Decimal(value.numerator), value.denominator) if isinstance(value, Fraction) else value


@dataclass(frozen=True)
class Dialect:
    formats: Sequence[str]
    mark: str
    has_thousands: bool
    missing: frozenset[str]
    # A workbook or data frame holds dates as dates, whatever its text looks like.
    holds_dates: bool = False
    counts_from_1904: bool = False

    def value(self, cell: Cell, keeps_marks: bool = False) -> str:
        found = cell if isinstance(cell, str) else Stored(text_of(cell))
        return "" if found in self.missing and not keeps_marks else found

    def spelt(self, value: Value) -> str:
        """As text that may be read as a number again, so with the file's own decimal mark."""
        return text(value).replace(".", self.mark) if isinstance(value, Stored | Decimal | Fraction) else text(value)

    def exact(self, value: Value) -> Fraction:
        if isinstance(value, Fraction):
            return value
        number = self.number(value)
        if number.unit:
            raise ValueError(f"{value} has a unit, which a calculation would lose; take it off with a pattern")
        return Fraction(number.value)

    def number(self, value: Value) -> Number:
        if value == "":
            raise Blank
        if isinstance(value, Stored | Decimal | Fraction):
            return numbers.number(Decimal(value) if isinstance(value, str) else decimal(value), ".")
        spelt = text(value)
        if not self.has_thousands and re.search(rf"\d[{'.,'.replace(self.mark, '')}'\u2019\s]\d", spelt):
            raise ValueError(f"{spelt[:60]!r} is not a plain number; see file.decimal and file.thousands")
        return numbers.number(spelt, self.mark)

    def figure(self, value: Value, unit: str = "") -> Cell:
        """A number keeps its unit, or else its header's, so that a currency is checked as in any other file."""
        number = self.number(value)
        return f"{number.value:f} {number.unit or unit}" if number.unit or unit else number.value

    def ratio(self, value: Value) -> Cell:
        if isinstance(value, Fraction) and value > 0:
            return ratio_text(value)
        if type(value) is not str or numbers.spelt_as_number(value):
            return self.figure(value)
        for term in re.findall(r"\d[\d.,]*", value):
            self.number(term)
        return ratio_text(numbers.ratio(value, self.mark))

    def day(self, value: Value) -> str:
        if isinstance(value, date):
            return value.isoformat()
        spelt = text(value)
        found = {day for each in self.formats if (day := self._day(spelt, each))}
        if self.holds_dates and re.fullmatch(r"\d{4}-\d\d-\d\d(T[\d:.+-]+)?", spelt):
            found |= set(filter(None, [self._day(spelt[:10], ISO)]))
        if len(found) > 1:
            raise ValueError(f"{spelt} could be {' or '.join(map(str, sorted(found)))} by file.dates")
        if not found:
            raise ValueError(f"{spelt[:60]!r} is not a date like {' or '.join(self.formats)}; see file.dates")
        return found.pop().isoformat()

    def _day(self, spelt: str, spelling: str) -> date | None:
        try:
            if spelling not in (*SPELLINGS, _SERIAL):
                return _parsed(spelt[:100], spelling)
            if spelling == _SERIAL and not re.fullmatch(r"\d{5}([.,]\d+)?", spelt):
                return None
            order = next((each for each in dates.ORDERS if each == spelling), None)
            return dates.day(dates.from_1904(spelt) if self.counts_from_1904 else spelt, order)
        except ValueError:
            return None


def _parsed(spelt: str, spelling: str) -> date:
    """Raises ValueError."""
    moment = datetime.strptime(spelt, spelling)  # noqa: DTZ007
    # Where nothing stands between them, 2024111 could be the 1st of November or the 11th of January.
    packed = re.search("(%[Yymd]){2,}", spelling)
    if packed and moment.strftime(packed[0]) not in spelt:
        raise ValueError(spelt)
    is_last_century = "%y" in spelling and moment.year > today().year + 10
    return moment.date().replace(year=moment.year - 100) if is_last_century else moment.date()
