"""How a selection weights the candidates that it keeps, and the limits that it then applies."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from ledger.rulebook.scores import Adjustment, Block, Days, Plugin
from ledger.rulebook.screens import Count, Off
from ledger.values import AttributeName, Id, NotNegative, Positive

Percent = Annotated[Decimal, Field(gt=0, le=100)]


class Equal(Block):
    method: Literal["equal"]


class ByRank(Block):
    """These percentages, in the order of the pick."""

    method: Literal["by-rank"]
    weights: Annotated[tuple[Percent, ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if sum(self.weights) != 100:
            raise ValueError(f"the weights sum to {sum(self.weights)}, not to 100")
        return self


class Proportional(Block):
    """In proportion to a score, such as `market_cap` or `free_float_cap`."""

    method: Literal["proportional"]
    by: str


class EntrantAndRetained(Block):
    """Each entrant gets `entrant`, and those that stay share the rest as they stand. If none stays, all are equal."""

    method: Literal["entrant-and-retained"]
    entrant: Percent


class Exposure(Block):
    """The index's weighted score is at least, or at most, the universe's u plus so many percent of |u|.

    If not `relative`, they are percent of 1: for a z-score, of a standard deviation.
    With `falls`, it is also at most a bound that falls by that percentage a year from `base_day`.
    That starts at `base` or, without one, at what `at_most` came to on that day.
    """

    at_least: Decimal | None = None
    at_most: Decimal | None = None
    relative: bool = True
    falls: Annotated[Decimal, Field(gt=0, lt=100)] | None = None
    base_day: date | None = None
    base: Positive | None = None

    @model_validator(mode="after")
    def _has_a_bound(self) -> Self:
        if self.at_least is None and self.at_most is None and self.base is None:
            raise ValueError("give at_least, at_most or both")
        is_whole = self.falls and self.base_day and (self.base or self.at_most is not None)
        if (self.falls or self.base_day or self.base) and not is_whole:
            raise ValueError("a falling bound needs falls and base_day, and either base or at_most to start from")
        return self


class Band(Block):
    """The widest gap to each group's weight in the universe, in `points` or in `percent` of that weight."""

    points: NotNegative | None = None
    percent: NotNegative | None = None

    @model_validator(mode="after")
    def _has_one_width(self) -> Self:
        if (self.points is None) == (self.percent is None):
            raise ValueError("give either points or percent")
        return self


class LeastRisk(Block):
    """Over so many daily returns. A limit that is left out does not apply.

    `active` is the widest gap to a name's weight in the universe. `sector_band` is relative to the sector's weight
    there, and `turnover` counts both ways. Without a solution, each step adds `relax_sector_band` and `relax_turnover`.
    """

    days: Annotated[Days, Field(ge=2)]
    adjusted: Adjustment = "total-return"
    cap: Percent = Decimal(100)
    # The most in a name, as a multiple of its weight in the universe.
    cap_multiple: Annotated[Positive, Field(ge=1)] | None = None
    bands: dict[AttributeName, Band] = Field(default_factory=dict)
    active: Percent | None = None
    hhi: Annotated[Positive, Field(le=1)] | None = None
    sector_band: NotNegative | None = None
    # If not, the band is in points of the whole index.
    sector_band_relative: bool = True
    turnover: NotNegative | None = None
    exposures: dict[str, Exposure] = Field(default_factory=dict)
    relax_sector_band: NotNegative = Decimal(0)
    relax_turnover: NotNegative = Decimal(0)

    def reads(self) -> tuple[str, ...]:
        return tuple(self.exposures)


class MinimumVariance(LeastRisk):
    """The least volatility."""

    method: Literal["minimum-variance"]


class LeastTrackingError(LeastRisk):
    """The least volatility of the difference from the universe's weights.

    Covariances are shrunk towards 0 by `shrinkage` percent. Without that, more names than days have many solutions.
    """

    method: Literal["least-tracking-error"]
    shrinkage: Annotated[Decimal, Field(ge=0, le=100)] = Decimal(10)


