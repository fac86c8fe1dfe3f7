"""Capping factors: what the limits made of each weight, which an index keeps while it follows share counts."""

from __future__ import annotations

from decimal import Decimal
from math import isclose

from ledger.rulebook.weights import Bounds, Proportional
from projections.rounding import decimal
from projections.selection.candidates import Candidates, Weights

_SAME = 1e-9


def capping_factors(candidates: Candidates, weights: Weights) -> dict[str, Decimal]:
    """Of the members whose weights a limit set. The others took up the excess in proportion, and have a factor of 1."""
    before = candidates.before_limits if candidates.rules.limits else {}
    ratios = {id_: weight / before[id_] for id_, weight in weights.items() if weight and before.get(id_)}
    floors = (each.floor or 0 for each in candidates.rules.limits.values() if isinstance(each, Bounds))
    floor = float(max(floors, default=0)) / 100
    free = max([ratio for id_, ratio in ratios.items() if weights[id_] > floor + _SAME] or ratios.values(), default=1.0)
    return {
        id_: decimal(ratio / free) for id_, ratio in sorted(ratios.items()) if not isclose(ratio, free, rel_tol=_SAME)
    }


def are_carried(candidates: Candidates, weights: Weights, is_fixed_at_once: bool) -> bool:
    """Whether the index can work out its weights on the fixing day, from floating shares and capping factors.

    Limits were judged at the selection day's closes. At a later day's, only the weights themselves still meet them.
    """
    rules = candidates.rules
    has_limits = any(each.method != "none" for each in rules.limits.values()) or getattr(rules.pick, "sector_cap", None)
    fits = isinstance(rules.weights, Proportional) and (is_fixed_at_once or not has_limits)
    return fits and _is_by_floating_value(candidates, weights)


def _is_by_floating_value(candidates: Candidates, weights: Weights) -> bool:
    """Whether the weights, before the limits, were in proportion to shares × free float × price."""
    as_of, per_unit = candidates.as_of, []
    for id_ in filter(weights.get, weights):
        count, before = as_of.inputs.shares.on(id_, as_of.day, as_of.market.rulebook), candidates.before_limits.get(id_)
        if not (count and before):
            return False
        per_unit.append(count.floating * as_of.market.require(as_of.row, id_) / before)
    return isclose(min(per_unit), max(per_unit), rel_tol=_SAME)
