"""The basis of an index's official history: the record, read in the light of its decisions on corrections."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

from ledger.events.indices import Cause, CorrectionDecided, LevelsPublished, Line
from ledger.record import Record
from ledger.rulebook.policies import Remedy
from projections.facts.calendars import DAY
from projections.facts.index import Index, Version
from projections.facts.known import Facts, SetAside
from projections.facts.publications import last_published
from projections.history import dependencies, snapshots
from projections.levels.period import read_period
from projections.levels.replay import Replay, States, calculate_period
from projections.levels.variant import Stop

_START = Cause(0, "event")


class Decision(NamedTuple):
    """Facts that arrived after the index had published `through` that day, and what it does about them."""

    causes: tuple[Cause, ...]
    treatment: Remedy
    through: date


@dataclass(frozen=True)
class OfficialHistory:
    """With no decisions, this is the `corrected` view: all that is known now, as if it had been known in time."""

    record: Record
    id: str
    decisions: tuple[Decision, ...] = ()

    @classmethod
    def decided(cls, record: Record, id_: str) -> OfficialHistory:
        """Every decision on record is honoured, and every fact that none speaks of is admitted."""
        entries = record.entries(CorrectionDecided, id_)
        return cls(record, id_, tuple(Decision(each.causes, each.treatment, each.through) for _, each in entries))

    @classmethod
    def official(cls, record: Record, id_: str) -> OfficialHistory:
        """What the published days rest on. Late facts that are yet to be judged stay out."""
        return cls.decided(record, id_).deciding(late_facts(record, id_), "leave")

    def deciding(self, causes: Iterable[Cause], treatment: Remedy) -> OfficialHistory:
        causes, through = tuple(causes), last_published(self.record, self.id)
        return (
            replace(self, decisions=(*self.decisions, Decision(causes, treatment, through)))
            if causes and through
            else self
        )

    def onward(self) -> OfficialHistory:
        """The basis of the state that the index continues from, which has every correction that went forward."""
        as_restated = (
            each._replace(treatment="restate") if each.treatment == "forward" else each for each in self.decisions
        )
        return replace(self, decisions=tuple(as_restated))

    @cached_property
    def index(self) -> Index:
        """The index as it goes on from here."""
        return Index(self.known(date.max, date.max), self.id)

    def known(self, day: date, through: date, *, for_quantities: bool = False) -> Facts:
        """What counts on `day`, in a replay that ends with `through`."""
        hidden: dict[Cause, SetAside] = {}
        for causes, treatment, last in self.decisions:
            # A correction that went forward has no part in the days that it left standing, and a full one after.
            stood = treatment == "leave" or (treatment == "forward" and through <= last)
            if stood or (treatment == "restate-levels" and for_quantities and day <= last):
                hidden |= dict.fromkeys(causes, SetAside(last, standing=day <= last))
        key = frozenset(hidden.items())
        return self._known.setdefault(key, Facts(self.record, hidden))

    def replay(
        self, through: date, resume: States | None = None, closed_through: date = date.max, *, since: date = date.min
    ) -> Replay:
        """The days through `through`: from the start, or from where an earlier replay of this basis ended.

        A caller that needs only the days from `since` lets it begin at a snapshot before that day.
        Days after `closed_through` are a preview, on which a missing close is no disruption.
        """
        memory = self.memory
        if resume is None and since > self.index.start and self._honours_every_decision:
            resume = snapshots.latest(self.record, self.id, min(since - DAY, through), memory)
        states, periods = resume or {}, []
        first = max((state.day + DAY for state in states.values()), default=self.index.start)
        for last in self._period_ends(first, through):
            quantities, values = self.known(last, through, for_quantities=True), self.known(last, through)
            index = Index(quantities, self.id)
            if index.days(first, min(last, first + 31 * DAY)) or index.days(first, last):
                inputs = read_period(
                    index.rulebook(first), quantities, values, min(last, index.ends), states.values(), closed_through
                )
                periods.append(period := calculate_period(inputs, states, memory))
                if period.stop:
                    break
                states = period.states
            first = last + DAY
        return Replay(periods, states, resume or {})

    def replays(self, through: date, *, unsettled_only: bool = False) -> Replays:
        """Each day by the replay that it is official in. Corrections that went forward make that more than one.

        With `unsettled_only`, it may leave out days on which no fact recorded since their close has a bearing.
        """
        ends = sorted(
            {each.through for each in self.decisions if each.treatment == "forward" and each.through < through}
        )
        since = date.max if unsettled_only else date.min
        return Replays([(end, self.replay(end, since=since)) for end in (*ends, through)])

    @cached_property
    def _known(self) -> dict[frozenset[tuple[Cause, SetAside]], Facts]:
        return {}

    @property
    def memory(self) -> int:
        return max(version.rulebook.memory() for version in self._every_version)

    @property
    def _honours_every_decision(self) -> bool:
        return len(self.decisions) >= len(self.record.catalog(CorrectionDecided, self.id))

    @cached_property
    def _every_version(self) -> list[Version]:
        return Index(Facts(self.record), self.id).versions

    def _period_ends(self, first: date, through: date) -> list[date]:
        ends = {each.through for each in self.decisions if each.treatment in ("leave", "restate-levels")}
        ends |= {version.effective - DAY for version in self._every_version[1:]}
        return [*sorted(end for end in ends if first <= end < through), through] if first <= through else []


@dataclass(frozen=True)
class Replays:
    parts: list[tuple[date, Replay]]

    @property
    def stop(self) -> Stop | None:
        return min((replay.stop for _, replay in self.parts if replay.stop), default=None)

    def pieces(self) -> Iterator[tuple[date, Replay]]:
        """Each replay, and the day after which it is the official one."""
        return zip([date.min, *(end for end, _ in self.parts)], (replay for _, replay in self.parts), strict=False)

    def covers(self, day: date) -> bool:
        """Whether a day was replayed, rather than taken as settled."""
        replay = next((replay for end, replay in self.parts if day <= end), None)
        return replay is not None and all(state.day < day for state in replay.resumed.values())

    def lines(self) -> list[Line]:
        return [line for after, replay in self.pieces() for line in replay.lines(after)]


def late_facts(record: Record, id_: str) -> list[Cause]:
    """The commits, oldest first, that speak of a published day and that the index has not yet been judged against."""
    through = last_published(record, id_)
    if through is None:
        return []
    entries = record.catalog(LevelsPublished, id_, first=through)
    decisions = record.catalog(CorrectionDecided, id_)
    # A day is published only when nothing is open, and corrections are decided oldest first.
    restating = {entry.position for entry in decisions}
    settled = max(
        (Cause(entry.position, "event") for entry in entries if entry.position not in restating), default=_START
    )
    for _, decision in record.fetch(
        CorrectionDecided, [entry for entry in decisions if entry.position > settled.position]
    ):
        settled = max(settled, *decision.causes)

    late = dependencies.catalog(record, id_, settled.position - 1, through)
    causes = {Cause(entry.position, kind.CLASS) for kind, entry in late if kind.CLASS}
    return sorted(cause for cause in causes if cause > settled)
