"""Taking an extract from a stored ledger."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container

from ledger.digests import fingerprint
from ledger.extract import Extract, Link, Place, Stub
from ledger.store.catalog import catalog
from ledger.store.journal import JOURNAL, Journal, damaged
from ledger.store.schema import CATALOG


def extract(journal: Journal, through: int, numbers: Container[int]) -> Extract:
    """Every commit up to a position, with the events of these numbers as they are stored."""
    entries = {entry.number: entry for entry in catalog(journal, CATALOG.c.position <= through)}
    stubs: dict[int, list[Stub]] = defaultdict(list)
    states = {}
    for number, stored in journal.scan():
        if entry := entries.get(number):
            stubs[entry.position].append(
                Stub(topic=entry.topic, sha256=fingerprint(stored.state), **entry.scope._asdict())
            )
            if number in numbers:
                states[Place(entry.position, len(stubs[entry.position]), entry.topic)] = stored.state
        elif (stored.originator_id, stored.originator_version) == (JOURNAL, through):
            break
    links = [Link(commit=commit, events=tuple(stubs[commit.position])) for commit in journal.commits(0, through)]
    taken = Extract(links, states)
    for position, _ in taken.breaks():
        raise damaged(position)
    return taken
