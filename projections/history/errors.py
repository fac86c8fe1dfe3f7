"""Which late statements make one error, and so are judged together."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from datetime import date, timedelta
from itertools import combinations
from typing import NamedTuple

from ledger.events.actions import Action, Actions
from ledger.events.facts import Batch, Fact
from ledger.events.indices import Cause
from ledger.questions import QuestionLog, Questions
from ledger.record import Record
from projections.facts.known import Facts
from projections.history.dependencies import Doubt, doubts
from projections.history.official import OfficialHistory

# How far an ex-date may move. A dividend that is further off is more likely the next one.
_MOVED_DIVIDEND, _MOVED = timedelta(days=10), timedelta(days=92)


class Retraction(NamedTuple):
    """An action that a decision keeps in the index although it was retracted: `for_good`, or on published days."""

    cause: Cause
    action: Action
    for_good: bool


class Error(NamedTuple):
    """Late statements that need each other, with the retractions set aside earlier whose replacements they hold."""

    statements: list[Doubt]
    replaces: list[Retraction]

    @property
    def causes(self) -> tuple[Cause, ...]:
        return tuple(sorted({cause_of(each) for each in self.statements}))

    @property
    def readmits(self) -> tuple[Cause, ...]:
        return tuple(sorted({each.cause for each in self.replaces}))


def cause_of(statement: Doubt) -> Cause:
    assert statement.kind.CLASS
    return Cause(statement.position, statement.kind.CLASS)


def joined(errors: Sequence[Error]) -> Error:
    statements = [each for error in errors for each in error.statements]
    return Error(statements, [each for error in errors for each in error.replaces])


def late_statements(record: Record, settled: OfficialHistory, asked: Questions) -> list[Doubt]:
    """Those among the questions that the index has yet to be judged against."""
    position, waiting = settled.record.position, settled.unjudged
    after = min([position, *(cause.position - 1 for cause in waiting)])
    found = (each for each in doubts(record, asked, after, _as_settled(settled)) if each.kind.CLASS)
    return [each for each in found if each.position > position or cause_of(each) in waiting]


def errors(record: Record, settled: OfficialHistory, late: Sequence[Doubt], kept: Sequence[Retraction]) -> list[Error]:
    """Oldest first. The statements of one commit and class are never parted."""
    before, now = _as_settled(settled), Facts(record)
    net = [each for each in late if _standing(before, each) != _standing(now, each) or not each.fact]
    groups = {cause: {cause} for cause in map(cause_of, late)}
    for linked in _links(late, net):
        together = set[Cause]().union(*(groups[cause] for cause in {*map(cause_of, linked)}))
        groups |= dict.fromkeys(together, together)
    found = []
    for group in sorted({tuple(sorted(group)) for group in groups.values()}):
        stated = [each.fact for each in net if cause_of(each) in group and _standing(now, each)]
        replaces = [old for old in kept if any(is_moved(old.action, new) for new in stated)]
        found.append(Error([each for each in late if cause_of(each) in group], replaces))
    return found


def is_moved(old: Action, new: object) -> bool:
    """Whether an action is what a retracted one should have been: of another type, or on another day."""
    if not isinstance(new, Action) or old.id != new.id or old.key == new.key:
        return False
    return old.ex_date == new.ex_date or (old.type == new.type and abs(old.ex_date - new.ex_date) <= _furthest(old))


def kept_retractions(history: OfficialHistory) -> Iterator[Retraction]:
    """Were the replacement of one admitted without it, the index would apply the action twice."""
    published, onward = (
        history.known(date.min, through, for_quantities=True).hidden for through in (date.min, date.max)
    )
    for cause, set_aside in published.items():
        for _, batch in history.record.at(cause.position).entries(Actions, after=cause.position - 1):
            if batch.retracts and cause.fact_class == Actions.CLASS:
                hidden = (each for each in batch.facts if set_aside.hides(Actions, each))
                yield from (Retraction(cause, each, cause in onward) for each in hidden)


def replacements_of(kept: Iterable[Retraction]) -> Questions:
    """A replacement puts the index in doubt even if it is dated ahead, unless its retraction counts by then."""
    log = QuestionLog()
    for _, action, for_good in kept:
        if for_good:
            span = action.ex_date - _furthest(action), action.ex_date + _furthest(action)
            log.note(Actions.TOPIC, None, *span, [action.id])
    return log.questions()


def _furthest(action: Action) -> timedelta:
    return _MOVED_DIVIDEND if action.type == "dividend" else _MOVED


def _links(late: Sequence[Doubt], net: Sequence[Doubt]) -> Iterator[Sequence[Doubt]]:
    """Statements that need each other. A fact that is back where it was needs nothing but its own."""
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
