"""What a client is due: a function of the ledger, and of how far that client has come in it."""

from __future__ import annotations

import datetime
from collections.abc import Iterator
from contextlib import suppress
from decimal import Decimal
from typing import Any, NamedTuple

from indexdesk.access.files import File, file_name
from indexdesk.exports import daily
from indexdesk.exports.delivery import files_of, stamp_of, stamped_csv
from indexdesk.reports.announcements import announcement
from indexdesk.reports.corrections import notice_text
from indexdesk.workflows.corrections.decisions import for_a_client, notices
from ledger.errors import BadInput, Stopped
from ledger.events import TOPICS
from ledger.events.committees import MotionClosed, MotionProposed
from ledger.events.deliveries import FileKind, Reached
from ledger.events.indices import Composition, Compositions, CorrectionDecided, DaysWithdrawn, LevelsPublished
from ledger.record import Record
from projections.facts.calendars import DAY
from projections.facts.index import Index
from projections.facts.known import Facts
from projections.facts.publications import editions, last_published, official
from projections.rows import Rows

_OF_AN_INDEX = (LevelsPublished, CorrectionDecided, DaysWithdrawn, Compositions)


class Due(NamedTuple):
    """Files about a `date`, to be made from the ledger at `position`. A decision's is about a `motion`."""

    index: str  # type: ignore[assignment]
    kind: FileKind
    date: datetime.date
    position: int
    motion: str = ""


class Made(NamedTuple):
    """The manifest comes last. `lacks` tells why a table is not among the files."""

    files: tuple[File, ...]
    lacks: str = ""


class _Member(NamedTuple):
    date: datetime.date
    index: str  # type: ignore[assignment]
    announced: datetime.date
    fixing_date: datetime.date | None
    id: str
    weight: Decimal | None
    shares: Decimal | None


def beginning(record: Record, index: str, since: datetime.date | None) -> Reached:
    """Where a new client starts: at `since`, or else the last published day, but not before the first live one."""
    rulebook = Index(Facts(record), index).rulebook(datetime.date.min)
    since = since or max(last_published(record, index) or rulebook.start, rulebook.live or rulebook.start)
    published = record.catalog(LevelsPublished, index, first=since)
    return Reached(since, published[0].position - 1 if published else record.position)


def _last_fact(record: Record, after: int) -> int:
    """The position of the last commit that a level can depend on, if there is any after a position. Otherwise 0."""
    kinds = (kind for kind in TOPICS.values() if kind.CLASS)
    return max((entry.position for kind in kinds for entry in record.catalog(kind, after=after)[-1:]), default=0)


def due(record: Record, index: str, reached: Reached, begun: frozenset[int]) -> Iterator[tuple[int, list[Due]]]:
    """Commit by commit, what each makes due. The last may make nothing due, and only say how far this has looked.

    The client has some of the files that were made at the `begun` positions, so later ones are compared with those.
    """
    since, after, _ = reached
    approved = [
        (position, Due(index, "decision", closing.on, position, closing.motion))
        for position, closing in record.entries(MotionClosed, after=after)
        if closing.outcome == "approved" and _proposal(record, closing.motion).index == index
    ]
    own = {entry.position for kind in _OF_AN_INDEX for entry in record.catalog(kind, index, after=after)}
    # The client's files of the last day are those that the ledger gave at this position.
    current = after
    for position in sorted(own | begun | {position for position, _ in approved}):
        found = [each for at, each in approved if at == position]
        found += [each for each in _of_commit(record.at(position), index) if each.date >= since]
        yield position, found + _update(record.at(position), index, since, current, found)
        current = position
    if latest := _last_fact(record, current):
        yield latest, _update(record.at(latest), index, since, current, [])


def _update(then: Record, index: str, since: datetime.date, before: int, found: list[Due]) -> list[Due]:
    """The last day's files again, if they have changed, as by an action that arrived after the close."""
    day = last_published(then, index)
    if not day or day < since or (again := Due(index, "daily", day, then.position)) in found:
        return []
    # Where later days were withdrawn, the client may have any version of this one's files.
    sent = before if last_published(then.at(before), index) == day else None
    return [again] if _tables_differ(then, index, day, sent, then.position) else []


