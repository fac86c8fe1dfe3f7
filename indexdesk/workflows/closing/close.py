"""Closing an index: selecting, calculating and publishing each day that it has not yet published."""

from __future__ import annotations

from datetime import date
from typing import NamedTuple

from indexdesk.access.clock import latest_day, today
from indexdesk.access.open_ledger import Draft
from indexdesk.access.progress import Progress
from indexdesk.workflows.closing.readiness import Ready, ready
from indexdesk.workflows.definitions.refresh import CalendarNotice
from indexdesk.workflows.selections import outdated
from ledger.digests import fingerprint
from ledger.errors import Stopped
from ledger.events.indices import DaysWithdrawn, LevelsPublished, Line, SnapshotsSealed
from ledger.questions import Questions
from ledger.record import Record
from ledger.release import __version__
from projections.display import brief
from projections.facts.calendars import DAY
from projections.facts.publications import as_restated, first_published, last_published
from projections.history import families
from projections.history.next_open import next_open
from projections.history.official import OfficialHistory
from projections.readiness import arrival

ENGINE = f"indexdesk {__version__}"


@brief
class Closed(NamedTuple):
    """What one close published. `stopped` says what it waits for, if it could not go all the way."""

    index: str  # type: ignore[assignment]
    days: int = 0
    first: date | None = None
    last: date | None = None
    stopped: str | None = None
    warnings: tuple[str, ...] = ()


def with_notices(closed: Closed, notices: list[CalendarNotice]) -> Closed:
    """A close with the calendars' notices among its warnings. A run gives them once, with its first index."""
    return closed._replace(warnings=(*(each.text for each in notices), *closed.warnings))


class Closing(NamedTuple):
    closed: Closed
    snapshots: list[tuple[date, bytes]]


class Calculated(NamedTuple):
    """The `lines` that a close may publish after the day `after`, and the questions that earlier days `asked`."""

    history: OfficialHistory
    after: date
    ready: Ready
    lines: list[Line]
    asked: Questions


def attempt(
    record: Record, index: str, through: date | None, progress: Progress | None = None, *, snapshots: bool = True
) -> tuple[Draft[Closing], Calculated | None]:
    """A close, and the calculation behind it if it got that far."""
    try:
        done = _calculated(record, index, through, progress)
        if done and done.lines:
            return _publication(record, done, snapshots), done
        stop = done and done.ready.stop
        waits = str(stop) if stop else None
    except Stopped as stopped:
        done, waits = None, str(stopped)
    return Draft([], "", Closing(Closed(index, stopped=waits), [])), done


def _calculated(record: Record, id_: str, asked: date | None, progress: Progress | None) -> Calculated | None:
    official, correction, depends_on = next_open(record, id_)
    history = official.onward()
    index, after = history.index, last_published(record, id_) or history.index.start - DAY
    if correction:
        raise Stopped(
            f"A correction is open from {correction.first}. See it with `indexdesk impact {id_}`, "
            f"then decide it with `indexdesk recalculate {id_} --reason TEXT`."
        )
    if index.ends < index.start:
        return None
    through = min(asked or arrival.horizon(history) or date.min, latest_day())
    if through <= after:
        if not asked and after < index.start <= today():
            raise Stopped(f"No price has arrived for the start on {index.start}. Use `indexdesk import prices`.")
        return None

    found = ready(history, after, through, bool(asked), progress)
    stop, through = found.stop, found.through
    lines = [
        line for line in found.run.replay.lines(after) if line.day <= through and not (stop and line.day >= stop.day)
    ]
    return Calculated(history, after, found, lines, depends_on)


def _publication(record: Record, done: Calculated, snapshots: bool) -> Draft[Closing]:
    history, after, (run, _, stop, warnings, events, *_), lines, depends_on = done
    index, id_, message = history.index, history.id, stop and str(stop)
    events, warnings = [*events], [*warnings]
    first, last, days = lines[0].day, lines[-1].day, len({line.day for line in lines})
    withdrawn = first_published(record, id_, first, last) if record.catalog(DaysWithdrawn, id_) else {}
    lines = [as_restated(line) if line[:2] in withdrawn else line for line in lines]
    selections, states = outdated.checked(history), run.snapshots(after, last, depends_on) if snapshots else {}
    events += [event for each in run.selections if each.made.day <= last for event in each.events()]
    events += selections.events(run.asked.through(last))
    events += LevelsPublished.cut(id_, record.position, ENGINE, lines)
    if families.is_followed(record, id_):
        baskets = (each for each in run.replay.baskets(index.variants[0]) if after < each[0] <= last)
        events += families.memberships(record, id_, baskets, after + DAY)
    if states:
        digests = {day: fingerprint(state) for day, state in states.items()}
        events.append(SnapshotsSealed(index=id_, basis=record.position, digests=digests))
    warnings += [f"From what is known now, {each}. See `indexdesk select-again`." for each in selections.told()]
    closed = Closed(id_, days, first, last, message, tuple(warnings))
    summary = f"Published {id_} for {first}" + (f" to {last}" if days > 1 else "")
    return Draft(events, summary, Closing(closed, list(states.items())))
