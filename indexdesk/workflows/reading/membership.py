"""Why a security is in a maintained index or out of it, given all that has happened since the last review."""

from __future__ import annotations

from datetime import date

from indexdesk.workflows.selections.report import SelectionReport, Verdict
from ledger.record import Record
from projections.facts.publications import last_published
from projections.history.holdings import as_published
from projections.history.official import OfficialHistory
from projections.levels.trace import Change
from projections.rounding import decimal


def since_the_review(record: Record, review: SelectionReport, verdict: Verdict, on: date) -> Verdict:
    """The review's verdict, or the change that has overtaken it by the last day published through `on`."""
    id_, index = verdict.id, OfficialHistory.settled(record, review.index).index
    days = index.days(review.rebalance_date, min(on, last_published(record, index.id) or date.min))
    if not (days and index.rulebook(days[-1]).maintenance):
        return verdict
    replay = as_published(record, index.id, days[-1]).replay(days[-1], since=review.selection_date)
    steps = [step for step in replay.steps(index.variants[0]) if step.day > review.selection_date]
    changes = [(step.day, each) for step in steps for each in step.changes if each.id == id_]
    told = [f"{day}: {_told(each)}" for day, each in changes if each.note and each.cause.NOUN != "action"]
    told += [f"{step.day}: {step.note}" for step in steps if step.kind == "capping"]
    verdict = verdict._replace(workings=(*verdict.workings, *sorted(told)))
    turns = [(day, each) for day, each in changes if (each.note or each.shares_after) and not _stays(each)]
    close = replay.close(index.variants[0], days[-1])
    if not (turns and close):
        return verdict
    day, turn = turns[-1]
    is_in = id_ in close.basket.members()
    if day <= review.rebalance_date and is_in == verdict.selected:
        return verdict
    weight = decimal(round(close.basket.weights(close.market, close.row)[id_], 14)) if is_in else None
    return verdict._replace(selected=is_in, weight=weight, rule="maintenance", reason=f"on {day}, {_told(turn)}")


def _stays(change: Change) -> bool:
    return bool(change.shares_before and change.shares_after)


def _told(change: Change) -> str:
    return f"{change.note}, by the {change.cause}"
