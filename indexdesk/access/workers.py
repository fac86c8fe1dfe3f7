"""Doing one job for many indices: in this process, on every core, or on a Dask cluster.

Workers only read and calculate. The process that was asked commits, so a worker that dies loses nothing.
"""

from __future__ import annotations

import multiprocessing
import os
import threading
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, ProcessPoolExecutor
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar
from uuid import UUID, uuid4

from indexdesk.access.open_ledger import OpenLedger
from ledger.chain import Commit
from ledger.errors import BadInput, Fault
from ledger.record import Record
from ledger.release import __version__

T = TypeVar("T")
Job = Callable[..., T]

_BATCH = 50


class _Ledger(NamedTuple):
    """Where a job's ledger is, and the position, hash and release that a worker must find there."""

    where: str
    command: UUID
    position: int
    hash: str | None
    version: str
    is_shared: bool


class Workers:
    def __init__(self, ledger: OpenLedger, executor: Executor | None = None) -> None:
        self._ledger, self._executor, self._command = ledger, executor, uuid4()

    @property
    def is_parallel(self) -> bool:
        return self._executor is not None

    def map(self, job: Job[T], record: Record, indices: Sequence[str], *arguments: Any) -> Generator[T]:
        """`job(record, index, *arguments)` for each index, in order. The job must be a module's function."""
        if self._executor is None:
            yield from _in_turn(job, record, indices, arguments)
            return
        commit, size = _last_commit(record), max(1, min(_BATCH, len(indices) // 8))
        url = self._ledger.database.engine.url
        where = str(self._ledger.database.file.resolve()) if self._ledger.database.file else url.render_as_string(False)
        is_shared = record.answers is not None
        ledger = _Ledger(where, self._command, record.position, commit.hash if commit else None, __version__, is_shared)
        batches = [indices[start : start + size] for start in range(0, len(indices), size)]
        futures = [self._executor.submit(_work, ledger, job, batch, arguments) for batch in batches]
        try:
            for future in futures:
                yield from future.result()
        except BrokenExecutor as error:
            raise Fault("A worker process died. What was committed stands: run the command again.") from error
        finally:
            for future in futures:
                future.cancel()


@contextmanager
def worker_pool(ledger: OpenLedger, workers: int, scheduler: str | None) -> Iterator[Workers]:
    if scheduler:
        with _cluster(ledger, scheduler) as executor:
            yield Workers(ledger, executor)
    elif workers > 1:
        # A fork would share this process's database connections.
        with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _end_with_parent) as pool:
            yield Workers(ledger, pool)
    else:
        yield Workers(ledger)


def _end_with_parent() -> None:
    """A parent that is killed cannot dismiss its workers, which would wait for a job for ever."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _cluster(ledger: OpenLedger, scheduler: str) -> Iterator[Executor]:
    if ledger.database.file:
        raise BadInput("A cluster needs a ledger that all its machines can reach: use PostgreSQL with --scheduler.")
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise BadInput("--scheduler needs Dask. Install it with `pip install 'indexdesk[cluster]'`.") from None
    try:
        with Client(scheduler, timeout=15, set_as_default=False) as client:
            client.wait_for_workers(1, timeout=60)
            yield client.get_executor(pure=False)
    except ValueError as error:
        raise BadInput(f"{scheduler} is not the address of a scheduler: {error}") from error
    except (OSError, KilledWorker) as error:
        raise Fault(f"The cluster at {scheduler} failed: {error}. What was committed stands.") from error


def _work(ledger: _Ledger, job: Job[T], indices: Sequence[str], arguments: Sequence[Any]) -> list[T]:
    record = _read(ledger)
    commit = _last_commit(record)
    if ledger.version != __version__ or (commit and commit.hash != ledger.hash):
        raise Fault(f"A worker runs indexdesk {__version__} or reads another ledger, and so cannot do this job.")
    return list(_in_turn(job, record, indices, arguments))


def _last_commit(record: Record) -> Commit | None:
    return record.commit(record.position) if record.position else None


def _in_turn(job: Job[T], record: Record, indices: Sequence[str], arguments: Sequence[Any]) -> Iterator[T]:
    return (job(record, index, *arguments) for index in record.in_turn(indices))


@lru_cache(2)
def _read(ledger: _Ledger) -> Record:
    record = _opened(ledger.where, ledger.command).read(ledger.position)
    return record.sharing() if ledger.is_shared else record


@lru_cache(2)
def _opened(where: str, command: UUID) -> OpenLedger:
    """A worker reads the market's history once for each command, so that `verify` trusts no earlier reading."""
    return OpenLedger(where)
