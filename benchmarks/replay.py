"""Replaying 500 stocks over 5,040 days, beside the peers and a bare NumPy floor. All must give the same levels."""

from __future__ import annotations

import csv
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.environments import PEERS, peer
from benchmarks.markets import Market, define, ledger
from benchmarks.timing import INDEXDESK, Measure, process, seconds
from indexdesk import Desk

STOCKS, DAYS = 500, 5040


class Engine(NamedTuple):
    name: str
    in_process: float
    whole_process: float
    megabytes: float
    levels: np.ndarray


def run(folder: Path) -> Iterator[Measure]:
    market = Market.of(STOCKS, DAYS)
    weights, workload = market.weights(STOCKS), folder / "workload.npz"
    days = market.days.to_numpy("M8[D]")
    np.savez(workload, days=days, ids=market.ids, closes=market.closes, rows=market.rebalance_rows, weights=weights)
    floor = _peer("numpy", Path(sys.executable), workload)
    peers = [_peer(name, peer(name), workload) for name in ("vectorbt", "beacon", "bt")]
    ours = _ours("indexdesk", plain(folder / "plain.db", market, weights))
    with_actions = _ours("indexdesk, with actions", rich(folder / "rich.db", market, weights))

    for engine in (floor, *peers, ours, with_actions):
        print(f"  {engine.name}: {engine.in_process:.4f} s in-process, ", end="")
        print(f"{engine.whole_process:.2f} s and {engine.megabytes:.0f} MB as a process")
    for engine in (floor, *peers):
        # Ours are rounded to two places, so half a cent is as close as two engines can be shown to come.
        if engine.levels.shape != ours.levels.shape or np.abs(engine.levels - ours.levels).max() > 0.00501:
            raise RuntimeError(f"{engine.name} gives other levels than indexdesk.")
    print(f"  All give the same {len(ours.levels):,} levels.")

    fastest, fastest_process = min(each.in_process for each in peers), min(each.whole_process for each in peers)
    yield Measure("In-process replay, times faster than the fastest peer", fastest / ours.in_process, at_least=20)
    yield Measure("Whole process, times faster than the fastest peer", fastest_process / ours.whole_process, at_least=2)
    yield Measure("Whole process, peak MB", ours.megabytes, at_most=250)
    yield Measure("With actions, to the fastest peer without", with_actions.in_process / fastest, at_most=1)

    help_, numpy = process(*INDEXDESK, "--help", repeats=10), process(sys.executable, "-c", "import numpy", repeats=10)
    print(f"  --help: {help_.seconds:.3f} s. import numpy: {numpy.seconds:.3f} s")
    yield Measure("--help, to importing NumPy", help_.seconds / numpy.seconds, at_most=3)


def plain(path: Path, market: Market, weights: np.ndarray) -> Path:
    with ledger(path, market) as desk:
        desk.import_("weights", define(desk, market, "INDEX", market.ids, weights))
        desk.close("INDEX")
    return path


def rich(path: Path, market: Market, weights: np.ndarray) -> Path:
    with ledger(path, market, currencies=4) as desk:
        desk.import_("actions", list(market.actions(dividends=40_000, others=500)))
        desk.import_("weights", define(desk, market, "INDEX", market.ids, weights, variants=["PR", "NTR", "GTR"]))
        desk.close("INDEX")
    return path


def _ours(name: str, path: Path) -> Engine:
    """The `corrected` view always replays from the first day. A desk keeps the events it has read, and no result."""
    with Desk(path) as desk:
        in_process = seconds(lambda: desk.levels("INDEX", view="corrected"), repeats=6)
    command = ["--db", path, "levels", "INDEX", "--view", "corrected", "--fresh", "--format", "csv"]
    taken, megabytes, output, _ = process(*INDEXDESK, *command, repeats=3)
    levels = [float(row["level"]) for row in csv.DictReader(output.splitlines())]
    return Engine(name, in_process, taken, megabytes, np.array(levels))


def _peer(name: str, python: Path, workload: Path) -> Engine:
    """The first run also warms the peer's caches of compiled code."""
    result = workload.with_name(f"{name}.npz")
    command = python, PEERS / f"run_{name}.py", workload, result
    process(*command, "3")
    with np.load(result) as found:
        in_process, levels = float(found["seconds"]), found["levels"]
    return Engine(name, in_process, *process(*command, "1", repeats=2)[:2], levels)
