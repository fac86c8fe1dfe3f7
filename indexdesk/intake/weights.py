"""Compositions: the rows of one index and date make one fact."""

from __future__ import annotations

import datetime
from collections import defaultdict
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import Field

from indexdesk.files.tables import Table
from indexdesk.intake.facts import Stated, parsed
from indexdesk.intake.review import Review
from ledger.errors import BadInput, Problem, Stopped
from ledger.events.facts import Fact
from ledger.events.indices import Composition
from ledger.values import Id, NotNegative
from projections.index import Index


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


def compositions(review: Review, table: Table) -> Iterator[Stated]:
    if review.mode == "retract":
        yield from parsed(review, Composition, table, table.rows)
        return
    groups: dict[tuple[str, datetime.date], list[Stated]] = defaultdict(list)
    problems = len(review.problems)
    for stated in parsed(review, WeightRow, table, table.rows):
        groups[stated.fact.key].append(stated)
    # With a row refused, its composition's sum would be wrong too, and say nothing new.
    refused = {problem.line for problem in review.problems[problems:]}
    incomplete = {(row.get("index"), row.get("date")) for line, row in table.rows if line in refused}
    for (index, day), rows in groups.items():
        problems = len(review.problems)
        fields = _fields(review, rows)
        if len(review.problems) == problems and (index, str(day)) not in incomplete:
            yield from parsed(review, Composition, table, [(rows[0].line, fields)])


def _fields(review: Review, rows: list[Stated]) -> dict[str, Any]:
    first: WeightRow = rows[0].fact
    unit = (
        "shares"
        if any(row.fact.shares is not None for row in rows) and all(row.fact.weight is None for row in rows)
        else "weight"
    )
    fixing = {row.fact.fixing_date for row in rows} - {None}
    members: dict[str, Any] = {}
    reserves: dict[str, int] = {}
    for row in rows:
        try:
            id_, size = _member(review, row.fact), getattr(row.fact, unit)
            if row.fact.weight is not None and row.fact.shares is not None:
                raise ValueError("give a weight or shares, not both")
            if row.fact.reserve and not size:
                reserves[id_] = row.fact.reserve
            elif size is None:
                raise ValueError(f"the {unit} of {id_} is missing")
            elif members.setdefault(id_, size) != size:
                raise ValueError(f"{id_} is given twice on {first.date}: as {members[id_]} and as {size}")
        except ValueError as error:
            review.problems.append(row.problem(str(error)))
    if len(fixing) > 1:
        review.problems.append(rows[0].problem(f"the composition of {first.date} has {len(fixing)} fixing dates"))
    review.problems += _of_the_days(review, rows[0], {first.date, *fixing})
    return {
        "index": first.index,
        "date": first.date,
        "unit": unit,
        "members": {id_: size for id_, size in sorted(members.items()) if size},
        "fixing_date": min(fixing, default=None),
        "reserves": sorted(reserves, key=lambda id_: (reserves[id_], id_)),
    }


def _member(review: Review, row: WeightRow) -> str:
    index = review.known.securities.index_behind(row.member)
    if index == row.index:
        raise ValueError(f"{row.index} cannot be a member of itself")
    return row.member if index else review.security(row.member, row.date)


def _of_the_days(review: Review, row: Stated, days: set[datetime.date]) -> list[Problem]:
    try:
        index = Index(review.known, row.fact.index)
    except BadInput as error:
        return [row.problem(str(error))]
    try:
        shut = sorted(day for day in days if day >= index.start and day not in index.calendar(day))
    except Stopped:
        return []  # Beyond the recorded calendar. If it proves a holiday, the rebalance rolls to the next day.
    return [row.problem(f"{day} is not a calculation day of {index.id}") for day in shut]
