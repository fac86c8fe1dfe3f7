"""Changes to a corporate action that an index treats otherwise than by its rulebook."""

from __future__ import annotations

from collections.abc import Sequence

from indexdesk.importing.facts.batches import SourcedFact
from indexdesk.importing.review import Review
from ledger.events.actions import Actions, Treatment, Treatments
from projections.facts.known import Facts
from projections.readiness.treatments import action_of, may_stand_for


def warn(review: Review, taken: Sequence[SourcedFact]) -> None:
    """A treatment is tied to an action's type, ex-date and ref, and was chosen on the terms that it had then."""
    changed = {each.fact.key: each for each in taken}
    ids = {each.fact.id for each in taken}
    treatments = review.known.facts(Treatments, ids=ids) if ids else []
    treated = {each.key for each in treatments}
    for treatment in treatments:
        how = treatment.treatment + (f" by {treatment.successor}" if treatment.successor else "")
        what = f"{treatment.index}'s treatment of the {action_of(treatment)} ({how})"
        if (same := changed.get(treatment.action_key)) and review.mode == "retract":
            review.warn(same.sheet, f"{what} lapses with it. Move or drop the treatment with `indexdesk treat`")
        elif same:
            terms = same.fact.terms or "none"
            review.warn(same.sheet, f"{what} holds for these terms too ({terms}). Check that it still suits them")
        elif review.mode != "retract" and _has_lapsed(review.known, treatment):
            untreated = (each for each in taken if (treatment.index, *each.fact.key) not in treated)
            if like := [each for each in untreated if may_stand_for(each.fact, treatment)]:
                moved = min(like, key=lambda each: abs(each.fact.ex_date - treatment.ex_date))
                review.warn(
                    moved.sheet,
                    f"{what} has lapsed, and does not pass to the {moved.fact}. "
                    "Move or drop the treatment with `indexdesk treat`",
                )


def _has_lapsed(known: Facts, treatment: Treatment) -> bool:
    actions = known.facts(Actions, first=treatment.ex_date, last=treatment.ex_date, ids={treatment.id})
    return all(each.key != treatment.action_key for each in actions)
