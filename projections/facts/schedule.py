"""The days on which an index selects and rebalances."""

from __future__ import annotations

from calendar import monthrange
from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

from ledger.errors import Stopped
from ledger.rulebook import Rulebook
from ledger.rulebook.calendars import Anchor, DayRule, Every, NthWeekday, Offset
from projections.facts.calendars import BusinessDays
from projections.facts.known import Facts

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday")
# No holiday rolls a day further than this.
_LONGEST_ROLL = 12


class Review(NamedTuple):
    """One selection, and the day or days on which it is put into effect."""

    selection: date
    rebalance_days: tuple[date, ...]

    @property
    def rebalance(self) -> date:
        return self.rebalance_days[0]


def reviews(known: Facts, rulebook: Rulebook, first: date, last: date, *, selected: bool = False) -> list[Review]:
    """The reviews with a rebalance day from `first` to `last` or, if `selected`, with their selection day there."""
    if rulebook.schedule is None:
        return []
    selection, rebalance = rulebook.schedule.selection, rulebook.schedule.rebalance
    anchor, offset = (selection, rebalance) if isinstance(rebalance, Offset) else (rebalance, selection)
    assert isinstance(offset, Offset)
    assert not isinstance(anchor, Offset)
    calculation_days = BusinessDays(known, rulebook.calendar)
    anchor_days, offset_days = (BusinessDays(known, rule.calendar or rulebook.calendar) for rule in (anchor, offset))
    length = rulebook.composition.rebalance_days

    # Look only as far as an anchor can lie from the days asked for: a holiday file may end with the year.
    reach = 2 * max(abs(offset.days), abs(offset.earlier.days) if offset.earlier else 0) + _LONGEST_ROLL
    early = reach * (anchor is selection and not selected) + 2 * (length - 1)
    # A day of another calendar may be a holiday of the index, and then moves once more.
    foreign = anchor.calendar is not None
    early += _LONGEST_ROLL * (foreign or (anchor.roll == "following" and isinstance(anchor, Every | NthWeekday)))
    late = reach * (anchor is rebalance and selected)
    late += _LONGEST_ROLL * (anchor.roll == "preceding" or (foreign and selected))

    found = []
    for scheduled in _scheduled(anchor, anchor_days, first - timedelta(early), last + timedelta(late)):
        rolled = _roll(scheduled, anchor, anchor_days)
        days = offset.earlier.days if offset.earlier and scheduled < offset.earlier.before else offset.days
        origin = scheduled if offset.origin == "scheduled" else rolled
        other = _roll(offset_days.shift(origin, days), offset, offset_days)
        chosen, effective = (rolled, other) if anchor is selection else (other, rolled)
        effective = calculation_days.following(effective)
        review = Review(
            calculation_days.preceding(min(chosen, effective)),
            tuple(calculation_days.shift(effective, nth) for nth in range(length)),
        )
        if any(first <= day <= last for day in ((review.selection,) if selected else review.rebalance_days)):
            found.append(review)
    return list({review.rebalance: review for review in found}.values())


def _roll(day: date, rule: DayRule, days: BusinessDays) -> date:
    return days.following(day) if rule.roll == "following" else days.preceding(day)


def _scheduled(rule: Anchor, days: BusinessDays, first: date, last: date) -> Iterator[date]:
    if isinstance(rule, Every):
        start = first.toordinal() + (rule.anchor - first).days % rule.days
        yield from map(date.fromordinal, range(start, last.toordinal() + 1, rule.days))
        return
    for count in range(first.year * 12 + first.month - 1, last.year * 12 + last.month):
        year, month = count // 12, count % 12 + 1
        if month not in rule.months:
            continue
        whole_month = [date(year, month, day + 1) for day in range(monthrange(year, month)[1])]
        if isinstance(rule, NthWeekday):
            choices = [day for day in whole_month if day.weekday() == _WEEKDAYS.index(rule.weekday)]
        else:
            choices = [day for day in whole_month if day in days]
        if abs(rule.nth) > len(choices):
            raise Stopped(
                f"The schedule asks for business day {rule.nth} of {year}-{month:02}, which has {len(choices)}."
            )
        yield choices[rule.nth - 1 if rule.nth > 0 else rule.nth]
