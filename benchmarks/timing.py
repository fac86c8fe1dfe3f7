"""Timing a call or a whole process. Every figure is the best of several runs, since noise only ever adds."""

from __future__ import annotations

import gc
import os
import shutil
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from uuid import uuid4

import httpx

from indexdesk import Desk
from indexdesk.cli.shared import allowed_cores

Work = Callable[[Desk], object]
CORES = allowed_cores()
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
    with Desk(copied(path, "copy.db"), "benchmark") as desk:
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


def told(name: str, taken: Process) -> Process:
    print(f"  {name}: {taken.seconds:.2f} s, {taken.cpu_seconds:.2f} s of CPU, {taken.megabytes:.0f} MB", flush=True)
    return taken


def copied(path: Path, name: str) -> Path:
    """A copy that has reached the disk, or else the first commit would wait for all of it."""
    for suffix in ("-wal", "-shm"):
        path.with_name(name + suffix).unlink(missing_ok=True)
    with Path(shutil.copy(path, path.with_name(name))).open("rb") as file:
        os.fsync(file.fileno())
    return path.with_name(name)


@contextmanager
def served(indexdesk: Sequence[str | Path], path: Path) -> Iterator[httpx.Client]:
    """An operator's client of the API and the console of a server on loopback."""
    token = process(
        *indexdesk, "--db", path, "users", "add", f"user-{uuid4().hex}", "--role", "operator"
    ).output.strip()
    with subprocess.Popen(
        [*indexdesk, "--db", path, "serve", "--port", "0"], stderr=subprocess.PIPE, text=True
    ) as server:
        try:
            assert server.stderr is not None
            url = next(word for word in server.stderr.readline().split() if "/api/" in word).rstrip(".")
            with httpx.Client(
                base_url=url, headers={"Authorization": f"Bearer {token}"}, timeout=600, trust_env=False
            ) as http:
                http.post(http.base_url.join("/sign-in"), data={"token": token})
                yield http
        finally:
            server.terminate()
