"""The life of an index: its definition, compositions, publications and corrections."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import cached_property
from itertools import groupby
from typing import Literal, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from ledger.events.blocks import Prices
from ledger.events.event import Event, FactClass, Scope, Source
from ledger.events.facts import Batch, Fact
from ledger.rulebook import Rulebook
from ledger.rulebook.policies import Remedy
from ledger.values import Id, Positive

Status = Literal["back-test", "final", "restated", "disrupted indicative", "not calculated"]


class IndexEvent(Event):
    index: str

    def scope(self) -> Scope:
        return Scope(self.index)


class IndexDefined(IndexEvent):
    """The first rulebook, whole: with all that it extends merged in and every default written out.

    Until the index has published, another definition may replace it. The last one counts.
    """

    TOPIC = "index-defined"
    # Under version 1 the first definition counted.
    VERSION = 2

    rulebook: Rulebook
    source: Source | None = None
    # The files and presets that it extends, nearest first.
    extends: tuple[Source, ...] | None = None


class Composition(Fact):
    """The whole index from the close of `date`, as weights or as share counts.

    Weights are kept as given and scaled to 1 when used. `reserves` stand in for leavers, in order.

    `capping_factors` are of the members whose weights a limit set. With `by_factors`, the weights are nothing but
    shares × free float × price × that factor, and an index that follows share counts holds just those shares.
    """

    NOUN = "composition"
    KEY = ("index", "date")
    DAY = "date"

    index: Id
    date: datetime.date
    unit: Literal["weight", "shares"] = "weight"
    members: dict[Id, Positive]
    fixing_date: datetime.date | None = None
    selection_date: datetime.date | None = None
    reserves: tuple[Id, ...] = ()
    capping_factors: dict[Id, Positive] | None = None
    by_factors: bool = False

    @property
    def announced(self) -> datetime.date:
        """The day from which the composition is pending."""
        return min(self.date, self.fixing_date or self.date, self.selection_date or self.date)

    @property
    def first_day(self) -> datetime.date:
        return self.announced

    @cached_property
    def _sizes(self) -> dict[str, float]:
        return {id_: float(size) for id_, size in sorted(self.members.items())}

    def sizes(self) -> dict[str, float]:
        """The members' weights or shares, in the order of their ids."""
        return self._sizes.copy()

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if not self.members:
            raise ValueError(f"the composition of {self.index} on {self.date} has no member")
        total = sum(self.members.values(), Decimal(0))
        if self.unit == "weight" and not any(abs(total / whole - 1) <= Decimal("0.005") for whole in (1, 100)):
            raise ValueError(
                f"the weights of {self.index} on {self.date} sum to {total:f}; they must sum to 1 or 100, within 0.5%"
            )
        if self.fixing_date and self.fixing_date > self.date:
            raise ValueError(f"the fixing date {self.fixing_date} is after the rebalance on {self.date}")
        if (self.date - self.announced).days > 366:
            raise ValueError(
                f"the fixing date {self.announced} is more than a year before the rebalance on {self.date}"
            )
        return self


class Compositions(Batch[Composition]):
    TOPIC = "compositions"
    # Version 2 added the capping factors.
    VERSION = 2


class Membership(Fact):
    """A security is a member of an index from the open of `date`, or no longer. Its children's universes follow."""

    NOUN = "membership"
    KEY = ("index", "date", "id")
    DAY = "date"
    STANDING = True

    index: Id
    date: datetime.date
    id: Id
    member: bool


class Memberships(Batch[Membership]):
    TOPIC = "memberships"


class ParentFollowed(IndexEvent):
    """Goes with the first rulebook that follows an index's members. From here on they are kept on record."""

    TOPIC = "parent-followed"

    child: str


class BuiltOn(IndexEvent):
    """Goes with compositions that hold other indices, so that those can be closed first without reading every one."""

    TOPIC = "built-on"

    indices: tuple[str, ...]


class Line(NamedTuple):
    """One variant's level on one day, and the divisor that it used."""

    day: datetime.date
    variant: str
    level: Decimal | None
    divisor: Decimal | None
    status: Status


