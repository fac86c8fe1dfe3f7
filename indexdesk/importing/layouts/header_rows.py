"""Where the header of a table of daily numbers begins and ends, among titles and rows of metadata."""

from __future__ import annotations

import re
from itertools import pairwise

from indexdesk.importing.formats.dates import could_be_day, spelt_as_day
from indexdesk.importing.formats.numbers import currencies, is_missing, spelt_as_number
from indexdesk.importing.formats.sheets import text_of
from indexdesk.importing.layouts.headers import Header, Row, vocabulary
from indexdesk.importing.layouts.kinds import Shape
from indexdesk.importing.layouts.names import (
    CURRENCY_LABELS,
    ID_LABELS,
    plain,
    spellings,
)


def row_over_dates(head: Header) -> int | None:
    """The first row that names a column of dates and some other, right above a date."""
    for nth, (row, below) in enumerate(pairwise(head.rows)):
        is_dated = any(
            plain(name) in spellings("date") and spelt_as_day(each) for name, each in zip(row, below, strict=True)
        )
        if is_dated and sum(name != "" for name in row) > 1:
            return nth
    return None


def unnamed_dates(head: Header, shape: Shape) -> int:
    """The first column, if it holds dates. Its header then labels rows, and the ids may be in any of those."""
    below = head.sheet.rows(slice(0, 5)) if head.sheet.head else head.rows[head.at + 1 :]
    first = next((nth for nth, row in enumerate(below) if spelt_as_day(row[0])), None)
    if (
        first is None
        and plain(head.names[0]) in ("", "index", "loc", "mnem", "code")
        and below
        and could_be_day(below[0][0])
    ):
        first = 0
    # A column with a name of its own, such as `pay date`, is not simply the date.
    if (
        first is None
        or re.search("date|datum", plain(head.names[0]))
        or (not head.named and spelt_as_day(head.names[0]))
    ):
        raise head.lacks(["date"])
    above = (
        []
        if head.sheet.head
        else [nth for nth in range(head.at + 1 + first) if any(each != "" for each in head.rows[nth][1:])]
    )
    # Over exchange rates, a row of units names the currencies. A series' code may only look like a pair.
    units = [nth for nth in above if "pair" in shape.ids and _names_currencies(head.rows[nth])]
    if any(_names_pairs(head.rows[nth], shape) for nth in above):
        units = []
    if head.named < 2 or units:
        labelled = [nth for nth in above if plain(head.rows[nth][0]) in ID_LABELS]
        fields = [
            nth for nth in above if any(plain(each) in vocabulary(shape.fields, {}) for each in head.rows[nth][1:])
        ]
        head.at = (fields or labelled or units or above or [head.at])[-1]
    return 0


def _names_currencies(row: Row) -> bool:
    codes = [bool(re.fullmatch("[A-Z]{3}", text_of(each))) for each in row[1:] if each != ""]
    return plain(row[0]) in ("unit", "units", "currency") and 2 * sum(codes) > len(codes)


def _names_pairs(row: Row, shape: Shape) -> bool:
    names = [text_of(each) for each in row[1:] if each != ""]
    letters = (plain(each).upper() for each in names)
    return all(map(shape.is_id, names)) and any(currencies(each[:3]) and currencies(each[3:6]) for each in letters)


def first_of_data(head: Header, dates: int) -> int:
    """The first row of data. Further rows of header have a label, or nothing, where the date would be."""
    stacked = plain(head.names[dates]) not in spellings("date")
    for nth in range(head.at + 1, len(head.rows)):
        row, label = head.rows[nth], text_of(head.rows[nth][dates])
        has_numbers = any(map(spelt_as_number, row))
        is_label = plain(label) in (*ID_LABELS, "date") or (stacked and label.replace(" ", "").isalpha())
        is_label |= stacked and all(each == "" for each in row)
        # A row of units is read with the body.
        is_label |= _is_metadata(row, label) and (stacked or nth > head.at + 1 or plain(label) not in CURRENCY_LABELS)
        if not head.sheet.head and not is_label and (label or has_numbers or nth > head.at + 2 or not stacked):
            return nth
    return len(head.rows)


def _is_metadata(row: Row, label: str) -> bool:
    """A label such as `Last update:` where the date would be, and no number beside it."""
    is_a_label = re.fullmatch(r"[^\W\d][^\d]*", label) and not is_missing(label)
    return bool(is_a_label) and not any(map(spelt_as_number, row)) and sum(each != "" for each in row) > 1
