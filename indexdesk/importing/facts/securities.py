"""Securities, from a list that may have their tickers in place of ids."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

from indexdesk.importing.facts import batches
from indexdesk.importing.facts.batches import SourcedFact
from indexdesk.importing.formats.sheets import Sheet
from indexdesk.importing.layouts import rows
from indexdesk.importing.layouts.kinds import fields_of
from indexdesk.importing.review import Review
from ledger.errors import Problem
from ledger.events.reference import Security


def listed(review: Review, sheet: Sheet) -> Iterator[SourcedFact]:
    found = rows.read(review, sheet, fields_of(Security))
    for row in (row for row in found if row.naming.by == "ticker" and row.cells.get("id") in review.names.reused):
        ticker = row.cells["id"]
        holders = review.known.securities.called(ticker, row.cells.get("from", date.max))
        if holders and ticker not in holders:
            cause = (
                f"{ticker} is an id, but also the ticker of {' and '.join(holders)}; give the list a column named id"
            )
            review.problems.append(Problem(cause, sheet.name, row.line))
    return batches.parsed(review, Security, sheet, found)
