"""From a member's index shares back to its company's, for an index that follows them."""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal

from projections.audit.findings import Size
from projections.audit.provenance import Provenance
from projections.levels.replay import Close
from projections.rounding import decimal


def sizes(close: Close, provenance: Provenance) -> Iterator[Size]:
    """`close` is the last day of its replay."""
    maintained, history = close.rebalancer.maintained_at_close, close.period.inputs.followed.shares
    if not (close.rulebook.between_reviews.follow_shares and maintained.scale):
        return
    for id_, held in close.basket.by_id().items():
        if (factor := maintained.factors.get(id_)) and (count := history.on(id_, close.day, close.rulebook)):
            capping = _figure(factor / maintained.scale, 10)
            waiting = _figure(100 * (factor * count.floating / held - 1), 6)
            figures = decimal(count.shares), count.free_float, capping, decimal(maintained.scale), waiting
            yield Size(id_, count.fact.date, *figures, *provenance.of_fact(count.fact))


def _figure(value: float, places: int) -> Decimal:
    return decimal(round(value, places) + 0.0)
