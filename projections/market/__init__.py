"""Prices, exchange rates and corporate actions, lined up with an index's days."""

from projections.market.market import Market

__all__ = ["Market"]
