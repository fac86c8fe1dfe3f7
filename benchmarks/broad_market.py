"""Closing a whole market from its rulebook and facts, beside the same index in supplied share counts.

The market is Jakarta's, if INDEXDESK_SHARED names the folder of worked cases, and otherwise a made-up one of its size.
"""

from __future__ import annotations

import os
import shutil
import tomllib
from collections.abc import Iterator
from datetime import date
from itertools import pairwise
from math import isnan
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas

from benchmarks.markets import Market, Row
from benchmarks.timing import INDEXDESK, Measure, Process, process
from indexdesk import Desk
from projections.history.official import OfficialHistory

STOCKS, DAYS, ENTRIES, COUNTS = 912, 882, 188, 6700
ACTIONS = {"split": 51, "stock_dividend": 20, "rights": 74}


class Case(NamedTuple):
    name: str
    rulebook: dict[str, Any]
    # By kind, in the order in which they are imported.
    facts: dict[str, Any]
    last: date


def run(folder: Path) -> Iterator[Measure]:
    case, by_rules, supplied = _jakarta() or _made_up(), folder / "rules.db", folder / "supplied.db"
    with _ledger(by_rules, case) as desk:
        desk.define(case.rulebook)
    with Desk(shutil.copy(by_rules, folder / "derived.db"), "benchmark") as desk:
        desk.close(case.rulebook["id"], through=case.last)
        counts, offers = _share_counts(desk, case)
    with _ledger(supplied, case, but=("shares", "universe")) as desk:
        desk.define(case.rulebook | {"composition": {"method": "supplied"}, "maintenance": {"reference_prices": True}})
        desk.import_("prices", offers)
        desk.import_("weights", counts)
    print(f"  {case.name}. Supplied, it takes {counts['date'].nunique():,} compositions of {len(counts):,} rows.")

    rounds = [[_close(path, case) for path in (by_rules, supplied)] for _ in range(3)]
    ours, theirs = (min(runs, key=lambda each: each.cpu_seconds) for runs in zip(*rounds, strict=True))
    for name, each in (("From rules", ours), ("Supplied", theirs)):
        print(f"  {name}: {each.cpu_seconds:.2f} s of CPU, {each.seconds:.2f} s in all, {each.megabytes:.0f} MB")
    one, other = (_levels(path, case) for path in (by_rules, supplied))
    if one.shape != other.shape or (gap := np.abs(one / other - 1).max() * 10_000) > 0.001:
        raise RuntimeError("The supplied share counts give other levels than the rules.")
    print(f"  Both give the same {len(one):,} levels, within {gap:.6f} bp.")
    yield Measure("A broad market from rules, to supplied counts", ours.cpu_seconds / theirs.cpu_seconds, at_most=2)
    yield Measure("A broad market from rules, peak MB", max(runs[0].megabytes for runs in rounds), at_most=300)


def _ledger(path: Path, case: Case, but: tuple[str, ...] = ()) -> Desk:
    desk = Desk(path, "benchmark").init()
    for kind, source in case.facts.items():
        if kind not in but:
            desk.import_(kind, source)
    return desk


def _close(path: Path, case: Case) -> Process:
    copy = shutil.copy(path, path.with_suffix(".closed"))
    return process(*INDEXDESK, "--db", copy, "close", case.rulebook["id"], "--through", str(case.last))


def _levels(path: Path, case: Case) -> np.ndarray:
    with Desk(path.with_suffix(".closed")) as desk:
        return np.array([float(row.level) for row in desk.levels(case.rulebook["id"])])


def _share_counts(desk: Desk, case: Case) -> tuple[pandas.DataFrame, list[Row]]:
    """A composition on the eve of each change that no action makes, and each offer price as a close of its eve."""
    index = case.rulebook["id"]
    (period,) = OfficialHistory.decided(desk._ledger.read(), index).replay(case.last).periods
    market, baskets, offers = period.market, list(period.baskets("PR")), []
    compositions = {baskets[0][0]: baskets[0][1].by_id()}
    for (eve, before), (day, basket) in pairwise(baskets):
        row, shares, held = market.row(day), basket.by_id(), before.by_id()
        for move in market.moves.get(row, ()):
            if move.action.id in shares:
                shares[move.action.id] /= move.effect.shares
        if shares.keys() != held.keys() or any(abs(shares[id_] / held[id_] - 1) > 1e-12 for id_ in held):
            compositions[eve] = shares
        unpriced = (id_ for id_ in sorted(shares.keys() - held.keys()) if isnan(market.price(row - 1, id_)))
        offers += [{"date": eve, "id": id_, "close": market.opening_reference(row, id_)} for id_ in unpriced]
    rows = [(day, index, id_, count) for day, shares in compositions.items() for id_, count in shares.items()]
    return pandas.DataFrame(rows, columns=["date", "index", "id", "shares"]), offers


