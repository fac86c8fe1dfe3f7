"""Concentration caps: the weights under which all of a rulebook's caps hold at once.

A group that a cap holds is scaled pro rata, and the excess goes pro rata to the names that no cap holds.
Where groups overlap, each grouping is capped in turn, after undoing its last turn, until nothing moves.
That is Dykstra's method, and it finds the weights that are nearest to the first in relative entropy.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from functools import partial
from itertools import chain
from math import fsum, inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.errors import Stopped
from ledger.events.blocks import Floats
from ledger.rulebook.weights import Cap, by_rank
from projections.rounding import PORTABLE

# The group of a security: from an attribute's name and the id.
Group = Callable[[str, str], str]
# Weights that sum to exactly a cap may do so with an error in the last bits.
NOISE = 1e-12
_TURNS = 20_000


class _Conflict(Exception):
    pass


class _Grouping(NamedTuple):
    """Each name's group, and each group's cap. With `largest`, the first cap is on the sum of so many."""

    groups: NDArray[np.intp]
    caps: Floats
    largest: int | None = None

    def factors(self, weights: Floats) -> Floats:
        """What each name's weight is multiplied by, before all are scaled back to 1."""
        sizes = _sums(self.groups, weights)
        cuts = _largest_under(self.largest, self.caps.item(0), sizes) if self.largest else _under(self.caps, sizes)
        return cuts[self.groups]

    def dearest(self, prices: Floats) -> float:
        """The most that weights within the caps can cost, at prices that are the same throughout a group."""
        by_group = np.zeros(len(self.caps))
        by_group[self.groups] = prices
        if self.largest:
            return self.caps.item(0) * max(float(by_group.max()), _sum(by_group) / self.largest)
        return _sum(by_group * np.minimum(self.caps, 1))


def capped(
    weights: Mapping[str, float],
    limits: Mapping[str, Cap],
    group: Group,
    ceilings: Mapping[str, float] | None = None,
) -> dict[str, float]:
    """Weights that sum to 1. Those that no cap holds keep one ratio to their earlier weights, which is the highest.

    `ceilings` are the most that single names may have, as fractions.
    """
    total = fsum(weights.values())
    shares = {id_: weight / total for id_, weight in sorted(weights.items()) if weight}
    attempt = partial(_either_way, shares, group, ceilings or {})
    try:
        found = attempt(limits)
    except _Conflict:
        raise Stopped(_told(_in_conflict(attempt, limits), shares, group, bool(ceilings))) from None
    return {id_: found.get(id_, 0.0) for id_ in weights}


def measured(weights: Mapping[str, float], limit: Cap, group: Group) -> float:
    """In percent: the largest weight, or the sum that the limit bounds."""
    return 100 * _bounded(weights, limit, group)[0]


def exceeds(weights: Mapping[str, float], limit: Cap, group: Group, level: Decimal | tuple[Decimal, ...]) -> bool:
    """Whether what the limit bounds is above a level in percent, which may be given by rank."""
    sizes = _bounded(weights, limit, group)
    return any(size > most + NOISE for size, most in zip(sizes, _each_rank(level, len(sizes)), strict=True))


def group_weights(weights: Mapping[str, float], per: str, group: Group) -> dict[str, float]:
    """Each group's share of the whole, the largest first."""
    parts, total = defaultdict(list), fsum(weights.values())
    for id_, weight in weights.items():
        if weight:
            parts[id_ if per == "id" else group(per, id_)].append(weight)
    sums = {name: fsum(each) / total for name, each in parts.items()}
    return dict(sorted(sums.items(), key=lambda each: (-each[1], each[0])))


def _bounded(weights: Mapping[str, float], limit: Cap, group: Group) -> list[float]:
    sizes = list(group_weights(weights, limit.per, group).values())
    if limit.above is not None:
        return [fsum(size for size in sizes if size > float(limit.above / 100) + NOISE)]
    return [fsum(sizes[: limit.largest])] if limit.largest else sizes


def _each_rank(levels: Decimal | tuple[Decimal, ...], count: int) -> list[float]:
    fractions = [float(level / 100) for level in by_rank(levels)]
    return (fractions + fractions[-1:] * count)[:count]


def _either_way(
    first: dict[str, float], group: Group, ceilings: Mapping[str, float], limits: Mapping[str, Cap]
) -> dict[str, float]:
    """The names that may stay above a line can turn out to be the wrong ones for a cap that comes later."""
    try:
        return _capped(first, group, ceilings, limits, ())
    except _Conflict:
        if len(limits) < 2 or all(each.above is None for each in limits.values()):
            raise
    certain = [name for name, each in limits.items() if each.above is None and each.trigger is None]
    return _capped(first, group, ceilings, limits, certain)


