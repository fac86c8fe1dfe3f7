"""Universes: a list for each day, or each member's first and last day, which are turned into such lists."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date

from indexdesk.importing.facts import batches
from indexdesk.importing.facts.batches import SourcedFact
from indexdesk.importing.formats.sheets import Sheet
from indexdesk.importing.layouts import rows
from indexdesk.importing.layouts.kinds import Field
from indexdesk.importing.layouts.rows import Row
from indexdesk.importing.review import Review, some
from ledger.errors import Problem
from ledger.events.selection_inputs import UniverseMember, UniverseMembers

SPANS = (
    Field("universe", required=True, key=True),
    Field("id", required=True, key=True),
    Field("start_date", "date", required=True, key=True),
    Field("end_date", "date", required=True, key=True),
)


def members(review: Review, sheet: Sheet) -> Iterator[SourcedFact]:
    if _has_spans(review, sheet):
        return batches.parsed(review, UniverseMember, sheet, _from_spans(review, sheet))
    return batches.read(review, sheet, UniverseMember)


def _has_spans(review: Review, sheet: Sheet) -> bool:
    if not len(sheet.lines):
        return False
    found = rows.head_of(review, sheet, SPANS).claim(["date", "start_date", "end_date"], review.options.columns)
    return "date" not in found and {"start_date", "end_date"} <= found.keys()


def warn_of_leftovers(review: Review, stated: list[SourcedFact]) -> None:
    """A second list for one day adds to the first. It does not replace it."""
    lists: dict[tuple[str, date], dict[str, Sheet]] = {}
    for each in stated:
        lists.setdefault((each.fact.universe, each.fact.date), {})[each.fact.id] = each.sheet
    for universe in sorted({universe for universe, _ in lists}):
        days = [day for other, day in lists if other == universe]
        members = review.known.facts(UniverseMembers, universe, min(days), max(days))
        if left := [each for each in members if each.id not in lists.get((universe, each.date), [each.id])]:
            sheet = next(iter(lists[universe, left[0].date].values()))
            listed = some(f"{each.id} on {each.date}" for each in left)
            review.warn(sheet, f"{universe} also has {listed} on record; retract any that does not belong")


def _from_spans(review: Review, sheet: Sheet) -> list[Row]:
    """A member is in from its start date, and out from its end date."""
    spans: dict[str, list[tuple[date, date, str, int]]] = {}
    for line, cells, refused, _, naming, _ in rows.read(review, sheet, SPANS):
        try:
            if refused:
                continue
            if missing := [field.name for field in SPANS[:3] if field.name not in cells]:
                raise ValueError(f"{missing[0]} is missing")
            start, end = cells["start_date"], cells.get("end_date", date.max)
            if end < start:
                raise ValueError(f"{cells['id']} leaves on {end}, before it joins on {start}")
            id_ = review.security(cells["id"], start, naming)
            spans.setdefault(cells["universe"], []).append((start, end, id_, line))
        except ValueError as error:
            if not review.skips(error, cells.get("id", "")):
                review.problems.append(Problem(str(error), sheet.name, line))
    review.note(sheet, "took each member to be in from its start date, and out from its end date")
    return [
        Row(line, {"universe": universe, "date": day, "id": id_})
        for universe, members in spans.items()
        for day in sorted({day for span in members for day in span[:2]} - {date.max})
        for start, end, id_, line in members
        if start <= day < end
    ]
