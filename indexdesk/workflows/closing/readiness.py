"""How far a close may go, and what it has to warn of."""

from __future__ import annotations

from dataclasses import replace
from datetime import date
from typing import NamedTuple

from indexdesk.access.progress import Progress
from indexdesk.workflows.closing import checks
from indexdesk.workflows.closing.run import Run
from indexdesk.workflows.definitions import calendars
from indexdesk.workflows.selections import selecting
from ledger.events.event import Event
from projections.facts.calendars import DAY, Exchanges
from projections.facts.known import Facts
from projections.history.official import OfficialHistory
from projections.levels.variant import Stop
from projections.readiness import arrival, stops, treatments, underlying
from projections.readiness.checks.findings import Judged, findings

# Time enough to import a year's holidays before its first day is published.
_CALENDAR_NOTICE = 31 * DAY


class Ready(NamedTuple):
    """The days through `through` may be published, up to any `stop`. `calendars` must be recorded with them."""

    run: Run
    through: date
    stop: Stop | None
    warnings: list[str]
    calendars: list[Event]
    # The last day that only the checks may hold back, and what they found.
    checked: date
    findings: list[Judged]


def ready(history: OfficialHistory, after: date, through: date, asked: bool, progress: Progress | None) -> Ready:
    """Unless `through` was `asked` for, a close ends with the last day whose prices have arrived."""
    events = calendars_to_run(history, after, through)
    record = history.record.plus(events)
    run = Run.over(replace(history, record=record) if events else history, after, through, progress)
    index, replay = run.history.index, run.replay
    events += calendars.extensions(record, arrival.exchanges(replay), index.start)
    record = history.record.plus(events)
    exchanges = Exchanges(Facts(record))
    if not asked:
        through = arrival.last_arrived(replay, after, record) or after

    lapsed = treatments.lapsed(index, after)
    # Of several reasons for one day, a cause comes before what may follow from it.
    reasons = [
        run.stop,
        *underlying.stops(index, replay, (each.made for each in run.selections), after + DAY, through),
        *(Stop(each.matters_on, each.message) for each in lapsed if each.matters_on),
        replay.stop,
        arrival.gap(replay, after, through, exchanges, asked=asked),
        *stops.stops(replay, index, after, through),
    ]
    stop = min((each for each in reasons if each and each.day <= through), key=lambda each: each.day, default=None)
    checked = stop.day - DAY if stop else through
    judged = findings(index, replay, exchanges, after + DAY, checked)
    held, warnings = checks.review(index, replay, judged, after + DAY, checked)
    stop = held or stop
    warnings += [each.message for each in lapsed if not (stop and stop.message == each.message)]
    warnings += exchanges.doubts(index.exchanges, max(after + DAY, index.start), checked + _CALENDAR_NOTICE)
    return Ready(run, through, stop, warnings, events, checked, judged)


def calendars_to_run(history: OfficialHistory, after: date, through: date) -> list[Event]:
    """What the record lacks of the rulebook's calendars, and of those that tell a selection who has a holiday."""
    index = history.index
    codes = index.exchanges
    if selecting.due(index, after, through):
        codes |= selecting.exchanges(index)
    return [*calendars.extensions(history.record, codes, index.start)]
