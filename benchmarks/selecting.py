"""One 600-stock minimum-volatility selection, from a ledger just opened, against the cvxpy solves that it needs."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from datetime import date
from pathlib import Path

import cvxpy
import numpy as np

from benchmarks.timing import Measure, seconds
from indexdesk import Desk
from indexdesk.demo.market import SECTORS, Market
from indexdesk.desk.selecting import SelectionReport
from ledger.events.blocks import Floats

STOCKS, ROUNDS, RETURNS = 600, 7, 180
# The second selection, which unlike the first has a limit on turnover.
FIRST_SELECTION, START, EVE, DAY = date(2023, 7, 5), date(2023, 8, 2), date(2023, 10, 3), date(2023, 10, 4)
# A factor, whether the index must have more of it or less, and by what part of the universe's.
EXPOSURES = (("value", 1, 0), ("growth", 1, 0), ("momentum", 1, 0), ("quality", 1, 0.2), ("volatility", -1, 0.2))


def _load(desk: Desk, market: Market) -> str:
    desk.init()
    desk.import_("securities", market.securities())
    desk.import_("prices", market.prices())
    desk.import_("actions", market.actions)
    desk.import_("shares", market.share_counts())
    desk.import_("fundamentals", market.reports)
    desk.import_("estimates", list(market.estimates()))
    desk.import_("universe", list(market.universe("US-LARGE-MID-CAP", market.companies, [FIRST_SELECTION, DAY])))
    return desk.define({"extends": "aptus-min-volatility", "start": START, "variants": ["GTR"]})


class Bare:
    """The same problems in cvxpy alone, with every number ready in an array."""

    def __init__(self, market: Market, made: SelectionReport, held: dict[str, float]) -> None:
        ids, row = [company.id for company in market.companies], market.days.index(DAY)
        before = market.closes[:-1].copy()
        for action in market.actions:
            cell = market.days.index(action["ex_date"]) - 1, ids.index(action["id"])
            before[cell] = before[cell] / 2 if action["type"] == "split" else before[cell] - action["amount"]
        returns = (market.closes[1:] / before - 1)[row - RETURNS : row]
        scores = {each.id: each.scores for each in made.candidates}
        self.risk = (returns - returns.mean(axis=0)) * np.sqrt(252 / (RETURNS - 1))
        self.universe = market.worth[row] / market.worth[row].sum()
        self.sectors = np.array([[each.sector == name for each in market.companies] for name in SECTORS], float)
        self.factors = {name: np.array([scores[id_][name] for id_ in ids]) for name, _, _ in EXPOSURES}
        self.held = np.array([held.get(id_, 0.0) for id_ in ids])
        self.theirs = np.array([scores[id_]["optimised_weight"] for id_ in ids])
        self.steps = [each.step for each in made.attempts]

    def solve(self) -> Floats:
        """The weights at the first step of relaxation that has any."""
        solved = {step: weights for step in self.steps if (weights := self._solve(step)) is not None}
        return solved[min(step for step in solved if step is not None)]

    def _solve(self, step: int | None) -> Floats | None:
        weights, universe = cvxpy.Variable(STOCKS), self.universe
        limits = [
            cvxpy.sum(weights) == 1,
            weights >= np.clip(universe - 0.02, 0, 0.05),
            weights <= np.minimum(universe + 0.02, 0.05),
            cvxpy.norm(weights) <= np.sqrt(0.0125),
        ]
        for name, sign, part in EXPOSURES:
            level = self.factors[name] @ universe
            limits.append(sign * (self.factors[name] @ weights - level) >= part * abs(level))
        if step is not None:
            sectors = self.sectors @ universe
            limits.append(cvxpy.abs(self.sectors @ weights - sectors) <= sectors * (0.1 + 0.01 * step))
            limits.append(cvxpy.norm1(weights - self.held) <= 0.3 + 0.05 * step)
        cvxpy.Problem(cvxpy.Minimize(cvxpy.norm(self.risk @ weights)), limits).solve(solver=cvxpy.CLARABEL)
        found: Floats | None = weights.value
        return found


def run(folder: Path) -> Iterator[Measure]:
    market, ledger = Market(STOCKS, 0), folder / "ledger.db"
    with Desk(ledger) as desk:
        index = _load(desk, market)
        desk.close(index, through=EVE)
        position = desk.position
        desk.close(index, through=DAY)
        held = {each.id: float(each.weight) for each in desk.holdings(index, DAY)}

    def select() -> SelectionReport:
        with Desk(ledger) as desk:
            return desk.preview(index, DAY, as_of=position)

    bare = Bare(market, select(), held)
    if (gap := np.abs(bare.solve() - bare.theirs).max()) > 1e-4:
        raise RuntimeError(f"The bare solves answer another problem: a weight differs by {gap:.6f}.")
    # Or each full collection would walk the made-up market, which is no part of either side.
    gc.collect()
    gc.freeze()
    ours, theirs = map(min, zip(*((seconds(select), seconds(bare.solve)) for _ in range(ROUNDS)), strict=True))
    gc.unfreeze()
    print(f"  The selection: {ours:.2f} s. Its {len(bare.steps)} solve(s) in bare cvxpy: {theirs:.2f} s")
    yield Measure("A selection from 600 stocks, to its bare solves", ours / theirs, at_most=1.5)
