"""Business days, from recorded exchange calendars and holiday files."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache, partial
from itertools import chain, islice

from ledger.errors import Stopped
from ledger.events.reference import CalendarRecorded, DayStatus, Holidays
from ledger.rulebook.calendars import CalendarRule
from projections.facts.known import Facts

DAY = timedelta(days=1)


@dataclass
class Sessions:
    """One exchange's days, as their differences from Monday to Friday, over the span that is on record.

    Beyond that span it is known for the `years` that its holiday files speak of.
    """

    code: str
    first: date = date.max
    last: date = date.min
    closed: set[date] = field(default_factory=set)
    opened: set[date] = field(default_factory=set)
    early: set[date] = field(default_factory=set)
    years: set[int] = field(default_factory=set)

    @classmethod
    def of(cls, code: str, spans: Iterable[CalendarRecorded]) -> Sessions:
        """Spans that overlap add up, as release 0.1 read them. Only a refresh takes a day back."""
        found = cls(code)
        for span in spans:
            found.first, found.last = min(found.first, span.first), max(found.last, span.last)
            for days in (found.closed, found.opened, found.early) if span.replaces else ():
                days.difference_update(span.replaces or ())
            found.closed.update(span.closed_weekdays)
            found.opened.update(span.open_weekends)
            found.early.update(span.early_closes)
        return found

    def status(self, day: date) -> DayStatus:
        return "closed" if not self.is_open(day) else "early-close" if day in self.early else "open"

    def covers(self, day: date) -> bool:
        return self.first <= day <= self.last or day.year in self.years

    def is_open(self, day: date) -> bool:
        if not (self.first <= day <= self.last or day.year in self.years):
            raise Stopped(
                f"The calendar {self.code} is not on record for {day}. "
                f"Import its holidays of {day.year} with `indexdesk import holidays`."
            )
        return day in self.opened or (day.weekday() < 5 and day not in self.closed)

    def doubt(self, year: int) -> str | None:
        """Why a recorded year looks incomplete. A library knows the fixed holidays long before the proclaimed ones."""
        if year in self.years or year - 2 < self.first.year or (year, 12, 31) > self.last.timetuple()[:3]:
            return None
        counts = Counter(day.year for day in self.closed if day.weekday() < 5)
        # Where the week runs from Sunday to Thursday, a Friday is no holiday.
        counts.subtract(day.year for day in self.opened if day.weekday() > 4)
        found, usual = counts[year], min(counts[year - 1], counts[year - 2])
        if 2 * found >= usual or usual - found < 5:
            return None
        return (
            f"The calendar {self.code} looks incomplete: it has {found} holiday(s) in {year}, against "
            f"{counts[year - 1]} in {year - 1}. Import those of {year} with `indexdesk import holidays`."
        )


def sessions(known: Facts, code: str) -> Sessions:
    return known.shared(_sessions, code)


def _sessions(known: Facts, code: str) -> Sessions:
    found = Sessions.of(code, (span for _, span in known.record.entries(CalendarRecorded, code)))
    holidays = [holiday for holiday in known.facts(Holidays) if holiday.calendar == code]
    found.years = {holiday.date.year for holiday in holidays}
    for holiday in holidays:
        for days in (found.closed, found.opened, found.early):
            days.discard(holiday.date)
        (found.closed if holiday.status == "closed" else found.opened).add(holiday.date)
        if holiday.status == "early-close":
            found.early.add(holiday.date)
    return found


class Exchanges:
    """The calendars of the exchanges that securities name. One that is not on record is known neither way."""

    def __init__(self, known: Facts) -> None:
        self._sessions = cache(partial(sessions, known))

    def is_open(self, code: str | None, day: date) -> bool:
        return code is not None and self._sessions(code).covers(day) and self._sessions(code).is_open(day)

    def is_shut(self, code: str | None, day: date) -> bool:
        return code is not None and self._sessions(code).covers(day) and not self._sessions(code).is_open(day)

    def doubts(self, codes: Iterable[str], first: date, last: date) -> list[str]:
        """A warning for each year from `first` to `last` that looks incomplete."""
        years = range(first.year, last.year + 1)
        return [doubt for code in sorted(codes) for year in years if (doubt := self._sessions(code).doubt(year))]


class BusinessDays:
    """The days of a rulebook's calendar."""

    def __init__(self, known: Facts, rule: CalendarRule) -> None:
        self._exchanges, self._fixed, self._early, self._years = known.shared(_calendar, rule)

    def __contains__(self, day: date) -> bool:
        if day in self._early or (self._fixed and (day.month, day.day) in self._fixed):
            return False
        if not self._exchanges:
            return day.weekday() < 5
        return all(exchange.is_open(day) for exchange in self._exchanges)

    def is_recorded(self, first: date, last: date) -> bool:
        return all(each.first <= first and last <= each.last for each in self._exchanges)

    def between(self, first: date, last: date) -> list[date]:
        if first > last:
            return []
        if not self.is_recorded(first, last):
            every_day = map(date.fromordinal, range(first.toordinal(), last.toordinal() + 1))
            return [day for day in every_day if day in self]
        years = map(self._year, range(first.year, last.year + 1))
        return [*chain(*(days[bisect_left(days, first) : bisect_right(days, last)] for days in years))]

    def shift(self, day: date, days: int) -> date:
        """The nth business day after `day`, or before it if negative. `day` need not be one itself."""
        return next(islice(self._beyond(day, DAY if days > 0 else -DAY), abs(days) - 1, None)) if days else day

    def following(self, day: date) -> date:
        return day if day in self else self.shift(day, 1)

    def preceding(self, day: date) -> date:
        return day if day in self else self.shift(day, -1)

    def _year(self, year: int) -> list[date]:
        """Its days as far as they are recorded, without asking each calendar about each day."""
        if year not in self._years:
            first = max([date(year, 1, 1), *(each.first for each in self._exchanges)])
            last = min([date(year, 12, 31), *(each.last for each in self._exchanges)])
            unusual = self._early.union(*(each.closed | each.opened for each in self._exchanges))
            usual = (
                day for day in weekdays(first, last) if day not in unusual and (day.month, day.day) not in self._fixed
            )
            self._years[year] = sorted([*usual, *(day for day in unusual if first <= day <= last and day in self)])
        return self._years[year]

    def _beyond(self, day: date, step: timedelta) -> Iterator[date]:
        while True:
            day += step
            if day in self:
                yield day


def _calendar(
    known: Facts, rule: CalendarRule
) -> tuple[list[Sessions], set[tuple[int, int]], set[date], dict[int, list[date]]]:
    """Its exchanges, its fixed holidays, the early closes that it skips, and room for the days of its years."""
    exchanges = [sessions(known, code) for code in rule.exchanges]
    early = set() if rule.early_closes else {day for each in exchanges for day in each.early}
    return exchanges, {(int(text[:2]), int(text[3:])) for text in rule.closed}, early, {}


def weekdays(first: date, last: date) -> list[date]:
    # Day 1 was a Monday.
    return [date.fromordinal(day) for day in range(first.toordinal(), last.toordinal() + 1) if 0 < day % 7 < 6]
