"""The rows of a sheet that are not data: blanks, units, comments, repeated headers and footers."""

from __future__ import annotations

import re

import numpy as np

from indexdesk.importing.formats.dates import could_be_day, spelt_as_day
from indexdesk.importing.formats.numbers import currencies, spelt_as_number
from indexdesk.importing.formats.sheets import Positions, text_of
from indexdesk.importing.layouts.body import Body
from indexdesk.importing.layouts.headers import Row
from indexdesk.importing.layouts.names import CURRENCY_LABELS, plain
from ledger.errors import Problem

_COMMENT = re.compile(r"#($|[#\s]|[A-Z]?[a-z])")
_REMARK = re.compile(
    r"[#*]+(\s|$|[a-z])|©|\(c\) |(sources?|quellen?|notes?|hinweis|stand|disclaimer) ?:|"
    r"(copyright|generated|exported|downloaded|created|erstellt|end of)\b.* |\(?\d+ (rows?|records?|zeilen)\b",
    re.IGNORECASE,
)
_TOTAL = re.compile(r"(grand )?(total|sum|summe|gesamt)s?:?", re.IGNORECASE)
_PROSE = re.compile(r"\b[a-zäöü]{2,}\b.*\s[a-zäöü]{2,}|\w{3}: ")
_RULE = re.compile(r":?[-=_]{3}[-=_+|: ]*")
_SCALED = re.compile(r"\bin (thousands|millions|billions|'?000s?|tausend|tsd|millionen|mio|mrd)\b", re.IGNORECASE)
_PRICED_IN = re.compile(r"(?i:(?:prices?|closes?|currency|kurse?|währung)(?: are)?(?: in |: ?| ))(\w{3}|\W)(?!\w)")
_LONGEST_FOOTER = 100


def trimmed(body: Body) -> Body:
    """The body with only its rows of data, and the units that the others gave."""
    _drop_blank_rows(body)
    if not body.sheet.head:
        _look_above(body)
        _read_titles(body)
        _take_units(body)
        _drop_remarks(body)
        _drop_footer(body)
        _refuse_overflow(body)
    return body


def _drop(body: Body, rows: list[int] | Positions | slice) -> None:
    kept = np.ones(len(body), bool)
    kept[rows] = False
    body.keep(kept)


def _drop_blank_rows(body: Body) -> None:
    irregular, first = body.irregular(0)
    blank = irregular[~first.filled()]
    for column in body.columns[1:]:
        blank = blank[~column.take(blank).filled()] if len(blank) else blank
    _drop(body, blank)


def _look_above(body: Body) -> None:
    """Refuse data that stands above the header, where it would be passed over as a title."""
    for line, row in zip(body.sheet.lines[: body.head.at].tolist(), body.head.rows, strict=False):
        if any(spelt_as_day(row[at]) for at in body.dated) and any(spelt_as_number(row[at]) for at in body.numeric):
            cause = f"this looks like data, but stands above the header on line {body.head.line}"
            body.review.problems.append(Problem(cause, body.sheet.name, line))
            return


def _read_titles(body: Body) -> None:
    """What the rows above the data say of its units."""
    top = int(np.searchsorted(body.sheet.lines, body.lines[0])) if len(body) else 0
    for row in body.head.rows[:top]:
        if plain(row[0]) in CURRENCY_LABELS and len(body.dated) == 1 and row is not body.head.names:
            codes = {place: text_of(row[place]) for place in body.numeric}
            body.units |= {place: code for place, code in codes.items() if len(code) >= 3 and currencies(code)}
    for title in body.head.titles:
        if body.numeric and (scaled := _SCALED.search(title)):
            body.review.warn(body.sheet, f"its title says {scaled[0]}, but numbers were taken as they stand")
        if (priced := _PRICED_IN.search(title)) and currencies(priced[1]):
            body.priced_in = priced[1]


