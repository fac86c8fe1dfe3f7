"""What each security added to a level, in index points.

A day's gain on a security is its closing value, less its value the day before and the money that the open put into it.
So a reinvested dividend counts for its payer, and buying or selling counts for nobody.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from datetime import date
from functools import cache

import numpy as np

from ledger.events.actions import Action
from ledger.events.blocks import Floats
from projections.analytics.days import Pieces, closes
from projections.levels.basket import Basket
from projections.levels.replay import Close, PeriodLevels
from projections.levels.trace import Step
from projections.market import Market


def contributions(pieces: Pieces, variant: str, after: date, last: date) -> dict[str, float]:
    """From the close of `after` to that of `last`. For an overlay, as if it had held all of its basket on each day."""

    @cache
    def openings(period: PeriodLevels) -> Mapping[date, Step]:
        return {step.day: step for step in period.of(variant).steps if step.kind == "actions"}

    @cache
    def levels(period: PeriodLevels) -> Mapping[date, float]:
        return period.unrounded(variant)

    by_period, held, ids = dict[PeriodLevels, Floats](), set[str](), tuple[str, ...]()
    for close in closes(pieces, variant, after, last):
        period, step = close.period, openings(close.period).get(close.day)
        points = _points(close, step)
        if variant != close.variant and points.any():
            before = step.before if step and step.before else close.basket
            level = _values(close, close.valuation, before, close.row - 1).sum() / float(before.divisor or 1)
            eve = period.market.days[close.row - 1]
            points *= (levels(period).get(eve) or period.before[close.variant].overlays[variant].level) / level
        held.update(close.basket.ids if close.basket.ids is not ids else ())
        ids = close.basket.ids
        by_period[period] = by_period.get(period, 0.0) + points
    found: dict[str, float] = defaultdict(float)
    for period, points in by_period.items():
        for column in np.flatnonzero(points).tolist():
            found[period.market.ids[column]] += points.item(column)
    return dict.fromkeys(held, 0.0) | found


def _points(close: Close, step: Step | None) -> Floats:
    """By the market's columns."""
    basket, column = close.basket, close.market.column
    before = step.before if step and step.before else basket
    # After `restate-levels`, the open was made at other closes than those that the last level now has.
    invested, last = (_values(close, each, before, close.row - 1) for each in (close.market, close.valuation))
    revalued, restated = np.zeros(len(column)), invested - last
    for id_, paid in _flows(close, step) if step else ():
        invested[column[id_]] += paid
    for id_, gain in step.revalued.items() if step else ():
        revalued[column[id_]] += gain
    # Without a divisor, the open has scaled all shares instead.
    scale = step.value / (step.value + step.delta) if step and step.delta and basket.divisor is None else 1.0
    gains: Floats = _values(close, close.valuation, basket, close.row) - scale * (invested + revalued)
    return gains / float(basket.divisor or 1) + (revalued + restated) / float(before.divisor or 1)


def _flows(close: Close, step: Step) -> Iterator[tuple[str, float]]:
    """The money that an open put into each security. Shares that were received for another are no gain of their own."""
    for change in step.changes:
        yield change.id, change.delta
        if isinstance(cause := change.cause, Action) and cause.id != change.id:
            before = change.shares_before and change.shares_before * change.price_before
            received = (change.shares_after * change.price_after - before) * close.market.rate(close.row - 1, change.id)
            # Unless they were bought, the money is only that of rounding them.
            if abs(change.delta) < abs(received) / 2:
                yield change.id, received - change.delta
                yield cause.id, change.delta - received


def _values(close: Close, market: Market, basket: Basket, row: int) -> Floats:
    values = np.zeros(len(close.market.ids))
    row = market.row_through(close.market.days[row])
    values[close.market.columns(basket.ids)] = basket.share_values(market, slice(row, row + 1))[0] * basket.shares
    return np.nan_to_num(values)
