"""Which indices are built on which, so that each can be closed after those below it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

from ledger.errors import BadInput
from ledger.events.actions import Treatments
from ledger.events.event import Event
from ledger.events.indices import BuiltOn, Compositions, IndexDefined
from ledger.events.rulings import Amendments, MemberChanges
from ledger.record import Record
from ledger.rulebook import Rulebook
from ledger.rulebook.composition import Rules
from ledger.rulebook.screens import Securities
from projections.history.families import newly_followed, rulebooks_in


def underlying(record: Record, index: str) -> list[str]:
    """The other indices of this ledger whose levels an index has ever held or read, or whose members it takes."""
    named = {id_ for _, each in record.entries(BuiltOn, index) for id_ in each.indices}
    named.update(
        *(each.indices for each in links(record, [event for _, event in record.drafts]) if each.index == index)
    )
    named |= {each.entrant for _, batch in record.entries(MemberChanges, index) for each in batch.facts if each.entrant}
    named |= {
        each.successor for _, batch in record.entries(Treatments, index) for each in batch.facts if each.successor
    }
    rulebooks = _rulebooks(record, index)
    named.update(*(each.composition.reads() for each in rulebooks if isinstance(each.composition, Rules)))
    named.update(*(each.parents() for each in rulebooks))
    return sorted({name.partition(":")[0] for name in named} & record.subjects(IndexDefined) - {index}) if named else []


def candidates(record: Record, index: str) -> set[str]:
    """What an index's rules name as its universe, less any variant. Only so can another index be a candidate."""
    rules = (each.composition for each in _rulebooks(record, index) if isinstance(each.composition, Rules))
    return {
        id_.partition(":")[0] for each in rules if isinstance(each.universe, Securities) for id_ in each.universe.ids
    }


def with_links(record: Record, events: Sequence[Event]) -> list[Event]:
    """The events, and all that must be recorded with them where they tie one index to another."""
    _refuse_circles(record, events)
    return [*events, *links(record, events), *newly_followed(record, events)]


def links(record: Record, events: Sequence[Event]) -> list[BuiltOn]:
    """What must be recorded beside compositions that hold other indices."""
    batches = [event for event in events if isinstance(event, Compositions)]
    defined, held = record.subjects(IndexDefined) if batches else frozenset(), defaultdict[str, set[str]](set)
    for composition in (each for batch in batches for each in batch.facts):
        held[composition.index] |= defined & {
            id_.partition(":")[0] for id_ in (*composition.members, *composition.reserves)
        }
    return [BuiltOn(index=index, indices=tuple(sorted(others))) for index, others in held.items() if others]


def _rulebooks(record: Record, index: str) -> list[Rulebook]:
    defined = [each.rulebook for _, each in record.entries(IndexDefined, index)[-1:]]
    return defined + [each.rulebook for _, batch in record.entries(Amendments, index) for each in batch.facts]


def _refuse_circles(record: Record, events: Sequence[Event]) -> None:
    """No index of a circle could ever be closed first."""
    for rulebook in (each for each in rulebooks_in(events) if each.parents()):
        after, paths = record.plus(events), [[rulebook.id]]
        for path in paths:
            for other in underlying(after, path[-1]):
                if other == rulebook.id:
                    raise BadInput(f"Indices cannot rest on one another in a circle: {', '.join([*path, other])}.")
                paths += [[*path, other]] if all(other != each[-1] for each in paths) else []
