"""An open ledger: reading it as of any moment, and writing to it one commit at a time."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime
from functools import cached_property, lru_cache
from numbers import Integral
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar, cast

from eventsourcing.persistence import StoredEvent

from indexdesk.access.clock import today
from ledger.errors import BadInput
from ledger.events.event import Event
from ledger.events.intraday import INTRADAY_TOPICS
from ledger.events.rulings import CorrectionRulings
from ledger.record import Record
from ledger.store import schema
from ledger.store.archive import StoredArchive
from ledger.store.database import Database
from ledger.store.journal import Journal, Overtaken, Proposed

T = TypeVar("T")
AsOf = int | str | date | datetime | None
_TRIES_WITHOUT_THE_LOCK = 2
_READ_MODELS = 4


class Draft(NamedTuple, Generic[T]):
    """A workflow's events and commit summary, and its result for the caller. Without events, nothing is committed."""

    events: Sequence[Event]
    summary: str
    result: T


class OpenLedger:
    def __init__(self, location: str | Path) -> None:
        self.database = Database(location)
        self._seen: tuple[StoredEvent | None, StoredArchive] | None = None

    @cached_property
    def journal(self) -> Journal:
        schema.require_current(self.database)
        return Journal(self.database)

    def read(self, as_of: AsOf = None, *, fresh: bool = False) -> Record:
        """`fresh` reads every event from the database again."""
        head, archive = self._caught_up()
        return Record(StoredArchive(self.journal) if fresh else archive, self._position(as_of, head))

    def read_unchecked(self, as_of: AsOf = None) -> Record:
        """A fresh record for `verify`, which finds out for itself whether an unknown event is new or damaged."""
        return Record(StoredArchive(self.journal), self._position(as_of, self.journal.head()))

    def kept(self, make: Callable[..., T], *arguments: Hashable) -> T:
        """A read model that stays with this ledger. A new one is made each day, since some work goes by the clock."""
        return cast("T", self._read_models(make, arguments, today()))

    @cached_property
    def _read_models(self) -> Callable[..., object]:
        return lru_cache(_READ_MODELS)(lambda make, arguments, _: make(*arguments))

    def write(
        self, actor: str, reason: str, draft: Callable[[Record], Draft[T]], *, authenticated: bool = False
    ) -> tuple[T, int | None]:
        """Commit what `draft` makes of the record. If another writer got there first, it is asked again.

        The last try keeps other writers waiting, so that a stream of quick commits cannot starve a slow one.
        """
        _require_text(actor, reason)
        for _ in range(_TRIES_WITHOUT_THE_LOCK):
            with suppress(Overtaken):
                return self._try(actor, reason, draft, authenticated)
        with self.journal.writing():
            return self._try(actor, reason, draft, authenticated)

    def append(
        self, actor: str, reason: str, after: int, drafts: Sequence[Draft[T]], *, authenticated: bool = False
    ) -> list[int | None]:
        """A commit for each draft that has events, in one transaction. Raises `Overtaken` if it is too late."""
        _require_text(actor, reason)
        if not (proposed := [Proposed(each.events, each.summary) for each in drafts if each.events]):
            return [None] * len(drafts)
        # Intraday rounds come every few seconds. Only other rounds read them, but a ruling may name its own commit.
        topics = {event.TOPIC for each in proposed for event in each.events}
        past = INTRADAY_TOPICS if topics.isdisjoint([*INTRADAY_TOPICS, CorrectionRulings.TOPIC]) else ()
        commits = iter(
            self.journal.append(after, proposed, actor=actor, reason=reason, past=past, authenticated=authenticated)
        )
        return [next(commits).position if each.events else None for each in drafts]

    def _try(
        self, actor: str, reason: str, draft: Callable[[Record], Draft[T]], authenticated: bool
    ) -> tuple[T, int | None]:
        record = self.read()
        made = draft(record)
        return made.result, self.append(actor, reason, record.position, [made], authenticated=authenticated)[0]

    def _caught_up(self) -> tuple[int, StoredArchive]:
        """The head, and what has been read so far, unless the database has since been put back to an earlier state."""
        seen, archive = self._seen or (None, StoredArchive(self.journal))
        last = self.journal.seal()
        if seen and last != seen and self.journal.seal(seen.originator_version) != seen:
            archive = StoredArchive(self.journal)
        head = last.originator_version if last else 0
        archive.table.require_known_topics(head)
        self._seen = last, archive
        return head, archive

    def _position(self, as_of: AsOf, head: int) -> int:
        if as_of is None:
            return head
        if isinstance(as_of, str):
            as_of = _parsed(as_of.strip())
        if not isinstance(as_of, date):
            if not isinstance(as_of, Integral) or not 0 <= int(as_of) <= head:
                raise BadInput(f"There is no position {as_of}: the ledger ends at {head}.")
            return int(as_of)
        moment = as_of if isinstance(as_of, datetime) else datetime.combine(as_of, datetime.max.time())
        return self.journal.position_at(moment if moment.tzinfo else moment.replace(tzinfo=UTC))


def _require_text(*texts: str) -> None:
    for text in texts:
        if any(0xD800 <= ord(character) <= 0xDFFF for character in text):
            raise BadInput(f"{text!r} is not valid text: check the terminal's encoding.")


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
