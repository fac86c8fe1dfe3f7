"""Checking the hash chain, and that a replay still gives every level that was published."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from ledger.errors import DeskError
from ledger.events.indices import CorrectionDecided
from ledger.record import Record
from ledger.store.integrity import breaks
from ledger.store.journal import Journal
from projections.basis import Basis
from projections.index import index_ids
from projections.publications import by_key, differences, editions, last_published, official
from projections.rows import Rows


class Finding(NamedTuple):
    commit: int
    index: str | None  # type: ignore[assignment]
    problem: str


@dataclass(frozen=True)
class Verification:
    commits: int
    levels: int
    findings: Rows[Finding]

    @property
    def ok(self) -> bool:
        return not self.findings

    def __bool__(self) -> bool:
        return self.ok


def verify(journal: Journal, record: Record, *, whole: bool) -> Verification:
    findings = [
        Finding(position, None, cause) for position, cause in breaks(journal, None if whole else record.position)
    ]
    levels = 0
    # A replay of events that cannot be trusted would prove nothing.
    for index in () if findings else index_ids(record):
        findings += replayed(record, index)
        levels += len(editions(record, index))
    return Verification(record.position, levels, Rows(Finding, findings))


def replayed(record: Record, index: str) -> Iterator[Finding]:
    """Every version of the official history: as it stood before each decision on a correction, and now."""
    decisions = [card.position for card in record.cards(CorrectionDecided, index)]
    for position in sorted({*(each - 1 for each in decisions), record.position}):
        then = record.at(position)
        if (through := last_published(then, index)) is None:
            continue
        try:
            history = Basis.official(then, index).history(through)
        except DeskError as error:
            yield Finding(position, index, f"it cannot be replayed: {error}")
            return
        if changes := differences(official(then, index), by_key(history.lines())):
            old, new = changes[0]
            published_in = [each.position for each in editions(then, index, old.day, old.day)] or [position]
            now = (
                history.stop.message
                if history.stop
                else f"the replay gives {new.level} (divisor {new.divisor}, {new.status})"
            )
            then_was = f"{old.level} (divisor {old.divisor}, {old.status})"
            problem = f"{old.variant} of {old.day} was published as {then_was}, but {now}"
            yield Finding(published_in[-1], index, f"{problem}; {len(changes)} level(s) differ")
            return
