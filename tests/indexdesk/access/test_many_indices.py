"""Many indices at once: in this process, on several cores and on a cluster, all with the same results."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
from distributed import Client, LocalCluster

from indexdesk import BadInput, Desk, Fault, Stopped
from indexdesk.access.open_ledger import OpenLedger
from indexdesk.access.workers import worker_pool
from tests.story import TUESDAY, WEDNESDAY, define, levels, prices, securities, weights

PLAIN = [f"I{nth:02}" for nth in range(1, 17)]


def provider(desk):
    """Index n holds n shares of A and one of B. AAA is built on I01, and STUCK holds a stock without a price."""
    securities(desk, "A", "B", "UNPRICED")
    prices(desk, A=[10, 11, 12], B=[30, 30, 36])
    for index in (*PLAIN, "AAA", "STUCK"):
        define(desk, index)
    for nth, index in enumerate(PLAIN, 1):
        weights(desk, index=index, unit="shares", A=nth, B=1)
    weights(desk, index="AAA", I01=1)
    weights(desk, index="STUCK", UNPRICED=1)


def expected(a, b):
    found = {
        index: [f"{1000 * (nth * each + other) / (nth * 10 + 30):.2f}" for each, other in zip(a, b, strict=True)]
        for nth, index in enumerate(PLAIN, 1)
    }
    return found | {"AAA": found["I01"], "STUCK": []}


def official(desk):
    return {index: levels(desk, index) for index in (*PLAIN, "AAA", "STUCK")}


def evening(desk, **pool):
    with pytest.raises(Stopped, match=r"STUCK stopped.*UNPRICED has no price"):
        desk.close(all=True, through=WEDNESDAY, **pool)
    assert official(desk) == expected([10, 11, 12], [30, 30, 36])

    prices(desk, TUESDAY, correct=True, B=[34])
    assert len(desk.recalculate(all=True, reason="A wrong close", on=WEDNESDAY, **pool)) == len(PLAIN) + 1
    assert official(desk) == expected([10, 11, 12], [30, 34, 36])

    verified = desk.verify(**pool)
    assert (verified.ok, verified.levels) == (True, 4 * (len(PLAIN) + 1))


@pytest.mark.parametrize("workers", [1, 2])
def test_indices_come_after_those_they_are_built_on_and_one_that_stops_stops_no_other(desk, workers):
    provider(desk)
    evening(desk, workers=workers)


def test_a_correction_that_lands_while_workers_calculate_is_not_published_over(desk, monkeypatch):
    monkeypatch.setattr("indexdesk.desk.base._BATCH", 1)
    provider(desk)

    def correct_after_the_first(_, done, __):
        if done == 1:
            prices(desk, TUESDAY, correct=True, B=[34])

    desk.close(*PLAIN, workers=2, progress=correct_after_the_first)

    right = expected([10, 11, 12], [30, 34, 36])
    assert [levels(desk, index) for index in PLAIN[1:]] == [right[index] for index in PLAIN[1:]]
    assert [impact.index for impact in desk.impact(*PLAIN)] == PLAIN[:1]


def test_a_worker_process_that_dies_is_a_fault(db, desk):
    define(desk)
    ledger = OpenLedger(db)
    with worker_pool(ledger, 2, None) as pool, pytest.raises(Fault, match="A worker process died"):
        list(pool.map(Fatal(), ledger.read(), ["IDX"]))


class Fatal:
    """A job that ends the process which unpacks it."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_cluster_gives_the_same_results_though_a_worker_is_killed_midway(postgres):
    with ExitStack() as stack:
        cluster = LocalCluster(n_workers=0, host="127.0.0.1", protocol="tcp", dashboard_address=None, processes=False)
        address = stack.enter_context(cluster).scheduler_address
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1"]
        command += ["--nthreads", "1", "--no-nanny", "--no-dashboard"]
        workers = [stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL)) for _ in range(2)]
        for worker in workers:
            stack.callback(worker.kill)
        client = stack.enter_context(Client(address, set_as_default=False))
        desk = stack.enter_context(Desk(postgres, "operator").init())
        provider(desk)
        client.wait_for_workers(2, timeout=120)
        victim, pid = min(client.run(os.getpid).items())

        def kill_once_it_has_work():
            for _ in range(1200):
                if unfinished := client.processing()[victim]:
                    break
                time.sleep(0.1)
            os.kill(pid, signal.SIGKILL)
            return unfinished

        # Frozen, it cannot finish its share before the kill comes.
        os.kill(pid, signal.SIGSTOP)
        lost = stack.enter_context(ThreadPoolExecutor()).submit(kill_once_it_has_work)
        evening(desk, scheduler=address)

        assert lost.result()
        assert victim not in client.nthreads()


def test_a_cluster_cannot_share_a_sqlite_file(desk):
    define(desk)
    with pytest.raises(BadInput, match="use PostgreSQL"):
        desk.close(all=True, scheduler="tcp://127.0.0.1:1")
