"""A selection as people read it: its outcome, and the verdict on each candidate."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from ledger.events.selections import SelectionMade
from projections.display import brief
from projections.rows import Rows


@brief
class Verdict(NamedTuple):
    """Why one security is in or out. `workings` hold the arithmetic or evidence behind its scores."""

    id: str
    selected: bool
    weight: Decimal | None
    rule: str
    reason: str
    scores: Mapping[str, float]
    workings: tuple[str, ...]


class Try(NamedTuple):
    step: int | None
    limits: str
    outcome: str


@brief
@dataclass(frozen=True)
class SelectionReport:
    """One selection. A preview has no commit."""

    index: str
    selection_date: datetime.date
    rebalance_date: datetime.date
    rebalances: bool
    commit: int | None
    notes: tuple[str, ...]
    solver: str | None
    attempts: Rows[Try]
    binding: tuple[str, ...]
    candidates: Rows[Verdict]


def report_of(commit: int | None, made: SelectionMade) -> SelectionReport:
    verdicts = [
        Verdict(each.id, bool(each.weight), each.weight, each.rule, each.reason, each.scores, each.workings)
        for each in made.candidates
    ]
    return SelectionReport(
        index=made.index,
        selection_date=made.day,
        rebalance_date=made.rebalance,
        rebalances=not made.keeps,
        commit=commit,
        notes=made.notes,
        solver=made.solver,
        attempts=Rows(Try, (Try(each.step, each.limits, each.outcome) for each in made.attempts)),
        binding=made.binding,
        candidates=Rows(Verdict, sorted(verdicts, key=lambda each: (-(each.weight or 0), each.id))),
    )
