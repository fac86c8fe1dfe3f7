"""A provider's evening, beside release 0.1.0: 1,000 indices close one day, and then one price turns out wrong.

The first release builds the ledger, and each works on a copy of it.
"""

from __future__ import annotations

import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from benchmarks.environments import first_release
from benchmarks.markets import Market
from benchmarks.timing import CORES, INDEXDESK, Measure, Process, copied, process, seconds, served, told

INDICES, SECURITIES, DAYS = 1000, 5000, 253
# The first release must not find this checkout's packages, so it runs isolated and gets a copy of the one module.
_BUILD = f"""
import sys
sys.path.append(sys.argv[1])
from markets import Market, provider
provider(sys.argv[2], Market.of({SECURITIES}, {DAYS}), {INDICES}, {DAYS - 2}, {CORES})
"""
_COMMITS = "weights for one index", "a wrong price in 300", "a day's prices"


class Release(NamedTuple):
    name: str
    command: Sequence[str | Path]
    path: Path

    def run(self, *arguments: str | Path, on: Path | None = None) -> Process:
        return process(*self.command, "--db", on or self.path, *arguments)

    def best(self, name: str, *arguments: str) -> Process:
        """Each try is on a copy of the ledger, and the last is kept as `done.db`."""
        return told(
            f"{self.name}, {name}", min(self.run(*arguments, on=copied(self.path, "done.db")) for _ in range(2))
        )


class Timed(NamedTuple):
    close: Process
    recalculate: Process
    views: list[float]
    levels: str


def run(folder: Path) -> Iterator[Measure]:
    python, built = first_release(), folder / "built.db"
    process(python, "-I", "-c", _BUILD, Path(shutil.copy(Path(__file__).with_name("markets.py"), folder)).parent, built)
    _write_files(folder)
    old = _timed(Release("0.1.0", [python, "-I", *INDEXDESK[1:]], copied(built, "old.db")))
    new = _timed(ours := Release("now", INDEXDESK, copied(built, "new.db")))
    if old.levels != new.levels:
        raise RuntimeError("The two releases publish different levels.")
    told("now, verify", ours.run("verify", on=folder / "done.db"))

    yield Measure("The evening on one core, times faster than 0.1.0", old.close.seconds / new.close.seconds, at_least=6)
    faster = old.recalculate.seconds / new.recalculate.seconds
    yield Measure("Recalculating 300 on one core, times faster than 0.1.0", faster, at_least=4)
    for commit, before, now in zip(_COMMITS, old.views, new.views, strict=True):
        yield Measure(f"Today's first view after {commit}, times faster", before / now, at_least=20)


def _timed(release: Release) -> Timed:
    folder, reason = release.path.parent, ("--reason", "A wrong close")
    # So that each has snapshots of its own. After an upgrade, this close replays every index from its start.
    release.run("import", "prices", folder / "eve.csv")
    told(f"{release.name}, the first close on {CORES} cores", release.run("close", "--all"))
    views = _views(release._replace(path=copied(release.path, "served.db")))

    release.run("import", "prices", folder / "day.csv")
    release.best(f"close on {CORES} cores", "close", "--all")
    close = release.best("close on one core", "close", "--all", "--workers", "1")
    print(f"  The ledger grows by {((folder / 'done.db').stat().st_size - release.path.stat().st_size) / 1e6:.1f} MB.")

    copied(folder / "done.db", release.path.name)
    release.run("import", "prices", folder / "wrong.csv", "--correct", *reason)
    release.best(f"recalculate on {CORES} cores", "recalculate", "--all", *reason)
    recalculate = release.best("recalculate on one core", "recalculate", "--all", "--workers", "1", *reason)
    levels = release.run("diff", "1", "--format", "csv", on=folder / "done.db").output
    return Timed(close, recalculate, views, levels)


def _views(release: Release) -> list[float]:
    """Each comes straight after its commit, before the server has caught up by itself."""
    folder, views = release.path.parent, []
    imports: list[list[str | Path]] = [
        ["weights", folder / "weights.csv"],
        ["prices", folder / "wrong.csv", "--correct", "--reason", "A wrong close"],
        ["prices", folder / "day.csv"],
    ]
    with served(release.command, release.path) as http:

        def view() -> None:
            if "I0000" not in http.get(http.base_url.join("/")).raise_for_status().text:
                raise RuntimeError("That is not the page Today.")

        print(f"  {release.name}, Today on a new server: {seconds(view):.2f} s")
        for commit, arguments in zip(_COMMITS, imports, strict=True):
            release.run("import", *arguments)
            views.append(seconds(view))
            print(f"  {release.name}, Today after {commit}: {views[-1]:.2f} s", flush=True)
    return views


def _write_files(folder: Path) -> None:
    market = Market.of(SECURITIES, DAYS)
    for name, rows in (("eve", slice(-2, -1)), ("day", slice(-1, None))):
        market.prices(rows).to_csv(folder / f"{name}.csv")
    (folder / "wrong.csv").write_text(
        f"date,id,close\n{market.day(-3)},{market.ids[0]},{market.closes[-3, 0] * 1.2:.4f}\n"
    )
    (folder / "weights.csv").write_text(f"date,index,id,weight\n2025-03-31,I0005,{market.ids[1]},1\n")
