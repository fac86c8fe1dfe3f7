"""Picks from a ranking: the top names, or the largest up to a share of the whole. Both can favour members."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from functools import lru_cache
from itertools import filterfalse, repeat
from math import fsum
from operator import add
from typing import NamedTuple

from ledger.errors import Stopped
from ledger.rulebook.composition import Coverage, Pick, Top
from projections.facts.attributes import each_stated
from projections.market.caps import NOISE
from projections.selection.candidates import Candidates, Weights, listed

Weigh = Callable[[Sequence[str]], Weights]
# The names that are chosen, and what there is to say of each that was ranked.
Choice = tuple[set[str], dict[str, str]]


class Ranking(NamedTuple):
    """`names` are ids, or groups such as companies whose eligible `lines` are given, the best first."""

    names: list[str]
    lines: Mapping[str, list[str]]
    members: Set[str]

    def ids(self, names: Iterable[str]) -> list[str]:
        return [id_ for name in names for id_ in self.lines[name]] if self.lines else list(names)


def ranking(candidates: Candidates, block: Pick) -> Ranking:
    scores = {name: candidates.need(name, "pick") for name in block.reads()}
    # One score may have dropped names that an earlier one has.
    by, *ties = (candidates.need(name, "pick") if len(scores) > 1 else scores[name] for name in (block.by, *block.ties))
    sign = 1 if isinstance(block, Top) and block.order == "lowest" else -1
    held = list(candidates.held) if block.favours_members else []
    stated = each_stated(candidates.as_of.inputs.known, held, block.per, candidates.as_of.day)
    members = {name or id_ for name, id_ in zip(stated, held, strict=True)}
    if block.per == "id":
        return Ranking(_in_order(sign, by, ties), {}, members)
    lines = defaultdict(list)
    for id_, name in candidates.attribute(block.per, _in_order(sign, by, [])).items():
        lines[name].append(id_)
    by, *ties = ({name: fsum(each[id_] for id_ in ids) for name, ids in lines.items()} for each in (by, *ties))
    return Ranking(_in_order(sign, by, ties), lines, members)


def _in_order(sign: int, by: Mapping[str, float], ties: Sequence[Mapping[str, float]]) -> list[str]:
    """Each sort keeps the order of those before it among equals."""
    names = sorted(by)
    for scores in reversed(ties):
        names.sort(key=scores.__getitem__, reverse=True)
    names.sort(key=by.__getitem__, reverse=sign < 0)
    return names


def picked(candidates: Candidates, block: Top | Coverage, weigh: Weigh) -> Weights:
    ranked = ranking(candidates, block)
    rankings = {"": ranked}
    if block.within and ranked.names:
        # A company whose lines are in different groups goes with its best line.
        groups = candidates.attribute(block.within, [ranked.ids([name])[0] for name in ranked.names]).values()
        rankings = {group: ranked._replace(names=[]) for group in groups}
        for name, group in zip(ranked.names, groups, strict=True):
            rankings[group].names.append(name)
    chosen, reasons, waiting = set[str](), dict[str, str](), set[str]()
    for group, places in rankings.items():
        names, remarks = (
            _top(candidates, block, places) if isinstance(block, Top) else _cover(candidates, block, places)
        )
        where = f" in the {block.within} {group}" if group else ""
        if isinstance(block, Top) and len(places.names) < block.count:
            candidates.notes.append(f"Only {len(places.names)} are eligible{where}, and all are in.")
        chosen.update(places.ids(names))
        told = dict(zip(places.names, _places(len(places.names), block.by + where), strict=True))
        told |= {name: told[name] + remark for name, remark in remarks.items()}
        for name in places.names if places.lines else ():
            said, ids = told.pop(name), places.lines[name]
            reasons |= dict.fromkeys(ids, said if ids == [name] else f"its {block.per} {name}{said.removeprefix('it')}")
        reasons |= told
    order = ranked.ids(ranked.names)
    weights, removed = weigh(list(filter(chosen.__contains__, order))), set[str]()
    if isinstance(block, Top) and block.sector_cap:
        weights, removed = _under_sector_cap(candidates, block, order, chosen, reasons, weigh, weights)

    rest, verdicts = ", and no place is left" * isinstance(block, Top), candidates.verdicts
    weighed = {
        id_: ("weights", f"{reasons[id_]}, and {verdicts[id_][1]}") for id_ in chosen if verdicts[id_][0] == "weights"
    }
    verdicts.update(zip(reasons, zip(repeat("pick"), map(add, reasons.values(), repeat(rest))), strict=True))
    verdicts |= {id_: ("pick", reasons[id_]) for id_ in chosen} | {id_: ("sector cap", reasons[id_]) for id_ in removed}
    verdicts |= weighed
    candidates.eligible = sorted(weights)
    # Each group has as many in reserve as it has places, so that a small one is not crowded out.
    for places in rankings.values():
        inside = {name for name in places.names if places.lines[name][0] in chosen} if places.lines else chosen
        passed_over = list(filterfalse(inside.__contains__, places.names))
        waiting.update(passed_over[: len(places.names) - len(passed_over)])
    candidates.runners_up = ranked.ids(filter(waiting.__contains__, ranked.names))
    return weights


@lru_cache(64)
def _places(count: int, by: str) -> tuple[str, ...]:
    return tuple(f"it is number {place} of {count} by {by}" for place in range(1, count + 1))


def _top(candidates: Candidates, block: Top, ranked: Ranking) -> Choice:
    names = ranked.names
    if len(names) < block.count and not (block.within and names):
        what = "names" if block.per == "id" else f"groups by {block.per}"
        few = f"Only {len(names)} {what} are eligible, and the index needs {block.count}"
        raise Stopped(f"{few}: {listed(names) or 'none'}.{candidates.dropped()}")
    entering, last = block.enter or 0, block.leave or int((block.buffer or 0) * len(names) / 100)
    staying = [name for name in names[entering:last] if name in ranked.members][: block.count - entering]
    within = f"the first {block.buffer}%" if block.buffer else f"the first {block.leave}"
    chosen = list(dict.fromkeys([*names[:entering], *staying, *names[: 2 * block.count]]))[: block.count]
    return set(chosen), dict.fromkeys(staying, f", and a member within {within}")


def _cover(candidates: Candidates, block: Coverage, ranked: Ranking) -> Choice:
    of = block.of or block.by
    values = candidates.need(of, "pick", ranked.ids(ranked.names))
    if negative := [id_ for id_, value in values.items() if value < 0]:
        raise Stopped(f"Coverage adds up the {of}, which is negative for {listed(negative)}.")
    chosen, remarks, whole, covered = [], {}, fsum(values.values()), 0.0
    for name in ranked.names:
        ahead = covered / whole if whole else 1.0
        line = (
            block.stay
            if name in ranked.members and block.stay and ahead >= float(block.cover / 100) - NOISE
            else block.cover
        )
        is_in = ahead < float(line / 100) - NOISE
        verdict = f"{'short of' if is_in else 'which reaches'} {line}%{' for members' * (line != block.cover)}"
        remarks[name] = f", and those ahead cover {ahead:.4%} of the {of}, {verdict}"
        chosen += [name] * is_in
        covered += fsum(values[id_] for id_ in ranked.ids([name]))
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