def _capped(
    first: dict[str, float],
    group: Group,
    ceilings: Mapping[str, float],
    limits: Mapping[str, Cap],
    at_once: Sequence[str],
) -> dict[str, float]:
    """Limits come into force `at_once`, or else in their order once they are passed, and stay in force."""
    ids, waiting = list(first), dict(limits)
    start = now = np.array(list(first.values()))
    in_force: list[_Grouping] = []
    if ceilings:
        in_force.append(_Grouping(np.arange(len(ids)), np.array([ceilings.get(id_, inf) for id_ in ids])))
        now = _settled(start, in_force)
    while True:
        weights = dict(zip(ids, now.tolist(), strict=True))
        passed = (name for name, each in waiting.items() if exceeds(weights, each, group, each.trigger or each.cap))
        if (name := next(chain(filter(waiting.__contains__, at_once), passed), None)) is None:
            break
        limit = waiting.pop(name)
        # Groups that an earlier cap has levelled keep the order that they had before it.
        sizes, earlier = group_weights(weights, limit.per, group), group_weights(first, limit.per, group)
        order = sorted(earlier, key=lambda each: -round(sizes[each], 12))
        rank = {each: nth for nth, each in enumerate(order)}
        groups = np.array([rank[id_ if limit.per == "id" else group(limit.per, id_)] for id_ in ids])
        caps = np.array(_each_rank(limit.cap, len(order)))
        if limit.above is not None:
            start = now
            now, in_force = _few_above(start, in_force, groups, float(limit.above / 100), caps.item(0))
            continue
        if limit.largest:
            start = now
        in_force.append(_Grouping(groups, caps, limit.largest))
        now = _settled(start, in_force)
    if any(exceeds(weights, each, group, each.cap) for name, each in limits.items() if name not in waiting):
        raise _Conflict
    return weights


def _few_above(
    start: Floats, in_force: list[_Grouping], groups: NDArray[np.intp], line: float, cap: float
) -> tuple[Floats, list[_Grouping]]:
    """As many of the largest as can stay above the line share the cap. The others stop at the line."""
    sizes, found = _sums(groups, start), None

    def with_large(large: Sequence[int]) -> list[_Grouping]:
        is_large = np.isin(np.arange(len(sizes)), large)
        together = _Grouping((~is_large[groups]).astype(np.intp), np.array([cap, inf]))
        return [*in_force, _Grouping(groups, np.where(is_large, inf, line)), *([together] if large else [])]

    most = int(cap / line)
    for count in range(min(int(np.count_nonzero(sizes > line + NOISE)), most), -1, -1):
        tried = with_large(range(count))
        try:
            found = _settled(start, tried), tried
        except _Conflict:
            continue
        if (_sums(groups, found[0])[:count] > line + NOISE).all():
            break
    if found:
        return found
    # The largest may be in groups that are full anyway. Then those that make the most room take their places.
    large: list[int] = []
    while len(large) < most and (room := _room(with_large(large), np.isin(groups, large))) < 1 - NOISE:
        rooms = [_room(with_large([*large, n]), np.isin(groups, [*large, n])) for n in range(len(sizes))]
        if max(rooms) <= room + NOISE:
            break
        large.append(next(n for n, each in enumerate(rooms) if each > max(rooms) - NOISE))
    return _settled(start, with_large(large)), with_large(large)


def _room(groupings: Sequence[_Grouping], is_large: NDArray[np.bool_]) -> float:
    """How much the names hold if each takes all that it can, the large ones last."""
    left, room = [(each.groups.tolist(), each.caps.tolist()) for each in groupings if not each.largest], 0.0
    for nth in np.argsort(is_large, kind="stable").tolist():
        room += (taken := min(caps[groups[nth]] for groups, caps in left))
        for groups, caps in left:
            caps[groups[nth]] -= taken
    return room


def _settled(start: Floats, groupings: Sequence[_Grouping]) -> Floats:
    now, factors = start, [np.ones(len(start)) for _ in groupings]
    for turn in range(1, _TURNS):
        moved, before = 0.0, list(factors)
        for nth, grouping in enumerate(groupings):
            free = now / factors[nth]
            factors[nth] = grouping.factors(free / _sum(free))
            free *= factors[nth]
            free /= _sum(free)
            moved, now = max(moved, np.abs(free / now - 1).max()), free
            if min(now.min(), factors[nth].min()) < 1e-100:
                raise _Conflict
        if moved < NOISE / 20 or len(groupings) == 1:
            return now
        if turn % 4 == 0 and _is_hopeless(groupings, before, factors):
            break
    raise _Conflict


