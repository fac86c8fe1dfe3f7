"""Intraday levels in words."""

from __future__ import annotations

from collections.abc import Iterator

from ledger.prose.text import Clause, clause, counted
from ledger.rulebook import Rulebook


def hours(book: Rulebook) -> Iterator[Clause]:
    if rule := book.intraday:
        opens, closes = (each.isoformat("seconds" if each.second else "minutes") for each in (rule.opens, rule.closes))
        yield clause(
            "Indicative levels",
            f"On each calculation day from {opens} to {closes}, {rule.timezone} time, an indicative level is published "
            f"every {counted(rule.every_seconds, 'second')} in which a new price has arrived. It values the index as "
            "it opened that day, at the latest prices and rates. It never becomes a closing level, and is never "
            "restated.",
        )
