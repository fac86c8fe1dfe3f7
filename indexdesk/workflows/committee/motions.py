"""A committee's business: its members, and each motion from proposal to decision."""

from __future__ import annotations

import datetime
import secrets
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, get_args

from pydantic import ConfigDict, Field

from indexdesk.access.clock import Day, day_of, decision_day
from indexdesk.access.open_ledger import Draft
from indexdesk.importing.formats.documents import Document
from indexdesk.workflows.committee.effect.shown import LastBusiness, for_the_record
from indexdesk.workflows.committee.rulings import effects
from ledger.errors import BadInput
from ledger.events.committees import (
    Choice,
    CommitteeChanged,
    Correct,
    ForTheRecord,
    MinutesTaken,
    MotionClosed,
    MotionProposed,
    Terms,
    VoteCast,
    WithdrawDays,
)
from ledger.events.event import Event
from ledger.record import Record
from ledger.values import Frozen, Id, Text
from projections.facts.committees import Motion, committee_ids, motions, seats
from projections.facts.index import Index
from projections.facts.known import Facts
from projections.facts.publications import last_published
from projections.history.corrections import oldest_open


class Item(Frozen):
    """One motion as it is written down. The keys that are not listed here are its terms."""

    model_config = ConfigDict(extra="allow", str_strip_whitespace=True)

    index: Id
    title: Text
    rationale: Text | None = None
    proposer: Id | None = None
    committee: Id | None = None
    short_notice: Text | None = None
    erratum: Text | None = None
    votes: dict[Id, Choice] = Field(default_factory=dict)
    minutes: Text | None = None


class Meeting(Frozen):
    on: datetime.date | None = None
    committee: Id | None = None
    motion: Annotated[list[Item], Field(min_length=1)]


# The terms of each kind of motion.
KINDS: dict[str, type[Terms]] = {
    kind: model for model in get_args(get_args(Terms)[0]) for kind in get_args(model.model_fields["kind"].annotation)
}


def change_seats(
    record: Record,
    committee: str,
    on: datetime.date,
    quorum: int | None,
    joins: Sequence[str],
    leaves: Sequence[str],
    forms: bool,
) -> Draft[None]:
    fields = {"committee": committee, "on": on, "quorum": quorum, "joins": joins, "leaves": leaves}
    change = Document(fields).validated(CommitteeChanged)
    if forms and committee in committee_ids(record):
        raise BadInput(f"The committee {committee} exists already. Change it with `indexdesk committee change`.")
    members = frozenset[str]() if forms else seats(record, committee, on).members
    latest = max((each.on for _, each in record.entries(CommitteeChanged, committee)), default=on)
    if on < latest:
        raise BadInput(f"{committee} last changed on {latest}. A change cannot be dated before that.")
    if wrong := sorted((members & {*joins}) | ({*leaves} - members)):
        raise BadInput(f"On {on}, {wrong[0]} is {'already' if wrong[0] in members else 'not'} a member of {committee}.")
    _require_no_later_business(record, change)
    after = seats(record.plus([change]), committee, on)
    if after.quorum > len(after.members):
        raise BadInput(
            f"{committee} would have {len(after.members)} member(s), too few for a quorum of {after.quorum}."
        )
    if not (joins or leaves or quorum):
        raise BadInput("Name someone who joins or leaves, or a new quorum.")
    return Draft([change], f"{'Formed' if forms else 'Changed'} the committee {committee}", None)


def propose(
    record: Record,
    item: Item,
    on: Day | None,
    actor: str,
    written: Document | None = None,
    changes: Document | None = None,
) -> Draft[str]:
    """An item that comes with its votes is decided at once.

    `written` is where the item stands, and `changes` where an amendment's keys do, if they come from a file.
    """
    terms = _terms((written or Document({})).part(item.model_extra or {}))
    index = Index(Facts(record), item.index)
    day = _day(record, index.id, terms, on)
    if isinstance(terms, Correct) and terms.commit is None and (correction := oldest_open(record, index.id)):
        # Votes are cast on this correction, not on whichever is the oldest by the time they are counted.
        terms = terms.model_copy(update={"commit": correction.causes[0].position})
    id_ = f"M{len(record.catalog(MotionProposed)) + 1}"
    proposal = MotionProposed(
        motion=id_,
        on=day,
        committee=_committee(record, index, item.committee, day),
        index=index.id,
        proposer=item.proposer or actor,
        title=item.title,
        terms=terms,
        short_notice=item.short_notice,
        erratum=item.erratum,
        rationale=item.rationale,
        salt=secrets.token_hex(16),
    )
    effects(record, proposal, day, item.short_notice, changes)
    events: list[Event] = [proposal]
    for member, choice in item.votes.items():
        events += vote(record.plus(events), id_, member, choice, day).events
    if item.minutes:
        events.append(MinutesTaken(motion=id_, on=day, text=item.minutes))
    if not item.votes:
        return Draft(events, f"Proposed motion {id_} on {index.id}", id_)
    decision = decide(record.plus(events), id_, day, None)
    return Draft([*events, *decision.events], decision.summary, id_)


