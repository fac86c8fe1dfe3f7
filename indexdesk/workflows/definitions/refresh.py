"""Taking a newer calendar library's word on the days that nothing published rests on, and telling of the others."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from datetime import date
from functools import partial
from typing import NamedTuple, get_args

from indexdesk.access.open_ledger import Draft
from indexdesk.workflows.definitions import calendars
from ledger.errors import Stopped
from ledger.events.indices import LevelsPublished
from ledger.events.intraday import IntradayLevels
from ledger.events.reference import CalendarRecorded, DayStatus, Holidays
from ledger.record import Record
from projections.facts.calendars import DAY, Sessions
from projections.facts.index import Index, index_ids
from projections.facts.known import Facts
from projections.facts.publications import last_published
from projections.facts.selections import answered

Days = dict[date, DayStatus]
# A selection is at most a year before its rebalance.
_LONGEST_REVIEW = 366 * DAY


class CalendarNotice(NamedTuple):
    exchange: str
    text: str


def refresh(record: Record) -> Draft[list[CalendarNotice]]:
    """Compare the calendars with the library, once for each newer version. Disputed coming days are told every time."""
    recorded = defaultdict(list)
    for _, span in record.entries(CalendarRecorded):
        recorded[span.exchange].append(span)
    events, notices = list[CalendarRecorded](), list[CalendarNotice]()
    for code, spans in sorted(recorded.items()):
        last = next((each for each in reversed(spans) if each.replaces is not None), None)
        new = _refreshed(record.plus(events), spans) if _is_outdated(spans) else None
        events += [new] if new else []
        notices += [CalendarNotice(code, text) for text in _told(record, last, new)]
    summary = " ".join([f"Compared the calendars with {calendars.library()}.", *(each.text for each in notices)])
    return Draft(events, summary, notices)


def _is_outdated(spans: Sequence[CalendarRecorded]) -> bool:
    """Whether the installed library is newer.

    An older one counts for nothing, or two machines would undo each other.
    """
    since = max((nth for nth, each in enumerate(spans) if each.replaces is not None), default=0)
    versions = [_version(each.origin) for each in spans[since:]]
    return min(versions) < _version(calendars.library()) >= max(versions)


def _version(origin: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", origin)]


def _refreshed(record: Record, spans: Sequence[CalendarRecorded]) -> CalendarRecorded:
    old = Sessions.of(spans[0].exchange, spans)
    differing, published = _differences(old, spans), _last_day_published(record)

    def taking(days: Days) -> CalendarRecorded:
        return CalendarRecorded(
            exchange=old.code,
            first=old.first,
            last=old.last,
            closed_weekdays=tuple(day for day, status in days.items() if status == "closed" and day.weekday() < 5),
            open_weekends=tuple(day for day, status in days.items() if status != "closed" and day.weekday() > 4),
            early_closes=tuple(day for day, status in days.items() if status == "early-close"),
            origin=calendars.library(),
            replaces=tuple(days),
            disputed={day: status for day, status in differing.items() if day not in days},
        )

    coming = {day: status for day, status in differing.items() if day > published}
    users = _counting_on(record, old.code) if coming else []
    settled = [_settled(record, id_) for id_ in users]

    def moves_nothing(days: Days) -> bool:
        trial = record.plus([taking(days)])
        return all(_settled(trial, id_) == before for id_, before in zip(users, settled, strict=True))

    if moves_nothing(coming):
        return taking(coming)
    taken: Days = {}
    for day, status in coming.items():
        if moves_nothing(taken | {day: status}):
            taken[day] = status
    return taking(taken)


def _differences(old: Sessions, spans: Sequence[CalendarRecorded]) -> Days:
    """What the library says otherwise. A year that was left to holiday files lies in no span."""
    if not (installed := calendars.from_library(old.code, old.first, old.last)):
        return {}
    new, recorded = Sessions.of(old.code, [installed]), [each for each in spans if each.replaces is None]
    days = sorted({day for each in (old, new) for day in each.closed | each.opened | each.early})
    days = [day for day in days if new.covers(day) and any(each.first <= day <= each.last for each in recorded)]
    return {day: new.status(day) for day in days if new.status(day) != old.status(day)}


def _last_day_published(record: Record) -> date:
    """The last day that any index has published. One on another calendar may still hold the exchange's securities."""
    return max(record.last_day(kind) or date.min for kind in (LevelsPublished, IntradayLevels))


def _counting_on(record: Record, code: str) -> list[str]:
    """The indices with a rule on this calendar. Of those that have the same days, one stands for all."""
    known, found = Facts(record), dict[str, str]()
    for index in (Index(known, id_) for id_ in index_ids(record)):
        if code in index.exchanges:
            books = [(each.effective, each.rulebook) for each in index.versions]
            rules = [(day, book.calendar, book.schedule, book.composition.rebalance_days) for day, book in books]
            found[repr((index.start, index.ends, rules, _progress(index)))] = index.id
    return list(found.values())


def _progress(index: Index) -> tuple[date | None, list[date]]:
    """The last day published, and the later rebalances that have a selection, weights or a settlement already."""
    published = last_published(index.known.record, index.id)
    return published, sorted(answered(index.known, index.id, (published or date.min) + DAY))


def _settled(record: Record, id_: str) -> list[object]:
    """What a coming day can move though it must not: the start, and each review that has begun or has been answered."""
    index = Index(Facts(record), id_)
    published, coming = _progress(index)
    found = [_or_stop(index.days, index.start, index.start), *(_or_stop(index.reviews, day, day) for day in coming)]
    if published:
        first = max(published - _LONGEST_REVIEW, index.start)
        found.append(_or_stop(index.reviews, first, published))
        found.append(_or_stop(partial(index.reviews, selected=True), first, published))
    return found


def _or_stop(ask: Callable[[date, date], object], first: date, last: date) -> object:
    """The answer, or the stop's message. A schedule that cannot be worked out stops only its own index's close."""
    try:
        return ask(first, last)
    except Stopped as stopped:
        return str(stopped)


def _told(record: Record, last: CalendarRecorded | None, new: CalendarRecorded | None) -> Iterator[str]:
    """The notices of one calendar. Days from holiday files are left out, since those overrule both libraries."""
    if not (now := new or last) or not (new or now.disputed):
        return
    code, published = now.exchange, _last_day_published(record)
    by_hand = {each.date for each in Facts(record).facts(Holidays) if each.calendar == code}
    taken, told = Sessions.of(code, [now]), (last and last.disputed) or {}
    disputed = {day: status for day, status in (now.disputed or {}).items() if day not in by_hand}
    if new and (changed := {day: taken.status(day) for day in new.replaces or () if day not in by_hand}):
        yield f"{now.origin} changes unpublished days of the calendar {code} ({_named(changed)})."
    if past := {day: status for day, status in disputed.items() if day <= published and told.get(day) != status}:
        yield (
            f"{now.origin} disagrees with published days of the calendar {code}, which stay as they are "
            f"({_named(past)}). If it is right, `indexdesk import holidays` opens a correction where one is due."
        )
    if held := {day: status for day, status in disputed.items() if day > published}:
        yield (
            f"{now.origin} disagrees with coming days of the calendar {code} ({_named(held)}). They stay as they are, "
            "since an index's start or a review that is under way rests on them. Settle each with "
            "`indexdesk import holidays`."
        )


def _named(days: Mapping[date, DayStatus]) -> str:
    by_status = {status: [str(day) for day in days if days[day] == status] for status in get_args(DayStatus)}
    return "; ".join(f"{status}: {', '.join(some)}" for status, some in by_status.items() if some)
