"""What every part of a desk has: an open ledger, and the person who acts on it."""

from __future__ import annotations

import copy
import getpass
import os
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from functools import partial
from itertools import repeat
from pathlib import Path
from typing import Any, Self, TypeVar

from indexdesk.access.open_ledger import Draft, OpenLedger
from indexdesk.access.workers import Job, Workers
from indexdesk.workflows.approval.staging import stage_or_decide
from ledger.errors import BadInput, Stopped
from ledger.events import TOPICS
from ledger.events.reference import CalendarRecorded
from ledger.events.rulings import CorrectionRulings
from ledger.record import Record
from ledger.store import schema
from projections.history.built_on import with_links

T = TypeVar("T")

# A commit from outside makes the rest of a round be worked out again, so rounds are kept short.
_ROUND = 400


class DeskBase:
    def __init__(self, db: str | Path | None = None, actor: str | None = None) -> None:
        self._ledger = OpenLedger(db or os.environ.get("INDEXDESK_DB") or "indexdesk.db")
        self.actor = (actor or os.environ.get("INDEXDESK_ACTOR") or _login()).strip()
        # The name that the server has vouched for.
        self._authenticated: str | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._ledger.database.engine.dispose()

    def acting_as(self, actor: str) -> Self:
        """A desk on the same connections for another person."""
        desk = copy.copy(self)
        desk.actor, desk._authenticated = actor, None
        return desk

    @property
    def position(self) -> int:
        """How many commits the ledger holds."""
        return self._ledger.journal.head()

    def init(self) -> Self:
        """Create the ledger, or migrate an older one."""
        schema.migrate(self._ledger.database)
        return self

    def _write(self, reason: str, draft: Callable[[Record], Draft[T]]) -> tuple[T, int | None]:
        def linked(record: Record) -> Draft[T]:
            events, summary, result = draft(record)
            return Draft(with_links(record, events), summary, result)

        return self._ledger.write(self.actor, reason, linked, authenticated=self._authenticated == self.actor)

    def _write_each(
        self, reason: str, workers: Workers, job: Job[Draft[T]], indices: Sequence[str], *arguments: Any
    ) -> Iterator[tuple[T, int | None]]:
        """One commit for each of these indices, of which none is built on another."""
        for start in range(0, len(indices), _ROUND):
            yield from self._write_round(reason, workers, job, indices[start : start + _ROUND], arguments)

    def _write_round(
        self, reason: str, workers: Workers, job: Job[Draft[T]], indices: Sequence[str], arguments: Sequence[Any]
    ) -> Iterator[tuple[T, int | None]]:
        record, ours = self._ledger.read(), set[int]()

        def draft(index: str, ready: Draft[T] | None, now: Record) -> Draft[T]:
            return ready if ready and _still_holds(ready, now, record.position, ours) else job(now, index, *arguments)

        prepared = workers.map(job, record, indices, *arguments) if workers.is_parallel else repeat(None)
        for index, ready in zip(indices, prepared, strict=False):
            result, commit = self._write(reason, partial(draft, index, ready))
            ours.add(commit or 0)
            yield result, commit

    def _apply_rulings(self, index: str, on: date | None) -> None:
        """A treatment that the committee has chosen needs nobody to recalculate."""
        while self._ledger.read().catalog(CorrectionRulings, index):
            waits, commit = self._write(
                "As the committee decided", lambda record: stage_or_decide(record, index, on, False, rulings_only=True)
            )
            if waits or commit is None:
                return


def _still_holds(draft: Draft[T], record: Record, since: int, ours: set[int]) -> bool:
    """Whether all that was committed since a worker read the ledger is beside the point for its draft."""
    others = set(range(since + 1, record.position + 1)) - ours
    for topic in TOPICS if others else ():
        if topic.startswith("intraday-"):
            others -= {entry.position for entry in record.catalog(TOPICS[topic], after=since)}
    # Another index of the round may have recorded the same calendar.
    return not others and not any(isinstance(event, CalendarRecorded) for event in draft.events)


def unless_stopped(done: T, waits: dict[str, str | None]) -> T:
    if stopped := [f"{index} stopped. {message}" for index, message in waits.items() if message]:
        raise Stopped("\n".join(stopped), done)
    return done


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        raise BadInput("There is no login name here. Say who you are with --actor or INDEXDESK_ACTOR.") from None
