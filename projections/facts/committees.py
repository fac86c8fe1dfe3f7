"""Who sits on a committee, and how each motion stands."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from ledger.errors import BadInput
from ledger.events.committees import (
    Choice,
    CommitteeChanged,
    MinutesTaken,
    MotionClosed,
    MotionProposed,
    Outcome,
    VoteCast,
)
from ledger.record import Record


class Seats(NamedTuple):
    members: frozenset[str]
    quorum: int


def committee_ids(record: Record) -> list[str]:
    return sorted({entry.scope.subject for entry in record.catalog(CommitteeChanged)})


def seats(record: Record, committee: str, day: date) -> Seats:
    changes = [change for _, change in record.entries(CommitteeChanged, committee)]
    if not changes:
        raise BadInput(f"There is no committee {committee}. Form it with `indexdesk committee form`.")
    members, quorum = frozenset[str](), changes[0].quorum or 1
    for change in changes:
        if change.on <= day:
            members, quorum = (members | {*change.joins}) - {*change.leaves}, change.quorum or quorum
    return Seats(members, quorum)


class Quorum(NamedTuple):
    """Who sat when a motion was decided, how many had to take part, and how many did. It tells nobody's choice.

    `cast` includes recusals. `counted` is None only for a decision of release 0.1 whose votes may not be read.
    """

    seats: tuple[str, ...]
    needed: int
    cast: int
    counted: int | None

    def __str__(self) -> str:
        sat = f"{len(self.seats)} seat(s), a quorum of {self.needed}"
        if self.counted is None:
            return f"{sat}, {self.cast} vote(s) cast, of which any recusal did not count"
        return f"{sat}, {self.counted} vote(s) counted"


def quorum_of(record: Record, motion: str, *, read_votes: bool = True) -> Quorum | None:
    """None unless the motion's votes have been counted."""
    for position, closing in record.entries(MotionClosed, motion):
        if closing.outcome != "withdrawn":
            # A change of seats later on the same day has no bearing on it.
            sat = seats(record.at(position), record.entries(MotionProposed, motion)[0].event.committee, closing.on)
            counted = Motion.of(record, motion).counted if closing.counted is None and read_votes else closing.counted
            return Quorum(tuple(sorted(sat.members)), sat.quorum, len(record.catalog(VoteCast, motion)), counted)
    return None


@dataclass(frozen=True)
class Motion:
    proposal: MotionProposed
    votes: list[VoteCast]
    minutes: list[MinutesTaken]
    closing: MotionClosed | None

    @classmethod
    def of(cls, record: Record, id_: str) -> Motion:
        proposals, closings = record.entries(MotionProposed, id_), record.entries(MotionClosed, id_)
        if not proposals:
            raise BadInput(f"There is no motion {id_}. `indexdesk committee motions` lists them.")
        votes = [vote for _, vote in record.entries(VoteCast, id_)]
        minutes = [each for _, each in record.entries(MinutesTaken, id_)]
        return cls(proposals[0].event, votes, minutes, closings[0].event if closings else None)

    @property
    def id(self) -> str:
        return self.proposal.motion

    @property
    def state(self) -> str:
        return self.closing.outcome if self.closing else "open"

    @property
    def counted(self) -> int:
        """A member who is recused does not count toward the quorum."""
        return sum(vote.choice != "recuse" for vote in self.votes)

    def require_open(self, on: date) -> None:
        if self.closing:
            raise BadInput(f"Motion {self.id} was {self.closing.outcome} on {self.closing.on}.")
        if on < self.proposal.on:
            raise BadInput(f"Motion {self.id} was not proposed until {self.proposal.on}.")

    def vote(self, record: Record, member: str, choice: Choice, on: date) -> VoteCast:
        self.require_open(on)
        committee = self.proposal.committee
        if member not in seats(record, committee, on).members:
            changes = record.entries(CommitteeChanged, committee)
            joins = [change.on for _, change in changes if member in change.joins and change.on > on]
            since = f" The seat dates from {joins[0]}." if joins else ""
            raise BadInput(f"{member} is not a member of {committee} on {on}, and so cannot vote.{since}")
        if earlier := next((vote for vote in self.votes if vote.member == member), None):
            raise BadInput(f"{member} has already voted on motion {self.id}, on {earlier.on}.")
        return VoteCast(motion=self.id, on=on, member=member, choice=choice)

    def could_turn(self, record: Record, on: date) -> list[str]:
        """The members who have not voted, if the motion has its quorum and their votes could change the result."""
        members, quorum = seats(record, self.proposal.committee, on)
        missing = sorted(members - {vote.member for vote in self.votes})
        tally = Counter(vote.choice for vote in self.votes)
        lead = tally["for"] - tally["against"]
        return missing if self.counted >= quorum and lead - len(missing) <= 0 < lead + len(missing) else []

    def outcome(self, record: Record, on: date) -> Outcome:
        """Carried by more votes for than against."""
        self.require_open(on)
        if later := [vote.on for vote in self.votes if vote.on > on]:
            raise BadInput(f"Motion {self.id} cannot be decided on {on}: a vote was cast on {max(later)}.")
        quorum = seats(record, self.proposal.committee, on).quorum
        tally = Counter(vote.choice for vote in self.votes)
        if self.counted < quorum:
            raise BadInput(f"Motion {self.id} has no quorum: {self.counted} member(s) took part, and {quorum} must.")
        if tally["for"] <= tally["against"]:
            return "rejected"
        if {vote.member for vote in self.votes if vote.choice == "for"} == {self.proposal.proposer}:
            raise BadInput(f"{self.proposal.proposer} proposed motion {self.id} and cannot approve it alone.")
        return "approved"


def motions(record: Record) -> list[Motion]:
    return [Motion.of(record, entry.scope.subject) for entry in record.catalog(MotionProposed)]