class MaximumYield(Block):
    """The highest weighted score at a volatility of at most `relative` percent of the `reference` index's.

    Both volatilities are annualised from overlapping log returns over `horizon` days. Without a solution, `relative`
    rises by `relax` up to `relax_to`. The reference's is a sum of `reference_terms` squares over `reference_days`.
    """

    method: Literal["maximum-yield"]
    by: str
    cap: Percent
    reference: Id
    days: Annotated[Days, Field(ge=2)] = 250
    reference_days: Days = 120
    # One more than `reference_days`, unless it is given.
    reference_terms: Days | None = None
    horizon: Annotated[int, Field(ge=1, le=21)] = 3
    adjusted: Adjustment = "price-return"
    relative: Positive = Decimal(65)
    relax: Positive = Decimal(5)
    relax_to: Positive = Decimal(100)

    def lookback_days(self) -> int:
        return int((max(self.days, self.reference_terms or self.reference_days) + self.horizon) * 1.5)


Weighting = Annotated[
    Equal | ByRank | Proportional | EntrantAndRetained | MinimumVariance | LeastTrackingError | MaximumYield | Plugin,
    Field(discriminator="method"),
]


class Heaviest(Block):
    """Keeps the `count` heaviest, of those `at_least` or `above` a weight, and scales them pro rata.

    With `equal` there must be `count` of them, they get equal weights, and the others are reserves in their order.
    """

    method: Literal["heaviest"]
    count: Count
    at_least: NotNegative = Decimal(0)
    above: NotNegative = Decimal(0)
    ties: tuple[str, ...] = ()
    equal: bool = False


class Bounds(Block):
    """Raises weights to the `floor`, then caps them, pro rata each time. What no name can take goes to `remainder`.

    With `cap_by`, a name's cap is also at most that score times `cap_factor`, as a fraction.
    """

    method: Literal["bounds"]
    floor: Percent | None = None
    cap: Percent = Decimal(100)
    cap_by: str | None = None
    cap_factor: Positive = Decimal(1)
    sector_cap: Percent | None = None
    remainder: Id | None = None


# One percentage or a list by rank. Told apart first, so that a wrong one has one error and not two.
ByPlace = Annotated[
    Annotated[Percent, Tag("one")] | Annotated[tuple[Percent, ...], Field(min_length=1), Tag("list")],
    Discriminator(lambda value: "list" if isinstance(value, list | tuple) else "one"),
]


class Cap(Block):
    """A limit on each weight or, with `per`, on each group's. A list gives it by rank, and its last holds for the rest.

    With `above` it is on the sum of those above that weight, and with `largest` on the sum of so many.
    With a `trigger`, it acts only if that is passed, and then cuts to `cap`.
    """

    method: Literal["cap"]
    cap: ByPlace
    per: AttributeName = "id"
    trigger: ByPlace | None = None
    above: Percent | None = None
    largest: Count | None = None

    @model_validator(mode="after")
    def _is_one_limit(self) -> Self:
        caps, triggers = by_rank(self.cap), by_rank(self.trigger or self.cap)
        if (self.above is not None) + (self.largest is not None) + (len(caps) > 1) > 1:
            raise ValueError("above, largest and caps by rank each need a limit of their own")
        if any(later > earlier for each in (caps, triggers) for earlier, later in pairwise(each)):
            raise ValueError("caps by rank start with that of the largest, so they cannot rise")
        if len(triggers) != len(caps) or any(trigger < cap for trigger, cap in zip(triggers, caps, strict=True)):
            raise ValueError("give one trigger for each cap, and none below its cap")
        return self


def by_rank(levels: Decimal | tuple[Decimal, ...]) -> tuple[Decimal, ...]:
    return levels if isinstance(levels, tuple) else (levels,)


Limit = Annotated[Heaviest | Bounds | Cap | Off, Field(discriminator="method")]
