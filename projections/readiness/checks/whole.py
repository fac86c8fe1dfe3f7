"""Checks on a level as a whole: how much of it rests on the day's closes, and how far it moves."""

from __future__ import annotations

from collections.abc import Iterator
from math import fsum

from projections.levels.replay import Close
from projections.readiness.carried import carried
from projections.readiness.checks.window import Finding, Window
from projections.selection.candidates import listed


def coverage(window: Window) -> Iterator[Finding]:
    """No close is expected on an exchange's holiday, in a declared disruption, or of a member off the market."""
    least = window.settings.least_coverage
    for close in window.closes() if least else ():
        absent = {each.id: each.weight for each in carried(close, window.exchanges) if each.why == "no close"}
        covered = round(100 * (1 - fsum(absent.values())), 4)
        if least and covered < least:
            detail = f"has closes for only {covered:.1f}% of its value, short of {least}%: {listed(absent, 5)} carried"
            yield Finding(close.day, close.rulebook.id, "coverage", covered, detail, close.day, 100 * (100 - covered))


def move(window: Window) -> Iterator[Finding]:
    """Of the first variant that holds shares. What is built on it moves with it."""
    most, period = window.settings.largest_move, window.period
    levels = period.levels(period.first_variant.variant)[0].tolist() if most else []
    for close in window.closes() if most else ():
        nth = close.row - period.rows.start
        before = levels[nth - 1] if nth else _level_before(close)
        if most and before and abs(moved := round(100 * (levels[nth] / before - 1), 4)) > most:
            detail = f"moves {moved:+.2f}% in {close.variant}, from {before:,.2f} to {levels[nth]:,.2f}, beyond {most}%"
            yield Finding(close.day, close.rulebook.id, "move", moved, detail, close.day, 100 * abs(moved))


def _level_before(close: Close) -> float:
    """On the first day of a period."""
    if (state := close.variant_levels.before) is None:
        return float(close.rulebook.base_level)
    return state.basket.value(close.market, close.row - 1) / float(state.basket.divisor or 1)
