"""An index's official history: the record, read in the light of the index's decisions on corrections."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

from ledger.events import TOPICS
from ledger.events.actions import Actions, Treatments
from ledger.events.indices import Cause, CorrectionDecided, LateFact, Line, Readmitted
from ledger.events.reference import ReferencePrices
from ledger.events.rulings import Amendment, Amendments
from ledger.questions import QuestionLog, Questions, merged
from ledger.record import Record
from ledger.rulebook.policies import Remedy
from projections.facts.calendars import DAY
from projections.facts.index import Index
from projections.facts.known import Facts, SetAside
from projections.facts.publications import (
    LineKey,
    absent,
    by_key,
    differences,
    last_close,
    last_published,
    official,
    says_the_same,
    withdrawn_from,
)
from projections.history.snapshots import Snapshots
from projections.levels.period import read_period
from projections.levels.replay import Replay, calculate_period
from projections.levels.variant import Stop

Change = tuple[Line, Line]
_ADJUST_PRICES = Actions.TOPIC, Treatments.TOPIC, ReferencePrices.TOPIC


class Decision(NamedTuple):
    """What an index does about facts that arrived after it had published `through` that day.

    The fields are those of `CorrectionDecided`. `miscalculated` has the lines that a calculation error leaves.
    """

    causes: tuple[Cause, ...]
    treatment: Remedy
    through: date
    set_aside: tuple[LateFact, ...] | None = ()
    readmits: tuple[Readmitted, ...] = ()
    miscalculated: tuple[Change, ...] | None = None

    def admits(self, through: date) -> bool:
        """Whether a replay that ends on `through` uses the late facts. After `forward`, only one of later days does."""
        return self.treatment == "restate" or (self.treatment == "forward" and through > self.through)

    def sets_aside(self, day: date, for_quantities: bool) -> tuple[LateFact, ...] | None:
        """Under `restate-levels`, an action that the shares did not follow must not adjust a carried price either."""
        if self.treatment != "restate-levels" or (for_quantities and day <= self.through):
            return self.set_aside
        actions = (each for each in self.set_aside or () if each.topic in _ADJUST_PRICES)
        return tuple(actions) if day <= self.through else ()


@dataclass(frozen=True)
class OfficialHistory:
    """With no decisions, this is the `corrected` view: all that is known now, as if it had been known in time.

    Nothing that the `unjudged` causes say counts. A `fresh` history uses no snapshot.
    """

    record: Record
    id: str
    decisions: tuple[Decision, ...] = ()
    unjudged: tuple[Cause, ...] = ()
    fresh: bool = False

    @classmethod
    def decided(cls, record: Record, id_: str) -> OfficialHistory:
        """Every decision on record is honoured, and every fact that none speaks of is admitted."""
        withdrawn, decisions = withdrawn_from(record, id_), []
        for position, each in record.entries(CorrectionDecided, id_):
            through = min(each.through, withdrawn(position) - DAY)
            stand = (change for change in each.changes if each.treatment == "forward" and change[0].day <= through)
            miscalculated = tuple(stand) if each.calculation_error else None
            decisions.append(
                Decision(each.causes, each.treatment, through, each.set_aside, each.readmits, miscalculated)
            )
        return cls(record, id_, tuple(decisions))

    @classmethod
    def settled(cls, record: Record, id_: str) -> OfficialHistory:
        """What the published days rest on: the record as it stood at the index's last close or decision."""
        position, waiting = _last_settled(record, id_)
        return replace(cls.decided(record, id_), record=record.at(position), unjudged=waiting)

    def deciding(self, decision: Decision) -> OfficialHistory:
        return replace(self, decisions=(*self.decisions, decision))

    def without(self, causes: Iterable[Cause]) -> OfficialHistory:
        return replace(self, unjudged=(*self.unjudged, *causes))

    def onward(self) -> OfficialHistory:
        """The history that the index continues from, which has every correction that went forward."""
        admitted = (each._replace(treatment="restate") if each.admits(date.max) else each for each in self.decisions)
        return self if (decisions := tuple(admitted)) == self.decisions else replace(self, decisions=decisions)

    @cached_property
    def index(self) -> Index:
        """The index as it goes on from here."""
        return Index(self.known(date.max, date.max), self.id)

    def known(self, day: date, through: date, *, for_quantities: bool = False) -> Facts:
        """What counts on `day`, in a replay that ends with `through`."""
        hidden: dict[Cause, SetAside] = {}
        for each in self.decisions:
            if each.admits(through):
                for position, label in each.readmits:
                    if old := hidden.get(cause := Cause(position, "event")):
                        hidden[cause] = replace(old, readmitted=old.readmitted | {label})
            elif (facts := each.sets_aside(day, for_quantities)) != ():
                hidden |= dict.fromkeys(each.causes, SetAside(each.through, facts, day <= each.through))
        return Facts(self.record, hidden | dict.fromkeys(self.unjudged, SetAside()))

    def replay(
        self, through: date, resume: Replay | None = None, closed_through: date = date.max, *, since: date = date.min
    ) -> Replay:
        """The days through `through`: from the start, or from where an earlier replay of this history ended.

        A caller that needs only the days from `since` lets it begin at a snapshot before that day.
        Days after `closed_through` are a preview, on which a missing close is no disruption.
        """
        if resume is None and since > self.index.start:
            resume = self.snapshot(min(since - DAY, through), through)
        resume = resume or Replay([], {})
        states, periods, log = resume.states, [], QuestionLog(resume.asked)
        record = self.record.noting(log)
        first = max((state.day + DAY for state in states.values()), default=self.index.start)
        for last in self._period_ends(first, through):
            hidden = (self.known(last, through, for_quantities=each).hidden for each in (True, False))
            quantities, values = (Facts(record, each) for each in hidden)
            index = Index(quantities, self.id)
            if index.days(first, min(last, first + 31 * DAY)) or index.days(first, last):
                values = quantities if values.hidden == quantities.hidden else values
                inputs = read_period(
                    index.rulebook(first),
                    quantities,
                    values,
                    first,
                    min(last, index.ends),
                    states.values(),
                    closed_through,
                )
                periods.append(period := calculate_period(inputs, states, self.memory))
                if period.stop:
                    break
                states = period.states
            first = last + DAY
        return Replay(periods, states, resume.states, log.questions())

    def replays(self, through: date, since: date = date.min) -> Replays:
        """Each day by the replay that it is official in. Corrections that went forward make that more than one."""
        ends = {each.through for each in self.decisions if each.treatment == "forward" and each.through < through}
        return self._replays((end, since) for end in (*sorted(ends), through))

    def replays_like(self, other: Replays) -> Replays:
        """Of at least the days that were replayed for another history of this index."""
        return self._replays((end, _first_replayed(replay)) for end, replay in other.parts)

    def snapshot(self, day: date, through: date, *, earliest: date = date.min) -> Replay | None:
        """The latest state from `earliest` to `day` that a replay of this history through `through` passes through."""
        if self.fresh:
            return None
        return self._snapshots.latest(earliest, day, lambda position: self.terms(position, through))

    def terms(self, position: int, through: date) -> str:
        """A key for the decisions on the statements up to a position. A snapshot holds only under the same key.

        A calculation error counts wherever it stands, since it discredits every earlier snapshot.
        """
        decided = [
            (each.causes, each.readmits, each.admits(through) or (each.treatment, each.through))
            for each in self.decisions
            if each.miscalculated is not None
            or any(cause.position <= position for cause in (each.readmits if each.admits(through) else each.causes))
        ]
        return repr((self.memory, decided, [cause for cause in self.unjudged if cause.position <= position]))

    @cached_property
    def memory(self) -> int:
        """How many days' baskets a volatility control may ever look back on."""
        rulebooks = [self.index.versions[0].rulebook, *(each.rulebook for each in self._amendments)]
        return max(rulebook.memory() for rulebook in rulebooks)

    @cached_property
    def _snapshots(self) -> Snapshots:
        return Snapshots(self.record, self.id)

    @cached_property
    def _amendments(self) -> list[Amendment]:
        """Rescinded ones too, since a decision may keep them in force for the published days."""
        return [each for _, batch in self.record.entries(Amendments, self.id) for each in batch.facts]

    def _period_ends(self, first: date, through: date) -> list[date]:
        ends = {each.through for each in self.decisions if each.treatment in ("leave", "restate-levels")}
        ends |= {each.effective - DAY for each in self._amendments}
        return [*sorted(end for end in ends if first <= end < through), through] if first <= through else []

    def _replays(self, spans: Iterable[tuple[date, date]]) -> Replays:
        stand = [change for each in self.decisions for change in each.miscalculated or ()]
        return Replays([(end, self.replay(end, since=since)) for end, since in spans], stand)


