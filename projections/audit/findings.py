"""What an audit finds, as plain records that print as tables and convert to JSON."""

from __future__ import annotations

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from projections.display import brief
from projections.rows import Rows


class Origin(NamedTuple):
    """Where an input came from."""

    commit: int | None
    actor: str | None
    source: str | None


class Member(NamedTuple):
    """`contribution` is in index points, from the previous close as the day's actions adjusted it."""

    id: str
    shares: Decimal
    price: Decimal
    fx: Decimal
    weight: Decimal
    contribution: Decimal | None
    value: Decimal
    currency: str
    previous_price: Decimal | None
    previous_fx: Decimal | None
    carried: bool
    price_date: datetime.date | None
    note: str
    commit: int | None
    actor: str | None
    source: str | None


class Adjustment(NamedTuple):
    """One change of the divisor or of all shares: D′ = D × (value + delta) / value, or a rebalance."""

    date: datetime.date
    when: str
    what: str
    value: Decimal
    delta: Decimal
    divisor_before: Decimal | None
    divisor_after: Decimal | None
    note: str
    commit: int | None
    actor: str | None
    source: str | None


class MemberEvent(NamedTuple):
    """One action's or decision's part in an adjustment."""

    date: datetime.date
    id: str
    what: str
    shares_before: Decimal
    shares_after: Decimal
    price_before: Decimal | None
    price_after: Decimal | None
    delta: Decimal
    note: str
    commit: int | None
    actor: str | None
    source: str | None


class Size(NamedTuple):
    """A member's index shares are `shares` × `free_float` × `capping_factor` × `scale`, less any change that waits.

    `shares` are those of the count of `date`, with the actions since. `waiting` is in percent.
    """

    id: str
    date: datetime.date
    shares: Decimal
    free_float: Decimal | None
    capping_factor: Decimal
    scale: Decimal
    waiting: Decimal
    commit: int | None
    actor: str | None
    source: str | None


class Input(NamedTuple):
    """One word on an input. `use` tells whether it was used, superseded, retracted, disregarded or came later."""

    kind: str
    id: str
    date: datetime.date | None
    value: str | None
    use: str
    commit: int
    recorded_at: datetime.datetime | None
    actor: str | None
    source: str | None
    sha256: str | None
    reason: str | None
    # The mapping that read the file, and the SHA-256 of that.
    mapping: str | None = None
    mapping_sha256: str | None = None


class LevelVersion(NamedTuple):
    level: Decimal | None
    divisor: Decimal | None
    status: str
    decided_on: datetime.date | None
    commit: int
    recorded_at: datetime.datetime | None
    actor: str | None
    reason: str | None
    engine: str


class Ruling(NamedTuple):
    """A decision on a correction that bears on the day."""

    treatment: str
    decided_on: datetime.date
    corrects: str
    why: str
    commit: int
    recorded_at: datetime.datetime | None
    actor: str | None
    reason: str | None


class Working(NamedTuple):
    """One line of arithmetic that an auditor can repeat with a calculator."""

    what: str
    formula: str
    value: Decimal


class RulebookVersion(NamedTuple):
    version: int
    effective: datetime.date
    motion: str | None
    commit: int | None
    actor: str | None
    source: str | None


class Target(NamedTuple):
    """What a selection said of one security. It has no `weight` if it is still held but was not selected."""

    id: str
    weight: Decimal | None
    rule: str
    reason: str
    scores: Mapping[str, float]
    workings: tuple[str, ...]


@brief
@dataclass(frozen=True)
class SelectionInForce:
    """The selection behind the last rebalance, or behind the one under way."""

    selection_date: datetime.date
    rebalance_date: datetime.date
    commit: int
    actor: str | None
    candidates: int
    notes: tuple[str, ...]
    targets: Rows[Target]


@brief
@dataclass(frozen=True)
class Audit:
    """How one level came about. `matches` tells whether the level worked out here is the one that was published."""

    index: str
    name: str
    date: datetime.date
    variant: str
    status: str
    published: Decimal | None
    recomputed: Decimal | None
    matches: bool
    basis: int
    rulebook: RulebookVersion
    workings: Rows[Working]
    previous_date: datetime.date | None
    previous_level: Decimal | None
    members: Rows[Member]
    adjustments: Rows[Adjustment]
    events: Rows[MemberEvent]
    inputs: Rows[Input]
    versions: Rows[LevelVersion]
    decisions: Rows[Ruling]
    notes: tuple[str, ...]
    selection: SelectionInForce | None
    sizes: Rows[Size] = Rows(Size)  # noqa: RUF009
    # The day of its first publication, if that came long after its own.
    calculated_afterwards: datetime.date | None = None
