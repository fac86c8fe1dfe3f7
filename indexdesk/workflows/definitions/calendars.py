"""Recording exchange calendars. Library versions disagree, so replay reads only what is on record."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date
from functools import cache

from indexdesk.access.clock import today
from ledger.events.reference import CalendarRecorded
from ledger.record import Record
from projections.facts.calendars import DAY, sessions, weekdays
from projections.facts.index import Index, index_ids
from projections.facts.known import Facts
from projections.facts.publications import last_published

# Selections look back up to a year from a day before the start.
_YEARS_BEFORE = 2


def extensions(
    record: Record, exchanges: Iterable[str], start: date, through: date | None = None
) -> list[CalendarRecorded]:
    """What must be added for each calendar to reach from before `start` to the end of next year.

    Days on record are never recorded again, so no published day can move.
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
        if gaps[-1][0] <= today() and (published := _last_published_on(record, code)) >= gaps[-1][0]:
            # Those days rest on holiday files, which a newer library must not overrule.
            gaps[-1] = date(published.year + 1, 1, 1), last
        events += [event for gap in gaps if gap[0] <= gap[1] and (event := _from_library(code, *gap))]
    return events


def _last_published_on(record: Record, code: str) -> date:
    """The last day published by any index that counts on an exchange's calendar."""
    known = Facts(record)
    users = (
        id_
        for id_ in index_ids(record)
        if any(code in version.rulebook.exchanges() for version in Index(known, id_).versions)
    )
    return max((last_published(record, id_) or date.min for id_ in users), default=date.min)


def unknown(record: Record, exchanges: Iterable[str]) -> list[str]:
    known = Facts(record)
    return sorted(code for code in exchanges if (days := sessions(known, code)).first > days.last and not days.years)


@cache
def _from_library(code: str, first: date, last: date) -> CalendarRecorded | None:
    import exchange_calendars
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
        origin=f"exchange_calendars {exchange_calendars.__version__}",
    )
