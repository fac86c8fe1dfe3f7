"""An open ledger: reading it as of any moment, and writing to it one commit at a time."""

from __future__ import annotations

import random
import time
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime
from functools import cached_property
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from ledger.errors import BadInput, Fault
from ledger.events.event import Event
from ledger.record import Record
from ledger.store import schema
from ledger.store.archive import StoredArchive, require_known_topics
from ledger.store.database import LOCK_SECONDS, Database
from ledger.store.journal import Journal, Overtaken

T = TypeVar("T")
AsOf = int | str | date | datetime | None


class Draft(NamedTuple, Generic[T]):
    """What a workflow wants to commit, and what it has to tell once that is done. No events, no commit."""

    events: Sequence[Event]
    summary: str
    result: T


class Books:
    def __init__(self, location: str | Path) -> None:
        self.database = Database(location)
        self._checked = -1

    @cached_property
    def journal(self) -> Journal:
        schema.require_current(self.database)
        return Journal(self.database)

    def read(self, as_of: AsOf = None, *, fresh: bool = False) -> Record:
        """`fresh` reads every event from the database again."""
        head = self.journal.head()
        if head != self._checked:
            require_known_topics(self.journal)
            self._checked = head
        return Record(StoredArchive(self.journal) if fresh else self._archive, self._position(as_of, head))

    def write(self, actor: str, reason: str, draft: Callable[[Record], Draft[T]]) -> tuple[T, int | None]:
        """Commit what `draft` makes of the record. If another writer got there first, it is asked again."""
        for text in (actor, reason):
            if any(0xD800 <= ord(character) <= 0xDFFF for character in text):
                raise BadInput(f"{text!r} is not valid text: check the terminal's encoding.")
        attempts, deadline = 0, time.monotonic() + LOCK_SECONDS
        while True:
            record = self.read()
            events, summary, result = draft(record)
            if not events:
                return result, None
            try:
                commit = self.journal.append(record.position, events, actor=actor, reason=reason, summary=summary)
            except Overtaken:
                attempts += 1
                if attempts >= 10 and time.monotonic() > deadline:
                    raise Fault(
                        f"Other writers came first {attempts} times, so nothing was recorded. Try again."
                    ) from None
                time.sleep(random.uniform(0, 0.01 * min(attempts, 20)))
            else:
                return result, commit.position

    @cached_property
    def _archive(self) -> StoredArchive:
        return StoredArchive(self.journal)

    def _position(self, as_of: AsOf, head: int) -> int:
        if as_of is None:
            return head
        if isinstance(as_of, str):
            as_of = _parsed(as_of.strip())
        if isinstance(as_of, int):
            if not 0 <= as_of <= head:
                raise BadInput(f"There is no position {as_of}: the ledger ends at {head}.")
            return as_of
        moment = as_of if isinstance(as_of, datetime) else datetime.combine(as_of, datetime.max.time())
        return self.journal.position_at(moment if moment.tzinfo else moment.replace(tzinfo=UTC))


def _parsed(text: str) -> int | date | datetime:
    for parse in (int, date.fromisoformat, datetime.fromisoformat):
        try:
            return parse(text)
        except ValueError:
            continue
    raise BadInput(f"--as-of takes a position such as 12 or a time such as 2024-03-25T18:00:00Z, not {text!r}.")


def required(reason: str) -> str:
    if not reason.strip():
        raise BadInput("This needs a reason for the record. Give one with --reason.")
    return reason
