"""Variants that are calculated from another variant's level rather than from a basket."""

from __future__ import annotations

from datetime import date
from decimal import Decimal
from typing import Annotated, Literal

from pydantic import Field

from ledger.rulebook.calendars import CalendarRule, MonthDay
from ledger.values import Frozen, Id, Positive

Percent = Annotated[Decimal, Field(ge=-100, le=100)]


class MoneyMarket(Frozen):
    """Simple interest from one reset to the next, at a fixing plus `spread`, in percent a year.

    An overlay's first day is a reset too. A reset that is no calculation day rolls to the next.
    """

    rate: Id
    spread: Percent = Decimal(0)
    resets: Annotated[tuple[MonthDay, ...], Field(min_length=1)] = ("01-02", "04-02", "07-02", "10-02")
    fixing_days: Annotated[int, Field(ge=0, le=10)] = 2
    fixing_calendar: CalendarRule | None = None
    days_a_year: Literal[360, 365] = 360


class OverlayRule(Frozen):
    """An overlay begins on `start`, or on the first later day on which it has the history that it needs."""

    start: date | None = None
    base_level: Positive = Decimal(100)


class Deposit(OverlayRule):
    """The money market account by itself."""

    method: Literal["money-market"]


class VolatilityControl(OverlayRule):
    """Holds `on` at a weight of cap / volatility, at most 1, and the rest in the money market.

    The volatility on day t is that of the `window` daily returns that end `lag` days before t.
    """

    method: Literal["volatility-control"]
    on: str
    cap: Annotated[Percent, Field(gt=0)]
    window: Annotated[int, Field(ge=2, le=260)] = 20
    lag: Annotated[int, Field(ge=0, le=10)] = 2
    days_a_year: Annotated[int, Field(ge=1, le=366)] = 252
    # For the volatility alone, a disrupted member is taken to have moved as the most volatile member did.
    stand_in_prices: bool = False


class ExcessReturn(OverlayRule):
    """The return of `on` since the last reset, less interest, and less a `deduction` in percent a year."""

    method: Literal["excess-return"]
    on: str
    deduction: Percent = Decimal(0)


Overlay = Annotated[Deposit | VolatilityControl | ExcessReturn, Field(discriminator="method")]
