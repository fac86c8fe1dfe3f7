"""A cash index: one that publishes only the money market, and was given no members to start with."""

from __future__ import annotations

import numpy as np

from projections.levels.basket import Basket
from projections.levels.period import Period
from projections.levels.rebalancer import Rebalancer
from projections.levels.state import State
from projections.levels.variant import Span, VariantLevels


def is_cash(period: Period, before: State | None) -> bool:
    return period.rulebook.needs_no_basket and not (before.basket.ids if before else period.initial)


def empty_variant(period: Period, variant: str, before: State | None) -> VariantLevels:
    """An empty basket on every day, which carries the overlays' state as any other basket does."""
    basket, rows = Basket.of({}), period.rows
    spans = [Span(slice(rows.start, rows.stop), basket)] if rows else []
    values, rebalancer = np.zeros(len(period.market.days)), Rebalancer(period, variant, before)
    return VariantLevels(period, variant, before, spans, values, [None] * len(rows), [], basket, rebalancer, None)