def _tables_differ(record: Record, index: str, day: datetime.date, before: int | None, now: int) -> bool:
    def tables(position: int) -> dict[str, Rows[Any]] | None:
        # A commit by which a published day cannot be replayed stops the close. It must not stop deliveries for good.
        with suppress(BadInput, Stopped):
            return daily.evening(record.at(position), index, day, announced_only=True).tables
        return None

    return (new := tables(now)) is not None and (before is None or new != tables(before))


def _of_commit(then: Record, index: str) -> Iterator[Due]:
    position, before = then.position, then.position - 1
    days = {line.day for _, each in then.entries(LevelsPublished, index, after=before) for line in each.lines}
    for _, decision in then.entries(CorrectionDecided, index, after=before):
        yield Due(index, "notice", decision.through, position)
        if decision.treatment.startswith("restate"):
            # Shares may have changed on a day whose level has not.
            others = {day for day, _ in official(then, index, decision.first, decision.through)} - days
            days |= {day for day in others if _tables_differ(then, index, day, before, position)}
    for _, withdrawal in then.entries(DaysWithdrawn, index, after=before):
        yield Due(index, "withdrawal", withdrawal.days[-1], position)
    closed = last_published(then.at(before), index) or datetime.date.min
    old, new = _announced(then.at(before), index, closed), _announced(then, index, closed)
    standing = {each.date: each for each in Facts(then).facts(Compositions, index, closed + DAY)}
    for day in sorted(old.keys() | new.keys()):
        if old.get(day) != standing.get(day):
            yield Due(index, "rebalance", day, position)
    yield from (Due(index, "daily", day, position) for day in sorted(days))


def _announced(record: Record, index: str, after: datetime.date) -> dict[datetime.date, Composition]:
    """The coming compositions that clients know of: from the close of their selection, fixing or own day."""
    # To withdraw that day does not make clients forget it.
    known, closed = Index(Facts(record), index), record.last_day(LevelsPublished, index)
    coming = known.known.facts(Compositions, index, max(after, known.start) + DAY) if closed else []
    return {each.date: each for each in coming if closed and each.announced <= closed}


def made(record: Record, what: Due, format_: str) -> Made:
    """The files that are due, always with the same bytes. All but a day's first have their position in their names."""
    index, kind, day, position, motion = what
    then, version = record.at(position), f"v{position}"
    if kind == "daily":
        tables = daily.evening(then, index, day, announced_only=True)
        stem = (index, day) if editions(then, index, day, day)[0].position == position else (index, day, version)
        files = files_of(tables, lambda *part: file_name(*stem, *part, suffix=format_), format_, stamp_of(then))
        return Made(files, " ".join(f"The {name} file of {day} waits. {why}" for name, why in tables.waits.items()))
    if kind == "rebalance" and (composition := _announced(then, index, day - DAY).get(day)):
        content = stamped_csv(Rows(_Member, _members(composition)), stamp_of(then))
        return Made((File(file_name(index, day, version, kind, suffix="csv"), content),))
    if kind == "rebalance":
        text = f"The rebalance of {index} on {day} will not take place as it was announced.\n"
    elif kind == "notice":
        text = "\n".join(notice_text(for_a_client(each)) for each in notices(then, index, position - 1))
    elif kind == "withdrawal":
        days = [str(each) for _, event in then.entries(DaysWithdrawn, index, after=position - 1) for each in event.days]
        text = f"The levels of {index} for these days are withdrawn, with their files: {', '.join(days)}.\n"
    else:
        text = announcement(then, _proposal(then, motion), then.entries(MotionClosed, motion)[0].event) + "\n"
    return Made((File(file_name(index, day, version, kind, suffix="txt"), text.encode()),))


def _members(composition: Composition) -> Iterator[_Member]:
    whole, heading = sum(composition.members.values()), (composition.date, composition.index, composition.announced)
    for id_, size in sorted(composition.members.items()):
        sizes = (round(size / whole, 12), None) if composition.unit == "weight" else (None, size)
        yield _Member(*heading, composition.fixing_date, id_, *sizes)


def _proposal(record: Record, motion: str) -> MotionProposed:
    return record.entries(MotionProposed, motion)[0].event
