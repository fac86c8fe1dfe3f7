"""The replay behind a close, which makes each selection as it falls due."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from datetime import date
from functools import cache

from indexdesk.access.progress import Progress
from indexdesk.workflows.selections import selecting
from ledger.errors import Stopped
from ledger.questions import NO_QUESTIONS, Questions, merged
from projections.facts.calendars import DAY
from projections.facts.index import Index
from projections.facts.schedule import Review
from projections.history import snapshots
from projections.history.official import OfficialHistory
from projections.levels.replay import Replay
from projections.levels.variant import Stop
from projections.market.disruptions import spells
from projections.selection.select import Selection


@dataclass
class Run:
    """A replay that pauses at each quarter's end to note its state, and before a selection that looks at the index."""

    history: OfficialHistory
    replay: Replay
    selections: list[Selection] = field(default_factory=list)
    stop: Stop | None = None
    # What the selections asked, and the replay as it stood at each pause.
    asked: Questions = NO_QUESTIONS
    pauses: list[Replay] = field(default_factory=list)
    paused: date = date.min
    # The pauses before the run's own days.
    earlier: list[Replay] = field(default_factory=list)

    @classmethod
    def over(cls, history: OfficialHistory, after: date, through: date, progress: Progress | None) -> Run:
        index = history.index
        reviews = selecting.due(index, after, through)
        since = min([_first_to_replay(index, after), *(each.selection for each in reviews)])
        run, selector = cls._before(history, since), selecting.Selector(index)
        for nth, review in enumerate(reviews):
            if progress:
                progress(f"{index.id}: selecting for {review.rebalance}", nth, len(reviews))
            run.advance(review.selection - DAY, to_the_day=False)
            if run.replay.stop or not run._select(selector, review, after):
                break
        run.asked = selector.asked
        run.advance(through, progress)
        run.selections = [selector.completed(each, run.replay) for each in run.selections]
        return run

    @classmethod
    def _before(cls, history: OfficialHistory, since: date) -> Run:
        """On the eve of a day. After an upgrade or a correction, the quarters on the way have no snapshot."""
        latest = history.snapshot(since - DAY, since - DAY) if since > history.index.start else None
        earlier = cls(history, latest or Replay([], {}))
        earlier.advance(since, to_the_day=False)
        eve = earlier.replay if earlier.replay.stop else history.replay(since - DAY, earlier.replay)
        return cls(history, eve, pauses=[eve], earlier=earlier.pauses)

    def advance(self, through: date, progress: Progress | None = None, *, to_the_day: bool = True) -> None:
        """Without `to_the_day`, only as far as the last quarter's end."""
        reached = _last_day(self.replay) or self.history.index.start - DAY
        years = range(reached.year, through.year + 1)
        quarters = (date(year, month, day) for year in years for month, day in ((3, 31), (6, 30), (9, 30), (12, 31)))
        ends = [each for each in quarters if each < through] + ([through] if to_the_day else [])
        ends = [end for end in ends if end > max(reached, self.paused)]
        for nth, end in enumerate(ends):
            if not self.replay.stop:
                if progress and len(ends) > 1:
                    progress(f"{self.history.index.id}: calculating through {end}", nth, len(ends))
                self.pauses.append(later := self.history.replay(end, self.replay))
                self.replay, self.paused = self.replay.then(later), end

    def _select(self, selector: selecting.Selector, review: Review, after: date) -> bool:
        """Whether the selection could be made. If the days up to it cannot be calculated, that is the reason."""
        index = self.history.index

        @cache
        def replayed() -> Replay:
            # The selection day is replayed twice: for the weights held, and then with the new composition pending.
            self.advance(review.selection - DAY)
            return self.replay if self.replay.stop else self.history.replay(review.selection, self.replay)

        try:
            self.selections.append(selector.select(review, replayed))
        except Stopped as stopped:
            if review.rebalance == index.start or not replayed().stop:
                settle = f"`indexdesk committee propose settle {index.id} --effective {review.rebalance}`"
                message = f"The selection of {review.selection} cannot be made. {stopped}"
                if review.rebalance == index.start:
                    message += " If the inputs begin later, move the rulebook's start."
                message += f" Or the committee settles it: {settle}."
                self.stop = Stop(max(review.selection, index.start, after + DAY), message)
            return False
        self.history = replace(self.history, record=self.history.record.plus(self.selections[-1].events()))
        return True

    def snapshots(self, after: date, last: date, asked: Questions) -> dict[date, bytes]:
        """The states at `last` and at each quarter's end. They vouch for the earlier days, which `asked` these too."""
        by_day = {day: each for each in self.pauses if (day := _last_day(each)) and day <= last}
        if last not in by_day:
            by_day[last] = self.history.replay(last, by_day[max(by_day)] if by_day else None)
        by_day = {day: each for day, each in by_day.items() if day > after}
        by_day |= {day: each for each in self.earlier if (day := _last_day(each)) and day <= after}
        terms = self.history.terms(self.history.record.position, last)
        return {
            day: snapshots.packed(
                by_day[day], merged(by_day[day].asked, asked if day > after else asked.through(day)), terms
            )
            for day in {(day.year, (day.month - 1) // 3): day for day in sorted(by_day) if by_day[day].states}.values()
        }


def _last_day(replay: Replay) -> date | None:
    return max((state.day for state in replay.states.values()), default=None)


def _first_to_replay(index: Index, after: date) -> date:
    """The day after `after` or, in a suspension, its beginning, from which its days are counted."""
    if not any(version.rulebook.disruption.method == "suspend" for version in index.versions):
        return after + DAY
    first = after + DAY
    for spell in sorted(spells(index.known), key=lambda each: each.ends, reverse=True):
        if spell.ends > first - 7 * DAY:
            first = min(first, spell.disruption.since)
    return first
