"""Weights for the names that a selection keeps."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from math import fsum, isnan

from ledger.errors import Stopped
from ledger.rulebook import weights as blocks
from ledger.rulebook.scores import Plugin
from projections.selection import optimised, plugins
from projections.selection.candidates import Candidates, Weights, listed


def weighed(candidates: Candidates, ids: Sequence[str]) -> Weights:
    """`ids` are in the order of the pick."""
    match block := candidates.rules.weights:
        case blocks.Equal():
            return whole(dict.fromkeys(ids, 1.0))
        case blocks.ByRank():
            return {id_: float(weight / 100) for id_, weight in zip(ids, block.weights, strict=True)}
        case blocks.Proportional():
            scores = candidates.need(block.by, "weights", ids)
            candidates.drop("weights", {id_: f"its {block.by} is 0" for id_, score in scores.items() if not score})
            return whole(scores)
        case blocks.EntrantAndRetained():
            return _entrant_and_retained(candidates.held, float(block.entrant / 100), ids)
        case blocks.MinimumVariance() | blocks.LeastTrackingError():
            return optimised.least_risk(candidates, block, ids)
        case blocks.MaximumYield():
            return optimised.maximum_yield(candidates, block, ids)
        case Plugin():
            sizes = {
                id_: size for id_, size in plugins.called(candidates, block, ids).items() if size and not isnan(size)
            }
            candidates.drop("weights", {id_: f"{block.name} gives it no weight" for id_ in ids if id_ not in sizes})
            return whole(sizes)


def whole(sizes: Mapping[str, float], total: float = 1.0) -> Weights:
    """Scaled pro rata to a total."""
    if negative := [id_ for id_, size in sizes.items() if not 0 <= size < float("inf")]:
        raise Stopped(f"{listed(negative)} would get a weight that is negative or infinite.")
    if not (everything := fsum(sizes.values())):
        raise Stopped("No name is eligible, or none has a weight above zero.")
    return {id_: size / everything * total for id_, size in sizes.items()}


def _entrant_and_retained(held: Weights, entrant: float, ids: Sequence[str]) -> Weights:
    retained = {id_: held[id_] for id_ in ids if held.get(id_)}
    if not retained:
        return whole(dict.fromkeys(ids, 1.0))
    entrants = dict.fromkeys((id_ for id_ in ids if id_ not in retained), entrant)
    if (rest := 1 - entrant * len(entrants)) <= 1e-12:
        raise Stopped(f"{len(entrants)} entrants at {entrant:.2%} each leave nothing for {listed(retained)}.")
    return entrants | whole(retained, rest)
