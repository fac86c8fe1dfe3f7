"""Limits on weights once they are set: a cut to the heaviest, floors and caps."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from math import fsum

from ledger.errors import Stopped
from ledger.rulebook.weights import Bounds, Heaviest
from projections.market.caps import NOISE
from projections.selection.candidates import Candidates, Weights, listed
from projections.selection.weights import whole


def heaviest(candidates: Candidates, name: str, block: Heaviest, weights: Weights) -> Weights:
    ties = [candidates.need(tie, name, list(weights)) for tie in block.ties]
    least, above = float(block.at_least / 100), float(block.above / 100)
    ranked = {id_: weight for id_, weight in weights.items() if all(id_ in each for each in ties)}
    order = [id_ for id_, weight in ranked.items() if weight >= least - NOISE and weight > above + NOISE]
    order.sort(key=lambda id_: (-weights[id_], *(-each[id_] for each in ties), id_))
    if block.equal and len(order) < block.count:
        raise Stopped(f"Only {len(order)} names have a weight, and the index needs {block.count}: {listed(order)}.")
    small = f"below {block.at_least}%" if block.at_least > block.above else f"not above {block.above}%"
    light = [id_ for id_ in ranked.keys() - set(order) if weights[id_]]
    candidates.drop(name, {id_: f"its weight of {weights[id_]:.4%} is {small}" for id_ in light})
    alike = Counter(weights.values())
    for place, id_ in enumerate(order, 1):
        fate = (
            "" if place <= block.count else ", so it is a reserve" if block.equal else f", and {block.count} are kept"
        )
        tie = f" (equal weights go by {', '.join([*block.ties, 'id'])})" if alike[weights[id_]] > 1 else ""
        candidates.verdicts[id_] = name, f"its weight of {weights[id_]:.4%} is number {place}{tie}{fate}"
    if block.equal:
        candidates.reserves = order[block.count :]
    return whole({id_: 1.0 if block.equal else weights[id_] for id_ in order[: block.count]})


def bounds(candidates: Candidates, name: str, block: Bounds, weights: Weights) -> Weights:
    caps = dict.fromkeys(weights, float(block.cap / 100))
    if block.cap_by:
        scores = candidates.need(block.cap_by, name, list(weights))
        caps = {id_: min(caps[id_], score * float(block.cap_factor)) for id_, score in scores.items()}
        candidates.drop(name, {id_: f"its {block.cap_by} allows it no weight" for id_, cap in caps.items() if cap <= 0})
    weights = first = whole({id_: weights[id_] for id_ in caps if weights[id_]})
    if block.floor:
        weights = floored(weights, float(block.floor / 100))
    sectors = candidates.attribute("sector", list(weights)) if block.sector_cap else dict.fromkeys(weights, "")
    weights = capped(weights, caps, sectors, float((block.sector_cap or 100) / 100))
    for id_, weight in weights.items():
        candidates.ceilings[id_] = min(caps[id_], candidates.ceilings.get(id_, 1.0))
        if abs(weight - first[id_]) > NOISE:
            cap = f", with a cap of {caps[id_]:.4%}" if weight >= caps[id_] - NOISE else ""
            candidates.workings[id_].append(f"Weight: {first[id_]:.4%} before the {name}, and {weight:.4%} after{cap}")
    if (rest := 1 - fsum(weights.values())) > 1e-9:
        if block.remainder is None:
            raise Stopped(
                f"Under their caps, the {len(weights)} names can take only {1 - rest:.2%}: {listed(weights)}."
            )
        weights[block.remainder] = weights.get(block.remainder, 0.0) + rest
        candidates.verdicts[block.remainder] = name, "it takes what the others cannot, under their caps"
    return weights


def floored(weights: Weights, floor: float) -> Weights:
    if floor * len(weights) > 1 + NOISE:
        raise Stopped(f"{len(weights)} names cannot each have {floor:.2%}.")
    raised: Weights = {}
    free = weights
    while low := [id_ for id_, weight in free.items() if weight < floor]:
        raised |= dict.fromkeys(low, floor)
        rest = {id_: weight for id_, weight in free.items() if id_ not in raised}
        free = whole(rest, 1 - floor * len(raised)) if rest else {}
    return raised | free


def capped(weights: Weights, caps: Mapping[str, float], sectors: Mapping[str, str], sector_cap: float) -> Weights:
    """All grow in proportion, and each stops at its own cap or its sector's. So they may sum to less than 1."""
    members = defaultdict(list)
    for id_ in weights:
        members[sectors[id_]].append(id_)
    # What each name would have if its sector were full is the most that it can have.
    most: Weights = {}
    for ids in members.values():
        most |= _filled({id_: weights[id_] for id_ in ids}, caps, sector_cap)
    return most if len(members) == 1 else _filled(weights, most, 1.0)


def _filled(weights: Weights, caps: Mapping[str, float], total: float) -> Weights:
    full: Weights = {}
    free = whole(weights, total)
    while over := [id_ for id_, weight in free.items() if weight > caps[id_]]:
        full |= {id_: caps[id_] for id_ in over}
        rest = {id_: weight for id_, weight in free.items() if id_ not in full}
        free = whole(rest, total - fsum(full.values())) if rest else {}
    return full | free
