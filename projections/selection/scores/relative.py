"""Scores made of other scores."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from math import fsum, nan, prod

import numpy as np

from ledger.rulebook import scores as blocks
from projections.selection.candidates import Candidates, Lack, Scores, lacking, numbers
from projections.selection.scores.companies import Lacking, price_to_earnings


def z_score(candidates: Candidates, block: blocks.ZScore, ids: Sequence[str]) -> Scores:
    raw = candidates.score(block.of, ids)
    known = numbers(raw)
    missing = {id_: value for id_, value in raw.items() if isinstance(value, Lack) and not value.young}
    if not known and 2 * len(missing) > len(ids):
        # A factor that nobody has was never imported. Scoring it 0 throughout would hide that.
        raise lacking(missing)
    if len(known) < len(ids) and block.missing == "zero":
        candidates.notes.append(
            f"{len(ids) - len(known)} of {len(ids)} candidates have no {block.of}, and score 0 for it."
        )
    scores = {id_: 0.0 if id_ in known or block.missing == "zero" else raw[id_] for id_ in ids}
    if len(known) > 1:
        values, tail = np.array(list(known.values())), float(block.winsorise) / 100
        values = np.clip(values, *np.quantile(values, [tail, 1 - tail]))
        if values.max() > values.min():
            standard = np.clip((values - values.mean()) / values.std(ddof=1), -float(block.cap), float(block.cap))
            scores |= zip(known, (standard * block.sign).tolist(), strict=True)
    return scores


def combination(candidates: Candidates, block: blocks.Combination, ids: Sequence[str]) -> Scores:
    parts, lacks = _parts(candidates, block.of, ids)
    if block.method == "mean-rank" and parts:
        ranked = zip(*(_ranks(column) for column in zip(*parts.values(), strict=True)), strict=True)
        parts = dict(zip(parts, ranked, strict=True))
    combine: Callable[[Sequence[float]], float] = (
        prod if block.method == "product" else lambda each: fsum(each) / len(each)
    )
    return {**lacks, **{id_: combine(values) for id_, values in parts.items()}}


def group_sum(candidates: Candidates, block: blocks.Sum, ids: Sequence[str]) -> Scores:
    """A score's sum over each group, taken over the whole universe so that no screen changes it.

    A name that is too young for the score adds nothing.
    """
    everyone = sorted({*candidates.universe, *ids})
    scores, groups = candidates.score(block.of, everyone), candidates.attribute(block.per, everyone)
    parts, lacks = defaultdict(list), {}
    for id_, value in scores.items():
        if not isinstance(value, Lack):
            parts[groups[id_]].append(value)
        elif not value.young:
            lacks[groups[id_]] = Lack(f"a sum over its {block.per}, in which {id_} lacks {value.what}")
    sums = {group: fsum(values) for group, values in parts.items()} | lacks
    for id_ in ids:
        candidates.workings[id_].append(
            f"The {block.of} of its {block.per} {groups[id_]} is a sum of {len(parts[groups[id_]])}"
        )
    return {id_: scores[id_] if isinstance(scores[id_], Lack) else sums[groups[id_]] for id_ in ids}


def price_to_growth(candidates: Candidates, block: blocks.PriceToGrowth, ids: Sequence[str]) -> Scores:
    parts, lacks = _parts(candidates, block.of, ids)
    scores: dict[str, float | Lack] = {**lacks}
    for id_, rates in parts.items():
        try:
            scores[id_] = price_to_earnings(candidates.as_of, id_) / (fsum(rates) or nan)
        except Lacking as error:
            scores[id_] = error.lack
    return scores


def _parts(
    candidates: Candidates, names: Sequence[str], ids: Sequence[str]
) -> tuple[dict[str, Sequence[float]], dict[str, Lack]]:
    scores = [candidates.score(name, ids) for name in names]
    parts: dict[str, Sequence[float]] = {}
    lacks = {}
    for id_ in ids:
        values = [each[id_] for each in scores]
        if lacking_here := [value for value in values if isinstance(value, Lack)]:
            lacks[id_] = max(lacking_here, key=lambda lack: lack.young)
        else:
            parts[id_] = [value for value in values if not isinstance(value, Lack)]
    return parts, lacks


def _ranks(values: Sequence[float]) -> list[float]:
    """Each value's rank, where 1 is the highest. Equal values share the mean of their places."""
    ordered = np.sort(values)
    below, through = np.searchsorted(ordered, values, "left"), np.searchsorted(ordered, values, "right")
    ranks: list[float] = (len(values) - (below + through - 1) / 2).tolist()
    return ranks
