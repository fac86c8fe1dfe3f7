"""Facts with an identity, such as securities and actions: from rows to batches."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from typing import Any, NamedTuple

from pydantic import TypeAdapter, ValidationError

from indexdesk.importing.formats import validation
from indexdesk.importing.formats.numbers import currencies
from indexdesk.importing.formats.sheets import Cell, Sheet, text_of
from indexdesk.importing.layouts import rows
from indexdesk.importing.layouts.kinds import fields_of
from indexdesk.importing.layouts.names import is_second_name, words
from indexdesk.importing.layouts.rows import Row
from indexdesk.importing.review import Review
from indexdesk.importing.security_names import Naming
from ledger.errors import Problem
from ledger.events.actions import TAXED, Action
from ledger.events.facts import Batch, Fact, Key
from ledger.events.reference import Security
from ledger.values import whole_currency
from projections.audit.provenance import described

# The words of columns that say how a row was delivered, and nothing of the fact in it.
_ABOUT_DELIVERY = frozenset(
    "row line no nr number index unnamed 0 source vendor provider file last updated update modified created loaded "  # noqa: SIM905
    "retrieved received at on as of date time timestamp zeile quelle stand".split()
)


class SourcedFact(NamedTuple):
    """A fact, and the sheet and line that state it."""

    fact: Any
    sheet: Sheet
    line: int
    # The cells of its row that nothing was read from, by their columns' names.
    unread: tuple[tuple[str, Cell], ...] = ()

    def problem(self, cause: str) -> Problem:
        return Problem(cause, self.sheet.name, self.line)


def read(review: Review, sheet: Sheet, kind: type[Fact]) -> Iterator[SourcedFact]:
    fields, lag = fields_of(kind), review.options.known_after
    if lag is not None:
        fields = tuple(field._replace(required=False) if field.name == "known" else field for field in fields)
    found = rows.read(review, sheet, fields, kind.OTHER_COLUMNS)
    if lag is not None:
        for row in (row for row in found if "period_end" in row.cells):
            row.cells.setdefault("known", row.cells["period_end"] + timedelta(lag))
    return parsed(review, kind, sheet, found)


def parsed(review: Review, kind: type[Fact], sheet: Sheet, found: Iterable[Row]) -> Iterator[SourcedFact]:
    references: list[str] = [name for name in ("id", "other_id") if kind is not Security and name in kind.model_fields]
    for line, cells, refused, signs, naming, unread in found:
        if refused:
            continue
        if kind is Action and _has_no_tax(cells):
            cells.pop("tax_rate", None)
        try:
            fact = _key_only(kind, cells) if review.mode == "retract" else kind.model_validate(cells)
            ids = {
                name: review.security(spelt, fact.day, naming if name == "id" else _of_other_party(naming))
                for name in references
                if (spelt := vars(fact).get(name))
            }
            if any(getattr(fact, name) != id_ for name, id_ in ids.items()):
                fact = fact.model_copy(update=ids) if review.mode == "retract" else kind.model_validate(cells | ids)
            for heading, other in unread if "id" in ids and "id" not in review.options.columns else ():
                if is_second_name(heading) and (name := rows.text(other)):
                    review.names.require_agreement(ids["id"], naming.by, heading, name)
            if signs and "id" in ids:
                _require_currency(review, fact, signs)
            yield SourcedFact(fact, sheet, line, unread)
        except ValidationError as error:
            review.problems += [Problem(cause, sheet.name, line) for _, cause in validation.causes(error, kind, cells)]
        except ValueError as error:
            # The other party of a known security's action is not to be skipped.
            if review.knows(name := cells.get("id", "")) or not review.skips(error, name):
                review.problems.append(Problem(str(error), sheet.name, line))


def _has_no_tax(action: dict[str, Any]) -> bool:
    """Whether to pass over a row's tax rate, which vendors fill on every row.

    One on untaxed cash is refused instead.
    """
    return action.get("type") not in TAXED and not (action.get("amount") and action.get("tax_rate"))


def _of_other_party(naming: Naming) -> Naming:
    """How `other_id` names a security. In a sheet that goes by tickers, it could be an id or a ticker."""
    return Naming(warn=naming.warn) if naming.by == "id" else Naming(by=None)


def _require_currency(review: Review, fact: Any, signs: Iterable[str]) -> None:
    quoted = review.known.securities.on(fact.id, fact.day).currency
    currency = getattr(fact, "currency", None) or (quoted if isinstance(fact, Action) else whole_currency(quoted))
    if other := next((sign for sign in signs if currency not in currencies(sign)), None):
        raise ValueError(f"an amount is in {other}, but would be taken for {currency}; give its currency in a column")


def take(review: Review, batch: type[Batch[Any]], stated: Iterable[SourcedFact]) -> list[SourcedFact]:
    """Record what is new, and return it."""
    once: dict[Key, SourcedFact] = {}
    for each in stated:
        if (first := once.setdefault(each.fact.key, each)) is each:
            continue
        if first.fact != each.fact:
            hint = "; a second one on the same day needs its own ref" if "ref" in each.fact.KEY else ""
            review.problems.append(
                each.problem(
                    f"the {each.fact} is given twice: as {described(each.fact)[:200]} here, "
                    f"and as {described(first.fact)[:200]} on {_place(first, each)}{hint}"
                )
            )
        elif isinstance(each.fact, Action) and review.mode != "retract":
            check_repeat(review, f"the {each.fact}", first, each, "give each its own ref")
    days = [each.fact.day for each in once.values()]
    subjects = {each.fact.subject for each in once.values()}
    span = min(days, default=date.max), max(days, default=date.min)
    on_record = {fact.key: fact for subject in subjects for fact in review.known.facts(batch, subject, *span)}

    taken: dict[int, list[SourcedFact]] = defaultdict(list)
    for key, each in once.items():
        outcome, fact = _outcome(review, each, on_record.get(key))
        review.counts[outcome] += 1
        if outcome != "unchanged":
            taken[id(each.sheet)].append(each._replace(fact=fact))
    for group in taken.values():
        lines = ((each.fact, each.line) for each in group)
        review.events += batch.cut(lines, group[0].sheet.source, review.mode == "retract")
    return [each for group in taken.values() for each in group]


def check_repeat(
    review: Review, what: str, first: SourcedFact, again: SourcedFact, remedy: str, refuses: bool = True
) -> None:
    """Refuse or warn of a row that repeats another. Two equal payments or holdings add up, so it may be no copy."""
    earlier = dict(first.unread)
    differences = [
        f", but {name} is {text_of(cell)[:40] or 'blank'} here and {text_of(earlier[name])[:40] or 'blank'} there"
        for name, cell in again.unread
        if earlier.get(name, cell) != cell and not words(name) <= _ABOUT_DELIVERY
    ]
    told = f"{what} is also on {_place(first, again)}{''.join(differences[:1])}"
    if refuses and differences and first.sheet is again.sheet:
        review.problems.append(again.problem(f"{told}; if both are real, {remedy}, or else take one out"))
    elif differences or first.sheet is again.sheet:
        review.warn(again.sheet, f"line {again.line}: {told}. It was taken once; if both are real, {remedy}")


def _place(fact: SourcedFact, seen_from: SourcedFact) -> str:
    return f"line {fact.line}" + (f" of {fact.sheet.name}" if fact.sheet is not seen_from.sheet else "")


def _outcome(review: Review, stated: SourcedFact, old: Fact | None) -> tuple[str, Fact]:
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
        nested = fields.pop(fact.OTHER_COLUMNS or "members", {})
        return {**fields, **nested}

    olds, news = flat(old), flat(new)
    names = [name for name in {**olds, **news} if olds.get(name) != news.get(name) and name != "packed"][:4]
    was, now = (", ".join(f"{name} {values.get(name) or 'none'}" for name in names) for values in (olds, news))
    return was, now


def _key_only(kind: type[Fact], row: dict[str, Any]) -> Fact:
    values = {}
    for name, field in kind.model_fields.items():
        column = field.alias or name
        if name in kind.KEY and column in row:
            try:
                values[name] = TypeAdapter(field.rebuild_annotation()).validate_python(row[column])
            except ValidationError:
                raise ValueError(f"{row[column]!r} is not a valid {column}") from None
        elif name in kind.KEY and field.is_required():
            raise ValueError(f"{column} is missing")
    return kind.model_construct(**values)
