"""Which treatment an open correction gets: the one that the committee has ruled, or else the rulebook's."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from typing import Literal, NamedTuple

from ledger.errors import Stopped
from ledger.events.actions import Action, Actions
from ledger.events.blocks import Prices
from ledger.events.facts import Fact
from ledger.events.indices import CorrectionReferred
from ledger.events.reference import ReferencePrice
from ledger.events.rulings import CorrectionRulings
from ledger.rulebook.policies import CorrectionRule, Remedy
from projections.facts.calendars import DAY
from projections.history.corrections import Correction
from projections.history.moved import furthest, is_moved
from projections.levels.variant import Stop
from projections.market import references
from projections.market.quotes import last_quoted


class Verdict(NamedTuple):
    treatment: Remedy | Literal["committee"]
    why: str
    motion: str | None = None


def verdict(correction: Correction, on: date) -> Verdict:
    if ruling := ruled(correction, on):
        return ruling
    if is_referred(correction):
        return Verdict("committee", "it has been referred to the committee")
    rule: CorrectionRule = getattr(correction.history.index.rulebook(on).corrections, correction.fact_class)
    tests = list(_tests(correction, rule, on))
    treatment = rule.treatment if all(passed for passed, _ in tests) else rule.otherwise
    assert treatment, "a rule with a test has an `otherwise`"
    says = "calls for the committee" if treatment == "committee" else f"says {treatment}"
    when = f"for one that is {' and '.join(reason for _, reason in tests)}" if tests else "whatever their age and size"
    why = f"the policy for {correction.fact_class} errors {says} {when}"
    if treatment != "committee" and (reason := objection(correction, treatment)):
        return Verdict("committee", f"{why}, but {reason}")
    return _carried_out(correction, Verdict(treatment, why))


def is_referred(correction: Correction) -> bool:
    history, causes = correction.history, {*correction.causes}
    referrals = history.record.entries(CorrectionReferred, history.id, after=min(causes).position)
    return any(not causes.isdisjoint(each.causes) for _, each in referrals)


def objection(correction: Correction, treatment: Remedy) -> str | None:
    """Why a treatment cannot be carried out, or would make the level jump with no notice that says so."""
    if treatment == "restate":
        return None
    keeps_quantities = treatment != "forward"
    if correction.miscalculated:
        return "no replay gives the quantities that it would keep" if keeps_quantities else None
    if treatment == "restate-levels" and (correction.error.moves or correction.error.replaces):
        return "the shares must follow an action or a rebalance that these facts move or rest on"
    if treatment == "leave" and (coming := _coming_half(correction)):
        return f"it would also have to disregard the {coming}, which speaks of a coming day"
    if keeps_quantities and (twice := _applied_twice(correction, treatment)):
        return f"it would keep the retracted {twice}, and so apply that twice"
    if keeps_quantities and _changes_a_deduction(correction, treatment):
        return "a deduction runs from one reset to the next, and cannot change in between"
    if keeps_quantities and (requoted := _requoted(correction)):
        return f"the shares of {', '.join(requoted)} were fixed in another currency and cannot be kept"
    if treatment == "restate-levels" and (reference := _reference_after(correction)):
        return f"the divisor took in the gap from the wrong close to the {reference}"
    left = correction.published.against(correction.under(treatment))
    if left.stop or left.shares or (left.levels and treatment != "restate-levels"):
        return "the published days cannot stand beside the late facts that speak of coming ones"
    if keeps_quantities and (stop := _next_stop(correction, treatment)) and not _next_stop(correction, "restate"):
        return f"the next day cannot be calculated without the late facts. {stop.message.rstrip('.')}"
    return None


def ruled(correction: Correction, on: date) -> Verdict | None:
    """A ruling is on the error that the members saw, and not on one that has grown since."""
    history, positions = correction.history, [cause.position for cause in correction.causes]
    for _, batch in reversed(history.record.entries(CorrectionRulings, history.id, last=on, after=max(positions) - 1)):
        for ruling in reversed(batch.facts):
            if ruling.commit in positions and not objection(correction, ruling.treatment):
                why = f"the committee decided so in motion {ruling.motion}"
                return _carried_out(correction, Verdict(ruling.treatment, why, ruling.motion))
    return None


def _carried_out(correction: Correction, chosen: Verdict) -> Verdict:
    if chosen.treatment == "leave" and not correction.set_aside("leave"):
        return chosen._replace(treatment="forward", why=f"{chosen.why}, and only coming days read these facts")
    return chosen


def _tests(correction: Correction, rule: CorrectionRule, on: date) -> Iterator[tuple[bool, str]]:
    if rule.within_days is not None:
        age = len(correction.history.index.calendar(on).between(correction.first + DAY, on))
        within = age <= rule.within_days
        yield within, f"{age} calculation day(s) old, {'within' if within else 'past'} the limit of {rule.within_days}"
    if rule.min_bp is not None:
        largest = correction.largest_bp
        size = f"{largest:.2f} bp at most" if largest.is_finite() else "of a size that the levels do not show"
        large = largest >= rule.min_bp
        yield large, f"{size}, {'at or above' if large else 'below'} the threshold of {rule.min_bp} bp"


def _next_stop(correction: Correction, treatment: Remedy) -> Stop | None:
    history = correction.under(treatment)
    with suppress(Stopped):
        if day := history.index.day_after(correction.through):
            return history.replay(day, closed_through=correction.through, since=day).stop
    return None


def _coming_half(correction: Correction) -> Fact | None:
    """Whether two facts are one move is a guess, which must not decide what a coming day reads."""
    out = {(each.topic, each.label) for each in correction.set_aside("leave")}
    halves = (each for move in correction.error.moves for each in move if each.days[0] > correction.through)
    return next((each.fact for each in halves if (each.kind.TOPIC, each.label) in out), None)


def _applied_twice(correction: Correction, treatment: Remedy) -> str | None:
    """A retracted action that stays in the published days, while its replacement is on record for a coming one."""
    kept = {each.label for each in correction.set_aside(treatment) if each.topic == Actions.TOPIC}
    for old in (each.fact for each in correction.error.statements if each.retracts and each.label in kept):
        if isinstance(old, Action):
            known = correction.under(treatment).index.known
            coming = known.facts(Actions, None, correction.through + DAY, old.day + furthest(old), ids={old.id})
            if new := next((each for each in coming if is_moved(old, each)), None):
                return f"{old} beside the {new}"
    return None


def _changes_a_deduction(correction: Correction, treatment: Remedy) -> bool:
    """A rule that was kept out of the published days counts from the next."""
    histories, day = (correction.published.settled, correction.under(treatment)), correction.through + DAY
    old, new = (each.index.rulebook(day).needed_overlays().values() for each in histories)
    return [getattr(each, "deduction", None) for each in old] != [getattr(each, "deduction", None) for each in new]


def _reference_after(correction: Correction) -> ReferencePrice | None:
    """A reference price of the published days that was measured from a close which the error changes."""
    index = correction.history.index
    closes = {(each.label, day) for each in correction.error.statements if each.kind is Prices for day in each.days}
    if not closes:
        return None
    first, ids = min(day for _, day in closes), {id_ for id_, _ in closes}
    for fact in references.recorded(index.known, index.rulebook(first), ids, first + DAY, correction.through):
        last = last_quoted(index.known.grid(Prices, [fact.id], first, fact.date - DAY)).get(fact.id, date.min)
        if any(id_ == fact.id and last <= day < fact.date for id_, day in closes):
            return fact
    return None


def _requoted(correction: Correction) -> list[str]:
    """The securities in play whose currency the error changes."""
    if correction.fact_class == "data":
        return []
    day, published = correction.through, correction.published
    old, new = (each.known(day, day).securities for each in (published.settled, correction.under("restate")))
    in_play = {id_ for state in published.replays.parts[-1][1].states.values() for id_ in state.ids()}
    return sorted(id_ for id_ in in_play if id_ in new and old.on(id_, day).currency != new.on(id_, day).currency)
