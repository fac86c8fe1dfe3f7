"""Ticks as they arrive, and the thread that records a round at the end of each interval."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from indexdesk.desk import Desk
from indexdesk.server.metrics import Metrics
from indexdesk.server.refusals import log
from indexdesk.workflows.intraday.recording import RoundRecorder, Schedule
from indexdesk.workflows.intraday.sessions import Sessions
from indexdesk.workflows.intraday.ticks import checked
from projections.facts.known import Facts

# Opening an index replays it, so that is done before its first round falls due.
_AHEAD = timedelta(minutes=30)
_PAUSE_SECONDS = 0.25
_PAUSE_AFTER_FAILURE_SECONDS = 5


@dataclass(frozen=True)
class Accepted:
    """`notes` says why indices had no level in the latest round."""

    ticks: int
    outside_hours: int
    next_round: datetime | None
    notes: tuple[str, ...]


class LiveTicks:
    def __init__(self, desk: Desk, metrics: Metrics) -> None:
        self.clock: Callable[[], datetime] = lambda: datetime.now(UTC)
        self._ledger, self._metrics = desk._ledger, metrics
        self._recorder, self._schedule = RoundRecorder(desk._ledger), Schedule()
        # Requests look up the hours in a copy of their own, so that they never wait for a round.
        self._indices, self._lock = Sessions(desk._ledger.journal), threading.Lock()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="intraday", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def take(self, rows: Iterable[Mapping[str, Any]], sender: str) -> Accepted:
        now = self.clock()
        ticks = checked(Facts(self._ledger.read()), [[{"time": now, **row} for row in rows]], now)
        with self._lock:
            self._indices.catch_up(self._ledger.read())
            outside = self._schedule.add(ticks, self._indices.hours, sender, self.clock())
            next_round = min(self._schedule.intervals, default=None)
        return Accepted(len(ticks), outside, next_round, tuple(self._recorder.notes))

    def step(self) -> bool:
        """Record the rounds that are due, or else open one index ahead of time. False if there was nothing to do."""
        with self._lock:
            ended = self._schedule.ended(now := self.clock())
        for at, interval in ended:
            try:
                with self._metrics.round_seconds.time():
                    self._recorder.record(at, interval)
            except Exception:
                # Its ticks are on the board, so the next round has them.
                self._metrics.failed_rounds.inc()
                log.exception("The round of %s was not recorded.", at)
        self._recorder.sessions.catch_up(self._ledger.read())
        return bool(ended) or self._recorder.sessions.prepare_one([now + _AHEAD, now])

    def _run(self) -> None:
        pause = 0.0
        while not self._stopping.wait(pause):
            try:
                pause = 0 if self.step() else _PAUSE_SECONDS
            except Exception:
                log.exception("The indices cannot be opened.")
                pause = _PAUSE_AFTER_FAILURE_SECONDS
