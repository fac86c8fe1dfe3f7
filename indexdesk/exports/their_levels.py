"""Reading the levels of another calculator."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from indexdesk.files import tables
from indexdesk.files.tables import TableSource
from ledger.errors import BadInput, Problem
from projections.publications import LineKey

_LEVEL = ("level", "close", "index_level", "value")


def their_levels(source: TableSource, variants: Sequence[str], variant: str) -> dict[LineKey, Decimal]:
    """`date,level`, with or without `variant`, or a column for each variant. A level that names none is `variant`'s."""
    table = tables.read(source)
    columns = {name: name.upper() for name in table.header if name.upper() in variants}
    columns = columns or dict.fromkeys([name for name in _LEVEL if name in table.header][:1], variant)
    if "date" not in table.header or not columns:
        raise BadInput([Problem(f"it needs the columns date and level, or {', '.join(variants)}", table.name, 1)])
    levels: dict[LineKey, Decimal] = {}
    problems = []
    for line, row in table.rows:
        for column in columns.keys() & row.keys():
            try:
                key = date.fromisoformat(row.get("date", "")), row.get("variant", columns[column]).upper()
                if not re.fullmatch(r"\d{1,15}(\.\d{1,20})?", row[column]) or not Decimal(row[column]):
                    raise ValueError(f"{row[column]!r} is not a level")
                if levels.setdefault(key, Decimal(row[column])) != Decimal(row[column]):
                    raise ValueError(f"a second {key[1]} level for {key[0]}")
            except ValueError as error:
                problems.append(Problem(str(error), table.name, line))
    if problems:
        raise BadInput(problems)
    return levels
