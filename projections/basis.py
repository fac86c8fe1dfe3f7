"""The basis of an index's official history: the record, read in the light of its decisions on corrections."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

from ledger.events import TOPICS
from ledger.events.blocks import Block
from ledger.events.indices import Cause, Compositions, CorrectionDecided, LevelsPublished, Line
from ledger.events.rulings import MemberChanges
from ledger.record import Record
from ledger.rulebook.policies import Remedy
from projections.calendars import DAY
from projections.index import Index, Version, index_ids
from projections.known import Hidden, Known
from projections.levels.replay import Leg, Replay, States
from projections.levels.stage import Stage
from projections.levels.track import Stop
from projections.publications import last_published

_START = Cause(0, "event")


class Decision(NamedTuple):
    """Facts that arrived after the index had published `through` that day, and what it does about them."""

    causes: tuple[Cause, ...]
    treatment: Remedy
    through: date


@dataclass(frozen=True)
class Basis:
    """With no decisions, this is the `corrected` view: all that is known now, as if it had been known in time."""

    record: Record
    id: str
    decisions: tuple[Decision, ...] = ()

    @classmethod
    def decided(cls, record: Record, id_: str) -> Basis:
        """Every decision on record is honoured, and every fact that none speaks of is admitted."""
        entries = record.entries(CorrectionDecided, id_)
        return cls(record, id_, tuple(Decision(each.causes, each.treatment, each.through) for _, each in entries))

    @classmethod
    def official(cls, record: Record, id_: str) -> Basis:
        """What the published days rest on. Late facts that are yet to be judged stay out."""
        return cls.decided(record, id_).deciding(late_facts(record, id_), "leave")

    def deciding(self, causes: Iterable[Cause], treatment: Remedy) -> Basis:
        causes, through = tuple(causes), last_published(self.record, self.id)
        return (
            replace(self, decisions=(*self.decisions, Decision(causes, treatment, through)))
            if causes and through
            else self
        )

    @cached_property
    def index(self) -> Index:
        """The index as it goes on from here."""
        return Index(self.known(date.max, date.max), self.id)

    def known(self, day: date, through: date, *, for_quantities: bool = False) -> Known:
        """What counts on `day`, in a replay that ends with `through`."""
        hidden: dict[Cause, Hidden] = {}
        for causes, treatment, last in self.decisions:
            # A correction that went forward has no part in the days that it left standing, and a full one after.
            stood = treatment == "leave" or (treatment == "forward" and through <= last)
            if stood or (treatment == "restate-levels" and for_quantities and day <= last):
                hidden |= dict.fromkeys(causes, Hidden(last, standing=day <= last))
        key = frozenset(hidden.items())
        return self._known.setdefault(key, Known(self.record, hidden))

    def replay(self, through: date, resume: States | None = None, closed_through: date = date.max) -> Replay:
        """The days through `through`, from the start or from where an earlier replay of this basis ended.

        Days after `closed_through` are a preview, on which a missing close is no disruption.
        """
        states, legs = resume or {}, []
        first = max((state.day + DAY for state in states.values()), default=self.index.start)
        memory = max(version.rulebook.memory() for version in self._every_version)
        for last in self._stage_ends(first, through):
            quantities, values = self.known(last, through, for_quantities=True), self.known(last, through)
            index = Index(quantities, self.id)
            if index.days(first, last):
                stage = Stage(
                    index.rulebook(first), quantities, values, min(last, index.ends), states.values(), closed_through
                )
                legs.append(leg := Leg(stage, states, memory))
                if leg.stop:
                    break
                states = leg.states
            first = last + DAY
        return Replay(legs, states)

    def history(self, through: date) -> History:
        """Each day by the replay that it is official in. Corrections that went forward make that more than one."""
        ends = sorted(
            {each.through for each in self.decisions if each.treatment == "forward" and each.through < through}
        )
        return History([(end, self.replay(end)) for end in (*ends, through)])

    @cached_property
    def _known(self) -> dict[frozenset[tuple[Cause, Hidden]], Known]:
        return {}

    @cached_property
    def _every_version(self) -> list[Version]:
        return Index(Known(self.record), self.id).versions

    def _stage_ends(self, first: date, through: date) -> list[date]:
        ends = {each.through for each in self.decisions if each.treatment in ("leave", "restate-levels")}
        ends |= {version.effective - DAY for version in self._every_version[1:]}
        return [*sorted(end for end in ends if first <= end < through), through] if first <= through else []


@dataclass(frozen=True)
class History:
    parts: list[tuple[date, Replay]]

    @property
    def stop(self) -> Stop | None:
        return min((replay.stop for _, replay in self.parts if replay.stop), default=None)

    def pieces(self) -> Iterator[tuple[date, Replay]]:
        """Each replay, and the day after which it is the official one."""
        return zip([date.min, *(end for end, _ in self.parts)], (replay for _, replay in self.parts), strict=False)

    def lines(self) -> list[Line]:
        return [line for after, replay in self.pieces() for line in replay.lines(after)]


def late_facts(record: Record, id_: str) -> list[Cause]:
    """The commits, oldest first, that speak of a published day and that the index has not yet been judged against."""
    cards = record.cards(LevelsPublished, id_)
    if not cards:
        return []
    through = max(card.filing.last for card in cards)
    decisions = record.cards(CorrectionDecided, id_)
    # A day is published only when nothing is open, and corrections are decided oldest first.
    restating = {card.position for card in decisions}
    settled = max((Cause(card.position, "event") for card in cards if card.position not in restating), default=_START)
    for _, decision in record.fetch(
        CorrectionDecided, [card for card in decisions if card.position > settled.position]
    ):
        settled = max(settled, *decision.causes)

    causes = set()
    for kind in TOPICS.values():
        if kind.CLASS is None:
            continue
        subjects = (
            underlying(record, id_) if kind is LevelsPublished else [None] if issubclass(kind, Block) else ["", id_]
        )
        for subject in subjects:
            cards = record.cards(kind, subject, last=through, after=settled.position - 1)
            causes |= {Cause(card.position, kind.CLASS) for card in cards}
    return sorted(cause for cause in causes if cause > settled)


def underlying(record: Record, id_: str) -> list[str]:
    """The other indices of this ledger whose levels an index has ever held or read."""
    others = set(index_ids(record)) - {id_}
    if not others:
        return []
    named = {
        member for _, batch in record.entries(Compositions, id_) for each in batch.facts for member in each.members
    }
    named |= {each.entrant for _, batch in record.entries(MemberChanges, id_) for each in batch.facts if each.entrant}
    return sorted({name.partition(":")[0] for name in named} & others)
