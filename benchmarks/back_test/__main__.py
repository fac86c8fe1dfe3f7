"""scripts/back-test DATA_FOLDER"""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections.abc import Mapping
from datetime import date
from itertools import accumulate, pairwise
from math import log, sqrt
from pathlib import Path
from statistics import median, stdev

from benchmarks.back_test.vendors import FILES, LAST, Vendors, assume
from indexdesk import Desk
from ledger.errors import BadInput, Stopped

MOMENTUM = date(2006, 1, 3), LAST
# From the first rebalance with two years of reports and a share count at the year's end, until the reports for 2016
# fall due, of which half are missing.
MIN_VOLATILITY = date(2014, 5, 7), date(2017, 3, 31)
FACTORS = ("price_to_growth", "eps_growth", "leverage", "profitability", "stability")


def load(desk: Desk, data: Vendors) -> None:
    print("Assumptions")
    covered = [f"{len(data.members(day))} of {len(data.all_members(day))} on {day}" for day in MOMENTUM]
    assume(
        "Survivorship",
        f"there are prices only for the {len(data.stocks)} members of the S&P 500 of April 2021. The universe is those "
        f"of them that were members on the selection day: {' and '.join(covered)}. None is ever delisted.",
    )
    desk.import_("securities", data.securities())
    desk.import_("prices", data.prices())
    desk.import_("actions", data.actions)


def momentum(desk: Desk, data: Vendors) -> None:
    start, end = MOMENTUM
    print(f"\nMomentum, {start} to {end}")
    assume("Benchmark", "the S&P 500 price index stands in for the parent index in the drawdown switch.")
    assume("Universe weights", "equal, set on each rebalance day, for there are no market caps before 2013.")
    desk.import_("securities", [{"id": "US-LARGE-CAP", "currency": "USD"}])
    desk.import_("prices", data.benchmark(), id="US-LARGE-CAP")
    index = desk.define("aptus-behavioral-momentum")
    days = {start: start} | _reviews(desk, index, start, end)
    lists = {selection: dict.fromkeys(data.members(selection), 1.0) for selection in days.values()}
    _run(desk, index, "US-LARGE-CAP", days, lists, end)

    held = {day: _weights(desk, index, day, "next-open") for day in _rebalances(desk, index, end)}
    for (_, before), (day, after) in pairwise([(start, {}), *held.items()]):
        if ("IEF" in before) != ("IEF" in after):
            print(f"{day}  into {'Treasuries' if 'IEF' in after else 'stocks'}")
    _report(desk, index, held, end)


def min_volatility(desk: Desk, data: Vendors) -> None:
    start, end = MIN_VOLATILITY
    print(f"\nMinimum volatility, {start} to {end}")
    counts = data.share_counts
    desk.import_("shares", [{"date": day, "id": id_, "shares": n} for id_ in counts for day, n in counts[id_].items()])
    desk.import_("fundamentals", data.fundamentals())
    assume("Forecasts", "there are none, so growth is past growth alone. Nor are there figures between annual reports.")
    past = {"scores": {name: {"forecast": False} for name in ("eps_growth", "sales_growth")}}
    index = desk.define({"extends": "aptus-min-volatility", "start": start, "variants": ["GTR"], "composition": past})
    days = _reviews(desk, index, start, end)
    lists = {selection: data.market_caps(selection) for selection in days.values()}
    sizes = sorted(map(len, lists.values()))
    assume("Universe weights", f"by market cap, among the {sizes[0]} to {sizes[-1]} members that have a share count.")
    _run(desk, index, "US-LARGE-MID-CAP", days, lists, end)

    assume("Missing factors", "they score 0. The table counts the candidates that have each.")
    print("rebalance   candidates  members  relaxations  cut-breaks", *FACTORS, sep="  ")
    for day in days.values():
        made = desk.selection(index, day)
        steps = min(each.step for each in made.attempts if each.outcome == "solved" and each.step is not None)
        breaks = "yes" if any(note.startswith("After the limits") for note in made.notes) else "no"
        members = sum(each.selected for each in made.candidates)
        factors = (f"{sum(name in each.scores for each in made.candidates):>{len(name)}}" for name in FACTORS)
        print(f"{made.rebalance_date}{len(made.candidates):>12}{members:>9}{steps:>13}{breaks:>12}", *factors, sep="  ")
    _report(desk, index, {day: _weights(desk, index, day, "next-open") for day in _rebalances(desk, index, end)}, end)


