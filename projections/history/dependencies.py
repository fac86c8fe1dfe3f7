"""Which events can have a bearing on an index."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence, Set
from datetime import date

from ledger.events import TOPICS
from ledger.events.actions import Actions
from ledger.events.blocks import Block, Prices
from ledger.events.event import Event
from ledger.events.indices import BuiltOn, Compositions, IndexDefined, LevelsPublished
from ledger.events.reference import Securities
from ledger.events.rulings import Amendments, MemberChanges
from ledger.record import CatalogEntry, Record
from ledger.rulebook.composition import Rules


def catalog(record: Record, index: str, after: int, through: date) -> Iterator[tuple[type[Event], CatalogEntry]]:
    """The events after a position that speak of the days through `through`, and that its levels could depend on."""
    for kind in TOPICS.values():
        if kind.CLASS is None:
            continue
        if kind is LevelsPublished:
            subjects: list[str | None] = [*underlying(record, index)]
        else:
            subjects = [None] if issubclass(kind, Block) else ["", index]
        for subject in subjects:
            yield from ((kind, entry) for entry in record.catalog(kind, subject, last=through, after=after))


def concerns(record: Record, kind: type[Event], entry: CatalogEntry, ids: Set[str]) -> bool:
    """False for prices, actions and attributes of other securities than these."""
    if kind is Prices:
        return Prices.may_hold(entry.scope, sorted(ids)) and not ids.isdisjoint(
            record.fetch(Prices, [entry])[0].event.ids
        )
    if kind is Actions:
        return any(each.id in ids for each in record.fetch(Actions, [entry])[0].event.facts)
    if kind is Securities:
        return any(each.id in ids for each in record.fetch(Securities, [entry])[0].event.facts)
    return True


def underlying(record: Record, index: str) -> list[str]:
    """The other indices of this ledger whose levels an index has ever held or read."""
    named = {id_ for _, each in record.entries(BuiltOn, index) for id_ in each.indices}
    named.update(
        *(each.indices for each in links(record, [event for _, event in record.drafts]) if each.index == index)
    )
    named |= {each.entrant for _, batch in record.entries(MemberChanges, index) for each in batch.facts if each.entrant}
    rulebooks = [each.rulebook for _, each in record.entries(IndexDefined, index)]
    rulebooks += [each.rulebook for _, batch in record.entries(Amendments, index) for each in batch.facts]
    named.update(*(each.composition.reads() for each in rulebooks if isinstance(each.composition, Rules)))
    return sorted({name.partition(":")[0] for name in named} & record.subjects(IndexDefined) - {index}) if named else []


def links(record: Record, events: Sequence[Event]) -> list[BuiltOn]:
    """What must be recorded beside compositions that hold other indices."""
    batches = [event for event in events if isinstance(event, Compositions)]
    defined, held = record.subjects(IndexDefined) if batches else frozenset(), defaultdict[str, set[str]](set)
    for composition in (each for batch in batches for each in batch.facts):
        held[composition.index] |= defined & {
            id_.partition(":")[0] for id_ in (*composition.members, *composition.reserves)
        }
    return [BuiltOn(index=index, indices=tuple(sorted(others))) for index, others in held.items() if others]
