"""Checking the hash chain, and that a replay still gives every level that was published."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from indexdesk.access.workers import Workers
from ledger.errors import BadInput, DeskError
from ledger.events.indices import CorrectionDecided, LevelsPublished
from ledger.record import Record
from ledger.store.catalog import Catalog
from ledger.store.integrity import breaks
from ledger.store.journal import Journal
from projections.facts.index import index_ids
from projections.facts.publications import by_key, differences, editions, last_published, official
from projections.history.official import OfficialHistory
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
    # The last position that a signed checkpoint vouches for.
    signed_through: int = 0

    @property
    def ok(self) -> bool:
        return not self.findings

    def __bool__(self) -> bool:
        return self.ok


def verify(
    journal: Journal,
    record: Record,
    workers: Workers,
    whole: bool,
    checkpoints: str | Path | None,
    public_keys: Sequence[str | Path],
) -> Verification:
    """Unless `whole`, what was committed after the record's position is not looked at."""
    if bool(checkpoints) != bool(public_keys):
        raise BadInput("Signed checkpoints are checked with both --checkpoints and --public-key.")
    broken, signed_through = list(breaks(journal, None if whole else record.position)), 0
    if checkpoints and not broken:
        from indexdesk.workflows.verification.signing import held_to

        keys = [Path(each).expanduser() for each in public_keys]
        signed_through, broken = held_to(journal, Path(checkpoints).expanduser(), keys)
    if broken:
        # A replay of events that cannot be trusted would prove nothing.
        return Verification(record.position, 0, Rows(Finding, (Finding(at, None, cause) for at, cause in broken)))
    Catalog(journal).require_known_topics(record.position)
    outcomes = list(workers.map(_checked, record, index_ids(record)))
    findings = Rows(Finding, (finding for _, found in outcomes for finding in found))
    levels = sum(count for count, _ in outcomes)
    return Verification(record.position, levels, findings, min(signed_through, record.position))


def _checked(record: Record, index: str) -> tuple[int, list[Finding]]:
    return sum(len(each.lines) for _, each in record.entries(LevelsPublished, index)), list(replayed(record, index))


def replayed(record: Record, index: str) -> Iterator[Finding]:
    """Every version of the official history: as it stood before each decision on a correction, and now."""
    decisions = [entry.position for entry in record.catalog(CorrectionDecided, index)]
    for position in sorted({*(each - 1 for each in decisions), record.position}):
        then = record.at(position)
        if (through := last_published(then, index)) is None:
            continue
        try:
            history = OfficialHistory.official(then, index).replays(through)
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
