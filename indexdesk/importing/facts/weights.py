"""Compositions: the rows of one index and date make one fact."""

from __future__ import annotations

import datetime
from collections import defaultdict
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import Field

from indexdesk.importing.facts.batches import SourcedFact, check_repeat, parsed
from indexdesk.importing.formats.sheets import Sheet, text_of
from indexdesk.importing.layouts import kinds, rows
from indexdesk.importing.layouts.kinds import fields_of
from indexdesk.importing.layouts.rows import Row
from indexdesk.importing.review import Review
from indexdesk.importing.security_names import Naming
from ledger.errors import BadInput, Problem, Stopped
from ledger.events.facts import Fact
from ledger.events.indices import Composition, Compositions
from ledger.values import Id, NotNegative
from projections.facts.index import Index, index_ids


class WeightRow(Fact):
    """A row with `reserve` names a stand-in for leavers, and its place in the queue."""

    KEY = ("index", "date")
    DAY = "date"

    date: datetime.date
    index: Id
    member: Annotated[Id, Field(alias="id")]
    weight: NotNegative | None = None
    shares: NotNegative | None = None
    fixing_date: datetime.date | None = None
    reserve: Annotated[int, Field(ge=1)] | None = None


def compositions(review: Review, sheet: Sheet) -> Iterator[SourcedFact]:
    fields = [*fields_of(WeightRow)]
    found = _from_wide(review, sheet, fields) or rows.read(review, sheet, fields)
    indices = index_ids(review.known.record)
    as_written = {None, *indices}
    for cells in (row.cells for row in found if row.cells.get("index") not in as_written):
        alike = [id_ for id_ in indices if id_.casefold() == cells["index"].casefold()]
        cells["index"] = alike[0] if len(alike) == 1 else cells["index"]
    if review.mode == "retract":
        yield from parsed(review, Composition, sheet, found)
        return
    groups: dict[tuple[str, datetime.date], list[SourcedFact]] = defaultdict(list)
    problems = len(review.problems)
    for stated in parsed(review, WeightRow, sheet, found):
        groups[stated.fact.key].append(stated)
    # With a row refused, its composition's sum would be wrong too, and say nothing new.
    refused = {problem.line for problem in review.problems[problems:]}
    incomplete = {
        (row.cells.get("index"), row.cells.get("date")) for row in found if row.refused or row.line in refused
    }
    for (index, day), group in groups.items():
        problems = len(review.problems)
        whole = _fields(review, group, found[0].naming)
        if len(review.problems) == problems and not incomplete & {(index, day), (index, None), (None, day)}:
            yield from parsed(review, Composition, sheet, [Row(group[0].line, whole)])


def _from_wide(review: Review, sheet: Sheet, fields: list[kinds.Field]) -> list[Row]:
    """A column of weights for each security, if that is how the sheet has them."""
    if not len(sheet.lines):
        return []
    head, own = rows.head_of(review, sheet, fields), [field for field in fields if field.type == "date" or field.key]
    claimed = head.claim([field.name for field in fields], review.options.columns)
    taken = {place for field in own for place in claimed.get(field.name, ())}
    ids = [text_of(name) for place, name in enumerate(head.names) if name != "" and place not in taken]
    if claimed.keys() & {"weight", "shares"} or len(set(ids)) < len(ids) or not any(map(review.knows, ids)):
        return []
    named = [kinds.Field(f"weight of {id_}", "number", heading=id_) for id_ in ids]
    naming = Naming(None, frozenset(ids))
    return [
        row._replace(cells={**shared, "id": field.heading, "weight": row.cells[field.name]}, naming=naming)
        for row in rows.read(review, sheet, own + named)
        if (shared := {field.name: row.cells[field.name] for field in own if field.name in row.cells})
        for field in named
        if field.name in row.cells
    ]


def _fields(review: Review, group: list[SourcedFact], naming: Naming) -> dict[str, Any]:
    first: WeightRow = group[0].fact
    unit = (
        "shares"
        if any(row.fact.shares is not None for row in group) and all(row.fact.weight is None for row in group)
        else "weight"
    )
    fixing = {row.fact.fixing_date for row in group} - {None}
    members: dict[str, Any] = {}
    reserves: dict[str, int] = {}
    firsts: dict[str, SourcedFact] = {}
    for row in group:
        try:
            id_, size = _member(review, row.fact, naming), getattr(row.fact, unit)
            if row.fact.weight is not None and row.fact.shares is not None:
                raise ValueError("give a weight or shares, not both; --column shares= leaves the shares out")
            if row.fact.reserve and not size:
                reserves[id_] = row.fact.reserve
            elif size is None:
                raise ValueError(f"the {unit} of {id_} is missing")
            elif members.setdefault(id_, size) != size:
                raise ValueError(f"{id_} is given twice on {first.date}: as {members[id_]} and as {size}")
            elif firsts.setdefault(id_, row) is not row and size:
                # A weight that goes missing shows in the sum. Nothing shows missing shares.
                what = f"{id_} with {unit} {size}"
                check_repeat(review, what, firsts[id_], row, "add them up in one row", refuses=unit == "shares")
        except ValueError as error:
            review.problems.append(row.problem(str(error)))
    if len(fixing) > 1:
        review.problems.append(group[0].problem(f"the composition of {first.date} has {len(fixing)} fixing dates"))
    review.problems += _of_the_days(review, group[0], {first.date, *fixing})
    return {
        "index": first.index,
        "date": first.date,
        "unit": unit,
        "members": {id_: size for id_, size in sorted(members.items()) if size},
        "fixing_date": min(fixing, default=None),
        "reserves": sorted(reserves, key=lambda id_: (reserves[id_], id_)),
    }


def _member(review: Review, row: WeightRow, naming: Naming) -> str:
    id_ = review.names.id_of(row.member, row.date, naming)
    if review.known.securities.index_behind(id_) == row.index:
        raise ValueError(f"{row.index} cannot be a member of itself")
    return id_


def _of_the_days(review: Review, row: SourcedFact, days: set[datetime.date]) -> list[Problem]:
    try:
        index = Index(review.known, row.fact.index)
    except BadInput as error:
        return [row.problem(str(error))]
    # A composition whose day has since become a holiday rolls to the next one, and can still be corrected.
    for each in review.known.facts(Compositions, index.id, row.fact.date, row.fact.date):
        days = days - {each.date, each.fixing_date}
    try:
        shut = sorted(day for day in days if day >= index.start and day not in index.calendar(day))
    except Stopped:
        return []  # Beyond the recorded calendar. If it proves a holiday, the rebalance rolls to the next day.
    return [row.problem(f"{day} is not a calculation day of {index.id}") for day in shut]
