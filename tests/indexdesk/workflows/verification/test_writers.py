"""Processes that are killed, and processes that write at once."""

import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

from benchmarks import faults
from indexdesk import BadInput, Desk, Fault
from indexdesk.access.open_ledger import Draft
from ledger.events.reference import Securities, Security
from ledger.store import database
from projections.facts.publications import editions
from tests.story import MONDAY, WEDNESDAY, define, levels, prices, securities, weekday, weights

DAYS = 8


def test_a_killed_command_leaves_whole_commits_and_can_be_run_again(location, tmp_path):
    def new_ledger(nth):
        return location if nth else str(tmp_path / "undisturbed.db")

    tally = faults.trial(new_ledger, tmp_path, rounds=1, securities=10, days=300)

    assert tally["survived"] == tally["kills"] > 0, tally


def import_days(desk, _):
    for nth in range(DAYS):
        prices(desk, weekday(nth, WEDNESDAY), A=[111 + nth], B=[20])


def close_often(desk, _):
    for _ in range(DAYS):
        desk.close("IDX")


def vote_on_all(desk, member):
    cast = 0
    for motion in ("M1", "M2", "M3"):
        try:
            desk.committee.vote(motion, "for", member=member)
            cast += 1
        except BadInput as error:
            if "has already voted" not in str(error):
                raise
    return cast


def together(location, barrier, work, member):
    with Desk(location, "operator") as desk:
        barrier.wait(60)
        return work(desk, member)


def test_processes_import_close_and_vote_at_once(either, location):
    either.committee.form("oversight", ["chair", "member-a"], on=MONDAY)
    for title in ("One", "Two", "Three"):
        either.committee.propose("review", "IDX", title)
    jobs = [(import_days, None), (close_often, None), (vote_on_all, "chair")] * 2 + [(vote_on_all, "member-a")]

    with faults.PROCESSES.Manager() as manager, ProcessPoolExecutor(len(jobs), faults.PROCESSES) as pool:
        barrier = manager.Barrier(len(jobs))
        running = [pool.submit(together, location, barrier, *job) for job in jobs]
        votes = sum(each.result(120) or 0 for each in running)
    either.close("IDX")

    assert votes == 6
    assert levels(either) == [f"{5 * close + 500}.00" for close in (100, *range(110, 111 + DAYS))]
    assert len(editions(either._ledger.read(), "IDX")) == DAYS + 2
    assert sum(each.summary.startswith("Prices") for each in either.log()) == DAYS + 1
    assert either.verify().ok


def test_several_can_create_one_ledger_at_once(postgres, tmp_path):
    for where in (postgres, str(tmp_path / "new.db")):
        with ThreadPoolExecutor(3) as pool:
            runs = list(pool.map(faults.launch, [where] * 3, [["init"]] * 3))
        assert [each.code for each in runs] == [0, 0, 0]


def test_quick_commits_cannot_starve_a_slow_one(either, location):
    done, drafts = threading.Event(), []

    def chatter():
        with Desk(location, "feed") as feed:
            for nth in range(1000):
                if done.is_set():
                    return
                securities(feed, f"S{nth}")

    def slow(record):
        drafts.append(record.position)
        deadline = time.monotonic() + 0.5
        while either.position == record.position and time.monotonic() < deadline:
            time.sleep(0.01)
        return Draft([Securities(facts=(Security(id="SLOW", currency="USD"),))], "Slow", None)

    with ThreadPoolExecutor(1) as pool:
        chattering = pool.submit(chatter)
        try:
            _, commit = either._write("", slow)
        finally:
            done.set()
    chattering.result()

    assert len(drafts) <= 3
    assert commit == drafts[-1] + 1
    assert either.verify().ok


def test_a_lock_that_is_never_given_up_is_not_waited_for_without_end(either, location, monkeypatch):
    monkeypatch.setattr(database, "LOCK_SECONDS", 1)

    with Desk(location, "other") as other, ThreadPoolExecutor(1) as pool:
        with either._ledger.journal.writing():
            assert pool.submit(levels, other).result() == ["1000.00", "1050.00"]
            with pytest.raises(Fault, match="locked by another writer"):
                pool.submit(define, other, "NEW").result()
        define(other, "NEW")
        weights(other, index="NEW", A=1)
    assert either.verify().ok
