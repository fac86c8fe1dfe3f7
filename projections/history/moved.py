"""A fact that moved: the retraction of one, and the statement of another in its place.

Admit only one half, and the index applies the action or the rebalance twice, or never.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from typing import NamedTuple

from ledger.events.actions import CASH_PAYOUTS, EXITS, Action, Actions
from ledger.events.facts import Fact
from ledger.events.indices import Composition, Compositions
from ledger.questions import QuestionLog, Questions
from projections.facts.known import Facts
from projections.history.dependencies import Doubt
from projections.history.official import OfficialHistory

# How far a date may move. One further off is more likely the next: payouts may be monthly, the rest quarterly.
_PAYOUT, _OTHER, _EXIT = timedelta(days=10), timedelta(days=45), timedelta(days=92)


class KeptOut(NamedTuple):
    """A statement or retraction of an action that a decision set aside: `for_good`, or on the published days."""

    statement: Doubt
    for_good: bool


def is_moved(old: Fact | None, new: Fact | None) -> bool:
    """Whether one fact is what the other should have been: on another day, or an action of another type."""
    if not old or not new or old.key == new.key:
        return False
    apart = abs(old.day - new.day)
    if isinstance(old, Action) and isinstance(new, Action):
        is_retyped = not apart and (old.type in EXITS) == (new.type in EXITS)
        return old.id == new.id and (is_retyped or (old.type == new.type and apart <= furthest(old)))
    if isinstance(old, Composition) and isinstance(new, Composition):
        return old.index == new.index and apart <= (furthest(old) if old.members == new.members else _PAYOUT)
    return False


def furthest(fact: Fact) -> timedelta:
    type_ = fact.type if isinstance(fact, Action) else None
    return _PAYOUT if type_ in CASH_PAYOUTS else _EXIT if type_ in EXITS else _OTHER


def moves(statements: Iterable[Doubt]) -> Iterator[tuple[Doubt, Doubt]]:
    """Each retraction among these, with each statement that may take its place."""
    alike = defaultdict(list)
    for each in statements:
        if isinstance(each.fact, Action | Composition):
            alike[each.kind, vars(each.fact).get("id")].append(each)
    for some in alike.values():
        for old in (each for each in some if each.retracts):
            yield from ((old, new) for new in some if not new.retracts and is_moved(old.fact, new.fact))


def other_halves(statements: Iterable[Doubt]) -> Questions:
    """Where the other half of a move may lie. That may be a coming day, which no published one has asked about."""
    log = QuestionLog()
    for fact in (each.fact for each in statements if each.fact):
        if isinstance(fact, Action):
            log.note(Actions.TOPIC, None, fact.day - furthest(fact), fact.day + furthest(fact), [fact.id])
        elif isinstance(fact, Composition):
            log.note(Compositions.TOPIC, fact.index, fact.day - furthest(fact), fact.day + furthest(fact))
    return log.questions()


def kept_out(history: OfficialHistory) -> Iterator[KeptOut]:
    """The actions and retractions that a decision set aside, and that nothing has replaced since.

    New terms for an action that the index has are not among them.
    """
    now = Facts(history.record)
    published, onward = (history.known(date.min, through, for_quantities=True) for through in (date.min, date.max))
    for cause, set_aside in published.hidden.items():
        for _, batch in history.record.at(cause.position).entries(Actions, after=cause.position - 1):
            for each in (
                each for each in batch.facts if cause.fact_class == Actions.CLASS and set_aside.hides(Actions, each)
            ):
                stands = [bool(known.standing(Actions, each)) for known in (published, now)]
                if stands == [batch.retracts, not batch.retracts]:
                    statement = Doubt(cause.position, Actions, each.label, [each.day], batch.retracts, each)
                    yield KeptOut(statement, cause in onward.hidden and onward.hidden[cause].hides(Actions, each))
