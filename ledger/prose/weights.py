"""Weightings and their limits in words and formulas."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal
from typing import assert_never

from ledger.prose.scores import ADJUSTED, glossed, in_turn, plugin, score
from ledger.prose.text import (
    Clause,
    attribute,
    clause,
    counted,
    dated,
    listed,
    number,
    ordinal,
    percent,
    points,
    quoted,
)
from ledger.rulebook import weights as blocks
from ledger.rulebook.composition import Rules
from ledger.rulebook.scores import Plugin
from ledger.rulebook.screens import Off

_HEADING = "Weighting"


def weighting(rules: Rules) -> Iterator[Clause]:
    match block := rules.weights:
        case blocks.Equal():
            yield clause(_HEADING, "All members have the same weight.")
        case blocks.ByRank():
            yield clause(
                _HEADING, f"In the order of their ranks, the members weigh {listed(map(percent, block.weights))}."
            )
        case blocks.Proportional():
            yield clause(
                _HEADING,
                f"Each member is weighted in proportion to its {glossed(rules, block.by)}.",
                formulas=[f"w = {score(block.by)} / Σ {score(block.by)}"],
            )
        case blocks.EntrantAndRetained():
            yield clause(
                _HEADING,
                f"Each new member gets a weight of {percent(block.entrant)}. The members that stay share the rest in "
                "proportion to their weights on the selection day. If none stays, all have the same weight.",
            )
        case blocks.MinimumVariance() | blocks.LeastTrackingError():
            yield _objective(block)
            yield from _constraints(block)
        case blocks.MaximumYield():
            yield from _maximum_yield(rules, block)
        case Plugin():
            yield clause(_HEADING, f"The weights are in proportion to the numbers given by {plugin(block)}.")
        case _:
            assert_never(block)


def _objective(block: blocks.MinimumVariance | blocks.LeastTrackingError) -> Clause:
    risk = (
        f"C is the sample covariance matrix of the {block.days} daily returns to the selection day, from closes in the "
        f"index currency, {ADJUSTED[block.adjusted]}."
    )
    if isinstance(block, blocks.MinimumVariance):
        return clause(
            _HEADING,
            "The weights w are those with the least variance. None is negative, and they add up to 100%.",
            risk,
            formulas=["minimise Σᵢ Σⱼ wᵢ × wⱼ × Cᵢⱼ"],
        )
    return clause(
        _HEADING,
        "The weights w are those with the least tracking error against the weights u of the whole universe, eligible "
        "or not, less the securities whose history is too short. None is negative, and they add up to 100%.",
        risk,
        block.shrinkage and f"Each covariance of two different securities is reduced by {percent(block.shrinkage)}.",
        formulas=["minimise Σᵢ Σⱼ (wᵢ − uᵢ) × (wⱼ − uⱼ) × Cᵢⱼ"],
    )


def _constraints(block: blocks.LeastRisk) -> Iterator[Clause]:
    def band(per: str, width: Decimal, relative: bool) -> str:
        gap = f"{percent(width)} of that weight" if relative else points(width)
        return f"Each {attribute(per)}'s weight differs from its weight in the universe by at most {gap}."

    found = clause(
        "Constraints",
        "The optimisation is subject to these constraints:",
        items=[
            block.cap < 100 and f"No security weighs more than {percent(block.cap)}.",
            block.cap_multiple
            and f"No security has more than {number(block.cap_multiple)} times its weight in the universe.",
            block.active
            and f"Each eligible security is within {points(block.active)} of its weight in the universe"
            + (f", unless that would take it above {percent(block.cap)}." if block.cap < 100 else "."),
            block.sector_band is not None and band("sector", block.sector_band, block.sector_band_relative),
            *(
                band(per, each.percent or each.points or Decimal(0), each.points is None)
                for per, each in block.bands.items()
            ),
            block.hhi and f"The squares of the weights, as fractions, add up to at most {number(block.hhi)}.",
            block.turnover is not None
            and f"Purchases and sales together are at most {percent(block.turnover)} of the index, measured from its "
            "weights on the selection day. This does not apply to the first selection.",
            *(line for name, each in block.exposures.items() for line in _exposure(name, each)),
        ],
    )
    if found.items:
        yield found
    steps = listed(
        [
            block.sector_band is not None
            and block.relax_sector_band
            and f"the sector band by {points(block.relax_sector_band)}",
            block.turnover is not None
            and block.relax_turnover
            and f"the limit on turnover by {points(block.relax_turnover)}",
        ]
    )
    if steps:
        yield clause(
            "Relaxation",
            f"If no weights meet the constraints, they are relaxed in steps, each of which widens {steps}. The first "
            "step with a solution is used.",
        )


def _exposure(name: str, block: blocks.Exposure) -> Iterator[str]:
    def bound(margin: Decimal) -> str:
        size = f"{percent(abs(margin))} of its absolute value" if block.relative else number(abs(margin) / 100)
        return "that of the universe" + f", {'plus' if margin > 0 else 'less'} {size}" * bool(margin)

    subject = f"The index's weighted average of {score(name)}"
    for side, margin in (("at least", block.at_least), ("at most", block.at_most)):
        if margin is not None:
            yield f"{subject} is {side} {bound(margin)}."
    if block.falls and block.base_day:
        base = number(block.base) if block.base else "the upper bound as it stood on that day"
        yield (
            f"{subject} is, from {dated(block.base_day)}, at most a ceiling that starts at {base} and falls by "
            f"{percent(block.falls)} a year, compounded over calendar days."
        )


def _maximum_yield(rules: Rules, block: blocks.MaximumYield) -> Iterator[Clause]:
    yield clause(
        _HEADING,
        f"The weights are those with the highest weighted average of the {glossed(rules, block.by)}. None is negative "
        f"or above {percent(block.cap)}, and they add up to 100%. The portfolio's volatility may be at most "
        f"{percent(block.relative)} of that of {block.reference}.",
    )
    yield clause(
        "Volatility",
        f"Both volatilities are measured from logarithmic returns r over {counted(block.horizon, 'trading day')}, one "
        "ending on each trading day up to the selection day, and each annualised by the n calendar days that it spans.",
        f"A security's closes are in its own currency, {ADJUSTED[block.adjusted]}.",
        formulas=[
            "r = ln(later close / earlier close) × √(365 / n)",
            f"portfolio's volatility = √(Σ (R − mean of R)² / {block.days})",
            f"reference's volatility = √(Σ r² / {block.reference_days})",
        ],
        items=[
            f"R is the weighted sum of the securities' r. The portfolio's sum is over the last {block.days} of them.",
            f"The reference's sum is over the last {block.reference_terms or block.reference_days + 1} returns of "
            f"{block.reference}.",
        ],
    )
    if block.relax_to > block.relative:
        yield clause(
            "Relaxation",
            f"If no weights meet the limit on volatility, it is raised in steps of {points(block.relax)}, as far as "
            f"{percent(block.relax_to)}. The first step with a solution is used.",
        )


def limits(rules: Rules) -> Iterator[Clause]:
    in_order = sorted(rules.limits.items(), key=lambda each: isinstance(each[1], blocks.Cap))
    found = {name: each for name, block in in_order if (each := _limit(f"Limit {quoted(name)}", block, rules))}
    if len(found) > 1:
        yield clause(
            "Order of the limits",
            f"The limits are applied in this order: {', '.join(map(quoted, found))}.",
            rules.caps() and "The caps are tested again until all hold together.",
        )
    yield from found.values()


def _limit(heading: str, block: blocks.Limit, rules: Rules) -> Clause | None:
    match block:
        case blocks.Heaviest():
            light = listed(
                [
                    block.at_least and f"less than {percent(block.at_least)}",
                    block.above and f"no more than {percent(block.above)}",
                ],
                "or",
            )
            return clause(
                heading,
                light and f"Securities that weigh {light} are dropped.",
                f"Only the {number(block.count)} heaviest are kept.",
                "There must be that many, and all then get the same weight. The next heaviest are the reserves, in "
                "order."
                if block.equal
                else "Their weights are scaled in proportion to add up to 100%.",
                f"Ties go {in_turn(rules, block.ties)}.",
            )
        case blocks.Bounds():
            caps = [
                block.cap < 100 and percent(block.cap),
                block.cap_by
                and f"the fraction of the index given by its {glossed(rules, block.cap_by)}"
                + f" times {number(block.cap_factor)}" * (block.cap_factor != 1),
            ]
            return clause(
                heading,
                block.floor
                and f"Weights below {percent(block.floor)} are first raised to that floor, and the others reduced in "
                "proportion.",
                any(caps) and f"No member may weigh more than {'the lower of ' * all(caps)}{listed(caps)}.",
                block.sector_cap and f"No sector may weigh more than {percent(block.sector_cap)}.",
                "Any excess over a cap goes to the uncapped members in proportion to their weights.",
                block.remainder and f"What no member can take is held in {block.remainder}.",
            )
        case blocks.Cap():
            return clause(
                heading,
                f"{capped(block)}.",
                block.trigger and f"This cap is applied only once {breached(block, block.trigger)}.",
                block.above
                and "As many of the largest as can stay above that weight do so, and the others stop at it.",
                "The excess goes to the uncapped members in proportion to their weights.",
            )
        case Off():
            return None
    assert_never(block)


def capped(block: blocks.Cap) -> str:
    unit, levels = attribute(block.per), blocks.by_rank(block.cap)
    if len(levels) > 1:
        return f"By {unit}, the weight may be at most {_by_place(levels)}"
    if block.above or block.largest:
        return f"Counted by {unit}, {_together(block)} may add up to at most {percent(levels[0])}"
    return f"No {unit} may weigh more than {percent(levels[0])}"


def breached(block: blocks.Cap, line: Decimal | tuple[Decimal, ...]) -> str:
    """When what a cap measures is above a line."""
    unit, levels = attribute(block.per), blocks.by_rank(line)
    if len(levels) > 1:
        return f"a weight by {unit} exceeds its line, which is {_by_place(levels)}"
    if block.above or block.largest:
        return f"{_together(block)} add up to more than {percent(levels[0])}"
    return f"any {unit} weighs more than {percent(levels[0])}"


def _together(block: blocks.Cap) -> str:
    return f"the weights above {percent(block.above)}" if block.above else f"the {block.largest} largest weights"


def _by_place(levels: tuple[Decimal, ...]) -> str:
    places = ["the largest", *(f"the {ordinal(nth)} largest" for nth in range(2, len(levels))), "each of the others"]
    return listed(f"{percent(level)} for {place}" for level, place in zip(levels, places, strict=True))
