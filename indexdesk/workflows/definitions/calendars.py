"""Recording exchange calendars. Library versions disagree, so replay reads only what is on record."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from datetime import date
from functools import cache
from importlib import metadata

from indexdesk.access.clock import today
from ledger.events.reference import CalendarRecorded
from ledger.record import Record
from projections.facts.calendars import DAY, Exchanges, sessions, weekdays
from projections.facts.index import Index, index_ids
from projections.facts.known import Facts
from projections.facts.publications import last_published

# Selections look back up to a year from a day before the start.
_YEARS_BEFORE = 2
# A selection may be counted back from a rebalance that is 130 business days away.
_REVIEW_AHEAD = 200 * DAY


def extensions(
    record: Record, exchanges: Iterable[str], start: date, through: date | None = None
) -> list[CalendarRecorded]:
    """What must be added for each calendar to reach from before `start` to the end of next year.

    No published day can move: days on record are left as they are, and a year that was published from holiday
    files is left to them, though a newer library may know it.
    """
    first = date(start.year - _YEARS_BEFORE, 1, 1)
    last = date(max(today(), start, through or start).year + 1, 12, 31)
    events = []
    for code in sorted(set(exchanges)):
        spans = [entry.scope for entry in record.catalog(CalendarRecorded, code)]
        if spans:
            gaps = [(first, min(span.first for span in spans) - DAY), (max(span.last for span in spans) + DAY, last)]
        else:
            gaps = [(first, last)]
        for gap in gaps:
            if gap[0] <= gap[1] and from_library(code, *gap):
                parts = _without(_years_relied_on(record, code), *gap)
                events += [event for part in parts if (event := from_library(code, *part))]
    return events


def _years_relied_on(record: Record, code: str) -> set[int]:
    """The years of a calendar's holiday files on which a published day, or a review that it looked to, may rest."""
    known, years = Facts(record), set[int]()
    if not (imported := sessions(known, code).years):
        return years
    for id_ in index_ids(record):
        index = Index(known, id_)
        books = [version.rulebook for version in index.versions if code in version.rulebook.exchanges()]
        if books and (published := last_published(record, id_)):
            reach = published + _REVIEW_AHEAD if any(book.schedule for book in books) else published
            years.update(range(index.start.year - _YEARS_BEFORE, reach.year + 1))
    return years & imported


def _without(years: set[int], first: date, last: date) -> Iterator[tuple[date, date]]:
    for year in sorted(years):
        if first.year <= year <= last.year:
            if first.year < year:
                yield first, date(year - 1, 12, 31)
            first = date(year + 1, 1, 1)
    if first <= last:
        yield first, last


def unknown(record: Record, exchanges: Iterable[str]) -> list[str]:
    known = Facts(record)
    return sorted(code for code in exchanges if (days := sessions(known, code)).first > days.last and not days.years)


def doubts(record: Record, index: str) -> list[str]:
    """A warning for each year of an index's calendars, through the next one, that looks incomplete."""
    found = Index(known := Facts(record), index)
    codes = found.exchanges
    return Exchanges(known).doubts(codes, found.start, date(max(today(), found.start).year + 1, 12, 31))


@cache
def library() -> str:
    """The installed library and its version, without the second that it takes to load."""
    return f"exchange_calendars {metadata.version('exchange_calendars')}"


@cache
def from_library(code: str, first: date, last: date) -> CalendarRecorded | None:
    from exchange_calendars.calendar_utils import global_calendar_dispatcher as dispatcher

    if not dispatcher.has_calendar(code):
        return None
    kind = dispatcher._calendar_factories[dispatcher.resolve_alias(code)]
    first = max(first, bound.date()) if (bound := kind.bound_min()) else first
    last = min(last, bound.date()) if (bound := kind.bound_max()) else last
    if (last - first).days < 7:
        return None
    calendar = kind(start=first.isoformat(), end=last.isoformat())
    open_days = set(calendar.sessions.date)
    return CalendarRecorded(
        exchange=code,
        first=first,
        last=last,
        closed_weekdays=tuple(day for day in weekdays(first, last) if day not in open_days),
        open_weekends=tuple(sorted(day for day in open_days if day.weekday() >= 5)),
        early_closes=tuple(calendar.early_closes.date),
        origin=library(),
    )
