"""Scores: a number for each candidate of a selection. Screens, ranks and weights refer to them by name."""

from __future__ import annotations

import json
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ledger.rulebook import expressions
from ledger.values import AttributeName, Frozen, NotNegative, Positive

Days = Annotated[int, Field(ge=1, le=1300)]
Months = Annotated[int, Field(ge=0, le=60)]
Names = Annotated[tuple[str, ...], Field(min_length=1)]
Adjustment = Literal["capital", "price-return", "total-return"]

# These need no definition. Money is in the index's currency.
BUILT_IN = ("price", "market_cap", "free_float_cap", "universe_weight")
# Nor do these, but a rulebook's own score of such a name comes first.
REPLACEABLE = ("shares", "free_float", "member")
# Days after a fiscal year's end by which the next year's report is overdue: eighteen months, and a little.
REPORT_LIFE = 560


class Block(Frozen):
    """A part of a selection. Percentages are written as such: 30 is 30%."""

    def reads(self) -> tuple[str, ...]:
        """The scores that it refers to."""
        named = (vars(self).get(field) or () for field in ("of", "by", "ties", "cap_by"))
        return tuple(name for each in named for name in ((each,) if isinstance(each, str) else each))

    def lookback_days(self) -> int:
        """How many calendar days of prices it needs, at most."""
        days, months, calendar_days = (vars(self).get(name, 0) for name in ("days", "months", "calendar_days"))
        return int(days * 1.5) + int(31 * months + calendar_days)


class Return(Block):
    """The close over the close so many trading days before, less 1."""

    method: Literal["return"]
    days: Days
    adjusted: Adjustment = "capital"


class Proximity(Block):
    """The close over the highest of the closes on so many trading days before it."""

    method: Literal["proximity"]
    days: Days
    adjusted: Adjustment = "capital"


class Momentum(Block):
    """The change in price from `months` ago to `skip_months` ago."""

    method: Literal["momentum"]
    months: Months = 12
    skip_months: Months = 1
    adjusted: Adjustment = "capital"

    @model_validator(mode="after")
    def _has_a_length(self) -> Self:
        if self.skip_months >= self.months:
            raise ValueError("skip_months must be fewer than months")
        return self


class Volatility(Block):
    """The sample standard deviation of so many daily returns."""

    method: Literal["volatility"]
    days: Annotated[Days, Field(ge=2)]
    adjusted: Adjustment = "total-return"


class Window(Block):
    """The `months` and `calendar_days` before the selection day."""

    months: Months = 0
    calendar_days: Annotated[int, Field(ge=0, le=1900)] = 0

    @model_validator(mode="after")
    def _has_a_length(self) -> Self:
        if not (self.months or self.calendar_days):
            raise ValueError("give months or calendar_days")
        return self


class TradedValue(Window):
    """The mean of close × volume, over the days with a close or over all trading days, where no close counts as 0."""

    method: Literal["traded-value"]
    over: Literal["closes", "trading-days"] = "closes"


class LowestClose(Window):
    """The selection day's close counts too."""

    method: Literal["lowest-close"]


class ReturnCount(Window):
    """How many trading days, the selection day included, have a close that follows an earlier one."""

    method: Literal["return-count"]


class Average(Window):
    """The mean or median of a daily number, the selection day's included. A day without a close trades nothing."""

    method: Literal["average"]
    series: Literal["price", "market_cap", "free_float_cap", "traded_value"]
    statistic: Literal["mean", "median"] = "mean"


class RisingYears(Block):
    """For how many years in a row the regular dividends of a calendar year have risen, or a figure of the reports.

    Amounts `per_share` are adjusted for splits. Unless it must rise `strictly`, an unchanged year counts too.
    """

    method: Literal["rising-years"]
    name: str | None = None
    per_share: bool = True
    strictly: bool = True


class Figure(Block):
    """Any imported figure, from the last annual report or the latest estimate. `money` converts its currency."""

    method: Literal["figure"]
    name: str
    source: Literal["fundamentals", "estimates"] = "fundamentals"
    money: bool = False


