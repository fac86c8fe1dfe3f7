"""Which parts a motion's effect has. One that cannot be worked out says why, and holds nothing up."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterator
from datetime import date
from functools import cached_property, partial

from indexdesk.workflows.committee.effect import levels, past, weights
from indexdesk.workflows.committee.effect.outlook import Outlook
from indexdesk.workflows.committee.rulings import effects
from ledger import prose
from ledger.errors import BadInput, Fault, Stopped
from ledger.events import committees as terms
from ledger.events.committees import EffectPart, MotionProposed, RuleChange
from ledger.record import Record
from ledger.rulebook.composition import Rules
from projections.facts.committees import Motion
from projections.facts.publications import last_published
from projections.history.built_on import with_links

BACK_TEST = "past"
_TITLES = {
    "terms": "The terms",
    "selection": "The next selection",
    "members": "Members and weights",
    "level": "The level",
    "published": "Published levels",
    "end": "The end of the index",
    BACK_TEST: "The past under both rules",
}
Work = Callable[[EffectPart], EffectPart]


def has_an_effect(proposal: MotionProposed) -> bool:
    return not isinstance(proposal.terms, terms.ForTheRecord | terms.KeepWaiting)


class Effect:
    """A motion's effect by one record. Each part is worked out when it is first asked for."""

    def __init__(self, record: Record, proposal: MotionProposed) -> None:
        self._record, self._proposal = record, proposal
        self._outlook: Outlook | None = None
        self._refusal = _tried("terms", self._approve) if has_an_effect(proposal) else None

    @cached_property
    def rules(self) -> tuple[RuleChange, ...]:
        if not (self._outlook and isinstance(self._outlook.terms, terms.Amend)):
            return ()
        return tuple(RuleChange(*each) for each in prose.changed(*self._outlook.rulebooks()))

    @cached_property
    def quick(self) -> tuple[EffectPart, ...]:
        if self._outlook is None:
            return (self._refusal,) if self._refusal else ()
        return tuple(_tried(key, partial(work, self._outlook)) for key, work in _quick(self._outlook))

    def back_test(self, unless: str | None = None) -> tuple[EffectPart, ...]:
        """The one slow part, which only a change of rules has. `unless` is a reason not to run it."""
        if not (self._outlook and isinstance(self._outlook.terms, terms.Amend)):
            return ()
        if unless:
            return (EffectPart(BACK_TEST, _TITLES[BACK_TEST], problem=unless),)
        return (_tried(BACK_TEST, partial(past.under_both, self._outlook)),)

    def _approve(self, part: EffectPart) -> EffectPart:
        record, proposal = self._record, self._proposal
        # Notice is judged when the votes are counted. As of the proposal's day it was in order.
        events = effects(record, proposal, proposal.on, proposal.short_notice)
        about = proposal.terms
        while isinstance(about, terms.Rescind):
            about = Motion.of(record, about.motion).proposal.terms
        published = last_published(record, proposal.index)
        after = record.plus(with_links(record, events))
        self._outlook = Outlook(
            proposal.index, record, after, about, published, max(proposal.on, published or date.min)
        )
        return part


def _quick(outlook: Outlook) -> Iterator[tuple[str, Callable[[Outlook, EffectPart], EffectPart]]]:
    match outlook.terms:
        case terms.Amend():
            if any(isinstance(each.composition, Rules) for each in outlook.rulebooks()):
                yield "selection", weights.selections
        case terms.Add() | terms.Remove() | terms.Replace():
            yield "members", weights.at_the_open
        case terms.Settle():
            yield "members", weights.settled
        case terms.Terminate():
            yield "end", levels.ending
            return
        case terms.WithdrawDays():
            yield "published", levels.withdrawn
            return
    if isinstance(outlook.terms, terms.Correct) or outlook.reaches_back:
        yield "published", levels.corrected
    elif isinstance(outlook.terms, terms.Price | terms.Remove | terms.Replace):
        yield "level", levels.on_the_day


def _tried(key: str, work: Work) -> EffectPart:
    part = EffectPart(key, _TITLES[key])
    try:
        return work(part)
    except (BadInput, Stopped) as error:
        return part._replace(problem=str(error))
    except Fault:
        raise
    except Exception as error:
        # A committee must be able to decide, and so to mend an index, even where a what-if meets a bug.
        logging.getLogger(__name__).exception("The effect of a motion could not be worked out")
        return part._replace(problem=f"An error in indexdesk: {type(error).__name__}: {error}")