def _jakarta() -> Case | None:
    shared = os.environ.get("INDEXDESK_SHARED")
    if not (shared and (folder := Path(shared) / "cases" / "idx-composite").is_dir()):
        return None
    kinds = "securities", "holidays", "prices", "actions", "shares", "universe", "reference-prices"
    last = date.fromisoformat(pandas.read_csv(folder / "published-levels.csv")["date"].max())
    rulebook = tomllib.loads((folder / "rulebook.toml").read_text())
    return Case("Jakarta's composite", rulebook, {kind: next(folder.glob(f"{kind}.csv*")) for kind in kinds}, last)


def _made_up() -> Case:
    """Most counts change on the first day of a quarter, and a tenth on any day."""
    market = Market.of(STOCKS, DAYS)
    random, closes, ids, day = market.random, market.closes, market.ids, market.day
    listed = np.concatenate([np.zeros(STOCKS - ENTRIES, int), random.integers(2, DAYS, ENTRIES)]).tolist()
    shares = np.tile(np.round(random.lognormal(18, 1.5, STOCKS)), (DAYS, 1))
    actions, references = [], []
    for column, kind in enumerate(kind for kind, count in ACTIONS.items() for _ in range(count)):
        row = int(random.integers(2, DAYS))
        # Each doubles the shares. Rights at half the price take a quarter off it.
        terms = {"ratio": "2:1" if kind == "split" else "1:1"}
        terms |= {"price": f"{closes[row - 1, column] / 2:.4f}"} if kind == "rights" else {}
        fall = 0.75 if kind == "rights" else 0.5
        closes[row:, column], shares[row:, column] = np.round(closes[row:, column] * fall, 4), shares[row:, column] * 2
        actions.append({"ex_date": day(row), "id": ids[column], "type": kind, **terms})
        references.append({"date": day(row), "id": ids[column], "price": round(closes[row - 1, column] * fall, 2)})
    for column, row in enumerate(listed):
        if row:
            references.append({"date": day(row), "id": ids[column], "price": closes[row - 1, column]})
            closes[:row, column] = np.nan
    rows = np.where(
        random.random(COUNTS) < 0.1, random.integers(1, DAYS, COUNTS), random.choice(market.rebalance_rows, COUNTS)
    )
    cells = {
        *zip(rows.tolist(), random.integers(0, STOCKS, COUNTS).tolist(), strict=True),
        *zip(listed, range(STOCKS), strict=True),
    }
    facts = {
        "securities": [{"id": id_, "currency": "USD", "country": "US"} for id_ in ids],
        "prices": market.prices(),
        "actions": actions,
        "shares": [
            {"date": day(row), "id": ids[column], "shares": round(shares[row, column] * random.uniform(0.95, 1.05))}
            for row, column in sorted(cells)
        ],
        "universe": [
            {"universe": "ALL", "id": id_, "start_date": day(row), "end_date": None}
            for id_, row in zip(ids, listed, strict=True)
        ],
        "reference-prices": references,
    }
    rulebook = {
        "id": "BROAD",
        "name": "Broad",
        "currency": "USD",
        "calendar": "XNYS",
        "start": day(0),
        "base_level": 1000,
        "rounding": {"level": 6},
        "composition": {
            "method": "rules",
            "universe": {"method": "imported", "name": "ALL"},
            "weights": {"method": "proportional", "by": "market_cap"},
        },
        "maintenance": {"follow_shares": True, "follow_universe": True, "reference_prices": True},
    }
    return Case("A made-up market", rulebook, facts, day(DAYS - 1))
