"""Checking the hash chain, and that a replay still gives every level that was published."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from indexdesk.access.workers import Workers
from ledger.errors import BadInput, DeskError
from ledger.events.indices import CorrectionDecided, DaysWithdrawn, LevelsPublished
from ledger.extract import LeftOut
from ledger.record import Record
from ledger.store.catalog import Catalog
from ledger.store.integrity import breaks
from ledger.store.journal import Journal
from projections.display import brief
from projections.facts.index import index_ids
from projections.facts.publications import editions, last_published
from projections.history.official import OfficialHistory
from projections.rows import Rows


class Finding(NamedTuple):
    commit: int
    index: str | None  # type: ignore[assignment]
    problem: str


@brief
@dataclass(frozen=True)
class Verification:
    commits: int
    levels: int
    findings: Rows[Finding]
    # The last position that a signed checkpoint vouches for.
    signed_through: int = 0
    # Publications that no replay gives, but that have since been replaced, withdrawn or let stand by a decision.
    repaired: Rows[Finding] = Rows(Finding)  # noqa: RUF009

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
    findings = Rows(Finding, (each for _, found in outcomes for each in found.findings))
    repaired = Rows(Finding, (each for _, found in outcomes for each in found.repaired))
    levels = sum(count for count, _ in outcomes)
    return Verification(record.position, levels, findings, min(signed_through, record.position), repaired)


class Replayed(NamedTuple):
    findings: list[Finding]
    repaired: list[Finding]


def _checked(record: Record, index: str) -> tuple[int, Replayed]:
    return sum(len(each.lines) for _, each in record.entries(LevelsPublished, index)), replayed(record, index)


def replayed(record: Record, index: str) -> Replayed:
    """Every version of the official history: as it stands, and as it stood before each decision or withdrawal."""
    ends = {entry.position - 1 for kind in (CorrectionDecided, DaysWithdrawn) for entry in record.catalog(kind, index)}
    earlier = {each.commit: each for end in sorted(ends) if (each := _miscalculated(record.at(end), index))}
    if (now := _miscalculated(record, index)) is None:
        return Replayed([], list(earlier.values()))
    remedy = f". That is a calculation error: decide it with `indexdesk recalculate {index} --reason TEXT`"
    return Replayed(
        [now._replace(problem=now.problem + remedy)], [each for each in earlier.values() if each.commit != now.commit]
    )


def _miscalculated(record: Record, index: str) -> Finding | None:
    if (through := last_published(record, index)) is None:
        return None
    try:
        replays = OfficialHistory.settled(record, index).replays(through)
        changes = replays.departures(record, index)
        # Late facts may have made good what the replay lacked, and then there is nothing left to decide.
        if not changes or not OfficialHistory.decided(record, index).replays(through).departures(record, index):
            return None
    except LeftOut:
        raise
    except DeskError as error:
        return Finding(record.position, index, f"it cannot be replayed: {error}")
    old, new = changes[0]
    published_in = [each.position for each in editions(record, index, old.day, old.day)] or [record.position]
    now = (
        replays.stop.message if replays.stop else f"the replay gives {new.level} (divisor {new.divisor}, {new.status})"
    )
    problem = (
        f"{old.variant} of {old.day} was published as {old.level} (divisor {old.divisor}, {old.status}), but {now}"
    )
    return Finding(published_in[-1], index, f"{problem}; {len(changes)} level(s) differ")
