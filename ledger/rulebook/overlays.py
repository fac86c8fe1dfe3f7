"""Variants that are calculated from another variant's level rather than from a basket."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, field_validator, model_validator

from ledger.rulebook.calendars import CalendarRule, MonthDay
from ledger.values import Frozen, Id, Positive

Percent = Annotated[Decimal, Field(ge=-100, le=100)]
Window = Annotated[int, Field(ge=2, le=260)]
DAYS_A_YEAR: Literal[360] = 360
_USUAL_WINDOW = 20


class MoneyMarket(Frozen):
    """Simple interest from one reset to the next, at a fixing plus `spread`, in percent a year.

    An overlay's first day is a reset too. A reset that is no calculation day rolls to the next.
    """

    rate: Id
    spread: Percent = Decimal(0)
    resets: Annotated[tuple[MonthDay, ...], Field(min_length=1)] | Literal["daily"] = (
        "01-02",
        "04-02",
        "07-02",
        "10-02",
    )
    fixing_days: Annotated[int, Field(ge=0, le=10)] = 2
    fixing_calendar: CalendarRule | None = None
    # A missing fixing is the latest of so many calendar days before.
    stale_days: Annotated[int, Field(ge=0, le=366)] = 0
    days_a_year: Literal[360, 365] = DAYS_A_YEAR

    @field_validator("resets", mode="wrap")
    @classmethod
    def _one_complaint(cls, given: object, read: ValidatorFunctionWrapHandler) -> object:
        try:
            return read(given)
        except ValidationError:
            raise ValueError(f'use "daily", or a list of days such as ["01-02", "07-02"], not {given!r}') from None


class OverlayRule(Frozen):
    """An overlay begins on `start`, or on the first later day on which it has the history that it needs."""

    start: date | None = None
    base_level: Positive = Decimal(100)

    @property
    def uses_a_rate(self) -> bool:
        return True


class Deposit(OverlayRule):
    """The money market account by itself."""

    method: Literal["money-market"]


class VolatilityControl(OverlayRule):
    """Holds `on` at a weight of cap / volatility, up to `max_exposure`, and the rest in the money market.

    The volatility on day t is the greatest of its estimates, from daily returns that end `lag` days before t.
    """

    method: Literal["volatility-control"]
    on: str
    cap: Annotated[Percent, Field(gt=0)]
    # The only estimate, unless there are `windows` or `decays`. It also seeds the exponential ones.
    window: Window = _USUAL_WINDOW
    windows: Annotated[tuple[Window, ...], Field(max_length=10)] = ()
    decays: Annotated[tuple[Annotated[Decimal, Field(gt=0, lt=1)], ...], Field(max_length=10)] = ()
    max_exposure: Annotated[Decimal, Field(ge=10, le=1000)] = Decimal(100)
    lag: Annotated[int, Field(ge=0, le=10)] = 2
    days_a_year: Annotated[int, Field(ge=1, le=366)] = 252
    # For the volatility alone, a disrupted member is taken to have moved as the most volatile member did.
    stand_in_prices: bool = False

    @model_validator(mode="after")
    def _uses_its_window(self) -> Self:
        if self.windows and not self.decays and self.window not in (_USUAL_WINDOW, *self.windows):
            raise ValueError(f"`windows` replaces `window`, so a window of {self.window} would not count")
        return self

    @property
    def plain_windows(self) -> tuple[int, ...]:
        return self.windows or (() if self.decays else (self.window,))

    @property
    def history(self) -> int:
        """How many calculation days must lie before its first."""
        return max(*self.plain_windows, self.window if self.decays else 0, 0) + self.lag


class ExcessReturn(OverlayRule):
    """The return of `on` since the last reset, less interest, and less a `deduction` in percent a year."""

    method: Literal["excess-return"]
    on: str
    deduction: Percent = Decimal(0)


class Leverage(OverlayRule):
    """`factor` times each day's return of `on`, plus `interest` times the rate, less a `fee` in percent a year."""

    method: Literal["leverage"]
    on: str
    factor: Annotated[Decimal, Field(ge=-20, le=20)]
    interest: Annotated[Decimal, Field(ge=-21, le=21)] | None = None
    fee: Percent = Decimal(0)

    @property
    def times_the_rate(self) -> Decimal:
        """Unless stated, what is not invested earns the rate, and what is borrowed pays it."""
        return 1 - self.factor if self.interest is None else self.interest

    @property
    def uses_a_rate(self) -> bool:
        return self.times_the_rate != 0


class Decrement(OverlayRule):
    """The return of `on`, less so many `points` or `percent` a year."""

    method: Literal["decrement"]
    on: str
    points: Annotated[Decimal, Field(ge=0, le=10**9)] | None = None
    percent: Annotated[Percent, Field(ge=0)] | None = None
    # Unless stated, the money market's.
    days_a_year: Literal[360, 365] | None = None

    @model_validator(mode="after")
    def _takes_one(self) -> Self:
        if (self.points is None and self.percent is None) or (self.points and self.percent):
            raise ValueError("a decrement takes either `points` or `percent`")
        return self

    @property
    def uses_a_rate(self) -> bool:
        return False


Overlay = Annotated[Deposit | VolatilityControl | ExcessReturn | Leverage | Decrement, Field(discriminator="method")]
