"""Committees, their members, and the course of a motion."""

from __future__ import annotations

import secrets
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field, model_validator

from ledger.events.event import Event, Scope
from ledger.rulebook.policies import Remedy
from ledger.values import Frozen, Id, NotNegative, Positive, Text

Choice = Literal["for", "against", "abstain", "recuse"]
Outcome = Literal["approved", "rejected", "withdrawn"]
WITHHELD = "(withheld)"


class CommitteeChanged(Event):
    """From the day `on`, people join or leave a committee, or it has a new quorum. The first one forms it."""

    TOPIC = "committee-changed"

    committee: Id
    on: date
    quorum: Annotated[int, Field(ge=1)] | None = None
    joins: tuple[Id, ...] = ()
    leaves: tuple[Id, ...] = ()

    def scope(self) -> Scope:
        return Scope(self.committee)


class Amend(Frozen):
    """`changes` are merged into the rulebook as a rulebook is merged into its preset."""

    kind: Literal["amend"]
    effective: date
    changes: Annotated[dict[str, Any], Field(min_length=1)]


class Add(Frozen):
    kind: Literal["add"]
    effective: date
    id: Id
    weight: Annotated[Decimal, Field(gt=0, lt=1)] | None = None
    shares: Positive | None = None

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        if (self.weight is None) == (self.shares is None):
            raise ValueError("give the entrant either a weight or shares")
        return self


class Remove(Frozen):
    kind: Literal["remove"]
    effective: date
    id: Id
    price: NotNegative | None = None


class Replace(Frozen):
    kind: Literal["replace"]
    effective: date
    id: Id
    successor: Id
    price: NotNegative | None = None


class Price(Frozen):
    kind: Literal["set-price"]
    effective: date
    id: Id
    price: NotNegative
    until: date | None = None
    purpose: Literal["level", "volatility"] = "level"


class Correct(Frozen):
    """Without `commit`, the motion is about the index's oldest open correction.

    With `reselect`, the selections that the corrected facts would change are made again.
    """

    kind: Literal["correction"]
    treatment: Remedy
    commit: int | None = None
    reselect: bool = False

    @model_validator(mode="after")
    def _selects_from_admitted_facts(self) -> Self:
        if self.reselect and self.treatment not in ("restate", "forward"):
            raise ValueError(f"{self.treatment} keeps the shares as they were fixed, so it cannot go with reselect")
        return self


class Settle(Frozen):
    """For the rebalance on the effective day. Without `weights`, the index stays as it is."""

    kind: Literal["settle"]
    effective: date
    weights: dict[Id, Positive] | None = None


class KeepWaiting(Frozen):
    kind: Literal["wait"]
    until: date


class Terminate(Frozen):
    kind: Literal["terminate"]
    effective: date


class Rescind(Frozen):
    """Takes back an approved motion. Once its first day is published, that needs an erratum."""

    kind: Literal["rescind"]
    motion: str


class WithdrawDays(Frozen):
    """Takes the days from `effective` on out of the official history, so that they can be closed again."""

    kind: Literal["withdraw-days"]
    effective: date


class ForTheRecord(Frozen):
    kind: Literal["judgement", "review", "consultation", "complaint"]


Terms = Annotated[
    Amend
    | Add
    | Remove
    | Replace
    | Price
    | Correct
    | Settle
    | KeepWaiting
    | Terminate
    | Rescind
    | WithdrawDays
    | ForTheRecord,
    Field(discriminator="kind"),
]


class Withheld(Frozen):
    """Stands for the terms of a motion under embargo. It is never stored."""

    kind: Literal["withheld"] = "withheld"


class MotionEvent(Event):
    motion: str
    on: date

    def scope(self) -> Scope:
        return Scope(self.motion)


class MotionProposed(MotionEvent):
    """All of this is announced once the motion is approved."""

    TOPIC = "motion-proposed"
    # Version 2 added `erratum`, `rationale` and `salt`, and the kind `withdraw-days`.
    VERSION = 2

    committee: Id
    index: Id
    proposer: Id
    title: Text
    terms: Terms
    short_notice: Text | None = None
    # What was wrong. It lets a motion that amends or rescinds reach back to published days, without notice.
    erratum: Text | None = None
    rationale: Text | None = None
    # Anyone may see the commit's hash, and could otherwise test a guess at the motion against it.
    salt: str | None = None


class Confidential(MotionEvent):
    CONFIDENTIAL = True

    # Where the event is left out of an extract, the salt keeps its digest from giving it away.
    salt: str = Field(default_factory=lambda: secrets.token_hex(16))


class VoteCast(Confidential):
    TOPIC = "vote-cast"

    member: Id
    choice: Choice


class MinutesTaken(Confidential):
    TOPIC = "minutes-taken"

    text: Text


class RuleChange(NamedTuple):
    """A clause of the methodology under the old rules and the new. It is empty where there is no such clause."""

    title: str
    old: str
    new: str


class Figures(NamedTuple):
    label: str
    values: tuple[Decimal | None, ...]
    note: str = ""


class EffectPart(NamedTuple):
    """One side of a motion's effect, in words and a table. `columns` name the labels first, and then the values.

    `turnover` is one-way, in percent. `problem` says why the part was not worked out.
    """

    key: str
    title: str
    text: tuple[str, ...] = ()
    columns: tuple[str, ...] = ()
    rows: tuple[Figures, ...] = ()
    turnover: Decimal | None = None
    problem: str | None = None


class EffectShown(Confidential):
    """A motion's effect as its voters had it before them, worked out from the ledger at `position`.

    It is confidential because it foretells a selection.
    """

    TOPIC = "effect-shown"

    position: int
    engine: str
    rules: tuple[RuleChange, ...]
    parts: tuple[EffectPart, ...]


class MotionClosed(MotionEvent):
    TOPIC = "motion-closed"
    # Version 2 added `counted`.
    VERSION = 2

    outcome: Outcome
    short_notice: Text | None = None
    # The votes that counted toward the quorum, for those who may not read them.
    counted: int | None = None
