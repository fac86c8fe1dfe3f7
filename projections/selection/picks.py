"""The top names by a score, with a buffer for members and a cap on sectors."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence

from ledger.errors import Stopped
from ledger.rulebook.composition import Top
from projections.market.caps import NOISE
from projections.selection.candidates import Candidates, Weights, listed


def top(candidates: Candidates, block: Top, weigh: Callable[[Sequence[str]], Weights]) -> Weights:
    for name in (block.by, *block.ties):
        candidates.need(name, "pick")
    by, *ties = (candidates.need(name, "pick") for name in (block.by, *block.ties))
    sign = -1 if block.order == "highest" else 1
    order = sorted(candidates.eligible, key=lambda id_: (sign * by[id_], *(-each[id_] for each in ties), id_))
    if len(order) < block.count:
        few = f"Only {len(order)} names are eligible, and the index needs {block.count}"
        raise Stopped(f"{few}: {listed(order) or 'none'}.{candidates.dropped()}")
    place = {id_: nth for nth, id_ in enumerate(order, 1)}

    buffered = [id_ for id_ in order if id_ in candidates.held and place[id_] * 100 <= (block.buffer or 0) * len(order)]
    chosen = list(dict.fromkeys([*buffered, *order]))[: block.count]
    reasons = {id_: f"it is number {place[id_]} of {len(order)} by {block.by}" for id_ in order}
    for id_ in buffered[: block.count]:
        reasons[id_] += f", and a member within the first {block.buffer}%"
    weights = weigh(sorted(chosen, key=place.__getitem__))

    removed: set[str] = set()
    while (
        block.sector_cap and (heavy := _heaviest_sector(candidates, weights))[1] > float(block.sector_cap) / 100 + NOISE
    ):
        sectors = candidates.attribute("sector", order)
        last = max((id_ for id_ in chosen if sectors[id_] == heavy[0]), key=place.__getitem__)
        removed.add(last)
        successor = next((id_ for id_ in order if id_ not in {*chosen, *removed} and sectors[id_] != heavy[0]), None)
        if successor is None:
            raise Stopped(
                f"{heavy[0]} weighs {heavy[1]:.2%}, above {block.sector_cap}%, and no name is left to replace {last}."
            )
        reasons[last] += f", but gave way to {successor} because {heavy[0]} weighed {heavy[1]:.2%}"
        reasons[successor] += f", and replaces {last} of {heavy[0]}"
        chosen[chosen.index(last)] = successor
        weights = weigh(sorted(chosen, key=place.__getitem__))

    for id_, reason in reasons.items():
        left_out = id_ not in chosen and id_ not in removed
        rule, said = candidates.verdicts[id_]
        if rule == "weights" and id_ in chosen:
            candidates.verdicts[id_] = rule, f"{reason}, and {said}"
        else:
            reason += ", and no place is left" * left_out
            candidates.verdicts[id_] = "sector cap" if id_ in removed else "pick", reason
    candidates.eligible = sorted(weights)
    candidates.runners_up = [id_ for id_ in order if id_ not in chosen][: block.count]
    return weights


def _heaviest_sector(candidates: Candidates, weights: Weights) -> tuple[str, float]:
    totals: dict[str, float] = defaultdict(float)
    for id_, sector in candidates.attribute("sector", sorted(weights)).items():
        totals[sector] += weights[id_]
    return max(sorted(totals.items()), key=lambda each: round(each[1], 12))