@dataclass(frozen=True)
class Replays:
    """Each replay with the last day that is official in it, and the miscalculated lines that were let stand."""

    parts: list[tuple[date, Replay]]
    miscalculated: list[Change]

    @property
    def stop(self) -> Stop | None:
        return min((replay.stop for _, replay in self.parts if replay.stop), default=None)

    @property
    def asked(self) -> Questions:
        return merged(*(replay.asked for _, replay in self.parts))

    def pieces(self) -> Iterator[tuple[date, Replay]]:
        """Each replay, and the day after which it is the official one."""
        return zip([date.min, *(end for end, _ in self.parts)], (replay for _, replay in self.parts), strict=False)

    def covers(self, day: date) -> bool:
        """Whether a day was replayed, rather than taken from a snapshot."""
        return next((day >= _first_replayed(replay) for end, replay in self.parts if day <= end), False)

    def lines(self) -> dict[LineKey, Line]:
        lines = by_key(line for after, replay in self.pieces() for line in replay.lines(after))
        for published, right in reversed(self.miscalculated):
            key = right.day, right.variant
            if says_the_same(lines.get(key) or absent(key), right):
                lines[key] = published
        return lines

    def departures(self, record: Record, id_: str) -> list[Change]:
        """Each official line that these replays do not give, with the line that they do."""
        published = official(record, id_, min(_first_replayed(replay) for _, replay in self.parts))
        return [change for change in differences(published, self.lines()) if self.covers(change[0].day)]


def _first_replayed(replay: Replay) -> date:
    return max((state.day + DAY for state in replay.resumed.values()), default=date.min)


def _last_settled(record: Record, id_: str) -> tuple[int, tuple[Cause, ...]]:
    """The position of an index's last close or decision, and the causes before it that it left to be judged."""
    if last_published(record, id_) is None:
        return record.position, ()
    closed, decisions = last_close(record, id_), record.catalog(CorrectionDecided, id_)
    if not decisions or decisions[-1].position < closed:
        return closed, ()
    [(position, decision)] = record.fetch(CorrectionDecided, decisions[-1:])
    if decision.waiting is not None:
        return position, decision.waiting
    last = max(decision.causes)
    later = {
        Cause(entry.position, kind.CLASS)
        for kind in TOPICS.values()
        if kind.CLASS
        for entry in record.at(position - 1).catalog(kind, after=last.position - 1)
    }
    return position, tuple(sorted(cause for cause in later if cause > last))