def hold_meeting(record: Record, written: Document, on: Day | None, actor: str) -> Draft[list[str]]:
    meeting = written.validated(Meeting)
    events: list[Event] = []
    drafts, problems = [], []
    for nth, item in enumerate(meeting.motion):
        item = item.model_copy(update={"committee": item.committee or meeting.committee})
        place = written.part({}, "motion", nth)
        changes = place.part({}, "changes") if written.name else None
        try:
            drafts.append(propose(record.plus(events), item, on or meeting.on, actor, place, changes))
            events += drafts[-1].events
        except BadInput as error:
            problems += [each if each.file else place.problem(each.cause) for each in error.problems]
    if problems:
        raise BadInput(problems)
    return Draft(events, "; ".join(draft.summary for draft in drafts), [draft.result for draft in drafts])


def vote(record: Record, id_: str, member: str, choice: str, on: Day | None) -> Draft[None]:
    motion, day = Motion.of(record, id_), decision_day(on)
    checked = Document({"motion": id_, "on": day, "member": member, "choice": choice}).validated(VoteCast)
    return Draft([motion.vote(record, member, checked.choice, day)], f"A vote on motion {id_}", None)


def decide(
    record: Record, id_: str, on: Day | None, short_notice: str | None, last_business: LastBusiness | None = None
) -> Draft[str]:
    motion = Motion.of(record, id_)
    proposal, short_notice = motion.proposal, (short_notice or "").strip() or motion.proposal.short_notice
    day = _day(record, proposal.index, proposal.terms, on)
    outcome = motion.outcome(record, day)
    closing = MotionClosed(motion=id_, on=day, outcome=outcome, short_notice=short_notice, counted=motion.counted)
    rulings = effects(record, proposal, day, short_notice) if outcome == "approved" else []
    events = [closing, *rulings, *for_the_record(record, closing, last_business)]
    title = f": {proposal.title}" if outcome == "approved" else ""
    return Draft(events, f"{outcome.capitalize()} motion {id_} on {proposal.index}{title}", outcome)


def withdraw(record: Record, id_: str, on: Day | None) -> Draft[None]:
    Motion.of(record, id_).require_open(day := decision_day(on))
    return Draft([MotionClosed(motion=id_, on=day, outcome="withdrawn")], f"Withdrew motion {id_}", None)


def take_minutes(record: Record, id_: str, text: str, on: Day | None) -> Draft[None]:
    fields: Mapping[str, Any] = {"motion": Motion.of(record, id_).id, "on": decision_day(on), "text": text.strip()}
    return Draft([Document(fields).validated(MinutesTaken)], f"Minutes on motion {id_}", None)


def _terms(written: Document) -> Terms:
    kind = written.data.get("kind")
    if not isinstance(kind, str) or kind not in KINDS:
        cause = "kind is missing" if kind is None else f"there is no kind of motion {kind!r}"
        raise BadInput([written.problem(f"{cause}. The kinds are {', '.join(KINDS)}", "kind")])
    try:
        terms = written.validated(KINDS[kind])
    except BadInput as error:
        raise BadInput(replace(each, cause=f"{kind} motion: {each.cause}") for each in error.problems) from None
    for _, value in terms:
        if isinstance(value, datetime.date):
            day_of(value)
    return terms


def _require_no_later_business(record: Record, change: CommitteeChanged) -> None:
    """A change dated in the past must not unseat a vote, or raise the quorum of a decision, that is on record."""
    for motion in motions(record):
        if motion.proposal.committee != change.committee:
            continue
        for cast in motion.votes:
            if cast.member in change.leaves and cast.on >= change.on:
                raise BadInput(
                    f"{cast.member} voted on motion {motion.id} on {cast.on}, and can leave only after that."
                )
        closing = motion.closing
        if change.quorum and closing and closing.outcome != "withdrawn" and closing.on > change.on:
            raise BadInput(f"Motion {motion.id} was decided on {closing.on}. The quorum cannot change before that.")


def _day(record: Record, index: str, terms: Terms, on: Day | None) -> datetime.date:
    # A motion that changes nothing may be recorded long after its meeting. Days to withdraw may be wrongly late.
    return decision_day(
        on, index, None if isinstance(terms, ForTheRecord | WithdrawDays) else last_published(record, index)
    )


def _committee(record: Record, index: Index, named: str | None, day: datetime.date) -> str:
    governing, formed = index.rulebook(day).governance.committee, committee_ids(record)
    if governing and named not in (None, governing):
        raise BadInput(f"{index.id} is governed by {governing}, not by {named}.")
    committee = governing or named or (formed[0] if len(formed) == 1 else None)
    if committee is None:
        raise BadInput(
            f"Name one of {', '.join(formed)} with --committee."
            if formed
            else "There is no committee. Form one with `indexdesk committee form`."
        )
    seats(record, committee, day)
    return committee