def _reviews(desk: Desk, index: str, start: date, end: date) -> dict[date, date]:
    """The selection day of each rebalance day."""
    return {each.rebalance_date: each.selection_date for each in desk.schedule(index, from_=start, to=end)}


def _run(
    desk: Desk, index: str, universe: str, days: Mapping[date, date], lists: Mapping[date, dict[str, float]], end: date
) -> None:
    """Close the index, and beside it one that holds its whole universe."""
    members = [(day, id_, size) for day, sizes in lists.items() for id_, size in sizes.items()]
    desk.import_("universe", [{"date": d, "universe": universe, "id": id_, "weight": size} for d, id_, size in members])
    rules = {"name": "The universe", "currency": "USD", "calendar": "XNYS", "base_level": 1000, "variants": ["GTR"]}
    whole = desk.define({"id": f"{index}-UNIVERSE", "start": min(days), **rules})
    totals = {day: sum(sizes.values()) for day, sizes in lists.items()}
    weights = [
        {"date": day, "index": whole, "id": id_, "weight": round(size / totals[selection], 12)}
        for day, selection in days.items()
        for id_, size in lists[selection].items()
    ]
    desk.import_("weights", weights)
    desk.close(index, whole, through=end, progress=_progress)
    _progress("", 0, 0)


def _progress(what: str, done: int, total: int) -> None:
    if sys.stderr.isatty():
        print(f"\r\033[K{what} ({done} of {total})" if total else "\r\033[K", end="", file=sys.stderr)


def _rebalances(desk: Desk, index: str, end: date) -> list[date]:
    return [each.rebalance_date for each in desk.selections(index) if each.rebalances and each.rebalance_date < end]


def _weights(desk: Desk, index: str, day: date, at: str) -> dict[str, float]:
    return {each.id: float(each.weight) for each in desk.holdings(index, day, at=at)}


def _report(desk: Desk, index: str, held: Mapping[date, dict[str, float]], end: date) -> None:
    start, *later = held
    years, turnovers = (end - start).days / 365.25, []
    for day in later:
        before, after = _weights(desk, index, day, "close"), held[day]
        turnovers.append(sum(abs(after.get(id_, 0) - before.get(id_, 0)) for id_ in {*before, *after}) / 2)
    print(
        f"One-way turnover: {sum(turnovers) / years:.0%} a year, over {len(turnovers)} rebalances "
        f"with a median of {median(turnovers):.1%}"
    )
    # On the exchange's days alone: a holiday's return of nothing would lower the volatility.
    theirs = {each.date: float(each.level or 0) for each in desk.levels(f"{index}-UNIVERSE")}
    ours = {each.date: float(each.level or 0) for each in desk.levels(index) if each.date in theirs}
    for name, levels in (("Index", list(ours.values())), ("Universe", list(theirs.values()))):
        volatility = stdev(log(now / before) for before, now in pairwise(levels)) * sqrt(252)
        growth = (levels[-1] / levels[0]) ** (1 / years) - 1
        fall = max(1 - level / high for level, high in zip(levels, accumulate(levels, max), strict=True))
        print(f"{name:<9} realised volatility {volatility:.1%}, return {growth:.1%} a year, largest fall {fall:.1%}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/back-test", description="Run two presets on real US data.")
    parser.add_argument("folder", type=Path, help="the vendors' files, laid out as docs/back-tests.md describes")
    parser.add_argument("--keep", type=Path, metavar="LEDGER", help="a new file in which to keep the ledger")
    arguments = parser.parse_args()
    if missing := [name for name in FILES if not (arguments.folder / name).exists()]:
        parser.error(f"{arguments.folder} lacks {', '.join(missing)}")
    if arguments.keep and arguments.keep.exists():
        parser.error(f"{arguments.keep} exists already")
    data = Vendors(arguments.folder)
    with tempfile.TemporaryDirectory() as scratch, Desk(arguments.keep or Path(scratch, "ledger.db")) as desk:
        desk.init()
        try:
            for step in (load, momentum, min_volatility):
                step(desk, data)
        except (BadInput, Stopped) as error:
            sys.exit(str(error))


if __name__ == "__main__":
    main()
