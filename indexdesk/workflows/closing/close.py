"""Closing an index: selecting, calculating and publishing each day that it has not yet published."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date
from typing import NamedTuple

from indexdesk import __version__
from indexdesk.access.clock import latest_day, today
from indexdesk.access.open_ledger import Draft
from indexdesk.workflows.closing import checks
from indexdesk.workflows.definitions import calendars
from indexdesk.workflows.selections import selecting
from ledger.errors import Stopped
from ledger.events.event import Event
from ledger.events.indices import LevelsPublished
from ledger.record import Record
from projections.facts.calendars import DAY
from projections.facts.index import Index
from projections.facts.publications import last_published
from projections.history import snapshots
from projections.history.corrections import oldest_open
from projections.history.official import OfficialHistory
from projections.levels.replay import Replay, States
from projections.levels.variant import Stop
from projections.market.disruptions import spells
from projections.readiness import arrival, stops
from projections.selection.inputs import Inputs
from projections.selection.select import Selection

ENGINE = f"indexdesk {__version__}"

# Told what is being worked on, how much of it is done, and how much there is.
Progress = Callable[[str, int, int], None]


class Closed(NamedTuple):
    """What one close published. `stopped` says what it waits for, if it could not go all the way."""

    index: str  # type: ignore[assignment]
    days: int = 0
    first: date | None = None
    last: date | None = None
    stopped: str | None = None
    warnings: tuple[str, ...] = ()


class Closing(NamedTuple):
    closed: Closed
    snapshots: list[tuple[date, bytes]]


def close(record: Record, index: str, through: date | None) -> Draft[Closed]:
    events, summary, result = closing(record, index, through)
    return Draft(events, summary, result.closed)


def closing(record: Record, index: str, through: date | None, progress: Progress | None = None) -> Draft[Closing]:
    try:
        return _close(record, index, through, progress)
    except Stopped as stopped:
        return Draft([], "", Closing(Closed(index, stopped=str(stopped)), []))


def _close(record: Record, id_: str, asked: date | None, progress: Progress | None) -> Draft[Closing]:
    history = OfficialHistory.decided(record, id_).onward()
    index, after = history.index, last_published(record, id_) or history.index.start - DAY
    if correction := oldest_open(record, id_):
        raise Stopped(
            f"A correction is open from {correction.first}. See it with `indexdesk impact {id_}`, "
            f"then decide it with `indexdesk recalculate {id_} --reason TEXT`."
        )
    if index.ends < index.start:
        return Draft([], "", Closing(Closed(id_), []))
    through = min(asked or arrival.horizon(history) or date.min, latest_day())
    if through <= after:
        if not asked and after < index.start <= today():
            raise Stopped(f"No price has arrived for the start on {index.start}. Use `indexdesk import prices`.")
        return Draft([], "", Closing(Closed(id_), []))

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
    stop = held or stop
    lines = [line for line in run.replay.lines(after) if line.day <= through and not (stop and line.day >= stop.day)]
    message = stop and f"{stop.day}: {stop.message}"
    if not lines:
        return Draft([], "", Closing(Closed(id_, stopped=message), []))

    first, last, days = lines[0].day, lines[-1].day, len({line.day for line in lines})
    events += [event for each in run.selections if each.made.day <= last for event in each.events()]
    events += LevelsPublished.cut(id_, record.position, ENGINE, lines)
    closed = Closed(id_, days, first, last, message, tuple(warnings))
    summary = f"Published {id_} for {first}" + (f" to {last}" if days > 1 else "")
    return Draft(events, summary, Closing(closed, run.snapshots(after, last)))


@dataclass
class Run:
    """A replay that pauses on each selection day to select, and at each quarter's end to note its state."""

    history: OfficialHistory
    replay: Replay
    selections: list[Selection] = field(default_factory=list)
    stop: Stop | None = None
    states: list[States] = field(default_factory=list)

    @classmethod
    def over(cls, history: OfficialHistory, after: date, through: date, progress: Progress | None) -> Run:
        record, index = history.record, history.index
        reviews = selecting.due(index, after, through)
        since = min([_first_to_replay(index, after), *(each.selection for each in reviews)])
        run, inputs = cls(history, history.replay(since - DAY, since=since)), Inputs(index.known)
        for nth, review in enumerate(reviews):
            if progress:
                progress(f"{index.id}: selecting for {review.rebalance}", nth, len(reviews))
            # The selection day is replayed twice: for the weights held, and then with the new composition pending.
            run.advance(review.selection - DAY)
            is_first = review.rebalance == index.start
            so_far = None if is_first else run.history.replay(review.selection, run.replay.states)
            if run.replay.stop or (so_far and so_far.stop):
                break
            try:
                run.selections.append(selecting.made(inputs, index, review, so_far))
            except Stopped as stopped:
                settle = f"`indexdesk committee propose settle {index.id} --effective {review.rebalance}`"
                message = f"The selection of {review.selection} cannot be made. {stopped}"
                message += f" Or the committee settles it: {settle}."
                run.stop = Stop(max(review.selection, index.start, after + DAY), message)
                break
            drafts = [event for each in run.selections for event in each.events()]
            run.history = replace(history, record=record.plus(drafts))
        run.advance(through)
        return run

    def advance(self, through: date) -> None:
        reached = max((state.day for state in self.replay.states.values()), default=self.history.index.start - DAY)
        years = range(reached.year, through.year + 1)
        quarters = (date(year, month, day) for year in years for month, day in ((3, 31), (6, 30), (9, 30), (12, 31)))
        for end in [*(each for each in quarters if each < through), through]:
            if not self.replay.stop and end > reached:
                self.replay = self.replay.then(self.history.replay(end, self.replay.states))
                self.states.append(self.replay.states)

    def snapshots(self, after: date, last: date) -> list[tuple[date, bytes]]:
        by_day = {state.day: states for states in self.states for state in states.values() if state.day <= last}
        if last not in by_day:
            by_day[last] = self.history.replay(last, by_day[max(by_day)] if by_day else self.replay.resumed).states
        of_quarter = {(day.year, (day.month - 1) // 3): day for day in sorted(by_day) if day > after and by_day[day]}
        return [(day, snapshots.packed(by_day[day], self.history.memory)) for day in of_quarter.values()]


def _first_to_replay(index: Index, after: date) -> date:
    """The days of a suspension are counted from its beginning, which may be published already."""
    if not any(version.rulebook.disruption.method == "suspend" for version in index.versions):
        return after + DAY
    first = after + DAY
    for spell in sorted(spells(index.known), key=lambda each: each.ends, reverse=True):
        if spell.ends > first - 7 * DAY:
            first = min(first, spell.disruption.since)
    return first
