"""What every part of a desk has: an open ledger, and the person who acts on it."""

from __future__ import annotations

import copy
import getpass
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar

from indexdesk.access.open_ledger import Draft, OpenLedger
from indexdesk.access.workers import Job, Workers
from indexdesk.workflows.approval.staging import stage_or_decide
from ledger.errors import BadInput, Stopped
from ledger.events.reference import CalendarRecorded
from ledger.events.rulings import CorrectionRulings
from ledger.record import Record
from ledger.store import schema
from ledger.store.journal import Overtaken
from projections.history.built_on import with_links

T = TypeVar("T")

# A commit from outside makes the rest of a round be worked out again, so a round after one starts short.
_ROUND = 1000
# A kill loses the transaction under way, and other writers wait for it.
_BATCH, _BATCH_SECONDS = 100, 1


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
            return _linked(record, draft(record))

        return self._ledger.write(self.actor, reason, linked, authenticated=self._authenticated == self.actor)

    def _write_each(
        self, reason: str, workers: Workers, job: Job[Draft[T]], indices: Sequence[str], *arguments: Any
    ) -> Iterator[list[tuple[T, int | None]]]:
        """A commit for each of these indices, of which none is built on another. They come a transaction at a time.

        A round of indices is worked out from one reading of the ledger, since none reads what another commits.
        """
        done, size, is_vouched = 0, _ROUND, self._authenticated == self.actor
        while done < len(indices):
            record = self._ledger.read().sharing()
            head, drafts = record.position, workers.map(job, record, indices[done : done + size], *arguments)
            with closing(drafts):
                for batch in _batches(_linked(record, each) for each in drafts):
                    if _stands_alone(batch[0]) and head > record.position:
                        break
                    try:
                        commits = self._ledger.append(self.actor, reason, head, batch, authenticated=is_vouched)
                    except Overtaken:
                        # Alone, an index can keep other writers waiting, so the run always gets on.
                        yield [self._write(reason, partial(_alone, job, indices[done], arguments))]
                        done, size = done + 1, 1
                        break
                    head, done = max([head, *filter(None, commits)]), done + len(batch)
                    yield [(each.result, commit) for each, commit in zip(batch, commits, strict=True)]
                    if _stands_alone(batch[0]):
                        size = 1
                        break
                else:
                    size = min(4 * size, _ROUND)

    def _apply_rulings(self, index: str, on: date | None) -> None:
        """A treatment that the committee has chosen needs nobody to recalculate."""
        while self._ledger.read().catalog(CorrectionRulings, index):
            waits, commit = self._write(
                "As the committee decided", lambda record: stage_or_decide(record, index, on, False, rulings_only=True)
            )
            if waits or commit is None:
                return


def _alone(job: Job[Draft[T]], index: str, arguments: Sequence[Any], record: Record) -> Draft[T]:
    return job(record.sharing(), index, *arguments)


def _linked(record: Record, draft: Draft[T]) -> Draft[T]:
    return draft._replace(events=with_links(record, draft.events))


def _stands_alone(draft: Draft[T]) -> bool:
    """Other indices read a calendar, and a ruling names its own commit. So these must come straight after a reading."""
    return any(isinstance(event, CalendarRecorded | CorrectionRulings) for event in draft.events)


def _batches(drafts: Iterable[Draft[T]]) -> Iterator[list[Draft[T]]]:
    """What was worked out before an index failed is still committed."""
    batch, began = list[Draft[T]](), time.monotonic()
    try:
        for draft in drafts:
            if batch and _stands_alone(draft):
                yield batch
                batch = []
            batch.append(draft)
            if _stands_alone(draft) or len(batch) >= _BATCH or time.monotonic() - began >= _BATCH_SECONDS:
                yield batch
                batch, began = [], time.monotonic()
    except Exception:
        yield from filter(None, [batch])
        raise
    yield from filter(None, [batch])


def unless_stopped(done: T, waits: dict[str, str | None]) -> T:
    if stopped := [f"{index} stopped. {message}" for index, message in waits.items() if message]:
        raise Stopped("\n".join(stopped), done)
    return done


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        raise BadInput("There is no login name here. Say who you are with --actor or INDEXDESK_ACTOR.") from None
