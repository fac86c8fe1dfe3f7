"""Facts with an identity, such as securities and actions: from rows to batches."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from indexdesk import validation
from indexdesk.files.tables import Table
from indexdesk.intake.review import Review
from ledger.errors import Problem
from ledger.events.facts import Batch, Fact, Key
from ledger.events.reference import Security
from projections.audit.provenance import described


class Stated(NamedTuple):
    fact: Any
    table: Table
    line: int

    def problem(self, cause: str) -> Problem:
        return Problem(cause, self.table.name, self.line)


def parsed(
    review: Review, kind: type[Fact], table: Table, rows: Iterable[tuple[int, dict[str, Any]]]
) -> Iterator[Stated]:
    columns = {field.alias or name: name for name, field in kind.model_fields.items()}
    for line, row in rows:
        row = {column: value for column, value in row.items() if column in columns}
        try:
            fact = _key_only(kind, columns, row) if review.mode == "retract" else kind.model_validate(row)
            names = [name for name in ("id", "other_id") if kind is not Security and getattr(fact, name, None)]
            ids = {name: review.security(getattr(fact, name), fact.day) for name in names}
            if any(getattr(fact, name) != id_ for name, id_ in ids.items()):
                fact = fact.model_copy(update=ids) if review.mode == "retract" else kind.model_validate(row | ids)
            yield Stated(fact, table, line)
        except ValidationError as error:
            review.problems += [Problem(cause, table.name, line) for _, cause in validation.causes(error, kind, row)]
        except ValueError as error:
            review.problems.append(Problem(str(error), table.name, line))


def take(review: Review, batch: type[Batch[Any]], stated: Iterable[Stated]) -> list[Stated]:
    """Record what is new, and return it."""
    once: dict[Key, Stated] = {}
    for each in stated:
        first = once.setdefault(each.fact.key, each)
        if first.fact != each.fact:
            place = f"line {first.line}" + (f" of {first.table.name}" if first.table is not each.table else "")
            hint = "; a second one on the same day needs its own ref" if "ref" in each.fact.KEY else ""
            review.problems.append(
                each.problem(
                    f"the {each.fact} is given twice: as {described(each.fact)} here, "
                    f"and as {described(first.fact)} on {place}{hint}"
                )
            )
    days = [each.fact.day for each in once.values()]
    subjects = {each.fact.subject for each in once.values()}
    span = min(days, default=date.max), max(days, default=date.min)
    on_record = {fact.key: fact for subject in subjects for fact in review.known.facts(batch, subject, *span)}

    taken: dict[int, list[Stated]] = defaultdict(list)
    for key, each in once.items():
        outcome, fact = _outcome(review, each, on_record.get(key))
        review.counts[outcome] += 1
        if outcome != "unchanged":
            taken[id(each.table)].append(each._replace(fact=fact))
    for group in taken.values():
        lines = ((each.fact, each.line) for each in group)
        review.events += batch.cut(lines, group[0].table.source, review.mode == "retract")
    return [each for group in taken.values() for each in group]


def _outcome(review: Review, stated: Stated, old: Fact | None) -> tuple[str, Fact]:
    fact: Fact = stated.fact
    if review.mode == "retract":
        if old is None:
            review.problems.append(stated.problem(f"the {fact} is not on record"))
        return ("retracted", old) if old else ("unchanged", fact)
    if old is None:
        return "new", fact
    fact = fact.completing(old)
    if fact == old:
        return "unchanged", fact
    if review.mode != "correct" and fact.contradicts(old):
        review.problems.append(stated.problem(review.conflict(f"the {fact}", *_contrast(old, fact))))
    return "corrected" if fact.contradicts(old) else "new", fact


def _contrast(old: Fact, new: Fact) -> tuple[str, str]:
    """Just what differs, so that a changed weight stands out among five hundred."""

    def flat(fact: Fact) -> dict[str, Any]:
        fields = fact.model_dump(mode="json")
        return {**{name: value for name, value in fields.items() if name != "members"}, **fields.get("members", {})}

    olds, news = flat(old), flat(new)
    names = [name for name in {**olds, **news} if olds.get(name) != news.get(name)][:4]
    was, now = (", ".join(f"{name} {values.get(name) or 'none'}" for name in names) for values in (olds, news))
    return was, now


def _key_only(kind: type[Fact], columns: dict[str, str], row: dict[str, Any]) -> Fact:
    values = {}
    for column, name in columns.items():
        field = kind.model_fields[name]
        if name in kind.KEY and column in row:
            try:
                values[name] = TypeAdapter(field.rebuild_annotation()).validate_python(row[column])
            except ValidationError:
                raise ValueError(f"{row[column]!r} is not a valid {column}") from None
        elif name in kind.KEY and field.is_required():
            raise ValueError(f"{column} is missing")
    return kind.model_construct(**values)
