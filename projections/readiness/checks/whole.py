"""Checks on a level as a whole: how much of it rests on the day's closes, and how far it moves."""

from __future__ import annotations

from collections.abc import Iterator
from math import fsum

from projections.levels.replay import PeriodLevels
from projections.readiness.carried import carried
from projections.readiness.checks.window import Finding, Window
from projections.selection.candidates import listed


def coverage(window: Window) -> Iterator[Finding]:
    """Days on which too little of the index has a close.

    None is expected on an exchange's holiday, in a declared disruption, or of a member off the market.
    """
    least = window.settings.least_coverage
    for close in window.closes() if least else ():
        absent = {each.id: each.weight for each in carried(close, window.exchanges) if each.why == "no close"}
        covered = round(100 * (1 - fsum(absent.values())), 4)
        if least and covered < least:
            detail = f"has closes for only {covered:.1f}% of its value, short of {least}%: {listed(absent, 5)} carried"
            yield Finding(close.day, close.rulebook.id, "coverage", covered, detail, close.day, 100 * (100 - covered))


def move(window: Window) -> Iterator[Finding]:
    """Days on which the first variant that holds shares moves too far. What is built on it moves with it."""
    if not (most := window.settings.largest_move):
        return
    periods, variant = [*window.earlier, window.period], window.period.first_variant.variant
    levels = {
        day: level
        for period in periods
        for (day, level), status in zip(period.unrounded(variant).items(), period.statuses, strict=True)
        if status != "not calculated"
    }
    before = dict(zip(levels, [_level_before(periods[0]), *levels.values()], strict=False))
    for close in (each for each in window.closes() if before.get(each.day)):
        old, new = before[close.day], levels[close.day]
        if abs(moved := round(100 * (new / old - 1), 4)) > most:
            detail = f"moves {moved:+.2f}% in {variant}, from {old:,.2f} to {new:,.2f}, beyond {most}%"
            yield Finding(close.day, close.rulebook.id, "move", moved, detail, close.day, 100 * abs(moved))


def _level_before(period: PeriodLevels) -> float:
    if (state := period.first_variant.before) is None:
        return float(period.rulebook.base_level)
    value = state.basket.value(period.market, period.rows.start - 1) if state.basket.ids else 0.0
    return value / float(state.basket.divisor or 1)
