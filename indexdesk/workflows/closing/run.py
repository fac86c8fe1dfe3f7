"""The replay behind a close, which makes each selection as it falls due."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import date

from indexdesk.workflows.selections import selecting
from ledger.errors import Stopped
from ledger.questions import NO_QUESTIONS, Questions, merged
from projections.facts.calendars import DAY
from projections.facts.index import Index
from projections.history import snapshots
from projections.history.official import OfficialHistory
from projections.levels.replay import Replay
from projections.levels.variant import Stop
from projections.market.disruptions import spells
from projections.selection.select import Selection

# Told what is being worked on, how much of it is done, and how much there is.
Progress = Callable[[str, int, int], None]


@dataclass
class Run:
    """A replay that pauses on each selection day to select, and at each quarter's end to note its state."""

    history: OfficialHistory
    replay: Replay
    selections: list[Selection] = field(default_factory=list)
    stop: Stop | None = None
    # What the selections asked, and the replay as it stood at each pause.
    asked: Questions = NO_QUESTIONS
    pauses: list[Replay] = field(default_factory=list)

    @classmethod
    def over(cls, history: OfficialHistory, after: date, through: date, progress: Progress | None) -> Run:
        index = history.index
        reviews = selecting.due(index, after, through)
        since = min([_first_to_replay(index, after), *(each.selection for each in reviews)])
        run, selector = cls(history, history.replay(since - DAY, since=since)), selecting.Selector(index)
        run.pauses.append(run.replay)
        for nth, review in enumerate(reviews):
            if progress:
                progress(f"{index.id}: selecting for {review.rebalance}", nth, len(reviews))
            # The selection day is replayed twice: for the weights held, and then with the new composition pending.
            run.advance(review.selection - DAY)
            is_first = review.rebalance == index.start
            so_far = None if is_first else run.history.replay(review.selection, run.replay)
            if run.replay.stop or (so_far and so_far.stop):
                break
            try:
                run.selections.append(selector.select(review, so_far))
            except Stopped as stopped:
                settle = f"`indexdesk committee propose settle {index.id} --effective {review.rebalance}`"
                message = f"The selection of {review.selection} cannot be made. {stopped}"
                message += f" Or the committee settles it: {settle}."
                run.stop = Stop(max(review.selection, index.start, after + DAY), message)
                break
            run.history = replace(history, record=run.history.record.plus(run.selections[-1].events()))
        run.asked = selector.asked
        run.advance(through, progress)
        return run

    def advance(self, through: date, progress: Progress | None = None) -> None:
        reached = _last_day(self.replay) or self.history.index.start - DAY
        years = range(reached.year, through.year + 1)
        quarters = (date(year, month, day) for year in years for month, day in ((3, 31), (6, 30), (9, 30), (12, 31)))
        ends = [end for end in [*(each for each in quarters if each < through), through] if end > reached]
        for nth, end in enumerate(ends):
            if not self.replay.stop:
                if progress and len(ends) > 1:
                    progress(f"{self.history.index.id}: calculating through {end}", nth, len(ends))
                self.pauses.append(later := self.history.replay(end, self.replay))
                self.replay = self.replay.then(later)

    def snapshots(self, after: date, last: date, asked: Questions) -> dict[date, bytes]:
        """Of `last` and each quarter's end. They also vouch for the earlier days, which `asked` these questions."""
        by_day = {day: each for each in self.pauses if (day := _last_day(each)) and day <= last}
        if last not in by_day:
            by_day[last] = self.history.replay(last, by_day[max(by_day)] if by_day else None)
        days = [day for day in sorted(by_day) if day > after and by_day[day].states]
        terms = self.history.terms(self.history.record.position, last)
        return {
            day: snapshots.packed(by_day[day], merged(by_day[day].asked, asked), terms)
            for day in {(day.year, (day.month - 1) // 3): day for day in days}.values()
        }


def _last_day(replay: Replay) -> date | None:
    return max((state.day for state in replay.states.values()), default=None)


def _first_to_replay(index: Index, after: date) -> date:
    """The days of a suspension are counted from its beginning, which may be published already."""
    if not any(version.rulebook.disruption.method == "suspend" for version in index.versions):
        return after + DAY
    first = after + DAY
    for spell in sorted(spells(index.known), key=lambda each: each.ends, reverse=True):
        if spell.ends > first - 7 * DAY:
            first = min(first, spell.disruption.since)
    return first
