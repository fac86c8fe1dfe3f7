"""How costs grow with the securities, days and indices of a ledger."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from benchmarks.markets import Market, define, ledger
from benchmarks.timing import Measure, compared, megabytes, on_a_copy
from indexdesk import Desk


def run(folder: Path) -> Iterator[Measure]:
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
        taken = compared(f"{name} 50 stocks, alone and among 500 others", work, alone, among)
        yield Measure(f"{name} a small index among ten times as many securities", taken, at_most=2)


def _tenfold(grown: str, small: Path, large: Path) -> Iterator[Measure]:
    yield Measure(
        f"Ten times the {grown}, time", compared(f"Closing all, by {grown}", _close, small, large), at_most=12
    )
    low, high = (on_a_copy(path, _close, megabytes) for path in (small, large))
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
