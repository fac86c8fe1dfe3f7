"""Prices, exchange rates and corporate actions, lined up with an index's days."""

from projections.market.market import Market, read_market

__all__ = ["Market", "read_market"]
