"""Checks on prices and maintenance before a day is published."""

from __future__ import annotations

from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ledger.values import Frozen, Positive

Check = Literal[
    "jump",
    "action",
    "dividend",
    "stale",
    "missing",
    "session",
    "second-source",
    "rounding",
    "reference",
    "shares",
    "turnover",
    "waiting",
    "coverage",
    "move",
]
Days = Annotated[int, Field(ge=1, le=250)]


class Checks(Frozen):
    """Each check warns, unless it is listed to `hold` the close until its finding is accepted, or is `off`."""

    hold: tuple[Check, ...] = ()
    off: tuple[Check, ...] = ()
    # A day's move, after allowing for that day's actions.
    jump_percent: Positive = Decimal(20)
    fx_jump_percent: Positive = Decimal(10)
    # An action that should move the price by this much is expected to show in it.
    action_percent: Positive = Decimal(8)
    # A regular dividend of this much of the price is more likely a spin-off or a special one.
    dividend_percent: Positive = Decimal(10)
    # A close is stale when it has been repeated so often, or once if the next one then moves by `catch_up_percent`.
    stale_days: Days = 5
    catch_up_percent: Positive = Decimal(8)
    missing_days: Days = 1
    second_source_bp: Positive = Decimal(10)
    # How far the rulebook's rounding may move a close or an exchange rate.
    rounding_bp: Positive = Decimal(25)
    # How far a reference price may lie from what the day's actions give. Exchanges round it to a tick.
    reference_percent: Positive = Decimal(2)
    # A count that multiplies or divides a member's index shares by this much.
    shares_factor: Annotated[Decimal, Field(gt=1)] = Decimal(2)
    # How much of the index the changes of its universe and counts may move at one open.
    turnover_percent: Positive = Decimal(5)
    # These two run only if they are set here or hold the close, and then default to 90 and 5.
    # The least of the index that must be valued at closes of the day, and the most that its level may move.
    coverage_percent: Annotated[Positive, Field(le=100)] | None = None
    move_percent: Positive | None = None
    # A day's smallest findings are left out for as long as their effects on the level add up to less than this.
    min_bp: Annotated[Decimal, Field(ge=0)] = Decimal(0)

    @property
    def least_coverage(self) -> Decimal | None:
        return self.coverage_percent or (Decimal(90) if "coverage" in self.hold else None)

    @property
    def largest_move(self) -> Decimal | None:
        return self.move_percent or (Decimal(5) if "move" in self.hold else None)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if both := sorted({*self.hold} & {*self.off}):
            raise ValueError(f"{both[0]} cannot both hold the close and be off")
        return self
