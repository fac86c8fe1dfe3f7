"""Closes from another vendor, kept to check the first against."""

from __future__ import annotations

from ledger.events.blocks import Block


class SecondPrices(Block):
    """No level reads them."""

    TOPIC = "second-prices"
    NOUN = "second-source price"
    CLASS = None