def _is_hopeless(groupings: Sequence[_Grouping], before: Sequence[Floats], after: Sequence[Floats]) -> bool:
    """Farkas's lemma: with the last cuts as prices, even the cheapest name costs more than the caps allow the whole."""
    prices = [np.maximum(np.log(earlier / later), 0) for earlier, later in zip(before, after, strict=True)]
    allowed = fsum(grouping.dearest(price) for grouping, price in zip(groupings, prices, strict=True))
    return bool(np.sum(prices, axis=0).min() > allowed * (1 + 1e-9))


def _under(caps: Floats, sizes: Floats) -> Floats:
    """All grow in proportion, and each stops at its cap."""
    caps, full, growth = caps[: len(sizes)], np.zeros(len(sizes), bool), 1.0
    if _sum(caps) < 1 - NOISE / 10:
        raise _Conflict
    while (over := ~full & (sizes * growth > caps)).any() and not (full | over).all():
        full |= over
        growth = max(growth, (1 - _sum(caps[full])) / _sum(sizes[~full]))
    return np.minimum(1.0, caps / (sizes * growth))


def _largest_under(count: int, cap: float, sizes: Floats) -> Floats:
    """The largest are cut by one factor. Those that would change places across the last of them end level."""
    order = np.argsort(-sizes, kind="stable")
    ranked: list[float] = sizes[order].tolist()
    if fsum(ranked[:count]) <= cap or cap == 1:
        return np.ones(len(sizes))
    if count / len(sizes) > cap + NOISE / 10:
        raise _Conflict
    logs = [_log(size) for size in ranked]

    def cut(by: float) -> list[float]:
        low, high, total = count - 1, count, logs[count - 1] - by
        while True:
            if high < len(logs) and logs[high] > total / (high - low):
                high, total = high + 1, total + logs[high]
            elif low and logs[low - 1] - by < total / (high - low):
                low, total = low - 1, total + logs[low - 1] - by
            else:
                level = [_exp(total / (high - low))] * (high - low)
                factor = _exp(-by)
                return [size * factor for size in ranked[:low]] + level + ranked[high:]

    # The cut that levels them all is certainly enough.
    least, most = 0.0, (logs[0] - logs[-1]) * len(logs)
    while least < (middle := (least + most) / 2) < most and most - least > 1e-16:
        tried = cut(middle)
        least, most = (middle, most) if fsum(tried[:count]) > (cap + 1e-15) * fsum(tried) else (least, middle)
    factors = np.empty(len(sizes))
    factors[order] = np.array(cut(most)) / ranked
    return factors


def _sums(groups: NDArray[np.intp], weights: Floats) -> Floats:
    return np.bincount(groups, weights).astype(float)


def _sum(values: Floats) -> float:
    return fsum(values.tolist())


def _in_conflict(attempt: Callable[[Mapping[str, Cap]], object], limits: Mapping[str, Cap]) -> Mapping[str, Cap]:
    """Those that fail together, though none of them could be left out."""
    for name in list(limits):
        others = {other: limit for other, limit in limits.items() if other != name}
        try:
            attempt(others)
        except _Conflict:
            limits = others
    return limits


def _told(limits: Mapping[str, Cap], weights: Mapping[str, float], group: Group, has_ceilings: bool) -> str:
    named = [f"{name} ({described(limit)})" for name, limit in limits.items()]
    what = f"limit {named[0]} cannot hold" if len(named) == 1 else f"limits {' and '.join(named)} cannot all hold"
    what = what if named else "bounds cannot hold"
    pers: Iterable[str] = dict.fromkeys(limit.per for limit in limits.values() if limit.per != "id")
    groups = "".join(f", in {len(group_weights(weights, per, group))} group(s) by {per}" for per in pers)
    bounds = ", each within its bounds" * has_ceilings
    return f"The {what} with {len(weights)} name(s){groups}{bounds}. Amend the rulebook, or widen the universe."


def described(limit: Cap) -> str:
    levels = ", then ".join(f"{level:f}%" for level in by_rank(limit.cap))
    each = "name" if limit.per == "id" else limit.per
    if limit.above is not None:
        return f"{levels} for the sum over each {each} above {limit.above:f}%"
    return f"{levels} for the largest {limit.largest} by {each}" if limit.largest else f"{levels} for each {each}"


# Levels follow from these when an index is capped again, and the C library's vary with the processor.
def _log(value: float) -> float:
    return float(PORTABLE.ln(Decimal(value)))


def _exp(value: float) -> float:
    return float(PORTABLE.exp(Decimal(value)))
