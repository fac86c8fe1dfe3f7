"""The selections that stand, and the rebalances that need none."""

from __future__ import annotations

from datetime import date

from ledger.events.indices import Compositions
from ledger.events.rulings import Settlements
from ledger.events.selections import SelectionMade
from ledger.record import CatalogEntry, Record
from projections.facts.calendars import DAY
from projections.facts.known import Facts
from projections.facts.publications import withdrawn_from


def standing(record: Record, index: str, first: date = date.min, last: date = date.max) -> list[CatalogEntry]:
    """The catalog's selections, less those that were made again, or on a day that has since been withdrawn."""
    withdrawn = withdrawn_from(record, index)
    latest = {entry.scope.last: entry for entry in record.catalog(SelectionMade, index, first=first)}
    return [each for each in latest.values() if each.scope.first <= min(last, withdrawn(each.position) - DAY)]


def answered(known: Facts, index: str, first: date, last: date = date.max) -> set[date]:
    """The rebalance days from `first` to `last` with a selection, a composition, or a decision to do without."""
    days = {entry.scope.last for entry in standing(known.record, index, first) if entry.scope.last <= last}
    days |= {each.day for each in known.facts(Compositions, index, first, last)}
    return days | {each.day for each in known.facts(Settlements, index, first, last)}
