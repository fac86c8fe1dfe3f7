"""Minimum variance, least tracking error and maximum yield, under the guidelines' constraints."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import cache
from math import ceil, fsum, sqrt

import numpy as np

from ledger.errors import Stopped
from ledger.events.blocks import Floats
from ledger.rulebook.weights import Exposure, LeastRisk, LeastTrackingError, MaximumYield
from projections.facts.calendars import BusinessDays
from projections.facts.schedule import Review
from projections.selection.candidates import Candidates, Lack, Weights, lacking, listed, numbers
from projections.selection.market_as_of import MarketAsOf
from projections.selection.regime import benchmark
from projections.selection.scores import scored
from projections.selection.solving import NUMPY, TOLERANCE, Constraint, Formula, Relaxation, climbed
from projections.selection.universe import admit, gathered

# Rounding hundreds of weights to six places can move a constraint by this much, which is no breach.
_ROUNDING = 5e-5


def least_risk(candidates: Candidates, block: LeastRisk, ids: Sequence[str]) -> Weights:
    days = candidates.as_of.trading_days(block.days)
    ids = _with_history(candidates, ids, days)
    if isinstance(block, LeastTrackingError):
        measure, cost = "tracking error", _tracking_error(candidates, block, ids, days)
    else:
        risk = _risk(candidates, block, ids, days)
        measure, cost = "volatility", lambda w, m: m.norm(risk @ w)
    fixed = list(_fixed_constraints(candidates, block, ids))
    turnover = block.turnover if candidates.held else None

    @cache
    def rung(step: int) -> Relaxation:
        relaxed = []
        if block.sector_band is not None:
            band = block.sector_band + step * block.relax_sector_band
            relaxed.append(_band(candidates, ids, "sector", band, block.sector_band_relative))
        if turnover is not None:
            relaxed.append(_turnover(candidates.held, ids, turnover + step * block.relax_turnover))
        return Relaxation(", ".join(each.name for each in relaxed) or "as written", [*fixed, *relaxed])

    steps = [(block.sector_band, block.relax_sector_band), (turnover, block.relax_turnover)]
    relaxing = [bool(step) for limit, step in steps if limit is not None]
    stiff = [each for each, relaxes in zip(rung(0).constraints[len(fixed) :], relaxing, strict=True) if not relaxes]
    unrelaxable = Relaxation("without the constraints that relax", [*fixed, *stiff])
    weights = climbed(candidates, len(ids), cost, rung, None if any(relaxing) else 0, unrelaxable)
    candidates.notes.append(f"The optimised {measure} is {cost(weights, NUMPY):.2%} a year.")

    met = rung(
        min(each.step for each in candidates.attempts if each.step is not None and each.outcome == "solved")
    ).constraints

    def broken(final: Weights) -> list[str]:
        vector = np.array([final.get(id_, 0.0) for id_ in ids])
        return [each.where(vector, _ROUNDING) for each in met if each.worst(vector) > _ROUNDING]

    candidates.broken = broken
    return _recorded(candidates, ids, weights)


def _risk(candidates: Candidates, block: LeastRisk, ids: Sequence[str], days: Sequence[date]) -> Floats:
    """The norm of this times the weights is the yearly volatility. It solves faster than the covariance would."""
    # Risk is borne in the index's currency.
    closes = candidates.as_of.converted(ids, days, block.adjusted)
    returns = closes[1:] / closes[:-1] - 1
    risk: Floats = (returns - returns.mean(axis=0)) * sqrt(252 / (block.days - 1))
    return risk


def _tracking_error(
    candidates: Candidates, block: LeastTrackingError, ids: Sequence[str], days: Sequence[date]
) -> Formula:
    """The tracking error against the whole universe, eligible or not, less the names with too short a history."""
    parent = _of_universe(candidates, "universe_weight")
    others = sorted(parent.keys() - set(ids))
    young = _young(candidates, others, days)
    if young:
        share = fsum(parent[id_] for id_ in young)
        candidates.notes.append(
            f"The tracking error leaves out {listed(young)}, {share:.2%} of the universe: too young."
        )
    names = [*ids, *(id_ for id_ in others if id_ not in young)]
    theirs = np.array([parent[id_] for id_ in names])
    if not theirs.any():
        raise Stopped(f"No name with a weight in the universe has a history that reaches back to {days[0]}.")
    theirs /= theirs.sum()
    risk, shrinkage, count = _risk(candidates, block, names, days), float(block.shrinkage / 100), len(ids)
    common, own = risk * sqrt(1 - shrinkage), np.linalg.norm(risk, axis=0) * sqrt(shrinkage)
    left_out = np.array([np.linalg.norm(own[count:] * theirs[count:])])
    return lambda w, m: m.norm(
        m.hstack([common[:, :count] @ w - common @ theirs, m.multiply(own[:count], w - theirs[:count]), left_out])
    )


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


def _young(candidates: Candidates, ids: Sequence[str], days: Sequence[date]) -> set[str]:
    return {ids[column] for column in np.nonzero(np.isnan(candidates.as_of.closes(ids, days)))[1].tolist()}


def _with_history(candidates: Candidates, ids: Sequence[str], days: Sequence[date]) -> list[str]:
    young = _young(candidates, ids, days)
    candidates.drop("weights", dict.fromkeys(young, f"it lacks a history that reaches back to {days[0]}"))
    if young == set(ids):
        raise Stopped(f"No eligible name has a history that reaches back to {days[0]}.")
    return [id_ for id_ in ids if id_ not in young]


def _fixed_constraints(candidates: Candidates, block: LeastRisk, ids: Sequence[str]) -> Iterator[Constraint]:
    cap = float(block.cap / 100)
    if cap < 1:
        yield _cap(candidates, ids, block.cap)
    if block.cap_multiple is not None:
        universe = _of_universe(candidates, "universe_weight")
        most = float(block.cap_multiple) * np.array([universe[id_] for id_ in ids])
        name = f"at most {block.cap_multiple} times a name's weight in the universe"
        yield Constraint(name, lambda w, m: w - most, ids, side=1)
    for per, width in block.bands.items():
        yield _band(candidates, ids, per, width.percent or width.points or Decimal(0), width.points is None)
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
        yield from _exposures(candidates, block, ids, name, exposure)


def _cap(candidates: Candidates, ids: Sequence[str], percent: Decimal) -> Constraint:
    if len(ids) * percent < 100:
        few = f"Only {len(ids)} names are eligible, and at most {percent}% in a name needs {ceil(100 / percent)}"
        raise Stopped(f"{few}: {listed(ids)}.{candidates.dropped()}")
    return Constraint(f"at most {percent}% in a name", lambda w, m: w - float(percent / 100), ids, side=1)


def _exposures(
    candidates: Candidates, block: LeastRisk, ids: Sequence[str], name: str, exposure: Exposure
) -> Iterator[Constraint]:
    scores, day = _of_universe(candidates, name), candidates.as_of.day
    vector = np.array([scores[id_] for id_ in ids])

    def constraint(sign: int, bound: float, why: str = "") -> Constraint:
        # The solver's tolerance is absolute, and an intensity may run into thousands.
        scale = max(abs(bound), 1.0) if isinstance(block, LeastTrackingError) else 1.0
        label = f"{name} at {'least' if sign > 0 else 'most'} {bound:.4f}{why}"
        return Constraint(label, lambda w, m: sign / scale * (bound - vector @ w))

    for sign, percent in ((1, exposure.at_least), (-1, exposure.at_most)):
        if percent is not None:
            yield constraint(sign, _bound(candidates, name, percent, exposure.relative))
    if exposure.falls and exposure.base_day and exposure.base_day <= day:
        base = float(exposure.base or 0) or _bound(
            _as_it_was(candidates, exposure.base_day), name, exposure.at_most or Decimal(0), exposure.relative
        )
        if base <= 0:
            raise Stopped(
                f"The bound on {name} is {base:.4f} on {exposure.base_day}, so it cannot fall by a percentage."
            )
        bound = base * float(1 - exposure.falls / 100) ** ((day - exposure.base_day).days / 365.25)
        path = f", down {exposure.falls}% a year from {base:.4f} on {exposure.base_day}"
        candidates.notes.append(f"The {name} may be at most {bound:.4f}{path}.")
        yield constraint(-1, bound, path)


def _bound(candidates: Candidates, name: str, percent: Decimal, relative: bool) -> float:
    scores, universe = _of_universe(candidates, name), _of_universe(candidates, "universe_weight")
    theirs = fsum(weight * scores[id_] for id_, weight in universe.items())
    return theirs + float(percent / 100) * (abs(theirs) if relative else 1)


def _as_it_was(candidates: Candidates, day: date) -> Candidates:
    """The universe of an earlier day, by what was known on it."""
    inputs, rulebook, rules = candidates.as_of.inputs, candidates.as_of.market.rulebook, candidates.rules
    if (day := BusinessDays(inputs.known, rulebook.calendar).preceding(day)) == candidates.as_of.day:
        return candidates
    members = gathered(inputs, rulebook, rules, Review(day, (day,)))
    earlier = Candidates(
        MarketAsOf(inputs, rulebook, rules, day, members.weights), rules, dict, scored, candidates.plugins
    )
    admit(earlier, members)
    return earlier


def _band(candidates: Candidates, ids: Sequence[str], per: str, percent: Decimal, relative: bool) -> Constraint:
    universe, groups = _of_universe(candidates, "universe_weight"), candidates.attribute(per, list(candidates.universe))
    names = sorted(set(groups.values()))
    theirs = np.array([fsum(weight for id_, weight in universe.items() if groups[id_] == name) for name in names])
    member = np.array([[groups[id_] == name for id_ in ids] for name in names], float)
    band = float(percent / 100) * (theirs if relative else 1)
    what = "sectors" if per == "sector" else f"groups by {per}"
    label = f"{what} within {percent}{'%' if relative else ' points'} of their weight"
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
    return numbers(scores)


def _recorded(candidates: Candidates, ids: Sequence[str], weights: Floats) -> Weights:
    """The weights to six places, so that names at one bound tie and the solver's residue is zero."""
    rounded = dict(zip(ids, np.round(weights, 6).tolist(), strict=True))
    candidates.scores["optimised_weight"] |= rounded
    candidates.verdicts |= {id_: ("weights", f"the optimiser gave it {weight:.4%}") for id_, weight in rounded.items()}
    return rounded
