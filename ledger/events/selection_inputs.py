"""What selections read besides prices. Each fact carries the day from which it was known.

Replay uses the selection on record, so none of them opens a correction, unless a rulebook follows it between reviews.
"""

from __future__ import annotations

import datetime
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ledger.events.facts import Batch, Fact
from ledger.values import AttributeName, Currency, Id, NotNegative, Percentage, Positive, Text

Figure = Annotated[Decimal, Field(gt=-(10**24), lt=10**24)]


class UniverseMember(Fact):
    """The rows of one universe and date are the whole of it, until the next date."""

    NOUN = "universe member"
    KEY = ("universe", "date", "id")
    DAY = "date"
    STANDING = True

    date: datetime.date
    universe: Id
    id: Id
    weight: NotNegative | None = None

    @property
    def subject(self) -> str:
        return self.universe


class UniverseMembers(Batch[UniverseMember]):
    TOPIC = KIND = "universe"


class ShareCount(Fact):
    """Shares outstanding, and the fraction of them that floats. Later splits are applied when it is read."""

    NOUN = "share count"
    KEY = ("id", "date")
    DAY = "date"
    STANDING = True

    date: datetime.date
    id: Id
    shares: Positive
    free_float: Annotated[Decimal, Field(ge=0, le=1)] | None = None


class ShareCounts(Batch[ShareCount]):
    TOPIC = KIND = "shares"


class Attribute(Fact):
    """What a security is from a day on, by a classification of the user's own, such as a region or a rating."""

    NOUN = "attribute"
    KEY = ("id", "attribute", "since")
    DAY = "since"
    STANDING = True

    id: Id
    since: Annotated[datetime.date | None, Field(alias="from")] = None
    attribute: AttributeName
    value: Text

    @property
    def subject(self) -> str:
        return self.attribute

    @property
    def securities(self) -> frozenset[str]:
        # A new share class bears on whoever asked for the classes of its company.
        return frozenset([self.id, self.value] if self.attribute == "company" else [self.id])


class Attributes(Batch[Attribute]):
    TOPIC = KIND = "attributes"


class Report(Fact):
    """A company's figures for the twelve months to `period_end`: a fiscal year, or `trailing` between two.

    Figures per share are in the shares of the day `known`. Money is in `currency`, or the security's whole one.
    """

    NOUN = "report"
    KEY = ("id", "period_end", "period", "known")
    DAY = "known"
    OTHER_COLUMNS = "figures"

    known: datetime.date
    id: Id
    period_end: datetime.date
    period: Literal["annual", "trailing"] = "annual"
    currency: Currency | None = None
    figures: dict[str, Figure] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _is_about_the_past(self) -> Self:
        if self.known < self.period_end:
            raise ValueError(f"figures for the period to {self.period_end} cannot have been known on {self.known}")
        return self


class Reports(Batch[Report]):
    TOPIC = KIND = "fundamentals"
    CLASS = None


class Estimate(Fact):
    """Forecasts for the fiscal year to `period_end` or, without one, for the year ahead."""

    NOUN = "estimate"
    KEY = ("id", "period_end", "known")
    DAY = "known"
    OTHER_COLUMNS = "figures"

    known: datetime.date
    id: Id
    period_end: datetime.date | None = None
    figures: dict[str, Figure] = Field(default_factory=dict)


class Estimates(Batch[Estimate]):
    TOPIC = KIND = "estimates"
    CLASS = None


class RevenueItem(Fact):
    """The sponsor's judgement of one theme product or service in one of a company's revenue streams.

    The rows of one company and day are its whole review. A row without an `item` says that a stream has none.
    """

    NOUN = "revenue stream"
    KEY = ("id", "known", "stream", "item")
    DAY = "known"

    known: datetime.date
    id: Id
    stream: Text
    revenue: NotNegative
    # How many products and services the stream holds, in the theme or not.
    products: Annotated[int, Field(ge=1)]
    source: Text
    item: str = ""
    category: str | None = None
    theme_revenue: NotNegative | None = None
    item_revenue: NotNegative | None = None
    company_share: Percentage | None = None

    @model_validator(mode="after")
    def _fits_in_its_stream(self) -> Self:
        for name in ("theme_revenue", "item_revenue"):
            if (getattr(self, name) or 0) > self.revenue:
                raise ValueError(f"{name} {getattr(self, name):f} is above the stream's revenue of {self.revenue:f}")
        if self.item and self.category is None and self.company_share is None:
            raise ValueError(f"{self.item} needs a company_share, or a category to look up the government's share")
        return self


class RevenueItems(Batch[RevenueItem]):
    TOPIC = KIND = "revenue-streams"
    CLASS = None


class UseShare(Fact):
    """By government data, the percentage of a condition's new cases, or of a service's use, that is the theme's."""

    NOUN = "share of use"
    KEY = ("category", "known")
    DAY = "known"

    known: datetime.date
    category: Text
    share: Percentage
    source: Text


class UseShares(Batch[UseShare]):
    TOPIC = KIND = "use-shares"
    CLASS = None


class HealthStatistic(Fact):
    """How many adults there are, how many have a condition, and how many of those are seniors."""

    NOUN = "health statistic"
    KEY = ("condition", "known")
    DAY = "known"

    known: datetime.date
    condition: Text
    adults: Positive
    patients: Positive
    senior_patients: NotNegative
    source: Text

    @model_validator(mode="after")
    def _nests(self) -> Self:
        if not self.senior_patients <= self.patients <= self.adults:
            raise ValueError("senior_patients cannot exceed patients, nor patients adults")
        return self


class HealthStatistics(Batch[HealthStatistic]):
    TOPIC = KIND = "health-statistics"
    CLASS = None
