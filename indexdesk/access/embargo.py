"""The embargo: what a motion says could move a market, so it is withheld unless the committee has approved it.

The text is taken out as events and commits are read, so nothing that is built on this ledger can show it.
"""

from __future__ import annotations

import threading
from collections.abc import Sequence
from datetime import date
from functools import cached_property

from indexdesk.access.open_ledger import AsOf, OpenLedger
from ledger.chain import Commit
from ledger.events.committees import WITHHELD, MotionClosed, MotionProposed, Withheld
from ledger.events.event import Event
from ledger.record import Archive, CatalogEntry, Record
from ledger.store.journal import Journal

# Any other field, also one that is added later, is withheld.
_PUBLIC = frozenset({"motion", "on", "committee", "index", "proposer", "outcome", "counted"})
_IN_THEIR_PLACE = {"title": WITHHELD, "terms": Withheld()}


class EmbargoedLedger(OpenLedger):
    """The same ledger for someone who is neither on the committee nor an auditor."""

    def __init__(self, whole: OpenLedger) -> None:
        self._whole, self.database, self._lock = whole, whole.database, threading.Lock()
        self._archive: EmbargoedArchive | None = None

    @cached_property
    def journal(self) -> Journal:
        return self._whole.journal

    def read(self, as_of: AsOf = None, *, fresh: bool = False) -> Record:
        now = self._whole.read(fresh=fresh)
        return Record(EmbargoedArchive(now) if fresh else self._kept(now), self._position(as_of, now.position))

    def _kept(self, now: Record) -> EmbargoedArchive:
        """Projections remember their work by the archive, so it stays the same object."""
        with self._lock:
            if self._archive is None or self._archive.now.archive is not now.archive:
                self._archive = EmbargoedArchive(now)
            elif now.position > self._archive.now.position:
                self._archive.now = now
            return self._archive


class EmbargoedArchive(Archive):
    """The embargo goes by the ledger as it is `now`: once a motion is announced, a view of the past shows it too."""

    def __init__(self, now: Record) -> None:
        self.now, self._whole = now, now.archive

    def catalog(self, topic: str, subject: str | None, through: int, since: date, after: int) -> Sequence[CatalogEntry]:
        return self._whole.catalog(topic, subject, through, since, after)

    def last_day(self, topic: str, subject: str | None, through: int) -> date | None:
        return self._whole.last_day(topic, subject, through)

    def events(self, entries: Sequence[CatalogEntry]) -> Sequence[Event]:
        return [self._shown(each) for each in self._whole.events(entries)]

    def commit(self, position: int) -> Commit:
        commit = self._whole.commit(position)
        summary, reason = commit.summary, commit.reason
        for _, closing in self.now.at(position).entries(MotionClosed, after=position - 1):
            if closing.outcome != "approved":
                # Release 0.1 put the title in the summary. The reason for a withdrawal speaks of the motion.
                proposal = self.now.entries(MotionProposed, closing.motion)[0].event
                told = f"motion {proposal.motion} on {proposal.index}"
                summary, reason = summary.replace(f"{told}: {proposal.title}", told), reason and WITHHELD
        is_whole = (summary, reason) == (commit.summary, commit.reason)
        return commit if is_whole else commit.model_copy(update={"summary": summary, "reason": reason})

    def snapshots(self, index: str) -> Sequence[tuple[date, int]]:
        return self._whole.snapshots(index)

    def snapshot(self, index: str, day: date) -> bytes | None:
        return self._whole.snapshot(index, day)

    def may_have(self, topic: str, through: int) -> bool:
        return self._whole.may_have(topic, through)

    def expect(self, indices: Sequence[str]) -> None:
        self._whole.expect(indices)

    def _shown(self, event: Event) -> Event:
        if type(event) not in (MotionProposed, MotionClosed) or self._is_approved(event.scope().subject):
            return event
        return event.model_copy(update={name: _IN_THEIR_PLACE.get(name) for name, _ in event if name not in _PUBLIC})

    def _is_approved(self, motion: str) -> bool:
        return any(closing.outcome == "approved" for _, closing in self.now.entries(MotionClosed, motion))
