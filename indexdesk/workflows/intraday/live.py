"""Ticks as they arrive, held in memory until their interval ends. One thread records, and any may take ticks."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from indexdesk.access.open_ledger import OpenLedger
from indexdesk.workflows.intraday.recording import Interval, RoundRecorder, Schedule
from indexdesk.workflows.intraday.sessions import Sessions
from indexdesk.workflows.intraday.ticks import checked
from projections.facts.known import Facts

# Opening an index replays it, so that is done before its first round falls due.
_AHEAD = timedelta(minutes=30)


@dataclass(frozen=True)
class Accepted:
    """`notes` says why indices had no level in the latest round."""

    ticks: int
    outside_hours: int
    next_round: datetime | None
    notes: tuple[str, ...]


class LiveRounds:
    def __init__(self, ledger: OpenLedger, clock: Callable[[], datetime]) -> None:
        self._ledger, self._clock = ledger, clock
        self._recorder, self._schedule = RoundRecorder(ledger), Schedule()
        # Senders look up the hours in a copy of their own, so that they never wait for a round.
        self._indices, self._lock = Sessions(ledger.journal), threading.Lock()

    def take(self, rows: Iterable[Mapping[str, Any]], sender: str) -> Accepted:
        now = self._clock()
        ticks = checked(Facts(self._ledger.read()), [[{"time": now, **row} for row in rows]], now)
        with self._lock:
            self._indices.catch_up(self._ledger.read())
            outside = self._schedule.add(ticks, self._indices.hours, sender, self._clock())
            next_round = min(self._schedule.intervals, default=None)
        return Accepted(len(ticks), outside, next_round, tuple(self._recorder.notes))

    def ended(self) -> list[tuple[datetime, Interval]]:
        """The intervals that have ended, oldest first. Each is handed out once."""
        with self._lock:
            return self._schedule.ended(self._clock())

    def record(self, at: datetime, interval: Interval) -> None:
        self._recorder.record(at, interval)

    def open_one(self) -> bool:
        """Open one index whose hours have begun or soon will. False if none is waiting."""
        now = self._clock()
        self._recorder.sessions.catch_up(self._ledger.read())
        return self._recorder.sessions.prepare_one([now + _AHEAD, now])
