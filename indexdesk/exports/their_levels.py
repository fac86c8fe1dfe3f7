"""Reading the levels of another calculator."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal

from indexdesk.files import tables
from indexdesk.files.tables import TableSource
from indexdesk.intake import typed_rows
from indexdesk.intake.kinds import Field
from indexdesk.intake.options import Options
from ledger.errors import BadInput, Problem
from projections.publications import LineKey


def their_levels(
    source: TableSource, variants: Sequence[str], variant: str, options: Options
) -> dict[LineKey, Decimal]:
    """`date,level`, with or without `variant`, or a column for each variant. A level that names none is `variant`'s."""
    columns = {"close": variant} | {each.lower(): each for each in variants}
    fields = [Field("date", "date", required=True), Field("variant"), *(Field(name, "number") for name in columns)]
    levels: dict[LineKey, Decimal] = {}
    problems = []
    for file, line, row in typed_rows(tables.read(source), fields, options):
        for column in (name for name in columns if name in row):
            key, level = (row["date"], row.get("variant", columns[column]).upper()), row[column]
            if level <= 0:
                problems.append(Problem(f"{level} is not a level", file, line))
            elif levels.setdefault(key, level) != level:
                problems.append(Problem(f"a second {key[1]} level for {key[0]}", file, line))
    if problems or not levels:
        raise BadInput(problems or f"The file holds no level. It needs a column level, or {' or '.join(variants)}.")
    return levels
