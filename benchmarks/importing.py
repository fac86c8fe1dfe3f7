"""Importing 2.5 million prices from CSV, against pandas reading and pivoting the same file.

The import is the whole command, with its progress bar drawn: reading, checking, hashing and committing to SQLite.
Libraries are loaded beforehand on both sides. Each figure is the best of three, taken in turns.
"""

from __future__ import annotations

import contextlib
import io
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas

from benchmarks.timing import Measure, seconds
from indexdesk import Desk, cli

SECURITIES, DAYS, ROUNDS = 500, 5_000, 3
IDS = [f"S{nth:03}" for nth in range(SECURITIES)]


class Terminal(io.StringIO):
    def isatty(self) -> bool:
        return True


def run(folder: Path) -> Iterator[Measure]:
    large, small = _made_up_prices(folder / "large.csv", DAYS), _made_up_prices(folder / "small.csv", DAYS // 10)
    _import(small, DAYS // 10)
    rounds = [(_pandas(large), _import(large, DAYS), _import(small, DAYS // 10)) for _ in range(ROUNDS)]
    theirs, ours, tenth = map(min, zip(*rounds, strict=True))
    print(f"  {SECURITIES * DAYS:,} prices: {ours:.2f} s, and {theirs:.2f} s in pandas. A tenth of them: {tenth:.2f} s")
    yield Measure("Importing 2.5 million prices, to pandas' read and pivot", ours / theirs, at_most=3)
    yield Measure("Importing ten times the rows", ours / tenth, at_most=12)


def _made_up_prices(path: Path, days: int) -> Path:
    closes = 100 * np.exp(np.random.default_rng(7).normal(0, 0.015, (days, SECURITIES)).cumsum(axis=0))
    dates = pandas.bdate_range("2004-01-01", periods=days).strftime("%Y-%m-%d")
    columns = {"date": np.repeat(dates, SECURITIES), "id": np.tile(IDS, days), "close": closes.ravel().round(4)}
    pandas.DataFrame(columns).to_csv(path, index=False)
    return path


def _pandas(path: Path) -> float:
    return seconds(lambda: pandas.read_csv(path).pivot(index="date", columns="id", values="close"))


def _import(path: Path, days: int) -> float:
    with tempfile.TemporaryDirectory() as folder:
        db = f"{folder}/ledger.db"
        with Desk(db, actor="operator") as desk:
            desk.init().import_("securities", [{"id": id_, "currency": "USD"} for id_ in IDS])
        with contextlib.redirect_stderr(Terminal()) as shown:
            taken = seconds(partial(cli.run, ["--db", db, "--actor", "operator", "import", "prices", str(path)]))
    if f"{SECURITIES * days:,} new. Recorded" not in shown.getvalue():
        raise RuntimeError(shown.getvalue())
    return taken