def _take_units(body: Body) -> None:
    """A row under the header with nothing but currencies, percent signs and dashes, and perhaps a label."""
    for row in body.rows(slice(0, 1)):
        units = {place: text_of(each).strip("()[]") for place, each in enumerate(row) if each != ""}
        if len(units) > 1 and 0 in body.dated and plain(row[0]) in CURRENCY_LABELS:
            del units[0]
        units = {place: unit for place, unit in units.items() if unit != "-"}
        if units.keys() <= {*body.numeric} and all(unit == "%" or currencies(unit) for unit in units.values()):
            body.units |= units
            _drop(body, [0])


def _drop_remarks(body: Body) -> None:
    """Comments and ruled lines among the rows, and the header again where files were joined."""
    names = body.head.names
    place = next(nth for nth, name in enumerate(names) if name != "")
    irregular, column = body.irregular(place)
    distinct, codes = column.coded()
    suspect = [each == names[place] or str(each).startswith(("#", "---", ":--", "===", "___")) for each in distinct]
    if any(suspect):
        rows, remarks = irregular[np.array(suspect)[codes]], []
        for nth, row in zip(rows.tolist(), body.rows(rows), strict=True):
            if _COMMENT.match(str(row[place])) and not _is_data(body, row):
                body.comments[body.lines.item(nth)] = str(row[place])
                remarks.append(nth)
            elif row == names or all(each == "" or _RULE.fullmatch(str(each)) for each in row):
                remarks.append(nth)
        _drop(body, remarks)


def _drop_footer(body: Body) -> None:
    """Only words and totals go. A last row that is merely broken stays, to be refused."""
    start = len(body)
    for nth in reversed(range(len(body))[-_LONGEST_FOOTER:]):
        (row,) = body.rows(slice(nth, nth + 1))
        first, *others = [text_of(each) for each in row if each != ""] or [""]
        is_total = bool(body.numeric and _TOTAL.fullmatch(first)) and not any(
            could_be_day(row[at]) for at in body.dated
        )
        if (_is_data(body, row) and not is_total) or body.review.knows(first):
            break
        is_prose = _PROSE.search(first[:1000]) or _is_in_another_script(first, 4 if body.numeric else 16)
        has_words = is_prose and (body.numeric or not others or len(first) > 40)
        is_apart = nth > 0 and body.lines[nth] > body.lines[nth - 1] + 1 and not others and " " in first
        if is_total or _REMARK.match(first) or has_words or is_apart:
            start = nth
        elif others:
            break
    if start < len(body):
        body.review.note(body.sheet, f"passed over the footer, from line {body.lines[start]}")
        _drop(body, slice(start, None))


def _is_in_another_script(text: str, letters: int) -> bool:
    """Many have neither spaces nor small letters to tell prose by."""
    return sum(each.isalpha() and not each.isascii() for each in text[:1000]) >= letters


def _is_data(body: Body, row: Row) -> bool:
    keys = [text_of(row[place]) for place in body.required]
    return (
        any(could_be_day(row[place]) for place in body.dated)
        or any(spelt_as_number(row[place]) for place in body.numeric)
        # An id such as `1398 HK Equity` has spaces, but is short and stands beside a code.
        or (any(" " not in key for key in keys) and all(key and (" " not in key or _is_short(key)) for key in keys))
    )


def _is_short(text: str) -> bool:
    return len(text) <= 24 and not _REMARK.match(text) and not re.search(r"\b[a-z]{2,}\b", text)


def _refuse_overflow(body: Body) -> None:
    """Refuse rows with a cell past the last name, which an unquoted separator has shifted."""
    named = max(nth for nth, name in enumerate(body.head.names) if name != "")
    if body.sheet.delimited and (beyond := body.columns[named + 1 :]):
        long = np.logical_or.reduce([column.filled() for column in beyond])
        cause = "more cells than the header has; quote any cell that holds the separator"
        body.refuse(np.flatnonzero(long), lambda _: cause)
        body.keep(~long)
