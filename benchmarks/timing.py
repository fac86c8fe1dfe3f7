"""Timing a call or a whole process. Every figure is the best of several runs, since noise only ever adds."""

from __future__ import annotations

import gc
import os
import shutil
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from indexdesk import Desk

Work = Callable[[Desk], object]
INDEXDESK = [sys.executable, "-m", "indexdesk", "--actor", "benchmark"]

# A child's peak memory starts from its parent's, so a process is measured from a parent that is next to empty.
_LAUNCHER = """
import os, sys, time
began = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(time.perf_counter() - began, peak, usage.ru_utime + usage.ru_stime, file=sys.stderr)
sys.exit(os.waitstatus_to_exitcode(status))
"""


class Measure(NamedTuple):
    name: str
    figure: float
    at_most: float | None = None
    at_least: float | None = None

    @property
    def target(self) -> str:
        return f"at most {self.at_most:g}" if self.at_most else f"at least {self.at_least:g}" if self.at_least else ""

    @property
    def is_met(self) -> bool:
        return (self.at_least or 0) <= self.figure <= (self.at_most or self.figure)


class Process(NamedTuple):
    seconds: float
    megabytes: float
    output: str
    cpu_seconds: float


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    taken = []
    for _ in range(repeats):
        gc.collect()
        began = time.perf_counter()
        work()
        taken.append(time.perf_counter() - began)
    return min(taken)


def megabytes(work: Callable[[], object]) -> float:
    """The most that a call has allocated at once, arrays included."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def compared(name: str, work: Work, small: Path, large: Path, repeats: int = 3) -> float:
    """How many times as long the same work takes on the larger ledger. The two take turns."""
    rounds = [[on_a_copy(path, work, seconds) for path in (small, large)] for _ in range(repeats)]
    low, high = map(min, zip(*rounds, strict=True))
    print(f"  {name}: {low:.3f} s and {high:.3f} s")
    return high / low


def on_a_copy(path: Path, work: Work, measure: Callable[[Callable[[], object]], float]) -> float:
    """Measures work on a desk that has read nothing yet."""
    copy = shutil.copy(path, path.with_name("copy.db"))
    with copy.open("rb") as file:
        # Else the first commit would wait for the whole copy to reach the disk.
        os.fsync(file.fileno())
    with Desk(copy, "benchmark") as desk:
        return measure(lambda: work(desk))


def process(*command: str | Path, repeats: int = 1) -> Process:
    runs = []
    for _ in range(repeats):
        done = subprocess.run([sys.executable, "-S", "-c", _LAUNCHER, *command], capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(f"{' '.join(map(str, command))} failed:\n{done.stderr[-2000:]}")
        taken, peak, cpu = map(float, done.stderr.splitlines()[-1].split())
        runs.append(Process(taken, peak / 1e6, done.stdout, cpu))
    return min(runs)
