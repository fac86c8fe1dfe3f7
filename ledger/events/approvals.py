"""Four eyes: what one person has staged, and what another made of it."""

from __future__ import annotations

import datetime
from decimal import Decimal
from typing import Literal, NamedTuple

from ledger.events.indices import IndexEvent
from ledger.questions import NO_QUESTIONS, Questions

Kind = Literal["acceptance", "correction", "close"]


class Figure(NamedTuple):
    """One line of what the approver is shown: a level, or a doubted value. `before` is the level that it replaces."""

    date: datetime.date
    name: str
    before: Decimal | None
    value: Decimal | None
    note: str


class Staged(IndexEvent):
    """A command that waits for approval. It is carried out then only if it still comes to the same `digest`.

    `day` is the last of a close, that of a decision, or that of the accepted `ids`. A close rests on what it `asked`.
    """

    TOPIC = "staged"

    kind: Kind
    day: datetime.date
    ids: tuple[str, ...] = ()
    # Whether a correction was looked for in a replay from the start.
    fresh: bool = False
    what: str
    figures: tuple[Figure, ...]
    warnings: tuple[str, ...] = ()
    digest: str
    asked: Questions = NO_QUESTIONS

    @property
    def key(self) -> tuple[object, ...]:
        """A later staging with the same key takes this one's place."""
        return (self.kind, self.day, self.ids) if self.kind == "acceptance" else (self.kind,)


class StagingDecided(IndexEvent):
    """An approval shares its commit with what it carries out."""

    TOPIC = "staging-decided"

    staged: int
    approved: bool
