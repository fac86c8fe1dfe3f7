"""Picks from a ranking: the top names, or the largest up to a share of the whole. Both can favour members."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from math import fsum
from typing import NamedTuple

from ledger.errors import Stopped
from ledger.rulebook.composition import Coverage, Pick, Top
from projections.facts.attributes import stated
from projections.market.caps import NOISE
from projections.selection.candidates import Candidates, Weights, listed

Weigh = Callable[[Sequence[str]], Weights]
# The names that are chosen, and what there is to say of each that was ranked.
Choice = tuple[set[str], dict[str, str]]


class Ranked(NamedTuple):
    """One place in a ranking: a name, or the eligible names of one group such as a company, the best first."""

    name: str
    ids: tuple[str, ...]
    is_member: bool


def ranking(candidates: Candidates, block: Pick) -> list[Ranked]:
    for name in block.reads():
        candidates.need(name, "pick")
    by, *ties = (candidates.need(name, "pick") for name in (block.by, *block.ties))
    sign = 1 if isinstance(block, Top) and block.order == "lowest" else -1
    lines = defaultdict(list)
    for id_, name in candidates.attribute(block.per, sorted(by, key=lambda id_: (sign * by[id_], id_))).items():
        lines[name].append(id_)
    known, day = candidates.as_of.inputs.known, candidates.as_of.day
    members = {stated(known, id_, block.per, day) or id_ for id_ in candidates.held}

    def key(name: str) -> tuple[object, ...]:
        score, *others = (fsum(each[id_] for id_ in lines[name]) for each in (by, *ties))
        return sign * score, *(-each for each in others), name

    return [Ranked(name, tuple(lines[name]), name in members) for name in sorted(lines, key=key)]


def picked(candidates: Candidates, block: Top | Coverage, weigh: Weigh) -> Weights:
    ranked = ranking(candidates, block)
    # A company whose lines are in different groups goes with its best line.
    groups = candidates.attribute(block.within, [each.ids[0] for each in ranked]) if block.within else {}
    rankings: dict[str, list[Ranked]] = defaultdict(list) if ranked else {"": []}
    for each in ranked:
        rankings[groups.get(each.ids[0], "")].append(each)
    chosen, reasons = set[str](), dict[str, str]()
    for group, places in rankings.items():
        names, remarks = (
            _top(candidates, block, places) if isinstance(block, Top) else _cover(candidates, block, places)
        )
        where = f" in the {block.within} {group}" if group else ""
        if isinstance(block, Top) and len(places) < block.count:
            candidates.notes.append(f"Only {len(places)} are eligible{where}, and all are in.")
        chosen |= {id_ for each in places if each.name in names for id_ in each.ids}
        for place, each in enumerate(places, 1):
            who = "it" if each.ids == (each.name,) else f"its {block.per} {each.name}"
            told = f"{who} is number {place} of {len(places)} by {block.by}{where}{remarks.get(each.name, '')}"
            reasons |= dict.fromkeys(each.ids, told)
    order = _ids(ranked)
    weights, removed = weigh([id_ for id_ in order if id_ in chosen]), set[str]()
    if isinstance(block, Top) and block.sector_cap:
        weights, removed = _under_sector_cap(candidates, block, order, chosen, reasons, weigh, weights)

    for id_, reason in reasons.items():
        left_out = id_ not in chosen and id_ not in removed and isinstance(block, Top)
        rule, said = candidates.verdicts[id_]
        if rule == "weights" and id_ in chosen:
            candidates.verdicts[id_] = rule, f"{reason}, and {said}"
        else:
            reason += ", and no place is left" * left_out
            candidates.verdicts[id_] = "sector cap" if id_ in removed else "pick", reason
    candidates.eligible = sorted(weights)
    # Each group has as many in reserve as it has places, so that a small one is not crowded out.
    waiting = set[Ranked]()
    for places in rankings.values():
        passed_over = [each for each in places if each.ids[0] not in chosen]
        waiting.update(passed_over[: len(places) - len(passed_over)])
    candidates.runners_up = _ids(each for each in ranked if each in waiting)
    return weights


def _ids(places: Iterable[Ranked]) -> list[str]:
    return [id_ for each in places for id_ in each.ids]


def _top(candidates: Candidates, block: Top, places: list[Ranked]) -> Choice:
    names = [each.name for each in places]
    if len(places) < block.count and not (block.within and places):
        what = "names" if block.per == "id" else f"groups by {block.per}"
        few = f"Only {len(places)} {what} are eligible, and the index needs {block.count}"
        raise Stopped(f"{few}: {listed(names) or 'none'}.{candidates.dropped()}")
    entering, last = block.enter or 0, block.leave or int((block.buffer or 0) * len(places) / 100)
    staying = [each.name for each in places[entering:last] if each.is_member][: block.count - entering]
    within = f"the first {block.buffer}%" if block.buffer else f"the first {block.leave}"
    chosen = list(dict.fromkeys([*names[:entering], *staying, *names]))[: block.count]
    return set(chosen), dict.fromkeys(staying, f", and a member within {within}")


def _cover(candidates: Candidates, block: Coverage, places: list[Ranked]) -> Choice:
    of = block.of or block.by
    values = candidates.need(of, "pick", _ids(places))
    if negative := [id_ for id_, value in values.items() if value < 0]:
        raise Stopped(f"Coverage adds up the {of}, which is negative for {listed(negative)}.")
    chosen, remarks, whole, covered = [], {}, fsum(values.values()), 0.0
    for each in places:
        ahead = covered / whole if whole else 1.0
        line = (
            block.stay if each.is_member and block.stay and ahead >= float(block.cover / 100) - NOISE else block.cover
        )
        is_in = ahead < float(line / 100) - NOISE
        verdict = f"{'short of' if is_in else 'which reaches'} {line}%{' for members' * (line != block.cover)}"
        remarks[each.name] = f", and those ahead cover {ahead:.4%} of the {of}, {verdict}"
        chosen += [each.name] * is_in
        covered += fsum(values[id_] for id_ in each.ids)
    return set(chosen), remarks


def _under_sector_cap(
    candidates: Candidates,
    block: Top,
    order: list[str],
    chosen: set[str],
    reasons: dict[str, str],
    weigh: Weigh,
    weights: Weights,
) -> tuple[Weights, set[str]]:
    """Changes `chosen` and `reasons`, and returns the new weights with the names that gave way."""
    place = {id_: nth for nth, id_ in enumerate(order)}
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
        chosen ^= {last, successor}
        weights = weigh(sorted(chosen, key=place.__getitem__))
    return weights, removed


def _heaviest_sector(candidates: Candidates, weights: Weights) -> tuple[str, float]:
    totals: dict[str, float] = defaultdict(float)
    for id_, sector in candidates.attribute("sector", sorted(weights)).items():
        totals[sector] += weights[id_]
    return max(sorted(totals.items()), key=lambda each: round(each[1], 12))
