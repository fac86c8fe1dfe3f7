"""Importing 2.5 million prices, against pandas reading them. Each figure is the best of three, taken in turns.

From one CSV file, the import is the whole command, with its progress bar drawn: reading, checking, hashing and
committing to SQLite. Libraries are loaded beforehand on both sides.

From 504 gzip files, with their volumes, dividends and splits, both sides are whole processes. The files are real if
INDEXDESK_SHARED names the folder that holds them, and otherwise made up in the same shape.
"""

from __future__ import annotations

import contextlib
import io
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas

from benchmarks.timing import INDEXDESK, Measure, Process, process, seconds
from indexdesk import Desk, cli

SECURITIES, DAYS, ROUNDS = 500, 5_000, 3
IDS = [f"S{nth:03}" for nth in range(SECURITIES)]
FILES, LONGEST = 504, 5_400
PEER = Path(__file__).parent / "peers" / "run_pandas_folder.py"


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
    yield _folder_against_pandas(folder)


def _folder_against_pandas(folder: Path) -> Measure:
    real = Path(os.environ.get("INDEXDESK_SHARED", folder), "market", "us-universe", "prices")
    files, empty = real if real.is_dir() else _made_up_files(folder / "prices"), folder / "empty.db"
    ids = [path.name.removesuffix(".csv.gz") for path in files.glob("*.csv.gz")]
    with Desk(empty, actor="operator") as desk:
        desk.init().import_("securities", [{"id": id_, "currency": "USD"} for id_ in ids])

    def imported() -> Process:
        return process(*INDEXDESK, "--db", shutil.copy(empty, folder / "full.db"), "import", "prices", files)

    rounds = [(process(sys.executable, PEER, files), imported()) for _ in range(ROUNDS)]
    theirs, ours = map(min, zip(*rounds, strict=True))
    with Desk(folder / "full.db") as desk:
        if f": {int(theirs.output):,} new" not in (summary := desk.log()[-1].summary):
            raise RuntimeError(f"pandas read {theirs.output.strip()} closes, but the import says: {summary}")
    print(f"  {'Real' if files == real else 'Made-up'} files. {summary}")
    for name, each in (("Import", ours), ("pandas", theirs)):
        print(f"  {name}: {each.cpu_seconds:.2f} s of CPU, {each.seconds:.2f} s in all, {each.megabytes:.0f} MB")
    return Measure(f"Importing {len(ids)} gzip files, to pandas' read", ours.seconds / theirs.seconds, at_most=2)


def _made_up_files(folder: Path) -> Path:
    """A quarter of the stocks are listed late. Three in four pay a quarterly dividend, and half split once."""
    folder.mkdir()
    random, dates = np.random.default_rng(7), pandas.bdate_range("2000-01-03", periods=LONGEST, name="timestamp")
    for nth in range(FILES):
        days = LONGEST if nth % 4 else int(random.integers(300, LONGEST))
        adjusted, splits = 100 * np.exp(random.normal(0, 0.015, days).cumsum()), np.ones(days)
        splits[days // 2] += nth % 2
        closes = (adjusted / splits.cumprod()).round(2)
        pays = (np.arange(days) % 63 == 62) & (splits == 1) & (nth % 8 < 6)
        columns = {name: (closes * by).round(2) for name, by in (("open", 1.002), ("high", 1.01), ("low", 0.99))}
        columns |= {"close": closes, "adjusted_close": adjusted.round(10), "volume": random.integers(1e5, 1e7, days)}
        columns |= {"dividend_amount": (closes * 0.005 * pays).round(4), "split_coefficient": splits}
        pandas.DataFrame(columns, dates[-days:]).to_csv(folder / f"S{nth:03}.csv.gz")
    return folder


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
