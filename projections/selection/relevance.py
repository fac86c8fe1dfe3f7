"""Which late facts could change a selection. Selecting again is slow, so the others are passed over."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from ledger.events.actions import Actions
from ledger.events.blocks import InterestRates, Prices, Volumes
from ledger.events.event import Event
from ledger.events.filings import AnnualFilings
from ledger.events.reference import Securities
from ledger.events.selection_inputs import (
    Estimates,
    HealthStatistics,
    Reports,
    RevenueItems,
    ShareCounts,
    UniverseMembers,
    UseShares,
)
from ledger.events.selections import SelectionMade
from ledger.record import CatalogEntry
from ledger.rulebook.composition import Rules
from ledger.rulebook.screens import Imported
from projections.facts.index import Index
from projections.facts.known import Facts
from projections.selection.inputs import Inputs


def relevant(
    index: Index, since: int, olds: Sequence[SelectionMade], late: Iterable[tuple[type[Event], CatalogEntry]]
) -> Iterator[CatalogEntry]:
    """Of the events after the position `since`, all but those known to be about something else."""
    record = index.known.record
    books = [rules for version in index.versions if isinstance(rules := version.rulebook.composition, Rules)]
    universes = {rules.universe.name for rules in books if isinstance(rules.universe, Imported)}
    # Unless its universe is a list, any security may turn out to be a candidate.
    if not all(isinstance(rules.universe, Imported) or getattr(rules.universe, "ids", ()) for rules in books):
        yield from (entry for _, entry in late)
        return
    themed = any(block.method == "theme-exposure" for rules in books for block in rules.scores.values())
    ids = {each.id for old in olds for each in old.candidates}.union(*(rules.set_aside() for rules in books))
    for known in (index.known, Facts(record.at(since))):
        ids.update(*[classes for classes in Inputs(known).classes.values() if not ids.isdisjoint(classes)])
        ids |= {each.other_id for each in known.facts(Actions, ids=ids) if each.other_id}

    def bears(kind: type[Event], entry: CatalogEntry) -> bool:
        if kind is UniverseMembers:
            return entry.scope.subject in universes
        if kind in (AnnualFilings, HealthStatistics, RevenueItems, UseShares):
            return themed
        if issubclass(kind, Prices | Volumes):
            return not ids.isdisjoint(record.fetch(kind, [entry])[0].event.ids)
        if issubclass(kind, Actions | Securities | ShareCounts | Reports | Estimates):
            return any(each.id in ids for each in record.fetch(kind, [entry])[0].event.facts)
        return kind is not InterestRates

    yield from (entry for kind, entry in late if bears(kind, entry))
