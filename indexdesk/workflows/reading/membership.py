"""Why a security is in a maintained index or out of it, given all that has happened since the last review."""

from __future__ import annotations

from datetime import date

from indexdesk.workflows.selections.report import SelectionReport, Verdict
from ledger.events.actions import EXITS, Action
from ledger.record import Record
from projections.facts.publications import last_published
from projections.history.holdings import as_published, closing
from projections.history.official import OfficialHistory
from projections.levels.replay import Close
from projections.levels.trace import Change
from projections.rounding import decimal


def since_the_review(record: Record, review: SelectionReport, verdict: Verdict, on: date) -> Verdict:
    """The review's verdict, or the change that has overtaken it by the last day published through `on`."""
    id_, index = verdict.id, OfficialHistory.settled(record, review.index).index
    days = index.days(review.selection_date, min(on, last_published(record, index.id) or date.min))
    if not (days and index.rulebook(days[-1]).maintenance):
        return verdict
    replay = as_published(record, index.id, days[-1]).replay(days[-1], since=review.selection_date)
    steps = [step for step in replay.steps(index.variants[0]) if step.day > review.selection_date]
    changes = [(step.day, each) for step in steps for each in step.changes if each.id == id_ and _is_told(each)]
    told = [f"{day}: {_told(each)}" for day, each in changes]
    told += [f"{step.day}: {step.note}" for step in steps if step.kind == "capping"]
    verdict = verdict._replace(workings=(*verdict.workings, *sorted(told)))

    weight = _weights(closing(replay, index.variants[0], days[-1]), review.rebalance_date).get(id_)
    is_in = weight is not None
    turns = [(day, each) for day, each in changes if bool(each.shares_after) == is_in != bool(each.shares_before)]
    turns += [(day, each) for day, each in changes if not (is_in or each.shares_before or each.shares_after)]
    day, turn = max(turns, key=lambda each: each[0], default=(date.min, None))
    if is_in == verdict.selected and ((day <= review.rebalance_date and verdict.rule != "universe") or turn is None):
        return verdict
    unseen = f"it {'entered' if is_in else 'left'} the composition of {review.rebalance_date} while that was pending"
    reason = f"on {day}, {_told(turn)}" if turn else unseen
    return verdict._replace(
        selected=is_in, weight=decimal(round(weight, 14)) if weight else None, rule="maintenance", reason=reason
    )


def _weights(close: Close, rebalance: date) -> dict[str, float]:
    """The weights of the review's composition while that is pending, and afterwards those of the index."""
    market, row, rebalancer = close.market, close.row, close.rebalancer
    for pending in (each for each in rebalancer.pending if each.composition.date == rebalance):
        return rebalancer.target(pending, row)
    basket = close.next_basket
    members = basket.members()
    return {id_: weight for id_, weight in basket.weights(market, row).items() if id_ in members}


def _is_told(change: Change) -> bool:
    is_routine = isinstance(change.cause, Action) and change.cause.type not in EXITS and change.shares_before
    return bool(change.note) and not is_routine


def _told(change: Change) -> str:
    return f"{change.note}, by the {change.cause}"
