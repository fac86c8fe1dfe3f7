"""The thread that records an intraday round at the end of each interval."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC, datetime
from typing import Any

from indexdesk.desk.internal import InternalDesk
from indexdesk.desk.types import Accepted
from indexdesk.server.metrics import Metrics
from indexdesk.server.refusals import log

_PAUSE_SECONDS = 0.25
_PAUSE_AFTER_FAILURE_SECONDS = 5


class LiveTicks:
    def __init__(self, desk: InternalDesk, metrics: Metrics) -> None:
        self.clock: Callable[[], datetime] = lambda: datetime.now(UTC)
        self._rounds, self._metrics = desk.live_rounds(lambda: self.clock()), metrics
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="intraday", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        self._thread.join()

    def take(self, rows: Iterable[Mapping[str, Any]], sender: str) -> Accepted:
        return self._rounds.take(rows, sender)

    def step(self) -> bool:
        """Record the rounds that are due, or else open one index ahead of time. False if there was nothing to do."""
        ended = self._rounds.ended()
        for at, interval in ended:
            try:
                with self._metrics.round_seconds.time():
                    self._rounds.record(at, interval)
            except Exception:
                # Its ticks are still the latest prices, so the next round has them.
                self._metrics.failed_rounds.inc()
                log.exception("The round of %s was not recorded.", at)
        return bool(ended) or self._rounds.open_one()

    def _run(self) -> None:
        pause = 0.0
        while not self._stopping.wait(pause):
            try:
                pause = 0 if self.step() else _PAUSE_SECONDS
            except Exception:
                log.exception("The indices cannot be opened.")
                pause = _PAUSE_AFTER_FAILURE_SECONDS
