"""What an index does when things go wrong or a person must decide."""

from __future__ import annotations

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ledger.values import Frozen, Id, NotNegative

Count = Annotated[int, Field(ge=0, le=10_000)]
Remedy = Literal["restate", "restate-levels", "forward", "leave"]


class ActionPolicy(Frozen):
    """Choices where guidelines differ on corporate actions."""

    # `freeze` keeps a leaver at its last price until the next rebalance.
    leavers: Literal["pro-rata", "freeze"] = "pro-rata"
    # Below this count, the next reserve takes a leaver's place.
    minimum_members: Count = 0
    # Business days for which an exit announced too late to trade on is held.
    notice_days: Count = 0
    # `exchange` swaps the shares and lets any gap in value reach the level. `pro-rata` gives the acquirer nothing.
    stock_merger: Literal["keep-level", "exchange", "pro-rata"] = "keep-level"
    spin_off_on_rebalance: Literal["enter", "reinvest"] = "enter"


class CorrectionRule(Frozen):
    """`treatment` applies to an error that is young enough and large enough, and `otherwise` to the rest."""

    treatment: Remedy | Literal["committee"] = "restate"
    within_days: Count | None = None
    min_bp: NotNegative | None = None
    otherwise: Remedy | Literal["committee"] | None = None

    @model_validator(mode="after")
    def _covers_every_error(self) -> Self:
        if self.otherwise is None and (self.within_days is not None or self.min_bp is not None):
            raise ValueError("within_days and min_bp need `otherwise`, for the errors that they leave out")
        return self


class CorrectionPolicy(Frozen):
    data: CorrectionRule = CorrectionRule()
    event: CorrectionRule = CorrectionRule()


class Carry(Frozen):
    """Value a disrupted member at its last price, and review it from time to time."""

    method: Literal["carry"]
    review_every: Annotated[int, Field(ge=1)] = 20
    removal_after: Count | None = None


class Suspend(Frozen):
    """Publish no level while a member is disrupted, and wait for the committee if that lasts."""

    method: Literal["suspend"]
    committee_after: Count = 8


class Indicative(Frozen):
    """Publish a level marked as indicative. The committee may set a price once the disruption has lasted."""

    method: Literal["indicative"]
    committee_price_from: Count = 6
    missing_close: bool = False


DisruptionPolicy = Annotated[Carry | Suspend | Indicative, Field(discriminator="method")]


class Notice(Frozen):
    """Calculation days from a decision to its effect. A recorded reason can shorten it, if `may_shorten`."""

    days: Count = 0
    may_shorten: bool = False


class Governance(Frozen):
    committee: Id | None = None
    methodology_notice: Notice = Notice()
    component_notice: Notice = Notice()
    termination_notice: Notice = Notice()
    review_months: Count = 12
    # Closes, decisions on corrections and accepted prices are staged, for another person to approve.
    approval: bool = False
