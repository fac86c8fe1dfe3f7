"""Moves and references that actions do not explain, and actions that prices do not show or look mistyped."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ledger.events.actions import UNIT_CHANGES
from ledger.events.blocks import Volumes
from ledger.values import ratio_text, whole_currency
from projections.readiness.checks.window import Finding, Window, shown

_USUAL_SPLITS = (1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50)
# How many days away a split can be and still be the one that a jump belongs to.
_NEARBY = 5


def jumps(window: Window) -> Iterator[Finding]:
    market, surprise, limit = window.market, window.surprise, float(window.settings.jump_percent) / 100
    # An action that the price does not show is a finding of its own, unless only this check would hold the close.
    hold, off = window.settings.hold, window.settings.off
    told_otherwise = "action" in hold or ("jump" not in hold and "action" not in off)
    for row, column in window.cells((surprise >= 1 + limit - 1e-12) | (surprise <= 1 - limit + 1e-12)):
        if told_otherwise and _is_unseen(window, row, column):
            continue
        factor, close = surprise.item(row, column), market.prices.item(row, column)
        before, after = close / factor, " after its actions" if (row, column) in window.actions else ""
        if market.ids[column] in market.references.get(row, ()):
            is_new = math.isnan(market.prices.item(row - 1, column))
            after = " against its offer price" if is_new else " against its reference price"
        detail = f"moved {factor - 1:+.1%}{after}, from {shown(before)} to {shown(close)}"
        cause = _likely_cause(window, row, column)
        yield window.finding("jump", row, column, f"{detail}: {cause}", window.effect(row, column, before, close))
    yield from _of_currencies(window)


def unseen_actions(window: Window) -> Iterator[Finding]:
    market, unseen = window.market, np.zeros(window.market.prices.shape, bool)
    for row, column in window.actions:
        unseen[row, column] = _is_unseen(window, row, column)
    for row, column in window.cells(unseen):
        moves = window.actions[row, column]
        before, expected = moves[0].before, moves[-1].effect.price
        terms = " and ".join(f"{move.action.type} ({move.action.terms})" for move in moves)
        splits = any(move.action.type in UNIT_CHANGES for move in moves)
        detail = (
            f"closed at {shown(market.prices.item(row, column))}, though its {terms} should take "
            f"{shown(before)} to about {shown(expected)}: "
            + ("the closes may be adjusted already, or the ex-date wrong" if splits else "check the terms and ex-date")
        )
        yield window.finding("action", row, column, detail, window.effect(row, column, before, expected))
    yield from _untraded_dividends(window)


def large_dividends(window: Window) -> Iterator[Finding]:
    """Regular dividends so large that they may be spin-offs. The close falls as expected, so no other check sees it."""
    market, least = window.market, float(window.settings.dividend_percent) / 100
    large, parts = np.zeros(market.prices.shape, bool), {}
    for cell, moves in window.actions.items():
        for move in moves:
            is_regular = move.action.type == "dividend" and not (move.treatment or move.problem)
            if is_regular and move.terms.amount >= move.before * (least - 1e-12):
                large[cell], parts[cell] = True, (move.action, move.terms.amount / move.before)
    for row, column in window.cells(large):
        action, part = parts[row, column]
        detail = (
            f"paid {part:.1%} of its price as a regular dividend ({action.terms}), which is lost to a price index: "
            "perhaps a spin-off or a special dividend, to retract and import as such"
        )
        day, price = market.days[row], window.after_actions(row, column)
        effect = window.effect(row, column, price, price / (1 - part))
        yield Finding(day, action.id, "dividend", float(action.amount or 0), detail, day, effect)


def references(window: Window) -> Iterator[Finding]:
    """Reference prices that the day's actions do not explain. A wrong one comes back as a false gain or loss."""
    market, limit = window.market, float(window.settings.reference_percent) / 100
    given = np.zeros(market.prices.shape, bool)
    for row, ids in market.references.items():
        given[row, [market.column[id_] for id_ in ids]] = True
    for row, column in window.cells(given):
        id_, moves = market.ids[column], window.actions.get((row, column))
        price, expected = window.opening.item(row, column), window.after_actions(row, column)
        # An offer price has nothing to be compared with.
        if not (expected > 0 and abs(price / expected - 1) > (limit if moves else 0) + 1e-9):
            continue
        gap = f"opens at a reference price of {shown(price)}, {price / expected - 1:+.1%} from"
        if moves:
            terms = " and ".join(f"{move.action.type} ({move.action.terms})" for move in moves)
            detail = f"{gap} the {shown(expected)} after its {terms}: check the terms and the reference price"
        else:
            detail = f"{gap} its last price of {shown(expected)}, with no action on record: perhaps one is missing"
        day, value = market.days[row], float(market.references[row][id_][-1].fact.price)
        yield Finding(day, id_, "reference", value, detail, day, window.effect(row, column, price, expected))


