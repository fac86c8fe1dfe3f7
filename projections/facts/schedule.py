"""The days on which an index selects and rebalances."""

from __future__ import annotations

from calendar import monthrange
from collections.abc import Iterator
from datetime import date, timedelta
from typing import NamedTuple

from ledger.errors import Stopped
from ledger.rulebook import Rulebook
from ledger.rulebook.calendars import Anchor, Cycle, DayOfMonth, DayRule, Every, NthBusinessDay, NthWeekday, Offset
from projections.facts.calendars import BusinessDays
from projections.facts.known import Facts

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday")
# No holiday rolls a day further than this.
_LONGEST_ROLL = 12


class Review(NamedTuple):
    """One selection, and the day or days on which it is put into effect.

    One that `reweights` keeps the members. It has a `fixing` day and a `name` if its schedule has.
    """

    selection: date
    rebalance_days: tuple[date, ...]
    reweights: bool = False
    fixing: date | None = None
    name: str | None = None

    @property
    def rebalance(self) -> date:
        return self.rebalance_days[0]


def reviews(known: Facts, rulebook: Rulebook, first: date, last: date, *, selected: bool = False) -> list[Review]:
    """The reviews with a rebalance day from `first` to `last` or, if `selected`, with their selection day there."""
    cycles = rulebook.schedule.cycles() if rulebook.schedule else []

    def stands(nth: int, review: Review) -> bool:
        """A rebalance must not undo, from older data, one that has just taken effect."""
        for place, (_, cycle) in enumerate(cycles):
            for other in _of_cycle(known, rulebook, cycle, review.selection, review.rebalance) if place != nth else ():
                if other.rebalance == review.rebalance and place < nth:
                    return False
                is_newer = review.selection < other.selection and other.rebalance < review.rebalance
                if is_newer and review.reweights and not other.reweights:
                    return False
        return True

    found = [
        review._replace(name=name)
        for nth, (name, cycle) in enumerate(cycles)
        for review in _of_cycle(known, rulebook, cycle, first, last, selected)
        if stands(nth, review)
    ]
    return sorted(found, key=lambda each: each.rebalance)


def _of_cycle(
    known: Facts, rulebook: Rulebook, cycle: Cycle, first: date, last: date, selected: bool = False
) -> list[Review]:
    selection, rebalance = cycle.selection, cycle.rebalance
    anchor, partner = (selection, rebalance) if isinstance(rebalance, Offset) else (rebalance, selection)
    assert not isinstance(anchor, Offset)
    calculation_days = BusinessDays(known, rulebook.calendar)
    anchor_days, partner_days = (BusinessDays(known, rule.calendar or rulebook.calendar) for rule in (anchor, partner))
    length = rulebook.composition.rebalance_days

    # Look only as far as an anchor can lie from the days asked for: a holiday file may end with the year.
    reach = _LONGEST_ROLL
    if isinstance(partner, Offset):
        reach += 2 * max(abs(partner.days), abs(partner.earlier.days) if partner.earlier else 0)
    elif selected:
        reach += _days_to_next(partner, last)
    early = reach * (anchor is selection and not selected) + 2 * (length - 1)
    # A day of another calendar may be a holiday of the index, and then moves once more.
    foreign = anchor.calendar is not None
    early += _LONGEST_ROLL * (foreign or (anchor.roll == "following" and not isinstance(anchor, NthBusinessDay)))
    late = reach * (anchor is rebalance and selected)
    late += _LONGEST_ROLL * (anchor.roll == "preceding" or (foreign and selected))
    if selected and not isinstance(partner, Offset):
        # Without a selection day, there is no need to ask the calendar about next year's rebalances.
        latest = _latest(partner, partner_days, last + timedelta(_LONGEST_ROLL * (partner.calendar is not None)))
        if latest < first:
            return []

    found = []
    for scheduled in _scheduled(anchor, anchor_days, first - timedelta(early), last + timedelta(late)):
        rolled = _roll(scheduled, anchor, anchor_days)
        if isinstance(partner, Offset):
            other = _offset(partner, partner_days, scheduled if partner.origin == "scheduled" else rolled, scheduled)
        else:
            other = _latest(partner, partner_days, calculation_days.following(rolled))
        chosen, effective = (rolled, other) if anchor is selection else (other, rolled)
        effective = calculation_days.following(effective)
        chosen = calculation_days.preceding(min(chosen, effective))
        days = tuple(calculation_days.shift(effective, nth) for nth in range(length))
        if any(first <= day <= last for day in ((chosen,) if selected else days)):
            if (effective - chosen).days > 366:
                raise Stopped(
                    f"The schedule selects on {chosen}, more than a year before the rebalance on {effective}."
                )
            fixing = _fixing(known, rulebook, cycle.fixing, chosen, effective) if cycle.fixing else None
            found.append(Review(chosen, days, cycle.review == "weights", fixing))
    return list({review.rebalance: review for review in found}.values())


def _fixing(known: Facts, rulebook: Rulebook, rule: Anchor | Offset, selection: date, rebalance: date) -> date:
    """Shares cannot be fixed before the members are known, nor after they are bought."""
    days = BusinessDays(known, rule.calendar or rulebook.calendar)
    if isinstance(rule, Offset):
        day = _offset(rule, days, selection if rule.days > 0 else rebalance, rebalance)
    else:
        day = _latest(rule, days, rebalance)
    return BusinessDays(known, rulebook.calendar).preceding(min(max(day, selection), rebalance))


def _offset(rule: Offset, days: BusinessDays, origin: date, anchor: date) -> date:
    count = rule.earlier.days if rule.earlier and anchor < rule.earlier.before else rule.days
    return _roll(days.shift(origin, count), rule, days)


def _latest(rule: Anchor, days: BusinessDays, by: date) -> date:
    """The last of a rule's days on or before a day. It asks the calendar about no earlier month than it must."""
    last = by + timedelta(_LONGEST_ROLL * (rule.roll == "preceding" and not isinstance(rule, NthBusinessDay)))
    while True:
        rolled = (_roll(day, rule, days) for day in _scheduled(rule, days, last.replace(day=1), last) if day <= last)
        if found := [day for day in rolled if day <= by]:
            return max(found)
        last = last.replace(day=1) - timedelta(1)


def _days_to_next(rule: Anchor, day: date) -> int:
    """At most how long after a day the next of a rule's days comes."""
    if isinstance(rule, Every):
        return rule.days + _LONGEST_ROLL
    # That of next month may have rolled back into this one.
    skipped = 1 + (rule.roll == "preceding" or rule.calendar is not None)
    return 31 * (min((month - day.month - skipped) % 12 for month in rule.months) + skipped + 1)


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
        length = monthrange(year, month)[1]
        if isinstance(rule, DayOfMonth):
            yield date(year, month, min(rule.day, length))
            continue
        if isinstance(rule, NthWeekday):
            earliest = 1 + (_WEEKDAYS.index(rule.weekday) - date(year, month, 1).weekday()) % 7
            choices = [date(year, month, day) for day in range(earliest, length + 1, 7)]
        else:
            choices = days.between(date(year, month, 1), date(year, month, length))
        if abs(rule.nth) > len(choices):
            raise Stopped(
                f"The schedule asks for business day {rule.nth} of {year}-{month:02}, which has {len(choices)}."
            )
        yield choices[rule.nth - 1 if rule.nth > 0 else rule.nth]
