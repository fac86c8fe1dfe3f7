"""An index that selects by rules: the top 50 of 500 stocks by 250-day return, every month for twenty years."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.environments import PEERS, peer
from benchmarks.markets import Market, define, ledger
from benchmarks.timing import INDEXDESK, Measure, Process, copied, process, told

STOCKS, DAYS, WINDOW = 500, 5290, 250
RULEBOOK = """
id = "TOP"
name = "Top 50 by return"
currency = "USD"
calendar = "XNYS"
start = {start}
base_level = 1000

[schedule]
rebalance = {{ method = "business-day", nth = -1 }}
selection = {{ method = "offset", days = 0 }}

[composition]
method = "rules"
scores = {{ gain = {{ method = "return", days = 250 }} }}
pick = {{ method = "top", by = "gain", count = 50 }}
"""
SWEEP = ["--set", "composition.pick.count=30,40,50,60,70", "--set", "composition.scores.gain.days=60,120,180,250"]


def run(folder: Path) -> Iterator[Measure]:
    path, rulebook, workload = build(folder)
    result, indexdesk = folder / "peer.npz", [*INDEXDESK, "--db", path]
    command = peer("vectorbt"), PEERS / "run_ranking.py", workload, result, "1"
    # The first run fills the peer's caches of compiled code.
    process(*command)
    theirs = told("pandas with vectorbt", process(*command, repeats=3))
    trial = told("backtest", process(*indexdesk, "backtest", rulebook, "--levels", "--format", "csv", repeats=3))
    one = told("backtest, as a comparison", process(*indexdesk, "backtest", rulebook, repeats=3))
    sweep = told("a sweep of 20", process(*indexdesk, "backtest", rulebook, *SWEEP, repeats=2))

    process(*indexdesk, "define", rulebook)
    closes = [process(*INDEXDESK, "--db", copied(path, f"{nth}.db"), "close", "TOP") for nth in range(3)]
    close = told("close", min(closes))
    print(f"  The close adds {((folder / '0.db').stat().st_size - path.stat().st_size) / 1e6:.1f} MB to the ledger.")
    published = process(*INDEXDESK, "--db", folder / "0.db", "levels", "TOP", "--format", "csv")
    with np.load(result) as found:
        for ours in (_levels(trial), _levels(published)):
            # Ours are rounded to two places.
            if ours.shape != found["levels"].shape or np.abs(ours - found["levels"]).max() > 0.00501:
                raise RuntimeError("The peer gives other levels than indexdesk.")
    print(f"  All give the same {len(ours):,} levels.")

    slower = max(trial, one)
    yield Measure("Back-test by rules, times faster than the peer", theirs.seconds / slower.seconds, at_least=3)
    yield Measure("The same, peak MB", max(trial.megabytes, one.megabytes), at_most=250)
    yield Measure("Close by rules, times faster than the peer", theirs.seconds / close.seconds, at_least=1.5)
    yield Measure("A sweep of 20 back-tests, to one", sweep.seconds / one.seconds, at_most=5)


def build(folder: Path) -> tuple[Path, Path, Path]:
    """The ledger, the rulebook, and the same closes and review days for the peer."""
    market, path, rulebook = Market.of(STOCKS, DAYS), folder / "market.db", folder / "top.toml"
    ends = np.flatnonzero(np.diff(market.days.month))
    rows, days = ends[ends >= WINDOW], market.days.to_numpy("M8[D]")
    np.savez(folder / "workload.npz", days=days, ids=market.ids, closes=market.closes, rows=rows, weights=[])
    rulebook.write_text(RULEBOOK.format(start=market.day(rows[0])))
    with ledger(path, market) as desk:
        # As on any desk that has an index, the exchange's calendar is on record. The peer needs none.
        define(desk, market, "OTHER", market.ids[:1], market.weights(1))
    return path, rulebook, folder / "workload.npz"


def _levels(printed: Process) -> np.ndarray:
    return np.array([float(row["level"]) for row in csv.DictReader(printed.output.splitlines())])