def _untraded_dividends(window: Window) -> Iterator[Finding]:
    """Closes that repeat without volume on a dividend's ex-date. After other actions, the market drops such closes."""
    market, repeated = window.market, np.zeros(window.market.prices.shape, bool)
    for (row, column), moves in window.actions.items():
        is_repeated = market.quoted[row, column] and market.prices[row, column] == moves[0].before
        repeated[row, column] = is_repeated and any(move.action.type == "dividend" for move in moves)
    for row, column in window.cells(repeated):
        day, close = market.days[row], market.prices.item(row, column)
        if (market.known.grid(Volumes, [market.ids[column]], day, day).values == 0).any():
            expected = window.actions[row, column][-1].effect.price
            detail = (
                f"repeats the close before, {shown(close)}, with a volume of 0 on the ex-date of a dividend: "
                f"retract the closes on which it did not trade, and {shown(expected)} is carried"
            )
            yield window.finding("action", row, column, detail, window.effect(row, column, close, expected))


def _is_unseen(window: Window, row: int, column: int) -> bool:
    """Whether the actions should have moved the price far, and it went less than a third of the way."""
    if not (moves := window.actions.get((row, column))):
        return False
    before, expected = moves[0].before, moves[-1].effect.price
    if not (before > 0 and expected > 0) or abs(expected / before - 1) * 100 < window.least_action:
        return False
    # Against the actions alone, whatever the reference price.
    missed = window.surprise.item(row, column) * window.opening.item(row, column) / expected
    return window.market.fresh.item(row, column) and missed > 0 and math.log(missed, before / expected) > 2 / 3


def _likely_cause(window: Window, row: int, column: int) -> str:
    market, factor = window.market, window.surprise.item(row, column)
    size = max(factor, 1 / factor)
    if _is_near(size, 100, 0.25):
        currency = market.currency(row, market.ids[column])
        small, large = ("pence", "pounds") if whole_currency(currency) == "GBP" else ("cents", "whole units")
        return f"perhaps {large} for {small}" if factor < 1 else f"perhaps {small} for {large}"
    nearby = (move for near in range(row - _NEARBY, row + _NEARBY + 1) for move in market.moves.get(near, ()))
    for move in (move for move in nearby if move.action.id == market.ids[column] and move.action.type in UNIT_CHANGES):
        shares = max(move.effect.shares, 1 / move.effect.shares)
        if _is_near(size, shares, 0.1) or _is_near(size, shares**2, 0.1):
            return f"the {move.action} may be dated wrongly, the wrong way round, or already in the closes"
    if row + 1 < window.bottom and _is_near(factor * window.surprise.item(row + 1, column), 1, 0.05):
        return "the next close undoes it, so this one may be wrong"
    if row and _is_near(factor * window.surprise.item(row - 1, column), 1, 0.05):
        return "it undoes the move before, so that close may be wrong"
    nearest = min(_USUAL_SPLITS, key=lambda each: abs(math.log(size / each)))
    if _is_near(size, nearest, 0.06):
        ratio = Fraction(nearest)
        return f"perhaps a missed {ratio_text(ratio if factor < 1 else 1 / ratio)} split"
    return "perhaps news, or a missed spin-off or special dividend" if factor < 1 else "perhaps news, or a wrong close"


def _of_currencies(window: Window) -> Iterator[Finding]:
    market, limit, top = window.market, float(window.settings.fx_jump_percent) / 100, max(1, window.top)
    for currency, conversion in market.conversions.items():
        rates = conversion.rates
        with np.errstate(divide="ignore", invalid="ignore"):
            factors = rates[top : window.bottom] / rates[top - 1 : window.bottom - 1]
        for row in (top + np.flatnonzero((np.abs(factors - 1) >= limit) & (factors > 0))).tolist():
            if window.uses_currency(row, currency):
                before, rate, day = rates.item(row - 1), rates.item(row), market.days[row]
                upside_down = ": perhaps base and quote are swapped" if _is_near(before * rate, 1, 0.03) else ""
                detail = f"moved {rate / before - 1:+.1%}, from {shown(before)} to {shown(rate)}{upside_down}"
                pair = f"{currency}/{market.rulebook.currency}"
                yield Finding(day, pair, "jump", rate, detail, day, window.effect_of_rate(row, currency, rate, before))


def _is_near(value: float, target: float, tolerance: float) -> bool:
    return abs(value / target - 1) <= tolerance
