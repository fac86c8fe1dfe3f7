"""Money market, volatility control and excess return: levels that follow from another level, day by day."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from math import isnan
from typing import NamedTuple

from ledger.errors import Stopped
from ledger.events.blocks import InterestRates
from ledger.rulebook import Rulebook
from ledger.rulebook.overlays import Deposit, ExcessReturn, MoneyMarket, VolatilityControl
from projections.facts.calendars import BusinessDays
from projections.facts.known import Facts
from projections.levels.basket import Basket
from projections.levels.period import Period
from projections.levels.state import OverlayState, Reset
from projections.levels.variant import Stop
from projections.levels.volatility import PORTABLE, RealisedVolatility


def advanced(
    rule: Deposit | VolatilityControl | ExcessReturn, last: OverlayState, day: date, underlying: float
) -> float:
    """An overlay's level on the day after `last`, given the level of what it is on."""
    reset = last.reset
    if isinstance(rule, Deposit):
        return reset.level * (1 + reset.interest(day))
    if isinstance(rule, ExcessReturn):
        deduction = float(PORTABLE.exp(Decimal(-float(rule.deduction / 100) * reset.fraction(day))))
        return reset.level * (underlying / reset.underlying - reset.interest(day)) * deduction
    assert last.exposure is not None
    cash, weight = (1 + reset.interest(day)) / (1 + reset.interest(last.day)), last.exposure.weight
    return last.level * (underlying / last.underlying * weight + cash * (1 - weight))


def carried_through(
    rulebook: Rulebook, last: Mapping[str, OverlayState], day: date, levels: Mapping[str, float]
) -> dict[str, float]:
    """The baskets' `levels` at any moment of `day`, and those of the overlays that were running the day before."""
    levels = dict(levels)
    for name, rule in rulebook.needed_overlays().items():
        if name in last:
            levels[name] = advanced(rule, last[name], day, 1.0 if isinstance(rule, Deposit) else levels[rule.on])
    return levels


class OverlayLevels(NamedTuple):
    """One overlay's positions over a period, up to the first day that cannot be calculated."""

    rule: Deposit | VolatilityControl | ExcessReturn
    before: OverlayState | None
    positions: dict[date, OverlayState]
    stop: Stop | None = None

    @property
    def last(self) -> OverlayState | None:
        return next(reversed(self.positions.values()), self.before)

    def previous(self, day: date) -> OverlayState | None:
        return next((each for each in reversed(self.positions.values()) if each.day < day), self.before)


def calculate_overlay(
    period: Period,
    name: str,
    before: OverlayState | None,
    underlying: Mapping[date, float],
    baskets: Sequence[tuple[date, Basket]],
) -> OverlayLevels:
    """`underlying` has the unrounded level of what the overlay is on, on the days that it has one."""
    rule, last, positions = period.rulebook.overlays[name], before, dict[date, OverlayState]()
    realised = RealisedVolatility(period, rule, baskets) if isinstance(rule, VolatilityControl) else None
    for day, base in underlying.items():
        if last is None and day < (rule.start or day):
            continue
        try:
            exposure = realised.exposure(day) if realised else None
            if realised and exposure is None:
                if last:
                    raise Stopped(
                        f"The amended window of {name} reaches back before the index's start. Take the amendment "
                        "back with `indexdesk committee propose rescind`, and let it take effect later."
                    )
                continue
            level = advanced(rule, last, day, base) if last else float(rule.base_level)
            if not (level > 0 and base > 0):
                raise Stopped(f"{name} falls to nothing. End the index with `indexdesk committee propose terminate`.")
            last = positions[day] = OverlayState(day, level, base, _reset(period, last, day, level, base), exposure)
        except Stopped as stopped:
            return OverlayLevels(rule, before, positions, Stop(day, str(stopped)))
    return OverlayLevels(rule, before, positions)


def _reset(period: Period, last: OverlayState | None, day: date, level: float, underlying: float) -> Reset:
    """The reset in force after a day's close."""
    money = period.rulebook.money_market
    assert money is not None
    if last and not resets_between(money, last.day, day):
        return last.reset
    fixing = _fixing(period.valuation.known, period.rulebook, money, day)
    return Reset(day, *fixing, float(money.spread), money.days_a_year, level, underlying)


def resets_between(money: MoneyMarket, previous: date, day: date) -> bool:
    after, through = previous.isoformat(), day.isoformat()
    return any(after < f"{year}-{reset}" <= through for year in {previous.year, day.year} for reset in money.resets)


def _fixing(known: Facts, rulebook: Rulebook, money: MoneyMarket, day: date) -> tuple[str, date, float]:
    """The fixing of the very day. A stale one is never carried into a new period."""
    fixed_on = BusinessDays(known, money.fixing_calendar or rulebook.calendar).shift(day, -money.fixing_days)
    found = known.grid(InterestRates, [money.rate], fixed_on, fixed_on).values
    if not found.size or isnan(found.item()):
        raise Stopped(
            f"The reset on {day} needs the fixing of {money.rate} on {fixed_on}. Import it with `indexdesk import "
            "rates` or, if the rate has ended, name a successor with `indexdesk committee propose amend`."
        )
    return money.rate, fixed_on, found.item()
