"""Minimum variance and maximum yield, under the guidelines' constraints."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from math import ceil, fsum, sqrt

import numpy as np

from ledger.errors import Stopped
from ledger.events.blocks import Floats
from ledger.rulebook.weights import MaximumYield, MinimumVariance
from projections.selection.candidates import Candidates, Lack, Weights, lacking, listed
from projections.selection.regime import benchmark
from projections.selection.solving import TOLERANCE, Constraint, Relaxation, climbed

# Rounding hundreds of weights to six places can move a constraint by this much, which is no breach.
_ROUNDING = 5e-5


def minimum_variance(candidates: Candidates, block: MinimumVariance, ids: Sequence[str]) -> Weights:
    days = candidates.as_of.trading_days(block.days)
    ids = _with_history(candidates, ids, days)
    # Risk is borne in the index's currency.
    closes = candidates.as_of.converted(ids, days, block.adjusted)
    returns = closes[1:] / closes[:-1] - 1
    # The norm of this times the weights is the yearly volatility. It solves faster than the covariance would.
    risk = (returns - returns.mean(axis=0)) * sqrt(252 / (block.days - 1))
    fixed = list(_fixed_constraints(candidates, block, ids))
    turnover = block.turnover if candidates.held else None

    @cache
    def rung(step: int) -> Relaxation:
        relaxed = []
        if block.sector_band is not None:
            band = block.sector_band + step * block.relax_sector_band
            relaxed.append(_sector_band(candidates, ids, band, block.sector_band_relative))
        if turnover is not None:
            relaxed.append(_turnover(candidates.held, ids, turnover + step * block.relax_turnover))
        return Relaxation(", ".join(each.name for each in relaxed) or "as written", [*fixed, *relaxed])

    steps = [(block.sector_band, block.relax_sector_band), (turnover, block.relax_turnover)]
    relaxing = [bool(step) for limit, step in steps if limit is not None]
    stiff = [each for each, relaxes in zip(rung(0).constraints[len(fixed) :], relaxing, strict=True) if not relaxes]
    unrelaxable = Relaxation("without the constraints that relax", [*fixed, *stiff])
    weights = climbed(
        candidates, len(ids), lambda w, m: m.norm(risk @ w), rung, None if any(relaxing) else 0, unrelaxable
    )
    candidates.notes.append(f"The optimised volatility is {np.linalg.norm(risk @ weights):.2%} a year.")

    met = rung(
        min(each.step for each in candidates.attempts if each.step is not None and each.outcome == "solved")
    ).constraints

    def broken(final: Weights) -> list[str]:
        vector = np.array([final.get(id_, 0.0) for id_ in ids])
        return [each.where(vector, _ROUNDING) for each in met if each.worst(vector) > _ROUNDING]

    candidates.broken = broken
    return _recorded(candidates, ids, weights)


def maximum_yield(candidates: Candidates, block: MaximumYield, ids: Sequence[str]) -> Weights:
    as_of, horizon = candidates.as_of, block.horizon
    days = as_of.trading_days(block.days + horizon - 1)
    yields = candidates.need(block.by, "weights", _with_history(candidates, ids, days))
    if not (ids := list(yields)):
        raise Stopped(f"No eligible name has a {block.by}.{candidates.dropped()}")
    returns = _overlapping(as_of.closes(ids, days, block.adjusted), days, horizon)
    risk = (returns - returns.mean(axis=0)) / sqrt(block.days)

    days = as_of.trading_days((block.reference_terms or block.reference_days + 1) + horizon - 1)
    levels = np.array(benchmark(as_of, block.reference, days), float)[:, None]
    reference = sqrt(float(np.sum(_overlapping(levels, days, horizon) ** 2)) / block.reference_days)
    candidates.notes.append(f"The volatility of {block.reference} is {reference:.4%}.")
    cap = _cap(candidates, ids, block.cap)

    def rung(step: int) -> Relaxation:
        relative = min(block.relative + step * block.relax, max(block.relax_to, block.relative))
        name, most = f"volatility at most {relative}% of the reference's", reference * float(relative / 100)
        return Relaxation(name, [cap, Constraint(name, lambda w, m: m.norm(risk @ w) - most)])

    scores = np.array([yields[id_] for id_ in ids])
    scores /= np.abs(scores).max() or 1
    last = max(ceil((block.relax_to - block.relative) / block.relax), 0)
    return _recorded(candidates, ids, climbed(candidates, len(ids), lambda w, m: -(scores @ w), rung, last))


def _overlapping(closes: Floats, days: Sequence[date], horizon: int) -> Floats:
    """Log returns over `horizon` days, one ending on each day, annualised by the calendar days that each spans."""
    spans = np.array([(last - first).days for first, last in zip(days, days[horizon:], strict=False)])
    returns: Floats = np.log(closes[horizon:] / closes[:-horizon]) * np.sqrt(365 / spans)[:, None]
    return returns


def _with_history(candidates: Candidates, ids: Sequence[str], days: Sequence[date]) -> list[str]:
    young = {ids[column] for column in np.nonzero(np.isnan(candidates.as_of.closes(ids, days)))[1].tolist()}
    candidates.drop("weights", dict.fromkeys(young, f"it lacks a history that reaches back to {days[0]}"))
    if young == set(ids):
        raise Stopped(f"No eligible name has a history that reaches back to {days[0]}.")
    return [id_ for id_ in ids if id_ not in young]


def _fixed_constraints(candidates: Candidates, block: MinimumVariance, ids: Sequence[str]) -> Iterator[Constraint]:
    cap = float(block.cap / 100)
    if cap < 1:
        yield _cap(candidates, ids, block.cap)
    if block.active is not None:
        universe, band = _of_universe(candidates, "universe_weight"), float(block.active / 100)
        centre = np.array([universe[id_] for id_ in ids])
        # For a name that is very large in the universe, the cap wins.
        lowest = np.minimum(centre - band, cap)
        above, below = (f"at most {block.active}% {way} a name's weight in the universe" for way in ("above", "below"))
        yield Constraint(above, lambda w, m: w - centre - band, ids, side=1)
        yield Constraint(below, lambda w, m: lowest - w, ids, side=-1)
        # The solver never sees these, so nothing else would tell that their weight of 0 breaks the band.
        if heavy := sorted(id_ for id_ in universe.keys() - set(ids) if universe[id_] - band > TOLERANCE):
            named = listed(f"{id_} has {universe[id_]:.2%}" for id_ in heavy)
            candidates.notes.append(f"Without the names that are left out, the weights do not meet: {below} ({named}).")
    if block.hhi is not None:
        radius = sqrt(block.hhi)
        yield Constraint(f"HHI at most {block.hhi}", lambda w, m: m.norm(w) - radius)
    for name, exposure in block.exposures.items():
        for sign, percent in ((1, exposure.at_least), (-1, exposure.at_most)):
            if percent is not None:
                yield _exposure(candidates, ids, name, sign, percent, exposure.relative)


def _cap(candidates: Candidates, ids: Sequence[str], percent: Decimal) -> Constraint:
    if len(ids) * percent < 100:
        few = f"Only {len(ids)} names are eligible, and at most {percent}% in a name needs {ceil(100 / percent)}"
        raise Stopped(f"{few}: {listed(ids)}.{candidates.dropped()}")
    return Constraint(f"at most {percent}% in a name", lambda w, m: w - float(percent / 100), ids, side=1)


def _exposure(
    candidates: Candidates, ids: Sequence[str], name: str, sign: int, percent: Decimal, relative: bool
) -> Constraint:
    scores, universe = _of_universe(candidates, name), _of_universe(candidates, "universe_weight")
    theirs = fsum(weight * scores[id_] for id_, weight in universe.items())
    bound = theirs + float(percent / 100) * (abs(theirs) if relative else 1)
    vector = np.array([scores[id_] for id_ in ids])
    label = f"{name} at {'least' if sign > 0 else 'most'} {bound:.4f}"
    return Constraint(label, lambda w, m: sign * (bound - vector @ w))


def _sector_band(candidates: Candidates, ids: Sequence[str], percent: Decimal, relative: bool) -> Constraint:
    universe, sectors = (
        _of_universe(candidates, "universe_weight"),
        candidates.attribute("sector", list(candidates.universe)),
    )
    names = sorted(set(sectors.values()))
    theirs = np.array([fsum(weight for id_, weight in universe.items() if sectors[id_] == name) for name in names])
    member = np.array([[sectors[id_] == name for id_ in ids] for name in names], float)
    band = float(percent / 100) * (theirs if relative else 1)
    label = f"sectors within {percent}{'%' if relative else ' points'} of their weight"
    return Constraint(label, lambda w, m: m.abs(member @ w - theirs) - band, names)


def _turnover(held: Weights, ids: Sequence[str], percent: Decimal) -> Constraint:
    now = np.array([held.get(id_, 0.0) for id_ in ids])
    # Members that are no longer eligible are sold whatever the solver chooses.
    allowed = float(percent / 100) - (1 - fsum(now.tolist()))
    return Constraint(f"turnover at most {percent}%", lambda w, m: m.sum(m.abs(w - now)) - allowed)


def _of_universe(candidates: Candidates, name: str) -> dict[str, float]:
    """A score of the whole universe, eligible or not."""
    scores = candidates.score(name, list(candidates.universe))
    if missing := {id_: lack for id_, lack in scores.items() if isinstance(lack, Lack)}:
        raise lacking(missing)
    return {id_: value for id_, value in scores.items() if not isinstance(value, Lack)}


def _recorded(candidates: Candidates, ids: Sequence[str], weights: Floats) -> Weights:
    """To six places, so that names at one bound tie and the solver's dust is nothing."""
    rounded = dict(zip(ids, np.round(weights, 6).tolist(), strict=True))
    candidates.scores["optimised_weight"] |= rounded
    candidates.verdicts |= {id_: ("weights", f"the optimiser gave it {weight:.4%}") for id_, weight in rounded.items()}
    return rounded
