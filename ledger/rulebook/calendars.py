"""The vocabulary for days: which are business days, and on which an index selects and rebalances."""

from __future__ import annotations

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from ledger.values import Frozen


def _month_and_day(text: str) -> str:
    try:
        return date.fromisoformat(f"2000-{text}").isoformat()[5:]
    except ValueError:
        raise ValueError(f"{text!r} is not a month and day such as 12-25") from None


MonthDay = Annotated[str, AfterValidator(_month_and_day)]


class CalendarRule(Frozen):
    """The days on which all `exchanges` are open (weekdays, if none is named), less the fixed dates."""

    exchanges: tuple[Annotated[str, AfterValidator(str.upper)], ...] = ()
    closed: Annotated[tuple[MonthDay, ...], Field(alias="except")] = ()
    early_closes: bool = True

    @model_validator(mode="before")
    @classmethod
    def _from_shorthand(cls, value: Any) -> Any:
        if isinstance(value, str):
            return {} if value.lower() == "weekdays" else {"exchanges": [value]}
        return {"exchanges": value} if isinstance(value, list) else value


Months = Annotated[tuple[Annotated[int, Field(ge=1, le=12)], ...], Field(min_length=1)]
_EVERY_MONTH = tuple(range(1, 13))


def _not_zero(nth: int) -> int:
    if nth == 0:
        raise ValueError("count from 1, or from -1 for the last")
    return nth


class DayRule(Frozen):
    """A rule counts on the index's calendar unless it names another."""

    calendar: CalendarRule | None = None
    roll: Literal["following", "preceding"] = "following"


class Every(DayRule):
    """Every so many calendar days, before and after an anchor. A holiday never moves the cycle."""

    method: Literal["every"]
    days: Annotated[int, Field(ge=1, le=3660)]
    anchor: date


class NthWeekday(DayRule):
    """The third Friday, say. An `nth` of -1 is the last."""

    method: Literal["weekday"]
    nth: Annotated[int, Field(ge=-4, le=4), AfterValidator(_not_zero)]
    weekday: Literal["monday", "tuesday", "wednesday", "thursday", "friday"]
    months: Months = _EVERY_MONTH


class NthBusinessDay(DayRule):
    """The second business day of the month, say. An `nth` of -1 is the last."""

    method: Literal["business-day"]
    nth: Annotated[int, Field(ge=-23, le=23), AfterValidator(_not_zero)]
    months: Months = _EVERY_MONTH


class DayOfMonth(DayRule):
    """The 15th, say. A `day` that a month does not have is its last."""

    method: Literal["day"]
    day: Annotated[int, Field(ge=1, le=31)]
    months: Months = _EVERY_MONTH


BusinessDays = Annotated[int, Field(ge=-130, le=130)]


class EarlierOffset(Frozen):
    before: date
    days: BusinessDays


class Offset(DayRule):
    """So many business days from the other day: from where it was scheduled, or from where it rolled to."""

    method: Literal["offset"]
    days: BusinessDays
    origin: Annotated[Literal["rolled", "scheduled"], Field(alias="from")] = "rolled"
    earlier: EarlierOffset | None = None


Anchor = Every | NthWeekday | NthBusinessDay | DayOfMonth
AnyDayRule = Annotated[Anchor | Offset, Field(discriminator="method")]

_A_FRIDAY = date(2000, 1, 7)
_PERIODS: dict[str, dict[str, Any]] = {
    "daily": {"method": "every", "days": 1, "anchor": _A_FRIDAY},
    "weekly": {"method": "every", "days": 7, "anchor": _A_FRIDAY, "roll": "preceding"},
    "monthly": {"method": "business-day", "nth": -1},
    "quarterly": {"method": "business-day", "nth": -1, "months": (3, 6, 9, 12)},
    "semi-annually": {"method": "business-day", "nth": -1, "months": (6, 12)},
    "annually": {"method": "business-day", "nth": -1, "months": (12,)},
}
_SYNONYMS = {
    "monthly": ["month-end"],
    "quarterly": ["quarter-end"],
    "semi-annually": ["semi-annual", "semiannually", "semiannual", "half-yearly"],
    "annually": ["annual", "yearly", "year-end"],
}
# The words that stand for a day rule: the last business day of each such period.
FREQUENCIES = {word: rule for name, rule in _PERIODS.items() for word in (name, *_SYNONYMS.get(name, ()))}


class Cycle(Frozen):
    """The days of one kind of review: that of its data, that whose closes fix its shares, and that of its effect.

    A `selection` or `fixing` with an anchor of its own is the last such day by the rebalance. An offset for `fixing`
    counts back from the rebalance or, if it is positive, on from the selection.
    """

    selection: AnyDayRule = Offset(method="offset", days=0)
    fixing: AnyDayRule | None = None
    rebalance: AnyDayRule
    # A review of `weights` keeps the members that the index has.
    review: Literal["members", "weights"] = "members"

    @field_validator("selection", "fixing", "rebalance", mode="before")
    @classmethod
    def _from_shorthand(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        if rule := FREQUENCIES.get("-".join(value.lower().replace("_", " ").split())):
            return rule
        raise ValueError(f"{value[:60]!r} is not one of {', '.join(_PERIODS)}; other days take a table with a method")

    @model_validator(mode="after")
    def _has_an_anchor(self) -> Self:
        if isinstance(self.selection, Offset) and isinstance(self.rebalance, Offset):
            raise ValueError("only one of selection and rebalance can be an offset from the other")
        for rule, sign in ((self.selection, 1), (self.rebalance, -1)):
            if isinstance(rule, Offset) and any(sign * each.days > 0 for each in (rule, rule.earlier) if each):
                raise ValueError("the offset puts the selection after the rebalance")
        if isinstance(self.fixing, Offset):
            if self.fixing.origin == "scheduled":
                raise ValueError("the fixing counts from the other days as they have rolled")
            span = next((each for each in (self.selection, self.rebalance) if isinstance(each, Offset)), None)
            if span and span.calendar == self.fixing.calendar and abs(self.fixing.days) > abs(span.days):
                raise ValueError("the fixing must lie from the selection to the rebalance")
        return self


class FurtherCycle(Cycle):
    """Where two rebalances fall on one day, it yields to the main schedule and to those before it, unless it `wins`."""

    wins: bool = False


class Schedule(Cycle):
    also: dict[str, FurtherCycle] = Field(default_factory=dict)

    def cycles(self) -> list[tuple[str | None, Cycle]]:
        """By name, each before those that yield to it. The main one has no name."""
        winners = [(name, each) for name, each in self.also.items() if each.wins]
        return [*winners, (None, self), *((name, each) for name, each in self.also.items() if not each.wins)]

    def reviews(self, what: Literal["members", "weights"]) -> bool:
        return any(each.review == what for _, each in self.cycles())
