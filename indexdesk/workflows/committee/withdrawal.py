"""Withdrawing days that were published on a mistaken date."""

from __future__ import annotations

from datetime import date

from indexdesk.workflows.selections.selecting import recorded
from ledger.errors import BadInput
from ledger.events.event import Event
from ledger.events.indices import Compositions, DaysWithdrawn
from projections.facts.index import Index
from projections.facts.publications import last_published, official


def withdrawn(index: Index, motion: str, first: date) -> list[Event]:
    """The days from `first` on go, and so do the selections that were made on them."""
    record = index.known.record
    days = sorted({day for day, _ in official(record, index.id, first)})
    if not days:
        last = last_published(record, index.id)
        so_far = f"Its last published day is {last}." if last else "It has published nothing."
        raise BadInput(f"{index.id} has no level to withdraw from {first} on. {so_far}")
    selected = {(each.day, each.rebalance) for _, each in recorded(record, index.id, days[0])}
    compositions = [
        each
        for each in index.known.facts(Compositions, index.id, days[0])
        if (each.selection_date, each.date) in selected
    ]
    retractions = Compositions.cut(((each, 0) for each in compositions), retracts=True)
    return [DaysWithdrawn(index=index.id, motion=motion, days=tuple(days)), *retractions]