class LevelsPublished(IndexEvent):
    """Levels as calculated from the ledger at position `basis`. A restatement publishes a day again."""

    TOPIC = "levels-published"
    # An index built on this one reads these levels as prices.
    CLASS = "data"

    basis: int
    engine: str
    restates: bool = False
    lines: tuple[Line, ...]

    def scope(self) -> Scope:
        return Scope(self.index, self.lines[0].day, self.lines[-1].day)

    @classmethod
    def cut(
        cls, index: str, basis: int, engine: str, lines: Iterable[Line], restates: bool = False
    ) -> Iterator[LevelsPublished]:
        """A publication for each year, so that reading one day never means reading all."""
        for _, of_year in groupby(lines, key=lambda line: line.day.year):
            yield cls.model_construct(index=index, basis=basis, engine=engine, restates=restates, lines=tuple(of_year))

    def as_prices(self, id_: str, variant: str) -> Iterator[Prices]:
        """One variant's levels as the prices of `id_`. A day that was not calculated has none, or no longer."""
        for retracts in (False, True):
            lines = [line for line in self.lines if line.variant == variant and (line.level is None) == retracts]
            if lines:
                days = np.array([line.day for line in lines], "M8[D]")
                values = np.array([[float(line.level or 0)] for line in lines])
                yield Prices(ids=(id_,), days=days, values=values, retracts=retracts)


class DaysWithdrawn(IndexEvent):
    """The index's last published `days` leave its official history, and can be closed again."""

    TOPIC = "days-withdrawn"
    CLASS = "data"

    motion: str
    days: tuple[datetime.date, ...]

    def scope(self) -> Scope:
        return Scope(self.index, self.days[0], self.days[-1])

    def as_prices(self, id_: str, variant: str) -> Iterator[Prices]:
        days = np.array(self.days, "M8[D]")
        yield Prices(ids=(id_,), days=days, values=np.zeros((len(days), 1)), retracts=True)


class SnapshotsSealed(IndexEvent):
    """The SHA-256 of each snapshot that a close made from the ledger at position `basis`. No other is ever used."""

    TOPIC = "snapshots-sealed"

    basis: int
    digests: dict[datetime.date, str]

    def scope(self) -> Scope:
        return Scope(self.index, min(self.digests), max(self.digests))


class Cause(NamedTuple):
    """The facts of one commit and class, which are always judged together."""

    position: int
    fact_class: FactClass


class LateFact(NamedTuple):
    """One fact by its label, or one id's daily numbers. It bears on the days from `first`. Numbers end at `last`."""

    topic: str
    label: str
    first: datetime.date
    last: datetime.date


class Readmitted(NamedTuple):
    """What one commit says of one corporate action, by its label."""

    position: int
    label: str


class CorrectionDecided(IndexEvent):
    """What an index does about facts that arrived after it had published `through` that day."""

    TOPIC = "correction-decided"
    # Version 2 added the fields from `set_aside` on.
    VERSION = 2

    causes: tuple[Cause, ...]
    treatment: Remedy
    why: str
    on: datetime.date
    first: datetime.date
    through: datetime.date
    # Each line that the facts would change, before and after. Under `forward` and `leave` none is republished.
    changes: tuple[tuple[Line, Line], ...]
    motion: str | None = None
    # What the treatment keeps out, of all that the causes say. Under version 1, every fact dated through `through`.
    set_aside: tuple[LateFact, ...] | None = None
    # The causes that are still to be judged. Under version 1, all that came after these.
    waiting: tuple[Cause, ...] | None = None
    # What an earlier decision kept out, and these facts cannot be admitted without: the other half of a move.
    readmits: tuple[Readmitted, ...] = ()
    # No late fact explains the difference. The first cause is then the publication that was wrong.
    calculation_error: bool = False


class CorrectionReferred(IndexEvent):
    """The policy hands a correction to the committee."""

    TOPIC = "correction-referred"

    causes: tuple[Cause, ...]
    why: str
    on: datetime.date
