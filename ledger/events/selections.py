"""A selection with its reasons. Solvers differ in the last digits, so replay reads the result and never solves."""

from __future__ import annotations

import datetime
from decimal import Decimal

from pydantic import Field

from ledger.events.event import Scope
from ledger.events.indices import IndexEvent
from ledger.questions import Questions
from ledger.values import Frozen


class Candidate(Frozen):
    """`rule` and `reason` tell what put it in or out. `workings` show the arithmetic or the evidence behind a score."""

    id: str
    weight: Decimal | None = None
    rule: str
    reason: str
    scores: dict[str, float]
    workings: tuple[str, ...] = ()


class Attempt(Frozen):
    """One run of a solver, with its constraints relaxed by so many steps."""

    step: int | None
    limits: str
    outcome: str


class SelectionMade(IndexEvent):
    """Unless it `keeps` the index as it is, a composition for the rebalance day goes with it in the same commit."""

    TOPIC = "selection-made"

    day: datetime.date
    rebalance: datetime.date
    keeps: bool = False
    candidates: tuple[Candidate, ...]
    notes: tuple[str, ...] = ()
    attempts: tuple[Attempt, ...] = ()
    binding: tuple[str, ...] = ()
    solver: str | None = None

    def scope(self) -> Scope:
        return Scope(self.index, self.day, self.rebalance)

    @property
    def weights(self) -> dict[str, Decimal]:
        return {each.id: each.weight for each in self.candidates if each.weight}


class SelectionsChecked(IndexEvent):
    """What an index's selections have `asked`, and by selection day how each would differ if it were made again.

    Those that are `outdated` wait for a person to replace them, or to `let_stand`.
    """

    TOPIC = "selections-checked"

    asked: Questions
    outdated: dict[datetime.date, str] = Field(default_factory=dict)
    let_stand: dict[datetime.date, str] = Field(default_factory=dict)
