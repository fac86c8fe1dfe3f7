"""Annual filings, from a manifest that lists their files."""

from __future__ import annotations

from collections.abc import Iterator

from indexdesk.importing.facts import batches
from indexdesk.importing.facts.batches import SourcedFact
from indexdesk.importing.formats.filings import filing
from indexdesk.importing.formats.sheets import Sheet
from indexdesk.importing.layouts import rows
from indexdesk.importing.layouts.headers import UnknownLayout
from indexdesk.importing.layouts.kinds import Field
from indexdesk.importing.review import Review
from ledger.errors import Problem
from ledger.events.filings import AnnualFiling

FIELDS = (
    Field("filed", "date", required=True, key=True),
    Field("id", required=True, key=True),
    Field("file", required=True),
    Field("form"),
)


def listed(review: Review, sheet: Sheet) -> Iterator[SourcedFact]:
    found = rows.read(review, sheet, FIELDS)
    if review.mode == "retract":
        yield from batches.parsed(review, AnnualFiling, sheet, found)
        return
    if sheet.folder is None:
        # Whoever sends an upload must not be able to name the files of the machine that takes it.
        raise UnknownLayout("a manifest of filings must be a file on this machine, with the filings beside it")
    for nth, (line, cells, refused, _, naming, _) in enumerate(found):
        review.progress("Checking", nth, len(found))
        if refused:
            continue
        try:
            if missing := [field.name for field in FIELDS if field.required and field.name not in cells]:
                raise ValueError(f"{missing[0]} is missing")
            id_ = review.security(cells["id"], cells["filed"], naming)
            path = sheet.folder / cells["file"].replace("\\", "/")
            yield SourcedFact(filing(path, id_, cells["filed"], cells.get("form")), sheet, line)
        except ValueError as error:
            if not review.skips(error, cells.get("id", "")):
                review.problems.append(Problem(str(error), sheet.name, line))
