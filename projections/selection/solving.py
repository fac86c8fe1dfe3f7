"""Running the solver, and checking what it says."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from ledger.errors import Stopped
from ledger.events.blocks import Floats
from ledger.events.selections import Attempt
from projections.selection.candidates import Candidates

TOLERANCE = 1e-6
NUMPY = SimpleNamespace(sum=np.sum, abs=np.abs, norm=np.linalg.norm, hstack=np.hstack, multiply=np.multiply)

# Takes the weights and a library, cvxpy or NumPy, so that one formula both drives the solver and checks it.
Formula = Callable[[Any, Any], Any]


class Constraint(NamedTuple):
    """It holds where `excess` is at most 0. If that has an entry for each of several things, `of` names them.

    One that only bounds each weight has a `side`: 1 from above, and -1 from below.
    """

    name: str
    excess: Formula
    of: Sequence[str] = ()
    side: int = 0

    def worst(self, weights: Floats) -> float:
        return float(np.max(self.excess(weights, NUMPY)))

    def where(self, weights: Floats, above: float) -> str:
        excess = np.atleast_1d(self.excess(weights, NUMPY))
        names = [name for name, each in zip(self.of, excess, strict=False) if each > above]
        return self.name + (f" ({', '.join(names) if len(names) <= 12 else f'{len(names)} names'})" if names else "")


class Relaxation(NamedTuple):
    """The constraints after so many steps of relaxation, and how the relaxed ones read."""

    limits: str
    constraints: Sequence[Constraint]


def climbed(
    candidates: Candidates,
    size: int,
    cost: Formula,
    rung: Callable[[int], Relaxation],
    last: int | None,
    fixed: Relaxation | None = None,
) -> Floats:
    """The weights at the first rung of a ladder that has a solution.

    A ladder without a `last` rung is climbed only if the `fixed` constraints, which never relax, can be met alone.
    """

    def attempt(step: int) -> Floats | None:
        at = rung(step)
        weights = _solve(candidates, size, cost, at.constraints)
        candidates.attempts.append(
            Attempt(step=step, limits=at.limits, outcome="no solution" if weights is None else "solved")
        )
        return weights

    failed, step, weights = -1, 0, attempt(0)
    if weights is None and last is None and fixed and _solve(candidates, size, None, fixed.constraints) is None:
        raise _conflict(candidates, size, fixed)
    # Each rung allows all that the one before does, so doubling and then halving finds the first in few solves.
    while weights is None:
        if step >= (4096 if last is None else last):
            raise _conflict(candidates, size, rung(step))
        failed, step = step, min(max(2 * step, 1), 4096 if last is None else last)
        weights = attempt(step)
    while step - failed > 1:
        middle = (failed + step) // 2
        found = attempt(middle)
        failed, step, weights = (middle, step, weights) if found is None else (failed, middle, found)

    limits, constraints = rung(step)
    candidates.binding = [each.where(weights, -TOLERANCE) for each in constraints if each.worst(weights) > -TOLERANCE]
    if step:
        candidates.notes.append(f"The constraints were relaxed by {step} step{'s' * (step > 1)}, to {limits}.")
    return weights


def _solve(candidates: Candidates, size: int, cost: Formula | None, constraints: Sequence[Constraint]) -> Floats | None:
    import clarabel
    import cvxpy

    candidates.solver = f"Clarabel {clarabel.__version__} through cvxpy {cvxpy.__version__}"
    weights, nothing = cvxpy.Variable(size), np.zeros(size)
    # Only the tightest bound on each side goes to the solver, which the redundant ones would slow by half.
    floors, caps = ([each.excess(nothing, NUMPY) for each in constraints if each.side == side] for side in (-1, 1))
    limits = [cvxpy.sum(weights) == 1, weights >= np.max([nothing, *floors], axis=0)]
    limits += [weights <= -np.max(caps, axis=0)] if caps else []
    limits += [each.excess(weights, cvxpy) <= 0 for each in constraints if not each.side]
    problem = cvxpy.Problem(cvxpy.Minimize(cost(weights, cvxpy) if cost else 0), limits)
    try:
        with warnings.catch_warnings():
            # It warns of a solution that may be inaccurate, which is checked below in any case.
            warnings.simplefilter("ignore", UserWarning)
            problem.solve(solver=cvxpy.CLARABEL)
    except cvxpy.SolverError as error:
        raise Stopped(f"The solver failed: {error}") from None
    if problem.status in (cvxpy.INFEASIBLE, cvxpy.INFEASIBLE_INACCURATE):
        return None
    if problem.status not in (cvxpy.OPTIMAL, cvxpy.OPTIMAL_INACCURATE):
        raise Stopped(f"The solver gave up, with the status {problem.status}.")
    return checked(np.asarray(weights.value, float), constraints)


def checked(weights: Floats, constraints: Sequence[Constraint]) -> Floats:
    """The solver's word is not taken for it."""
    broken = [each.where(weights, TOLERANCE) for each in constraints if not each.worst(weights) <= TOLERANCE]
    if not (abs(weights.sum() - 1) <= TOLERANCE and weights.min() >= -TOLERANCE):
        broken.append("weights of at least 0 that sum to 1")
    if broken:
        raise Stopped(f"The solver's answer breaks: {'; '.join(broken)}.")
    return np.maximum(weights, 0)


def _conflict(candidates: Candidates, size: int, rung: Relaxation) -> Stopped:
    """Leave out each constraint that the others conflict without. Those that remain are the conflict."""
    needed = list(rung.constraints)
    for constraint in rung.constraints:
        others = [each for each in needed if each is not constraint]
        if _solve(candidates, size, None, others) is None:
            needed = others
    names = "; ".join(each.name for each in needed)
    return Stopped(f"No weights for the {size} eligible names meet these together, and relaxing cannot help: {names}.")
