"""A provider's evening: 1,000 indices on 5,000 securities close one day, and then one price turns out wrong."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

import pandas

from benchmarks.markets import CURRENCIES, Market, define, ledger
from benchmarks.timing import INDEXDESK, Measure, Process, process
from indexdesk import Desk

INDICES, SECURITIES, DAYS = 1000, 5000, 253
SIZES = (30, 50, 100, 100, 200, 500)
TOUCHED = 300


def run(folder: Path) -> Iterator[Measure]:
    market, path, cores = Market.of(SECURITIES, DAYS), folder / "provider.db", os.cpu_count() or 1
    build(path, market, INDICES)
    before = path.stat().st_size

    alone = _command(shutil.copy(path, folder / "alone.db"), "close on one core", "close", "--all", "--workers", "1")
    together = _command(path, f"close on {cores} cores", "close", "--all")
    print(f"  The ledger grows by {(path.stat().st_size - before) / 1e6:.1f} MB, snapshots included.")
    yield Measure(f"Daily close of {INDICES:,} indices, seconds", together.seconds)
    yield Measure(f"The same, times faster on {cores} cores than on one", alone.seconds / together.seconds)

    with Desk(path, "benchmark") as desk:
        wrong = {"date": market.day(-3), "id": market.ids[0], "close": round(market.closes[-3, 0] * 1.2, 4)}
        desk.import_("prices", [wrong], correct=True, reason="A wrong close")
        corrected = _command(path, "recalculate", "recalculate", "--all", "--reason", "A wrong close")
        yield Measure(f"One correction that restates {len(desk.notices())} of them, seconds", corrected.seconds)
    yield Measure("Verifying all of them, seconds", _command(path, "verify", "verify").seconds)


def build(path: Path | str, market: Market, indices: int) -> None:
    """Indices in three variants and four currencies, published through the day before the last prices."""
    with ledger(path, market, days=len(market.days) - 1, currencies=4) as desk:
        desk.import_("actions", list(market.actions(dividends=4 * len(market.ids), others=len(market.ids) // 20)))
        weights = []
        for nth in range(indices):
            ids = market.random.choice(market.ids[1:], SIZES[nth % len(SIZES)], replace=False).tolist()
            if nth % 10 < 10 * TOUCHED / INDICES:
                ids[0] = market.ids[0]
            rules = {"currency": CURRENCIES[nth % 4], "variants": ["PR", "NTR", "GTR"]}
            weights.append(define(desk, market, f"I{nth:04}", ids, market.weights(len(ids)), **rules))
        desk.import_("weights", pandas.concat(weights))
        desk.close(all=True, workers=os.cpu_count() or 1)
        desk.import_("prices", market.prices(slice(-1, None)))


def _command(path: Path | str, name: str, *arguments: str) -> Process:
    taken = process(*INDEXDESK, "--db", path, *arguments)
    print(f"  {name}: {taken.seconds:.1f} s, and {taken.megabytes:.0f} MB in the largest process")
    return taken
