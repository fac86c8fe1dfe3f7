"""A selection's concentration caps, and what they did to each weight."""

from __future__ import annotations

from ledger.errors import Stopped
from ledger.rulebook.weights import Bounds, Cap, by_rank
from projections.market import caps
from projections.market.caps import NOISE
from projections.selection.candidates import Candidates, Weights, listed


def within_caps(candidates: Candidates, weights: Weights) -> Weights:
    """Every `cap` at once, after the other limits. What `bounds` have set must still hold."""
    limits, ids = candidates.rules.caps(), [id_ for id_, weight in weights.items() if weight]
    bounded = {name: each for name, each in candidates.rules.limits.items() if isinstance(each, Bounds)}
    for name, each in bounded.items():
        limits |= {name: Cap(method="cap", cap=each.sector_cap, per="sector")} if each.sector_cap else {}
    groups = {per: candidates.attribute(per, ids) for per in dict.fromkeys(each.per for each in limits.values())}

    def group(per: str, id_: str) -> str:
        return groups[per][id_]

    after = caps.capped(weights, limits, group, candidates.ceilings)
    for name, each in bounded.items():
        low = [id_ for id_ in ids if id_ != each.remainder and after[id_] < float((each.floor or 0) / 100) - NOISE]
        if low:
            raise Stopped(f"The limits {' and '.join(limits)} take {listed(low)} below the floor of the limit {name}.")
    for name, limit in limits.items():
        was, now = (caps.measured(each, limit, group) for each in (weights, after))
        trigger = (
            f", once past {', then '.join(f'{each:f}%' for each in by_rank(limit.trigger))}" if limit.trigger else ""
        )
        candidates.notes.append(
            f"The limit {name} is {caps.described(limit)}{trigger}: {was:.4f}% before the caps, and {now:.4f}% after."
        )
    free = max(after[id_] / weights[id_] for id_ in ids)
    sums = {per: [caps.group_weights(each, per, group) for each in (weights, after)] for per in groups if per != "id"}
    for id_ in ids if free > 1 + NOISE else ():
        factor = after[id_] / weights[id_] / free
        how = f"they hold it at {factor:.6f} of its share" if factor < 1 - 1e-9 else "it takes its share of the excess"
        for per, (earlier, later) in sums.items():
            how += f"; its {per} {(its := groups[per][id_])} goes from {earlier[its]:.4%} to {later[its]:.4%}"
        candidates.workings[id_].append(
            f"Weight: {weights[id_]:.4%} before the caps, and {after[id_]:.4%} after: {how}"
        )
    return after
