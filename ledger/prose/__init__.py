"""A rulebook in words: the guideline that its values amount to. Each module describes its namesake in the schema."""

from __future__ import annotations

from ledger.prose import calendars, checks, composition, intraday, maintenance, overlays, policies, rulebook, scores
from ledger.prose.text import Change, Clause, Section
from ledger.rulebook import Rulebook

__all__ = ["Change", "Clause", "Section", "changed", "sections"]

_THE_REST = "(Other items, unchanged.)"
_SECTIONS = {
    "The index": rulebook.identity,
    "Calendar and schedule": calendars.schedule,
    "Members": composition.members,
    "Weights": composition.weighting,
    "Scores": scores.definitions,
    "Calculation": rulebook.calculation,
    "Derived variants": overlays.derived,
    "Changes between reviews": maintenance.between_reviews,
    "Corporate actions": policies.actions,
    "Market disruption": policies.disruption,
    "Checks before publication": checks.before_publication,
    "Correction of errors": policies.corrections,
    "Governance": policies.governance,
    "Intraday levels": intraday.hours,
}


def sections(book: Rulebook) -> list[Section]:
    """The whole guideline, without the sections in which this index has nothing to say."""
    return [Section(title, clauses) for title, written in _SECTIONS.items() if (clauses := tuple(written(book)))]


def changed(old: Rulebook, new: Rulebook) -> list[Change]:
    """The clauses that read differently. A setting that has no effect on the index is in none of them."""
    changes = []
    for title, written in _SECTIONS.items():
        before, after = ({clause.heading: clause for clause in written(book)} for book in (old, new))
        for heading in after | before:
            was, now = before.get(heading), after.get(heading)
            if was != now:
                changes.append(Change(f"{title}: {heading}", _apart(was, now), _apart(now, was)))
    return changes


def _apart(clause: Clause | None, other: Clause | None) -> str:
    """A clause without the items and formulas that the other has too, unless only their order tells them apart."""
    if clause is None:
        return ""
    if other is None or (clause.text == other.text and {*clause.lines()} == {*other.lines()}):
        return "\n".join(clause.lines())
    items = tuple(each for each in clause.items if each not in other.items)
    formulas = tuple(each for each in clause.formulas if each not in other.formulas)
    rest = (_THE_REST,) * (len(items) < len(clause.items))
    return "\n".join(clause._replace(items=items + rest, formulas=formulas).lines())
