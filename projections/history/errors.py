"""Which late statements make one error, and so are judged together."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence, Set
from datetime import date
from itertools import combinations
from typing import NamedTuple

from ledger.events.facts import Batch, Fact
from ledger.events.indices import Cause, CorrectionDecided, Readmitted
from ledger.questions import Questions
from ledger.record import Record
from projections.facts.known import Facts
from projections.history.dependencies import Doubt, doubts
from projections.history.moved import KeptOut, moves, other_halves
from projections.history.official import OfficialHistory


class Error(NamedTuple):
    """Late statements that need each other, and the actions that they need of those that were kept out earlier."""

    statements: list[Doubt]
    replaces: list[KeptOut]

    @property
    def causes(self) -> tuple[Cause, ...]:
        return tuple(sorted({cause_of(each) for each in self.statements}))

    @property
    def readmits(self) -> tuple[Readmitted, ...]:
        return tuple(sorted({Readmitted(each.position, each.label) for each, _ in self.replaces}))

    @property
    def moves(self) -> list[tuple[Doubt, Doubt]]:
        return list(moves([*self.statements, *(each for each, _ in self.replaces)]))


def cause_of(statement: Doubt) -> Cause:
    assert statement.kind.CLASS
    return Cause(statement.position, statement.kind.CLASS)


def joined(errors: Sequence[Error]) -> Error:
    statements = [each for error in errors for each in error.statements]
    return Error(statements, [each for error in errors for each in error.replaces])


def late_statements(record: Record, settled: OfficialHistory, asked: Questions) -> list[Doubt]:
    """The statements that the index depends on and has not yet judged, with the other half of any move."""
    late = _unjudged(record, settled, asked)
    facts = {each[:3] for each in late}
    near = [each for each in _unjudged(record, settled, other_halves(late)) if each[:3] not in facts]
    halves = {
        each[:3] for move in moves([*late, *near]) if not facts.isdisjoint(half[:3] for half in move) for each in move
    }
    return [*late, *(each for each in near if each[:3] in halves)]


def _unjudged(record: Record, settled: OfficialHistory, asked: Questions) -> list[Doubt]:
    position, waiting = settled.record.position, settled.unjudged
    after = min([position, *(cause.position - 1 for cause in waiting)])
    found = (each for each in doubts(record, asked, after, _as_settled(settled)) if each.kind.CLASS)
    return [each for each in found if each.position > position or cause_of(each) in waiting]


def errors(record: Record, settled: OfficialHistory, late: Sequence[Doubt], kept: Sequence[KeptOut]) -> list[Error]:
    """Oldest first. The statements of one commit and class are never parted."""
    before, now = _as_settled(settled), Facts(record)
    net = [each for each in late if _standing(before, each) != _standing(now, each) or not each.fact]
    groups = {cause: {cause} for cause in map(cause_of, late)}
    for linked in [*({*map(cause_of, each)} for each in _links(late, net)), *_restated_below(record, groups.keys())]:
        together = set[Cause]().union(*(groups[cause] for cause in linked))
        groups |= dict.fromkeys(together, together)

    last_words = [each for each in net if each.retracts != bool(_standing(now, each))]
    # To retract what a decision had set aside would leave the other half of its move alone.
    said = Facts(settled.record)
    gone = (each for each in late if each.retracts and not _standing(before, each) and not _standing(now, each))
    last_words += [each._replace(retracts=False) for each in gone if _standing(said, each)]
    return [
        Error(
            [each for each in late if cause_of(each) in group],
            [each for each in kept if _completes(each, [word for word in last_words if cause_of(word) in group])],
        )
        for group in sorted({tuple(sorted(group)) for group in groups.values()})
    ]


def _completes(kept: KeptOut, statements: Sequence[Doubt]) -> bool:
    return any(kept.statement in move for move in moves([kept.statement, *statements]))


def _restated_below(record: Record, causes: Set[Cause]) -> Iterable[set[Cause]]:
    """One mistake can reach an index directly, and through the restated levels or members of each index below it."""
    entries = record.catalog(CorrectionDecided, after=min(causes).position - 1) if causes else []
    positions = {cause.position for cause in causes}
    effects: dict[Cause, set[Cause]] = {}
    for position, decision in record.fetch(CorrectionDecided, [each for each in entries if each.position in positions]):
        for cause in decision.causes:
            effects.setdefault(cause, {cause} & {*causes}).update(each for each in causes if each.position == position)
    return effects.values()


def _links(late: Sequence[Doubt], net: Sequence[Doubt]) -> Iterator[Sequence[Doubt]]:
    """Groups of statements to judge together. A fact that is back at its old value joins only its own."""
    for same in _by(late, lambda each: [(each.kind, each.label)]):
        if same[0].fact or any(each.retracts for each in same):
            yield same
        else:
            # One id's numbers for different days are different facts.
            days = [
                (of[0], {day for each in of for day in each.days}) for of in _by(same, lambda each: [each.position])
            ]
            yield from ((one, other) for (one, its), (other, theirs) in combinations(days, 2) if its & theirs)
    for about in _by(net, lambda each: each.fact.securities if each.fact else [each.label]):
        if any(each.fact for each in about):
            yield about
    for alike in _by(net, lambda each: [each.kind] if each.fact and not each.fact.securities else []):
        if any(each.retracts for each in alike):
            yield alike


def _by(statements: Iterable[Doubt], keys: Callable[[Doubt], Iterable[Hashable]]) -> Iterable[list[Doubt]]:
    found = defaultdict(list)
    for each in statements:
        for key in keys(each):
            found[key].append(each)
    return found.values()


def _standing(known: Facts, statement: Doubt) -> Fact | None:
    kind = statement.kind
    return known.standing(kind, statement.fact) if statement.fact and issubclass(kind, Batch) else None


def _as_settled(settled: OfficialHistory) -> Facts:
    return settled.known(date.max, date.max)
