"""`Desk.committee`: committees, motions, votes and minutes."""

from __future__ import annotations

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from indexdesk.access.clock import Day, day_or, today
from indexdesk.access.open_ledger import AsOf
from indexdesk.desk.base import DeskBase
from indexdesk.importing import rulebooks
from indexdesk.importing.formats.documents import Document
from indexdesk.reports.announcements import announcement, proposed
from indexdesk.workflows.committee import motions
from indexdesk.workflows.committee.effect.shown import MotionEffect, effect_of
from indexdesk.workflows.reading.commits import last_business
from ledger.errors import BadInput
from ledger.events.committees import MinutesTaken
from projections.display import brief
from projections.facts import committees
from projections.facts.committees import Motion, Quorum
from projections.facts.index import Index
from projections.facts.known import Facts
from projections.rows import Rows


class Seat(NamedTuple):
    committee: str
    member: str
    quorum: int


class MotionRow(NamedTuple):
    motion: str
    index: str  # type: ignore[assignment]
    kind: str
    title: str
    state: str
    proposer: str
    proposed: datetime.date
    decided: datetime.date | None
    effective: datetime.date | None
    committee: str


class Vote(NamedTuple):
    member: str
    choice: str
    on: datetime.date


class Minute(NamedTuple):
    on: datetime.date
    text: str


@brief
@dataclass(frozen=True)
class MotionFile:
    """A motion with its confidential part.

    `minuted_by` has who wrote each of the `minutes`. `could_turn` has the members whose missing votes could change the
    result of a count today.
    """

    motion: MotionRow
    terms: str
    votes: Rows[Vote]
    minutes: Rows[Minute]
    rationale: str | None = None
    quorum: Quorum | None = None
    minuted_by: tuple[str, ...] = ()
    could_turn: tuple[str, ...] = ()


