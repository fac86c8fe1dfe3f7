"""Turning tables into events: all of them, or a list of all that is wrong."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from indexdesk.books import Draft
from indexdesk.files.tables import Table
from indexdesk.intake import actions, facts, numbers, weights
from indexdesk.intake.kinds import Kind, kind_named
from indexdesk.intake.review import Mode, Review
from ledger.errors import BadInput, Problem
from ledger.events.actions import Actions
from ledger.events.blocks import Block
from ledger.events.indices import Compositions
from ledger.events.reference import Securities
from ledger.record import Record
from projections.known import Known


@dataclass(frozen=True)
class Imported:
    """How many facts an import found, and the commit that holds them, if it made one."""

    kind: str
    new: int
    corrected: int
    retracted: int
    unchanged: int
    notes: tuple[str, ...]
    commit: int | None = None


def take(record: Record, name: str, tables: list[Table], mode: Mode, id_: str | None = None) -> Draft[Imported]:
    kind, review = kind_named(name), Review(Known(record), mode)
    tables = list(_with_columns(review, kind, tables, id_))
    if issubclass(kind.event, Block):
        numbers.take(review, kind.event, tables)
    elif kind.event is Compositions:
        facts.take(review, Compositions, [each for table in tables for each in weights.compositions(review, table)])
    else:
        stated = [each for table in tables for each in facts.parsed(review, kind.event.fact_type(), table, table.rows)]
        taken = facts.take(review, kind.event, stated)
        if kind.event is Actions and mode != "retract":
            review.problems += actions.impossible(review, taken)
        elif kind.event is Securities:
            index_behind = review.known.securities.index_behind
            review.problems += [
                each.problem(f"{each.fact.id} is the id of an index") for each in taken if index_behind(each.fact.id)
            ]
    if review.problems:
        raise BadInput(sorted(review.problems, key=lambda problem: (problem.file or "", problem.line or 0)))

    counts = {outcome: review.counts[outcome] for outcome in ("new", "corrected", "retracted", "unchanged")}
    told = ", ".join(f"{count:,} {outcome}" for outcome, count in counts.items() if count and outcome != "unchanged")
    files = [table.source.name for table in tables if table.source]
    origin = f" from {files[0] if len(files) == 1 else f'{len(files)} files'}" if files else ""
    return Draft(
        review.events,
        f"{name.capitalize()}{origin}: {told or 'new volumes'}",
        Imported(name, **counts, notes=tuple(review.notes)),
    )


def _with_columns(review: Review, kind: Kind, tables: list[Table], id_: str | None) -> Iterator[Table]:
    for table in tables:
        if id_ and "id" not in table.header:
            table = replace(
                table, header=[*table.header, "id"], rows=[(line, row | {"id": id_}) for line, row in table.rows]
            )
        needed = [column for column in kind.required if review.mode != "retract" or column in kind.key]
        if missing := [column for column in needed if column not in table.header]:
            review.problems.append(Problem(f"no column {' or '.join(missing)}", table.name, 1))
            continue
        if unknown := [column for column in table.header if column not in kind.required + kind.optional]:
            review.notes.append(f"{table.name}: ignored the column(s) {', '.join(unknown)}")
        yield table
