"""Open tasks and corrections, kept until the next commit. Once they are looked at, a thread keeps them current."""

from __future__ import annotations

import threading
from contextlib import suppress
from datetime import date
from functools import lru_cache

from indexdesk.access.clock import today
from indexdesk.desk.internal import InternalDesk
from indexdesk.desk.pinned import PinnedLedger
from indexdesk.desk.types import Impact, Provisional, Staging, Survey, Task
from indexdesk.server.access import User
from ledger.errors import DeskError

_PAUSE_SECONDS = 2


class Tasks:
    def __init__(self, desk: InternalDesk) -> None:
        self._lock = threading.Lock()
        self._surveys = lru_cache(8)(lambda position, on: desk.survey(on, position))
        # The policy's verdict depends on the day.
        self._impacts = lru_cache(4)(lambda position, _: desk.impact(all=True, as_of=position))
        self._impacts_lock = threading.Lock()
        self._desk, self._stopping = desk, threading.Event()
        # The day that was last asked for.
        self._watched: date | None = None

    def start(self) -> None:
        threading.Thread(target=self._follow, name="tasks", daemon=True).start()

    def stop(self) -> None:
        self._stopping.set()

    def _follow(self) -> None:
        """Keep the tasks current. It waits for a pause in the commits, so as not to run after each one of a close."""
        seen = None
        while not self._stopping.wait(_PAUSE_SECONDS):
            # The next request meets the same failure, and reports it.
            with suppress(DeskError):
                if self._watched:
                    ledger, before = self._desk.pinned(), seen
                    if (seen := ledger.last_business()) == before:
                        self._survey(ledger, self._watched)
                        self._desk.indices()

    def impacts(self, ledger: PinnedLedger) -> list[Impact]:
        position = ledger.last_business()
        with self._impacts_lock:
            return self._impacts(position, today())

    def provisional(self, ledger: PinnedLedger, on: date) -> list[Provisional]:
        return list(self._survey(ledger, on).provisional)

    def staged(self, ledger: PinnedLedger, on: date) -> list[Staging]:
        return self._survey(ledger, on).staged

    def _survey(self, ledger: PinnedLedger, on: date) -> Survey:
        position = ledger.last_business()
        if position == self._desk.pinned().last_business():
            self._watched = on
        with self._lock:
            return self._surveys(position, on)

    def seen_by(self, user: User, ledger: PinnedLedger, on: date) -> list[Task]:
        tasks = self._survey(ledger, on).tasks
        return [_of_motion(task, user, ledger) if task.topic == "motion" else task for task in tasks]


def _of_motion(task: Task, user: User, ledger: PinnedLedger) -> Task:
    """A motion's task as one user may see it. Tasks are found once for everyone, under the embargo."""
    motion = ledger.motion(task.command.split()[-1])
    standing = task.detail.partition(":")[0] if user.has("committee") else f"Motion {motion.id} is open"
    return task._replace(detail=f"{standing}: {motion.title}")
