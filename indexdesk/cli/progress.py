"""Reporting the progress of a long command."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from indexdesk.cli.shared import tell

_QUIET_SECONDS = 2.0
_LOG_SECONDS = 10.0


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """One line that is rewritten on a terminal, and a line now and then in a log. A short run shows nothing."""
    next_at, on_terminal = time.monotonic() + _QUIET_SECONDS, sys.stderr.isatty()

    def report(what: str, done: int, total: int) -> None:
        nonlocal next_at
        # The result follows at once, and may be that the last index stopped.
        if (now := time.monotonic()) < next_at or done == total:
            return
        next_at = now + (0.1 if on_terminal else _LOG_SECONDS)
        if on_terminal:
            print(
                f"\r\x1b[K[{'#' * (20 * done // total):<20}] {done}/{total} {what}", end="", file=sys.stderr, flush=True
            )
        else:
            tell(f"{what} ({done} of {total} done)")

    try:
        yield report
    finally:
        if on_terminal:
            print("\r\x1b[K", end="", file=sys.stderr)
