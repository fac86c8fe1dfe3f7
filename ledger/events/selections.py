"""A selection with its reasons. Solvers differ in the last digits, so replay reads the result and never solves."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Annotated, Any

from pydantic import Field, PlainSerializer, PlainValidator, SerializationInfo

from ledger.events.event import Scope
from ledger.events.indices import IndexEvent
from ledger.questions import Questions
from ledger.values import STORED, Frozen

_NUMBER = re.compile("([0-9]+)")


class Candidate(Frozen):
    """`rule` and `reason` tell what put it in or out. `workings` show the arithmetic or the evidence behind a score."""

    id: str
    weight: Decimal | None = None
    rule: str
    reason: str
    scores: dict[str, float]
    workings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Verdicts(Sequence[Candidate]):
    """A selection's candidates in columns, since a broad universe has thousands at every review."""

    ids: Sequence[str] = ()
    rules: Sequence[str] = ()
    reasons: Sequence[str] = ()
    scores: Mapping[str, Sequence[float | None]] = field(default_factory=dict)
    # By id, of those that have any.
    weights: Mapping[str, Decimal] = field(default_factory=dict)
    workings: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @classmethod
    def of(cls, rows: Sequence[Candidate]) -> Verdicts:
        names = dict.fromkeys(name for each in sorted(rows, key=lambda each: -len(each.scores)) for name in each.scores)
        return cls(
            [each.id for each in rows],
            [each.rule for each in rows],
            [each.reason for each in rows],
            {name: [each.scores.get(name) for each in rows] for name in names},
            {each.id: each.weight for each in rows if each.weight is not None},
            {each.id: each.workings for each in rows if each.workings},
        )

    def apart_from(self, rules: Set[str]) -> Sequence[str]:
        """The ids on which none of these rules had the last word."""
        if rules.isdisjoint(self.rules):
            return self.ids
        return [id_ for id_, rule in zip(self.ids, self.rules, strict=True) if rule not in rules]

    def scored(self, among: Iterable[str]) -> list[str]:
        """Those of some candidates that have a score or a weight."""
        return [each.id for id_ in among if (each := self[self.ids.index(id_)]).scores or each.weight]

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, nth: int) -> Candidate:  # type: ignore[override]
        id_, scores = self.ids[nth], {name: each[nth] for name, each in self.scores.items()}
        return Candidate(
            id=id_,
            weight=self.weights.get(id_),
            rule=self.rules[nth],
            reason=self.reasons[nth],
            scores={name: score for name, score in scores.items() if score is not None},
            workings=self.workings.get(id_, ()),
        )


class _Texts(Frozen):
    """Texts that mostly differ in their first number, such as a place in a ranking. Each wording is kept once."""

    wordings: list[tuple[str, str]]
    which: list[int]
    numbers: str

    @classmethod
    def of(cls, texts: Sequence[str]) -> _Texts:
        parts = [(*_NUMBER.split(text, maxsplit=1), "", "")[:3] for text in texts]
        places: dict[tuple[str, str], int] = {}
        which = [places.setdefault((before, after), len(places)) for before, _, after in parts]
        return cls(wordings=[*places], which=which, numbers=" ".join([number for _, number, _ in parts]))

    def texts(self) -> list[str]:
        return [
            number.join(self.wordings[nth]) for nth, number in zip(self.which, self.numbers.split(" "), strict=False)
        ]


class _Stored(Frozen):
    ids: list[str]
    rules: _Texts
    reasons: _Texts
    scores: dict[str, list[float | None]]
    weights: dict[str, Decimal]
    workings: dict[str, tuple[str, ...]]


def _read(given: Any) -> Verdicts:
    """Version 1 stored a row for each candidate."""
    if isinstance(given, dict):
        its = _Stored.model_validate(given)
        return Verdicts(its.ids, its.rules.texts(), its.reasons.texts(), its.scores, its.weights, its.workings)
    return given if isinstance(given, Verdicts) else Verdicts.of([Candidate.model_validate(each) for each in given])


def _written(verdicts: Verdicts, info: SerializationInfo) -> object:
    if info.context != STORED:
        return list(verdicts)
    return _Stored(**vars(verdicts) | {"rules": _Texts.of(verdicts.rules), "reasons": _Texts.of(verdicts.reasons)})


class Attempt(Frozen):
    """One run of a solver, with its constraints relaxed by so many steps."""

    step: int | None
    limits: str
    outcome: str


class SelectionMade(IndexEvent):
    """Unless it `keeps` the index as it is, a composition for the rebalance day goes with it in the same commit."""

    TOPIC = "selection-made"
    # Version 2 stores the candidates in columns.
    VERSION = 2

    day: datetime.date
    rebalance: datetime.date
    keeps: bool = False
    candidates: Annotated[Verdicts, PlainValidator(_read), PlainSerializer(_written)]
    notes: tuple[str, ...] = ()
    attempts: tuple[Attempt, ...] = ()
    binding: tuple[str, ...] = ()
    solver: str | None = None

    def scope(self) -> Scope:
        return Scope(self.index, self.day, self.rebalance)

    @property
    def weights(self) -> dict[str, Decimal]:
        return {id_: weight for id_, weight in self.candidates.weights.items() if weight}


class SelectionsChecked(IndexEvent):
    """What an index's selections have `asked`, and by selection day how each would differ if it were made again.

    Those that are `outdated` wait for a person to replace them, or to `let_stand`.
    """

    TOPIC = "selections-checked"

    asked: Questions
    outdated: dict[datetime.date, str] = Field(default_factory=dict)
    let_stand: dict[datetime.date, str] = Field(default_factory=dict)