class Growth(Block):
    """The mean of a per-share figure's past and forecast growth a year, each over the most `years` that are known.

    Without `forecast`, the past growth alone.
    """

    method: Literal["growth"]
    name: str
    years: Annotated[int, Field(ge=1, le=10)] = 3
    forecast: bool = True


class PriceToGrowth(Block):
    """The price over earnings per share, over the sum of the scores `of`."""

    method: Literal["price-to-growth"]
    of: Names


class Leverage(Block):
    """Total debt over the whole company's market value."""

    method: Literal["leverage"]


class Profitability(Block):
    """The last twelve months' earnings over the whole company's market value at the last fiscal year's end."""

    method: Literal["profitability"]

    def lookback_days(self) -> int:
        return REPORT_LIFE


class EarningsStability(Block):
    """Minus the sample standard deviation of so many years' growth in earnings per share."""

    method: Literal["earnings-stability"]
    years: Annotated[int, Field(ge=2, le=10)] = 4


class Piotroski(Block):
    """Nine tests of the last two annual reports. The one on shares asks for `falling` net issuance, or for `none`."""

    method: Literal["piotroski"]
    issuance: Literal["falling", "none"] = "falling"


class ThemeExposure(Block):
    """Theme revenue as a percentage of all revenue. A stream allocated equally counts for `equal_cap` of it at most."""

    method: Literal["theme-exposure"]
    equal_cap: Annotated[Decimal, Field(ge=0, le=100)] = Decimal(10)


class ZScore(Block):
    """Winsorised in each tail, standardised, capped, and times `sign`.

    A candidate without the score gets 0 or, if `missing` is `none`, goes without this one too.
    """

    method: Literal["z-score"]
    of: str
    winsorise: Annotated[NotNegative, Field(lt=50)] = Decimal(3)
    cap: Positive = Decimal(3)
    sign: Literal[1, -1] = 1
    missing: Literal["zero", "none"] = "zero"


class Combination(Block):
    """The `mean` or `product` of scores, or the `mean-rank` by them, in which 1 is the highest."""

    method: Literal["mean", "product", "mean-rank"]
    of: Names


class Sum(Block):
    """A score, summed over the names of the universe that have the same attribute."""

    method: Literal["sum"]
    of: str
    per: AttributeName


class Expression(Block):
    """Arithmetic on other scores. What is true counts as 1, and what is false as 0."""

    method: Literal["expression"]
    text: Annotated[str, Field(alias="is")]

    @field_validator("text")
    @classmethod
    def _is_arithmetic(cls, text: str) -> str:
        expressions.parsed(text)
        return text

    def reads(self) -> tuple[str, ...]:
        return expressions.names(self.text)


class Plugin(Block):
    """A function from the entry point group `indexdesk.blocks`, which may look `days` trading days back."""

    method: Literal["plugin"]
    name: str
    days: Annotated[int, Field(ge=0, le=1300)] = 260
    settings: dict[str, Any] = Field(default_factory=dict)

    @field_validator("settings")
    @classmethod
    def _as_they_read_back(cls, settings: dict[str, Any]) -> Any:
        """A TOML fraction is a Decimal, which would come back from the ledger as text."""
        return json.loads(
            json.dumps(settings, default=lambda each: float(each) if isinstance(each, Decimal) else str(each))
        )


_ScoreTable = Annotated[
    Return
    | Proximity
    | Momentum
    | Volatility
    | TradedValue
    | LowestClose
    | ReturnCount
    | Average
    | RisingYears
    | Figure
    | Growth
    | PriceToGrowth
    | Leverage
    | Profitability
    | EarningsStability
    | Piotroski
    | ThemeExposure
    | ZScore
    | Combination
    | Sum
    | Expression
    | Plugin,
    Field(discriminator="method"),
]


def _from_shorthand(score: Any) -> Any:
    if isinstance(score, int | float | Decimal | list):
        raise ValueError("a score is a table with a method, or an expression in quotes")
    return {"method": "expression", "is": score} if isinstance(score, str) else score


Score = Annotated[_ScoreTable, BeforeValidator(_from_shorthand, json_schema_input_type=_ScoreTable | str)]