class CommitteeDesk:
    def __init__(self, desk: DeskBase) -> None:
        self._desk = desk

    def form(self, committee: str, members: Sequence[str], *, quorum: int | None = None, on: Day | None = None) -> None:
        """The quorum is a majority of the first members unless it is given."""
        day, quorum = day_or(on, today()), len(set(members)) // 2 + 1 if quorum is None else quorum
        self._desk._write("", lambda record: motions.change_seats(record, committee, day, quorum, members, (), True))

    def change(
        self,
        committee: str,
        *,
        joins: Sequence[str] = (),
        leaves: Sequence[str] = (),
        quorum: int | None = None,
        on: Day | None = None,
        reason: str = "",
    ) -> None:
        day = day_or(on, today())
        self._desk._write(
            reason, lambda record: motions.change_seats(record, committee, day, quorum, joins, leaves, False)
        )

    def members(self, *, on: Day | None = None, as_of: AsOf = None) -> Rows[Seat]:
        record, day = self._desk._ledger.read(as_of), day_or(on, today())
        seats = {id_: committees.seats(record, id_, day) for id_ in committees.committee_ids(record)}
        return Rows(
            Seat, (Seat(id_, member, each.quorum) for id_, each in seats.items() for member in sorted(each.members))
        )

    def propose(self, kind: str, index: str, title: str, *, on: Day | None = None, **details: Any) -> str:
        """Record a motion and return its id. With `votes`, from member to choice, it is decided in the same commit.

        `details` are the motion's terms, and any of `rationale`, `proposer`, `committee`, `short_notice`, `erratum`,
        `votes` and `minutes`. An amendment's `changes` are a mapping, or the `Path` of a TOML file.
        """
        given = {name: value for name, value in details.items() if value is not None}
        changes, file = given.get("changes"), None
        if isinstance(changes, Path):
            file = rulebooks.extended(Document.read(changes))
        elif isinstance(changes, Mapping) and "extends" in changes:
            file = rulebooks.extended(Document(changes, "the amendment"))
        given |= {"changes": file.data} if file else {}
        item = Document({"kind": kind, "index": index, "title": title, **given}).validated(motions.Item)
        motion = self._desk._write(
            "", lambda record: motions.propose(record, item, on, self._desk.actor, changes=file)
        )[0]
        self._carry_out([motion])
        return motion

    def meeting(self, minutes: str | Path | Mapping[str, Any], *, on: Day | None = None) -> list[str]:
        """Record a meeting that has been held, from a TOML file: all of its motions, or none."""
        written = Document(minutes) if isinstance(minutes, Mapping) else Document.read(Path(minutes))
        ids = self._desk._write("", lambda record: motions.hold_meeting(record, written, on, self._desk.actor))[0]
        self._carry_out(ids)
        return ids

    def vote(self, motion: str, choice: str, *, member: str | None = None, on: Day | None = None) -> None:
        """`choice` is `for`, `against`, `abstain` or `recuse`. The member is the desk's actor unless named."""
        self._desk._write("", lambda record: motions.vote(record, motion, member or self._desk.actor, choice, on))

    def decide(self, motion: str, *, on: Day | None = None, short_notice: str | None = None) -> str:
        """Count the votes, and return `approved` or `rejected`. The motion's effect goes on record with that."""
        outcome = self._desk._write(
            "", lambda record: motions.decide(record, motion, on, short_notice, self._last_business)
        )[0]
        self._carry_out([motion])
        return outcome

    def withdraw(self, motion: str, *, reason: str = "", on: Day | None = None) -> None:
        self._desk._write(reason, lambda record: motions.withdraw(record, motion, on))

    def minutes(self, motion: str, text: str, *, on: Day | None = None) -> None:
        self._desk._write("", lambda record: motions.take_minutes(record, motion, text, on))

    def motions(self, index: str | None = None, *, as_of: AsOf = None) -> Rows[MotionRow]:
        record = self._desk._ledger.read(as_of)
        index, rows = index and Index(Facts(record), index).id, map(_row, committees.motions(record))
        return Rows(MotionRow, (row for row in rows if index in (None, row.index)))

    def show(self, motion: str, *, as_of: AsOf = None) -> MotionFile:
        found = Motion.of(record := self._desk._ledger.read(as_of), motion)
        votes = Rows(Vote, (Vote(each.member, each.choice, each.on) for each in found.votes))
        minutes = Rows(Minute, (Minute(each.on, each.text) for each in found.minutes))
        return MotionFile(
            _row(found),
            proposed(found.proposal),
            votes,
            minutes,
            found.proposal.rationale,
            committees.quorum_of(record, motion),
            tuple(record.archive.commit(each.position).actor for each in record.catalog(MinutesTaken, motion)),
            () if found.closing else tuple(found.could_turn(record, today())),
        )

    def effect(self, motion: str, *, back_test: bool = True, latest: bool = False, as_of: AsOf = None) -> MotionEffect:
        """What an open motion would change, or what the members had before them when they decided it.

        Nothing is recorded. From the first vote on the figures stay as they were, unless the `latest` are asked for.
        """
        return effect_of(self._desk._ledger.read(as_of), motion, self._last_business, back_test, latest)

    def announcement(self, motion: str, *, as_of: AsOf = None) -> str:
        """The decision for the public: without votes, minutes or names."""
        record = self._desk._ledger.read(as_of)
        found = Motion.of(record, motion)
        if found.closing is None:
            raise BadInput(f"Motion {motion} has not been decided, so there is nothing to announce.")
        return announcement(record, found.proposal, found.closing)

    def _last_business(self, through: int) -> int:
        return last_business(self._desk._ledger.journal, through)

    def _carry_out(self, ids: Sequence[str]) -> None:
        record = self._desk._ledger.read()
        for motion in (Motion.of(record, id_) for id_ in ids):
            if motion.closing and motion.state == "approved" and motion.proposal.terms.kind == "correction":
                self._desk._apply_rulings(motion.proposal.index, motion.closing.on)


def _row(motion: Motion) -> MotionRow:
    each, decided = motion.proposal, motion.closing.on if motion.closing else None
    effective = getattr(each.terms, "effective", None)
    return MotionRow(
        motion.id,
        each.index,
        each.terms.kind,
        each.title,
        motion.state,
        each.proposer,
        each.on,
        decided,
        effective,
        each.committee,
    )
