"""Closing an index: calculating and publishing each day that it has not yet published."""

from __future__ import annotations

from datetime import date
from typing import NamedTuple

from indexdesk import __version__
from indexdesk.books import Draft
from indexdesk.days import latest_day, today
from indexdesk.workflows import calendars, checks
from ledger.errors import Stopped
from ledger.events.event import Event
from ledger.events.indices import LevelsPublished
from ledger.record import Record
from projections import arrival, gates
from projections.basis import Basis
from projections.calendars import DAY
from projections.corrections import oldest_open
from projections.levels.track import Stop
from projections.publications import last_published

ENGINE = f"indexdesk {__version__}"


class Closed(NamedTuple):
    """What one close published. `stopped` says what it waits for, if it could not go all the way."""

    index: str  # type: ignore[assignment]
    days: int = 0
    first: date | None = None
    last: date | None = None
    stopped: str | None = None
    warnings: tuple[str, ...] = ()


def close(record: Record, index: str, through: date | None) -> Draft[Closed]:
    try:
        return _close(record, index, through)
    except Stopped as stopped:
        return Draft([], "", Closed(index, stopped=str(stopped)))


def _close(record: Record, id_: str, asked: date | None) -> Draft[Closed]:
    basis = Basis.decided(record, id_)
    index, after = basis.index, last_published(record, id_) or basis.index.start - DAY
    if correction := oldest_open(record, id_):
        raise Stopped(
            f"A correction is open from {correction.first}. See it with `indexdesk impact {id_}`, "
            f"then decide it with `indexdesk recalculate {id_} --reason TEXT`."
        )
    through = asked or arrival.horizon(basis) or date.min
    if through <= after:
        if not asked and after < index.start <= today():
            raise Stopped(f"No price has arrived for the start on {index.start}. Use `indexdesk import prices`.")
        return Draft([], "", Closed(id_))

    exchanges = {code for version in index.versions for code in version.rulebook.exchanges()}
    events: list[Event] = [*calendars.extensions(record, exchanges, index.start)]
    replay = Basis.decided(record.plus(events), id_).replay(min(through, latest_day()))
    if not asked:
        events += calendars.extensions(record, arrival.exchanges(replay) - exchanges, index.start)
        through = arrival.last_arrived(replay, after, record.plus(events)) or after

    index = Basis.decided(record.plus(events), id_).index
    stops = [replay.stop, *gates.stops(replay, index, after, through)]
    stop: Stop | None = min((each for each in stops if each and each.day <= through), default=None)
    held, warnings = checks.review(index, replay, after + DAY, stop.day - DAY if stop else through)
    stop = held or stop
    last = stop.day - DAY if stop else through
    lines = [line for line in replay.lines(after) if line.day <= last]
    message = stop and f"{stop.day}: {stop.message}"
    if not lines:
        return Draft([], "", Closed(id_, stopped=message))
    events += LevelsPublished.cut(id_, record.position, ENGINE, lines)
    first, last, days = lines[0].day, lines[-1].day, len({line.day for line in lines})
    closed = Closed(id_, days, first, last, message, tuple(warnings))
    return Draft(events, f"Published {id_} for {first}" + (f" to {last}" if days > 1 else ""), closed)
