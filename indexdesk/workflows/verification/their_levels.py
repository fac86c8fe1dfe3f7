"""Reading the levels of another calculator."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal

from indexdesk.importing.formats import tables
from indexdesk.importing.formats.tables import TableSource
from indexdesk.importing.importer import typed_rows
from indexdesk.importing.layouts.kinds import Field
from indexdesk.importing.options import Options
from indexdesk.importing.review import Review
from ledger.errors import BadInput, Problem
from ledger.record import Record
from projections.facts.known import Facts
from projections.facts.publications import LineKey


def their_levels(
    source: TableSource, variants: Sequence[str], variant: str, options: Options
) -> dict[LineKey, Decimal]:
    """`date,level`, with or without `variant`, or a column for each variant. A level that names none is `variant`'s."""
    columns = {"close": variant} | {each.lower(): each for each in variants}
    fields = [Field("date", "date", required=True), Field("variant"), *(Field(name, "number") for name in columns)]
    levels: dict[LineKey, Decimal] = {}
    review = Review(Facts(Record()), options=options)
    for sheet, (line, row, *_) in typed_rows(review, tables.read(source), fields):
        for column in (name for name in columns if name in row):
            of, level, cause = row.get("variant", columns[column]).upper(), row[column], None
            if "date" not in row:
                cause = "the date is missing"
            elif level <= 0:
                cause = f"{level} is not a level"
            elif levels.setdefault((row["date"], of), level) != level:
                cause = f"a second {of} level for {row['date']}"
            review.problems += [Problem(cause, sheet.name, line)] if cause else []
    review.raise_problems()
    if not levels:
        raise BadInput(f"The file holds no level. It needs a column level, or {' or '.join(variants)}.")
    return levels
