"""Worker processes as the system sees them."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

from indexdesk.cli.shared import cores
from tests.story import define

PARENT = """
import sys
from indexdesk.access.open_ledger import OpenLedger
from indexdesk.access.workers import worker_pool
from projections.facts.publications import last_published

ledger = OpenLedger(sys.argv[1])
with worker_pool(ledger, 2, None) as pool:
    print(*pool.map(last_published, ledger.read(), ["IDX"]), flush=True)
    sys.stdin.read()
"""


def test_workers_end_with_a_parent_that_is_killed(db, desk):
    define(desk)
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", PARENT, str(db)], start_new_session=True, **pipes) as parent:
        try:
            assert parent.stdout.readline() == b"None\n"
            parent.kill()
            # The workers share its output, which ends only when the last of them has.
            parent.communicate(timeout=120)
        except BaseException:
            with suppress(ProcessLookupError):
                os.killpg(parent.pid, signal.SIGKILL)
            raise


def test_there_is_a_worker_for_each_core_that_the_process_may_use(monkeypatch):
    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {0, 5, 6})
    many = [f"I{nth}" for nth in range(24)]

    assert [cores(None, None, many), cores(None, None, many[1:]), cores(8, None, many)] == [3, 1, 8]
