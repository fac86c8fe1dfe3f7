"""Changes to a corporate action that an index treats otherwise than by its rulebook."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from indexdesk.importing.facts.batches import SourcedFact
from indexdesk.importing.review import Review
from ledger.events.actions import Action, Actions, Treatment, Treatments, action_of
from projections.facts.known import Facts
from projections.history.moved import is_moved
from projections.readiness.treatments import has_lapsed, may_stand_for


def follow(review: Review, taken: Sequence[SourcedFact]) -> None:
    """A treatment passes to the action that is plainly its own on another day. Any other change is warned of."""
    changed = {each.fact.key: each for each in taken}
    ids = {each.fact.id for each in taken}
    treatments = review.known.facts(Treatments, ids=ids) if ids else []
    treated = {each.key for each in treatments}
    passing = _passing(review.drafted, treatments) if treatments else {}
    for treatment in treatments:
        how = treatment.treatment + (f" by {treatment.successor}" if treatment.successor else "")
        what = f"{treatment.index}'s treatment of the {action_of(treatment)} ({how})"
        if action := passing.get(treatment):
            sheet = next(each.sheet for each in taken if each.fact.id == action.id)
            review.note(sheet, f"{what} passes to the {action_of(action)}")
            moved_on = treatment.model_copy(update={"ex_date": action.ex_date, "ref": action.ref})
            review.events += [Treatments(facts=(treatment,), retracts=True), Treatments(facts=(moved_on,))]
        elif (same := changed.get(treatment.action_key)) and review.mode == "retract":
            review.warn(same.sheet, f"{what} lapses with it, unless the action is imported for another day")
        elif same:
            terms = same.fact.terms or "none"
            review.warn(same.sheet, f"{what} holds for these terms too ({terms}). Check that it still suits them")
        elif review.mode != "retract" and has_lapsed(review.known, treatment):
            untreated = (each for each in taken if (treatment.index, *each.fact.key) not in treated)
            if like := [each for each in untreated if may_stand_for(each.fact, treatment)]:
                moved = min(like, key=lambda each: abs(each.fact.ex_date - treatment.ex_date))
                review.warn(
                    moved.sheet,
                    f"{what} has lapsed, and does not pass to the {moved.fact}. "
                    "Move or drop the treatment with `indexdesk treat`",
                )


def _passing(known: Facts, treatments: Sequence[Treatment]) -> dict[Treatment, Action]:
    """The lapsed treatments that have one successor, which no other of their index could claim."""
    treated = {each.key for each in treatments}
    claims = [
        (treatment, action)
        for treatment in treatments
        if has_lapsed(known, treatment)
        for action in _successors(known, treatment)
        if (treatment.index, *action.key) not in treated
    ]
    counts = Counter(key for treatment, action in claims for key in (treatment.key, (treatment.index, action)))
    return {each: action for each, action in claims if counts[each.key] == counts[each.index, action] == 1}


def _successors(known: Facts, treatment: Treatment) -> Iterator[Action]:
    """The actions of the same type and parties, on a nearby day, that were first recorded after the treatment."""
    like = Action.model_construct(**dict(zip(Action.KEY, treatment.action_key, strict=True)))
    old, made = known.statements(Actions, like)[-1].fact, known.statements(Treatments, treatment)[-1].position
    for each in known.facts(Actions, ids={old.id}):
        is_alike = (each.type, each.other_id) == (old.type, old.other_id) and is_moved(old, each)
        if is_alike and known.statements(Actions, each)[0].position > made:
            yield each
