"""An index with a motion and without it."""

from __future__ import annotations

from collections.abc import Set
from datetime import date
from typing import NamedTuple

from ledger.events.committees import Figures, Terms
from ledger.record import Record
from ledger.rulebook import Rulebook
from projections.facts.index import Index
from projections.facts.known import Facts

# What is shown goes on record, and a broad index has thousands of members.
_MOST_ROWS = 100
# The parts of a rulebook that no back-tested level reads, and those that no selection does.
PROCEDURE = frozenset({"name", "governance", "corrections", "checks", "intraday"})
AFTER_THE_BASKET = PROCEDURE | {"overlays", "money_market"}


class Outlook(NamedTuple):
    """`terms` are the motion's, or those of the motion that it rescinds. `on` is the earliest day for a decision."""

    id: str
    before: Record
    after: Record
    terms: Terms
    published: date | None
    on: date

    @property
    def effective(self) -> date:
        return getattr(self.terms, "effective", self.on)

    @property
    def reaches_back(self) -> bool:
        return self.effective <= (self.published or date.min)

    def indices(self) -> tuple[Index, Index]:
        return Index(Facts(self.before), self.id), Index(Facts(self.after), self.id)

    def rulebooks(self) -> tuple[Rulebook, Rulebook]:
        old, new = self.indices()
        return old.rulebook(self.effective), new.rulebook(self.effective)

    def changes_only(self, keys: Set[str]) -> bool:
        old, new = self.rulebooks()
        return all(key in keys or value == getattr(new, key) for key, value in old)


def abridged(rows: list[Figures], kept: str) -> tuple[tuple[Figures, ...], tuple[str, ...]]:
    """The first rows, and a sentence if there are more. `kept` says which come first."""
    more = f"The table has {_MOST_ROWS} of {len(rows):,} rows: {kept}."
    return tuple(rows[:_MOST_ROWS]), (more,) if len(rows) > _MOST_ROWS else ()
