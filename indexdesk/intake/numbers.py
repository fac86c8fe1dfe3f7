"""Prices, volumes and rates: from rows to blocks."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from datetime import date

import numpy as np

from indexdesk.days import latest_day
from indexdesk.files.tables import Table
from indexdesk.intake.review import Review
from ledger.errors import Problem
from ledger.events.blocks import Block, ExchangeRates, InterestRates, Prices, Volumes
from ledger.values import HUNDREDTHS, currency_code, identifier
from projections.rounding import decimal

Cells = dict[tuple[date, str], tuple[float, int, int]]
_COLUMNS: dict[type[Block], dict[str, type[Block]]] = {
    Prices: {"close": Prices, "volume": Volumes},
    ExchangeRates: {"rate": ExchangeRates},
    InterestRates: {"rate": InterestRates},
}


def take(review: Review, kind: type[Block], tables: list[Table]) -> None:
    cells: dict[type[Block], Cells] = defaultdict(dict)
    for nth, table in enumerate(tables):
        for line, row in table.rows:
            try:
                day = _day(row.get("date", ""))
                key = day, _id(review, kind, row, day)
                for column, block in _COLUMNS[kind].items():
                    if review.mode == "retract" or column in row:
                        value = 0.0 if review.mode == "retract" else _number(block, column, row[column])
                        other, where, other_line = cells[block].setdefault(key, (value, nth, line))
                        if other != value:
                            place = f"line {other_line}" + (f" of {tables[where].name}" if where != nth else "")
                            raise ValueError(
                                f"two values for the {block.NOUN} of {key[1]} on {day}: "
                                f"{decimal(value)} here, {decimal(other)} on {place}"
                            )
            except ValueError as error:
                review.problems.append(Problem(str(error), table.name, line))
    for block, found in cells.items():
        _against_the_record(review, block, found, tables, counted=block is kind)


def _against_the_record(review: Review, kind: type[Block], cells: Cells, tables: list[Table], counted: bool) -> None:
    days, ids = sorted({day for day, _ in cells}), sorted({id_ for _, id_ in cells})
    grid = review.known.grid(kind, ids, days[0], days[-1])
    on_record = {day: grid.values[row] for row, day in enumerate(grid.days.tolist())}
    rows, columns = {day: row for row, day in enumerate(days)}, {id_: column for column, id_ in enumerate(ids)}
    new: dict[int, np.ndarray] = defaultdict(lambda: np.full((len(days), len(ids)), np.nan))
    for (day, id_), (value, nth, line) in cells.items():
        old = on_record[day].item(columns[id_]) if day in on_record else math.nan
        what = f"the {kind.NOUN} of {id_} on {day}"
        if review.mode == "retract":
            outcome = "unchanged" if math.isnan(old) else "retracted"
            if math.isnan(old) and counted:
                review.problems.append(Problem(f"{what} is not on record", tables[nth].name, line))
            value = old
        else:
            outcome = "new" if math.isnan(old) else "unchanged" if old == value else "corrected"
            if outcome == "corrected" and review.mode != "correct":
                review.problems.append(
                    Problem(review.conflict(what, decimal(old), decimal(value)), tables[nth].name, line)
                )
        review.counts[outcome] += counted
        if outcome != "unchanged":
            new[nth][rows[day], columns[id_]] = value
    for nth, values in sorted(new.items()):
        review.events += kind.cut(np.array(days, "M8[D]"), ids, values, tables[nth].source, review.mode == "retract")


def _day(text: str) -> date:
    try:
        day = date.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a date" if text else "the date is missing") from None
    if day > latest_day():
        raise ValueError(f"{day} is in the future")
    return day


def _id(review: Review, kind: type[Block], row: dict[str, str], day: date) -> str:
    if kind is not ExchangeRates:
        name = identifier(row.get("id", ""))
        return review.security(name, day) if kind is Prices else name
    base, quote = (currency_code(row.get(column, "")) for column in ("base", "quote"))
    if base == quote or {base, quote} & HUNDREDTHS.keys():
        raise ValueError(f"{base}/{quote} is not a pair of two whole currencies")
    return f"{base}/{quote}"


def _number(kind: type[Block], column: str, text: str) -> float:
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", text):
        raise ValueError(f"the {column} {text!r} is not a number")
    value = float(text)
    if kind is not InterestRates and (value < 0 or (value == 0 and kind is not Volumes)):
        raise ValueError(f"the {column} {text} is {'negative' if value else 'zero'}")
    return value
