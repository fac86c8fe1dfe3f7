"""Limiting failed sign-ins."""

from __future__ import annotations

import math
import threading
import time
from collections import OrderedDict, deque
from collections.abc import Callable

from indexdesk.server.access import Access, User, hashed
from indexdesk.server.refusals import Refusal

MOST_FAILURES = 10
WINDOW_SECONDS = 300
_MOST_REMEMBERED = 10_000


class Throttle:
    """An address that has failed too often may try no new token for a while.

    Tokens that have worked before go on working, so one broken client cannot lock out the others on its machine.
    """

    def __init__(self, access: Access, clock: Callable[[], float] = time.monotonic) -> None:
        self._access, self._clock, self._lock = access, clock, threading.Lock()
        self._failures: OrderedDict[str, deque[float]] = OrderedDict()
        self._proven: set[str] = set()

    def user(self, address: str, token: str) -> User | None:
        if hashed(token) in self._proven and (user := self._access.by_token(token)):
            return user
        # One unproven token at a time, so that tries sent together cannot all get in under the limit.
        with self._lock:
            failures = self._failures.get(address, deque(maxlen=MOST_FAILURES))
            if len(failures) == MOST_FAILURES and (wait := math.ceil(failures[0] + WINDOW_SECONDS - self._clock())) > 0:
                message = f"Too many failed sign-ins. Try again in {wait} seconds."
                raise Refusal(429, "too-many-failures", message, headers={"Retry-After": str(wait)})
            if user := self._access.by_token(token):
                self._proven.add(hashed(token))
                return user
            failures.append(self._clock())
            self._failures[address] = failures
            self._failures.move_to_end(address)
            if len(self._failures) > _MOST_REMEMBERED:
                self._failures.popitem(last=False)
        return None
