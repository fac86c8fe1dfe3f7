"""A cache of open tasks and corrections. Finding them replays every index, so they are kept until the next commit."""

from __future__ import annotations

import re
import threading
from datetime import date
from functools import lru_cache

from indexdesk.access.clock import today
from indexdesk.desk import Desk
from indexdesk.desk.pinned import PinnedLedger
from indexdesk.desk.types import Impact, Task
from indexdesk.server.access import User


class Tasks:
    def __init__(self, desk: Desk) -> None:
        self._lock = threading.Lock()
        self._status = lru_cache(8)(lambda position, on: desk.status(on=on, as_of=position))
        # The policy's verdict depends on the day.
        self._impacts = lru_cache(4)(lambda position, _: desk.impact(all=True, as_of=position))
        self._impacts_lock = threading.Lock()

    def impacts(self, ledger: PinnedLedger) -> list[Impact]:
        position = ledger.last_business()
        with self._impacts_lock:
            return self._impacts(position, today())

    def seen_by(self, user: User, ledger: PinnedLedger, on: date) -> list[Task]:
        position = ledger.last_business()
        with self._lock:
            tasks = self._status(position, on)
        return [task if task.topic != "motion" or user.has("committee") else _without_votes(task) for task in tasks]


def _without_votes(task: Task) -> Task:
    return task._replace(detail=re.sub(r" has \d+ vote\(s\):", " is open:", task.detail, count=1))
