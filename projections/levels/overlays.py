"""Levels that follow from another level, day by day. Every method is one formula with different terms."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.errors import Stopped
from ledger.rulebook import Rulebook
from ledger.rulebook.overlays import DAYS_A_YEAR, Decrement, Deposit, ExcessReturn, Leverage, Overlay
from projections.levels.money_market import Resets
from projections.levels.period import Period
from projections.levels.state import Exposure, OverlayState, Reset
from projections.levels.variant import Stop
from projections.levels.volatility import RealisedVolatility
from projections.rounding import PORTABLE, rounded_one

_NONE = Decimal(0)


class Terms(NamedTuple):
    """All that an overlay's level on `day` follows from, but for the level U of what it is on.

        level × (U / underlying × weight + cash × (1 − weight) + interest × rate × τ − fee × τ) × exp(−deduction × τ)
        − points × τ

    `level` and `underlying` are those of the day `since`, and τ is the years from then. `cash` is the money market's
    growth over them if the overlay `deposits` what it does not invest, and otherwise 1.
    """

    day: date
    since: date
    level: float
    underlying: float
    days_a_year: int
    reset: Reset | None
    weight: float = 1.0
    # Where the weight came from, if a volatility set it.
    exposure: Exposure | None = None
    deposits: bool = False
    interest: Decimal = _NONE
    # These two are in percent a year.
    fee: Decimal = _NONE
    deduction: Decimal = _NONE
    points: Decimal = _NONE

    @property
    def years(self) -> float:
        return (self.day - self.since).days / self.days_a_year

    @property
    def rate(self) -> float:
        """In percent a year, with the spread."""
        return self.reset.fixing.rate + self.reset.spread if self.reset and self.reset.fixing else 0.0

    @property
    def stale(self) -> str | None:
        """Which older fixing stands in for the one that was due, if one does."""
        if not (reset := self.reset) or not reset.fixing or reset.fixing.day == reset.due:
            return None
        return f"{reset.rate_id} of {reset.fixing.day} stands in for the fixing of {reset.due}"

    @property
    def cash(self) -> float:
        if not (self.deposits and self.reset):
            return 1.0
        now, then = ((day - self.reset.day).days / self.days_a_year for day in (self.day, self.since))
        return (1 + self.rate / 100 * now) / (1 + self.rate / 100 * then)

    def level_at(self, underlying: float) -> float:
        # The order of these operations decides the last bit of published levels.
        years = self.years
        growth = underlying / self.underlying * self.weight + self.cash * (1 - self.weight)
        growth += float(self.interest) * (self.rate / 100 * years) - float(self.fee / 100) * years
        kept = float(PORTABLE.exp(Decimal(-float(self.deduction / 100) * years))) if self.deduction else 1.0
        return self.level * growth * kept - float(self.points) * years


def _terms(rulebook: Rulebook, rule: Overlay, last: OverlayState, day: date, resets: Resets) -> Terms:
    """The terms of the day after `last`. Only here do the methods differ."""
    reset, money = None, rulebook.money_market
    if rule.uses_a_rate:
        # Until an amendment, the overlay may have had no use for a rate.
        reset = resets.fixed(last.reset or resets.after_close(None, last.day, last.day, last.level, last.underlying))
    year = reset.days_a_year if reset else money.days_a_year if money else DAYS_A_YEAR
    daily = Terms(day, last.day, last.level, last.underlying, year, reset)
    if isinstance(rule, Leverage):
        return daily._replace(weight=float(rule.factor), interest=rule.times_the_rate, fee=rule.fee)
    if isinstance(rule, Decrement):
        year = rule.days_a_year or year
        return daily._replace(days_a_year=year, fee=rule.percent or _NONE, points=rule.points or _NONE)
    assert reset is not None
    from_reset = daily._replace(since=reset.day, level=reset.level, underlying=reset.underlying)
    if isinstance(rule, Deposit):
        return from_reset._replace(weight=0.0, deposits=True)
    if isinstance(rule, ExcessReturn):
        return from_reset._replace(interest=Decimal(-1), deduction=rule.deduction)
    assert last.exposure is not None
    return daily._replace(weight=last.exposure.weight, exposure=last.exposure, deposits=True)


def _is_nothing(rulebook: Rulebook, name: str, level: float) -> bool:
    """Leverage and decrements also wear a level away, until it would be published as zero."""
    if level > 0 and name in rulebook.variants and isinstance(rulebook.overlays[name], Leverage | Decrement):
        level = rounded_one(level, rulebook.rounding.level)
    return not level > 0


def carried_through(rulebook: Rulebook, terms: Mapping[str, Terms], levels: Mapping[str, float]) -> dict[str, float]:
    """The baskets' `levels` at any moment of a day, and those of the overlays that have `terms` for it.

    One that would be worth nothing is left out, with all that is on it.
    """
    levels = dict(levels)
    for name, each in terms.items():
        rule = rulebook.overlays[name]
        underlying = 1.0 if isinstance(rule, Deposit) else levels.get(rule.on, 0.0)
        if underlying > 0 and not _is_nothing(rulebook, name, level := each.level_at(underlying)):
            levels[name] = level
    return levels


class OverlayLevels(NamedTuple):
    """One overlay's positions over a period, up to the first day that cannot be calculated.

    Every day but its first has `terms`. So may the day of a stop, which can still have intraday levels.
    """

    rule: Overlay
    before: OverlayState | None
    positions: dict[date, OverlayState]
    terms: dict[date, Terms]
    stop: Stop | None = None

    @property
    def last(self) -> OverlayState | None:
        return next(reversed(self.positions.values()), self.before)

    def recent_levels(self) -> list[tuple[date, float]]:
        """Its levels, after those that the state before the period remembers."""
        own = ((day, each.level) for day, each in self.positions.items())
        return [*(self.before.recent if self.before else ()), *own]


def calculate_overlay(
    period: Period,
    name: str,
    before: OverlayState | None,
    underlying: Mapping[date, float],
    realised: RealisedVolatility | None,
    stop: Stop | None,
) -> OverlayLevels:
    """`underlying` has the unrounded level of what the overlay is on, on the days that it has one before any `stop`."""
    rulebook, last, resets = period.rulebook, before, Resets(period)
    rule = rulebook.overlays[name]
    found = OverlayLevels(rule, before, {}, {})
    for day, base in underlying.items():
        if last is None and day < (rule.start or day):
            continue
        try:
            level, reset = float(rule.base_level), None
            if last:
                terms = found.terms[day] = _terms(rulebook, rule, last, day, resets)
                level, reset = terms.level_at(base), terms.reset
            exposure = realised.exposure(day, last.exposure if last else None) if realised else None
            if realised and exposure is None:
                if last:
                    raise Stopped(
                        f"The amended window of {name} reaches back before the index's start. Take the amendment "
                        "back with `indexdesk committee propose rescind`, and let it take effect later."
                    )
                continue
            if _is_nothing(rulebook, name, level) or not base > 0:
                raise _fallen(rulebook, name, level, last.day if last else day, day)
            if rule.uses_a_rate:
                reset = resets.after_close(reset, last.day if last else day, day, level, base)
            last = found.positions[day] = OverlayState(day, level, base, reset, exposure)
        except Stopped as stopped:
            return found._replace(stop=Stop(day, str(stopped)))
    if stop and last:
        with suppress(Stopped):
            found.terms[stop.day] = _terms(rulebook, rule, last, stop.day, resets)
    return found


def _fallen(rulebook: Rulebook, name: str, level: float, previous: date, day: date) -> Stopped:
    propose, amend = "`indexdesk committee propose", ""
    if isinstance(rulebook.overlays[name], Leverage | Decrement):
        what = "`rounding.level`" if level > 0 else f"the terms of {name}"
        amend = f"amend {what} with {propose} amend {rulebook.id} --effective {day}`, or "
    return Stopped(
        f"{name} falls to nothing: it would be {level:.6g}. Unless an input is wrong, the committee must "
        f"{amend}end the index with {propose} terminate {rulebook.id} --effective {previous}`."
    )
