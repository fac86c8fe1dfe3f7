"""Where a selection's candidates come from, and the screens that they must pass."""

from __future__ import annotations

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ledger.rulebook.scores import Block, Days, Names
from ledger.values import AttributeName, Id, Positive, Text

Count = Annotated[int, Field(ge=1, le=100_000)]
Keywords = dict[str, tuple[Text, ...]]


class UniverseRule(Block):
    """The members of the indices in `without` are no part of a universe."""

    without: tuple[Id, ...] = ()

    def parents(self) -> tuple[str, ...]:
        return self.without


class Parent(UniverseRule):
    """The members of another index in this ledger, with their weights there."""

    method: Literal["index"]
    id: Id

    def parents(self) -> tuple[str, ...]:
        return self.id, *self.without


class Imported(UniverseRule):
    """The latest list of this name that `import universe` has recorded."""

    method: Literal["imported"]
    name: Id


class Securities(UniverseRule):
    """The securities named here or, if none is, every one in the ledger that has a close."""

    method: Literal["securities"]
    ids: tuple[Id, ...] = ()


class Filings(UniverseRule):
    """Companies whose latest annual filing holds a keyword, as a whole word or phrase in any letter case.

    Health statistics known `statistics_days` before the selection overrule the list of `conditions`: one counts if
    more than `prevalence` percent of adults have it, and more than `senior_share` percent of those are seniors.
    """

    method: Literal["filings"]
    keywords: Keywords = Field(default_factory=dict)
    conditions: Keywords = Field(default_factory=dict)
    prevalence: Positive = Decimal(1)
    senior_share: Positive = Decimal(30)
    statistics_days: Annotated[int, Field(ge=0, le=260)] = 15


Universe = Annotated[Imported | Parent | Securities | Filings, Field(discriminator="method")]


class Threshold(Block):
    """A score from `min` to `max`. Where its input is missing, the selection stops unless `missing` says to drop.

    `member_min` and `member_max` are looser bounds for the index's members.
    """

    method: Literal["threshold"]
    of: str
    min: Decimal | None = None
    max: Decimal | None = None
    member_min: Decimal | None = None
    member_max: Decimal | None = None
    missing: Literal["stop", "drop"] = "stop"

    @model_validator(mode="after")
    def _has_a_bound(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("give min, max or both")
        if self.member_min is not None and (self.min is None or self.member_min > self.min):
            raise ValueError("member_min is the looser bound, so it needs a min that is no lower")
        if self.member_max is not None and (self.max is None or self.member_max < self.max):
            raise ValueError("member_max is the looser bound, so it needs a max that is no higher")
        return self

    def bounds(self, is_member: bool) -> tuple[Decimal | None, Decimal | None]:
        least = self.member_min if is_member and self.member_min is not None else self.min
        return least, self.member_max if is_member and self.member_max is not None else self.max


class Attributes(Block):
    """Keeps a candidate that matches any list in `keep`, if there is one, and none in `drop`, in any letter case.

    A candidate must have at least one of the attributes that a table names.
    """

    method: Literal["attributes"]
    keep: dict[AttributeName, Names] = Field(default_factory=dict)
    drop: dict[AttributeName, Names] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_a_list(self) -> Self:
        if not (self.keep or self.drop):
            raise ValueError("give keep, drop or both")
        return self


class History(Block):
    """A first close at least so many trading days ago."""

    method: Literal["history"]
    days: Days


class OnePerCompany(Block):
    """Of a company's share classes, the one that scores highest."""

    method: Literal["one-per-company"]
    by: str


class Region(Block):
    """The securities of some countries or, if `exchanges` are named, those quoted there whatever their country."""

    countries: tuple[str, ...] = ()
    exchanges: tuple[str, ...] = ()
    count: Count

    @model_validator(mode="after")
    def _has_a_place(self) -> Self:
        if not (self.countries or self.exchanges):
            raise ValueError("give countries or exchanges")
        return self


class Largest(Block):
    """The `count` that score highest, or so many in each of the `regions`."""

    method: Literal["largest"]
    by: str
    count: Count | None = None
    regions: dict[str, Region] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_one_count(self) -> Self:
        if (self.count is None) != bool(self.regions):
            raise ValueError("give either count or regions")
        return self


class Undisrupted(Block):
    """A candidate that is disrupted on the selection day cannot enter. A member can stay."""

    method: Literal["undisrupted"]


class Off(Block):
    """Switches off a block that a preset has."""

    method: Literal["none"]


Screen = Annotated[
    Threshold | Attributes | History | OnePerCompany | Largest | Undisrupted | Off, Field(discriminator="method")
]
