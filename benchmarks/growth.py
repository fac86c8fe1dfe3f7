"""How costs grow with history, securities and indices. Each is measured on a desk that has read nothing yet."""

from __future__ import annotations

import os
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.markets import Market, define, ledger
from benchmarks.timing import Measure, megabytes, seconds
from indexdesk import Desk

Work = Callable[[Desk], object]


def run(folder: Path) -> Iterator[Measure]:
    yield from _with_history(folder)
    small = _indices(folder, securities=500, days=504)
    for grown, large in (
        ("securities", _indices(folder, securities=5000, days=504)),
        ("days", _indices(folder, securities=500, days=5040)),
    ):
        yield from _tenfold(grown, small, large)
    few, many = (_indices(folder, securities=500, days=252, indices=count, members=50) for count in (10, 100))
    yield from _tenfold("indices", few, many)

    # Members are spread over the whole alphabet, so that no block of prices can be skipped by luck.
    alone, among = (_indices(folder, securities=count, days=2520, members=50) for count in (50, 550))
    for name, work in (("Replaying", _replay), ("Closing ten years of", _close)):
        taken = _cost(f"{name} 50 stocks, alone and among 500 others", work, alone, among)
        yield Measure(f"{name} a small index among ten times as many securities", taken, at_most=2)


def _with_history(folder: Path) -> Iterator[Measure]:
    ledgers = []
    for days in (253, 5041):
        market, path = Market.of(500, days), folder / f"history-{days}.db"
        with ledger(path, market, days=days - 1) as desk:
            desk.import_("actions", list(market.actions(dividends=8 * days, others=days // 10)))
            weights = market.weights(500)
            desk.import_("weights", define(desk, market, "I0", market.ids, weights, variants=["PR", "NTR", "GTR"]))
            desk.close("I0")
            desk.import_("prices", market.prices(slice(-1, None)))
        ledgers.append(path)
    for name, work in (
        ("Closing one day", _close),
        ("Auditing one level", lambda desk: desk.audit("I0", market.day(-2))),
    ):
        yield Measure(f"{name}, with 20 years to with one", _cost(name, work, *ledgers, repeats=7), at_most=1.5)


def _tenfold(grown: str, small: Path, large: Path) -> Iterator[Measure]:
    yield Measure(f"Ten times the {grown}, time", _cost(f"Closing all, by {grown}", _close, small, large), at_most=12)
    low, high = (_on_a_copy(path, _close, megabytes) for path in (small, large))
    print(f"  Closing all, by {grown}: {low:.0f} MB and {high:.0f} MB")
    yield Measure(f"Ten times the {grown}, memory", high / low, at_most=12)


def _indices(folder: Path, securities: int, days: int, indices: int = 1, members: int | None = None) -> Path:
    market, path = Market.of(securities, days), folder / f"{securities}-{days}-{indices}.db"
    step = securities // (members or securities)
    with ledger(path, market) as desk:
        for nth in range(indices):
            ids = market.ids[nth % step :: step]
            desk.import_("weights", define(desk, market, f"I{nth}", ids, market.weights(len(ids))))
    return path


def _close(desk: Desk) -> None:
    assert all(each.days for each in desk.close(all=True))


def _replay(desk: Desk) -> None:
    desk.levels("I0", view="corrected")


def _cost(name: str, work: Work, small: Path, large: Path, repeats: int = 3) -> float:
    rounds = [[_on_a_copy(path, work, seconds) for path in (small, large)] for _ in range(repeats)]
    low, high = map(min, zip(*rounds, strict=True))
    print(f"  {name}: {low:.3f} s and {high:.3f} s")
    return high / low


def _on_a_copy(path: Path, work: Work, measure: Callable[[Callable[[], object]], float]) -> float:
    copy = path.with_name("copy.db")
    shutil.copy(path, copy)
    with copy.open("rb") as file:
        # Else the first commit would wait for the whole copy to reach the disk.
        os.fsync(file.fileno())
    with Desk(copy, "benchmark") as desk:
        return measure(lambda: work(desk))
