"""How far a close may go, and what it has to warn of."""

from __future__ import annotations

from dataclasses import replace
from datetime import date
from typing import NamedTuple

from indexdesk.workflows.closing import checks
from indexdesk.workflows.closing.run import Progress, Run
from indexdesk.workflows.definitions import calendars
from ledger.events.event import Event
from projections.facts.calendars import DAY
from projections.history.official import OfficialHistory
from projections.levels.variant import Stop
from projections.readiness import arrival, stops


class Ready(NamedTuple):
    """The days through `through` may be published, up to any `stop`. `calendars` must be recorded with them."""

    run: Run
    through: date
    stop: Stop | None
    warnings: list[str]
    calendars: list[Event]


def ready(history: OfficialHistory, after: date, through: date, asked: bool, progress: Progress | None) -> Ready:
    """Unless `through` was `asked` for, a close ends with the last day whose prices have arrived."""
    record, index = history.record, history.index
    exchanges = {code for version in index.versions for code in version.rulebook.exchanges()}
    events: list[Event] = [*calendars.extensions(record, exchanges, index.start)]
    run = Run.over(replace(history, record=record.plus(events)) if events else history, after, through, progress)
    if not asked:
        events += calendars.extensions(record, arrival.exchanges(run.replay) - exchanges, index.start)
        through = arrival.last_arrived(run.replay, after, record.plus(events)) or after

    index = run.history.index
    too_far = stops.beyond_the_prices(run.history, after, through) if asked else None
    reasons = [run.replay.stop, run.stop, too_far, *stops.stops(run.replay, index, after, through)]
    # A selection that failed comes first, for it is why the start has no composition.
    stop = min(
        (each for each in reasons if each and each.day <= through),
        key=lambda each: (each.day, each is not run.stop),
        default=None,
    )
    held, warnings = checks.review(index, run.replay, after + DAY, stop.day - DAY if stop else through)
    return Ready(run, through, held or stop, warnings, events)
