"""Approving or rejecting what is staged. An approval does the work again, and counts only if it comes out the same."""

from __future__ import annotations

import datetime
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from indexdesk.access.open_ledger import Draft
from indexdesk.workflows.approval import staging
from indexdesk.workflows.closing import acceptances
from indexdesk.workflows.closing.close import attempt
from indexdesk.workflows.corrections.decisions import decide_next
from ledger.chain import Commit
from ledger.errors import BadInput, Stopped
from ledger.events.approvals import Figure, Staged, StagingDecided
from ledger.events.event import Event
from ledger.record import Entry, Record
from projections.display import brief
from projections.facts.publications import last_published
from projections.rows import Rows

_COMMANDS = {"close": "close", "correction": "recalculate", "acceptance": "accept"}


@brief
@dataclass(frozen=True)
class Staging:
    """What one person staged in a `commit`. It is `waiting` for another, or has `lapsed` and says why."""

    index: str
    commit: int
    kind: str
    what: str
    by: str
    at: datetime.datetime
    reason: str
    state: str
    lapsed: str | None
    figures: Rows[Figure]
    warnings: tuple[str, ...]


class Redone(NamedTuple):
    """The events that an approval would record now, or why it has lapsed."""

    events: list[Event]
    summary: str
    snapshots: list[tuple[datetime.date, bytes]]
    lapsed: str | None = None


def standing(record: Record, index: str) -> list[Entry[Staged]]:
    """What waits for a decision. A close whose days have been published in another way no longer does."""
    published = last_published(record, index) or datetime.date.min
    return [
        each for each in staging.undecided(record, index) if each.event.kind != "close" or each.event.day > published
    ]


def stagings(record: Record, index: str) -> Iterator[Staging]:
    for position, staged in standing(record, index):
        yield shown(record, position, staged, _redone(record, position, staged).lapsed)


def shown(record: Record, position: int, staged: Staged, lapsed: str | None = None, state: str = "waiting") -> Staging:
    commit, figures = _commit(record, position), Rows(Figure, staged.figures)
    who = commit.actor, commit.recorded_at, commit.reason
    return Staging(
        staged.index,
        position,
        staged.kind,
        staged.what,
        *who,
        "lapsed" if lapsed else state,
        lapsed,
        figures,
        staged.warnings,
    )


def is_own(record: Record, position: int, actor: str) -> bool:
    return _commit(record, position).actor.strip().casefold() == actor.strip().casefold()


def approve(record: Record, index: str, position: int) -> Draft[Redone]:
    staged = _still_standing(record, index, position)
    done = _redone(record, position, staged)
    if done.lapsed:
        again = f"Stage it again with `indexdesk {_COMMANDS[staged.kind]}`, or drop it with `indexdesk reject`."
        raise Stopped(f"{staged.what}, staged in commit {position}, has lapsed: {done.lapsed}. {again}")
    return Draft([*done.events, StagingDecided(index=index, staged=position, approved=True)], done.summary, done)


def reject(record: Record, index: str, position: int) -> Draft[None]:
    staged = _still_standing(record, index, position)
    return Draft(
        [StagingDecided(index=index, staged=position, approved=False)], f"Rejected for {index}: {staged.what}", None
    )


def last_rejected(record: Record, index: str) -> Entry[Staged] | None:
    """The last work that was staged for an index, if it was rejected."""
    last = record.latest(Staged, index)
    decided = record.latest(StagingDecided, index)
    is_rejected = last and decided and decided.event.staged == last.position and not decided.event.approved
    return last if is_rejected else None


def was_rejected(record: Record, index: str) -> bool:
    """Whether the last close to be staged was rejected, and none of its inputs has changed since."""
    last = last_rejected(record, index)
    return last is not None and last.event.kind == "close" and not staging.changed_input(record, *last)


def _still_standing(record: Record, index: str, position: int) -> Staged:
    for at, staged in standing(record, index):
        if at == position:
            return staged
    raise Stopped(f"What commit {position} staged has since been decided or replaced. See `indexdesk staged {index}`.")


def _redone(record: Record, position: int, staged: Staged) -> Redone:
    index, day = staged.index, staged.day
    if changed := staging.changed_input(record, position, staged):
        return Redone([], "", [], f"an input has changed: the {changed}")
    snapshots, again = list[tuple[datetime.date, bytes]](), None
    try:
        if staged.kind == "close":
            draft, done = attempt(record, index, day)
            events, summary, snapshots = draft.events, draft.summary, draft.result.snapshots
            again = staging.staged_close(record, draft, done) if done and events else None
        elif staged.kind == "correction":
            events, summary, _ = decide_next(record, index, day, staged.fresh)
            again = staging.staged_decision(events, staged.fresh)
        else:
            events, summary, _ = acceptances.accept(record, index, day, staged.ids, _commit(record, position).reason)
            again = staging.staged_acceptance(index, day, staged.ids, events)
    except (BadInput, Stopped) as error:
        return Redone([], "", [], str(error).rstrip("."))
    if again is None or again.digest != staged.digest:
        return Redone([], "", [], "it no longer comes to the same figures")
    return Redone([*events], summary, snapshots)


def _commit(record: Record, position: int) -> Commit:
    commit = record.commit(position)
    assert commit, "a staging is decided only once it is stored"
    return commit
