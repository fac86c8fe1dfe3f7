"""Committees and their motions. The proposer and the voter are whoever sent the request."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field
from starlette.responses import Response

from indexdesk.desk.committee import MotionFile, MotionRow, Seat
from indexdesk.desk.types import Choice, MotionEffect, Terms
from indexdesk.desk.types import Quorum as QuorumOfDecision
from indexdesk.server.answers import answer
from indexdesk.server.api.shared import Body, BodyDay, Day, Done, Pager, gives
from indexdesk.server.guard import routes
from indexdesk.server.state import API, AMotion, CallersDesk, Pinned

router = routes(API, "committee")
Quorum = Annotated[int | None, Field(ge=1, le=10_000)]


class Dated(Body):
    on: BodyDay = None


class Forming(Dated):
    committee: str
    members: list[str]
    quorum: Quorum = None


class Changing(Dated):
    joins: list[str] = Field(default_factory=list)
    leaves: list[str] = Field(default_factory=list)
    quorum: Quorum = None
    reason: str = ""


class Proposal(Dated):
    index: str
    title: str
    terms: Terms
    committee: str | None = None
    short_notice: str | None = None
    erratum: str | None = None
    rationale: str | None = None


class Voting(Dated):
    choice: Choice


class Minutes(Dated):
    text: str


class Deciding(Dated):
    short_notice: str | None = None


class Withdrawal(Dated):
    reason: str = ""


@dataclass(frozen=True)
class PublicMotion:
    motion: MotionRow
    terms: str
    announcement: str | None
    rationale: str | None
    quorum: QuorumOfDecision | None


@dataclass(frozen=True)
class Standing:
    motion: str
    state: str


@router.get("/committees", openapi_extra=gives([Seat]))
def seats(desk: CallersDesk, ledger: Pinned, paged: Pager, on: Day = None) -> Response:
    """Who sits on each committee on a day."""
    return paged(desk.committee.members(on=on, as_of=ledger.position))


@router.post("/committees", openapi_extra=gives(Done, "administrator", commits=True))
def form_committee(desk: CallersDesk, body: Forming) -> Response:
    """Form a committee. Its quorum is a majority unless one is given."""
    desk.committee.form(**dict(body))
    return answer(Done(desk.position))


@router.post("/committees/{committee:id}/changes", openapi_extra=gives(Done, "administrator", commits=True))
def change_committee(desk: CallersDesk, committee: str, body: Changing) -> Response:
    """Change a committee's seats or quorum."""
    desk.committee.change(committee, **dict(body))
    return answer(Done(desk.position))


@router.get("/motions", openapi_extra=gives([MotionRow]))
def motions(desk: CallersDesk, ledger: Pinned, paged: Pager, index: str | None = None) -> Response:
    """Every motion. Unless one is approved, its title, kind and effective day are for the committee and auditors."""
    return paged(desk.committee.motions(index, as_of=ledger.position))


@router.post("/motions", openapi_extra=gives(Standing, "committee", commits=True))
def propose(desk: CallersDesk, body: Proposal) -> Response:
    """Propose a motion."""
    details = body.model_dump(exclude={"terms"}) | body.terms.model_dump()
    return answer(Standing(desk.committee.propose(**details), "open"))


@router.get("/motions/{motion}", openapi_extra=gives(PublicMotion))
def motion(desk: CallersDesk, ledger: Pinned, motion: AMotion) -> Response:
    """A motion without its votes and minutes. Unless it is approved, its text is for the committee and auditors."""
    file = desk.committee.show(motion.id, as_of=ledger.position)
    announcement = desk.committee.announcement(motion.id, as_of=ledger.position) if motion.closed_in else None
    return answer(PublicMotion(file.motion, file.terms, announcement, file.rationale, file.quorum))


@router.get("/motions/{motion}/discussion", openapi_extra=gives(MotionFile, "committee"))
def discussion(desk: CallersDesk, ledger: Pinned, motion: AMotion) -> Response:
    """A motion with its votes and minutes."""
    return answer(desk.committee.show(motion.id, as_of=ledger.position))


@router.get("/motions/{motion}/effect", openapi_extra=gives(MotionEffect, "committee"))
def motion_effect(
    desk: CallersDesk, ledger: Pinned, motion: AMotion, back_test: bool = True, latest: bool = False
) -> Response:
    """What an open motion would change, or what the members had before them when they decided it."""
    return answer(desk.committee.effect(motion.id, back_test=back_test, latest=latest, as_of=ledger.position))


@router.post("/motions/{motion}/votes", openapi_extra=gives(Done, "committee", commits=True))
def vote(desk: CallersDesk, motion: AMotion, body: Voting) -> Response:
    """Cast one's own vote, which is final."""
    desk.committee.vote(motion.id, body.choice, on=body.on)
    return answer(Done(desk.position))


@router.post("/motions/{motion}/minutes", openapi_extra=gives(Done, "committee", commits=True))
def take_minutes(desk: CallersDesk, motion: AMotion, body: Minutes) -> Response:
    """Add to a motion's confidential minutes."""
    desk.committee.minutes(motion.id, body.text, on=body.on)
    return answer(Done(desk.position))


@router.post("/motions/{motion}/decision", openapi_extra=gives(Standing, "committee", commits=True))
def decide(desk: CallersDesk, motion: AMotion, body: Deciding) -> Response:
    """Count the votes, and carry the motion out if it is approved."""
    return answer(Standing(motion.id, desk.committee.decide(motion.id, **dict(body))))


@router.post("/motions/{motion}/withdrawal", openapi_extra=gives(Standing, "committee", commits=True))
def withdraw(desk: CallersDesk, motion: AMotion, body: Withdrawal) -> Response:
    """End a motion that is still open."""
    desk.committee.withdraw(motion.id, **dict(body))
    return answer(Standing(motion.id, "withdrawn"))
