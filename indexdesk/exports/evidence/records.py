"""The records that Article 8(1) of the EU Benchmarks Regulation lists, as tables."""

from __future__ import annotations

import datetime
import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

from indexdesk.exports.evidence.workings import Workings
from indexdesk.reports.announcements import proposed
from indexdesk.reports.formats import dotted
from ledger.chain import Commit
from ledger.events import BATCHES, TOPICS
from ledger.events.committees import EffectShown, MinutesTaken, MotionClosed, MotionProposed, VoteCast
from ledger.events.indices import Compositions, CorrectionDecided, DaysWithdrawn
from ledger.events.selections import SelectionMade
from ledger.record import Record
from projections.audit.findings import Input
from projections.audit.provenance import described
from projections.facts.committees import Quorum, quorum_of, seats
from projections.facts.index import Index
from projections.facts.publications import editions
from projections.market.disruptions import spells
from projections.rows import Rows

_CONFIDENTIAL = [kind for kind in TOPICS.values() if kind.CONFIDENTIAL]


class Publication(NamedTuple):
    date: datetime.date
    variant: str
    level: Decimal | None
    divisor: Decimal | None
    status: str
    commit: int
    recorded_at: datetime.datetime
    actor: str


class Delivery(NamedTuple):
    """The inputs of one kind that came in one file and commit."""

    commit: int
    recorded_at: datetime.datetime | None
    actor: str | None
    kind: str
    inputs: int
    file: str | None
    sha256: str | None


class Setting(NamedTuple):
    key: str
    value: str


class Considered(NamedTuple):
    """One candidate of one selection."""

    selection_date: datetime.date
    id: str
    weight: Decimal | None
    rule: str
    reason: str
    scores: tuple[str, ...]
    workings: tuple[str, ...]


class Judgement(NamedTuple):
    date: datetime.date
    what: str
    reason: str
    commit: int
    recorded_at: datetime.datetime
    actor: str


class Deviation(NamedTuple):
    date: datetime.date
    id: str
    what: str


class Person(NamedTuple):
    name: str
    roles: tuple[str, ...]


class Matter(NamedTuple):
    """A motion. `withheld` counts the confidential events that the pack leaves out."""

    proposal: MotionProposed
    effect: str
    closing: MotionClosed | None
    committee: list[str]
    votes: list[VoteCast]
    # Each with who wrote it.
    minutes: list[tuple[str, MinutesTaken]]
    withheld: int
    commits: list[Commit]
    quorum: Quorum | None
    shown: list[EffectShown]


def publications(record: Record, id_: str, first: datetime.date, last: datetime.date) -> Iterator[Publication]:
    for line, position, _ in sorted(editions(record, id_, first, last), key=lambda each: each.line.day):
        commit = record.archive.commit(position)
        yield Publication(*line, position, commit.recorded_at, commit.actor)


def deliveries(inputs: Iterable[Input]) -> list[Delivery]:
    counts = Counter(
        (each.commit, each.recorded_at, each.actor, each.kind, each.source and _file(each.source), each.sha256)
        for each in inputs
    )
    return sorted((Delivery(*key[:4], count, *key[4:]) for key, count in counts.items()), key=lambda each: each.commit)


def settings(table: Mapping[str, Any]) -> Iterator[Setting]:
    for key, value in dotted(table):
        yield Setting(key, value if isinstance(value, str) else json.dumps(value, ensure_ascii=False))


def selections(
    record: Record, id_: str, first: datetime.date, last: datetime.date
) -> Iterator[tuple[SelectionMade, Commit, Rows[Considered]]]:
    """Those that took effect in the period, and the last one before it."""
    entries = [entry for entry in record.catalog(SelectionMade, id_) if entry.scope.last <= last]
    since = max((entry.scope.last for entry in entries if entry.scope.last < first), default=first)
    for position, made in record.fetch(SelectionMade, [entry for entry in entries if entry.scope.last >= since]):
        considered = (
            Considered(
                made.day,
                each.id,
                each.weight,
                each.rule,
                each.reason,
                tuple(f"{name} {score!r}" for name, score in each.scores.items()),
                each.workings,
            )
            for each in made.candidates
        )
        yield made, record.archive.commit(position), Rows(Considered, considered)


def judgements(record: Record, id_: str, last: datetime.date) -> list[Judgement]:
    """Every decision up to the end of the period, since an earlier one can still bear on it."""
    found = []
    for position, decision in record.entries(CorrectionDecided, id_):
        if decision.first <= last:
            causes = ", ".join(sorted({f"commit {cause.position}" for cause in decision.causes}))
            what = f"{decision.treatment}: {decision.first} to {decision.through}, for {causes}, because {decision.why}"
            found.append(_judgement(record, position, decision.on, what))
    for position, gone in record.entries(DaysWithdrawn, id_, last=last):
        what = f"Withdrew the levels from {gone.days[0]} to {gone.days[-1]}, by motion {gone.motion}"
        found.append(_judgement(record, position, gone.days[0], what))
    for kind in BATCHES.values():
        for position, batch in record.entries(kind, id_, last=last) if kind is not Compositions else ():
            for fact in (each for each in batch.facts if each.day <= last):
                what = f"Withdrew the {fact}" if batch.retracts else f"{fact}: {described(fact)}"
                found.append(_judgement(record, position, fact.day, what))
    return sorted(found, key=lambda each: each.commit)


def matter(record: Record, motion: str, confidential: bool) -> Matter:
    proposal = record.entries(MotionProposed, motion)[0].event
    closing = next((each for _, each in record.entries(MotionClosed, motion)), None)
    votes = [each for _, each in record.entries(VoteCast, motion)] if confidential else []
    taken = record.entries(MinutesTaken, motion) if confidential else []
    minutes = [(record.archive.commit(position).actor, each) for position, each in taken]
    withheld = 0 if confidential else sum(len(record.catalog(kind, motion)) for kind in _CONFIDENTIAL)
    members = sorted(seats(record, proposal.committee, (closing or proposal).on).members)
    positions = {entry.position for kind in (MotionProposed, MotionClosed) for entry in record.catalog(kind, motion)}
    commits = [record.archive.commit(position) for position in sorted(positions)]
    shown = [each for _, each in record.entries(EffectShown, motion)] if confidential else []
    quorum = quorum_of(record, motion, read_votes=confidential)
    return Matter(proposal, proposed(proposal), closing, members, votes, minutes, withheld, commits, quorum, shown)


def deviations(index: Index, worked: Workings) -> list[Deviation]:
    first, last = worked.lines[0].day, worked.lines[-1].day
    found = [
        Deviation(version.effective, index.id, f"Rulebook version {version.number}, by motion {version.motion}")
        for version in index.versions
        if first <= version.effective <= last
    ]
    for basket in worked.baskets:
        found += [Deviation(basket.day, each.id, each.note) for each in basket.members if each.note]
    for line in worked.lines:
        if line.status not in ("final", "back-test"):
            found.append(Deviation(line.day, f"{index.id} {line.variant}", f"The level is {line.status}"))
    for variant, _, terms, now in worked.overlays:
        found += [Deviation(now.day, variant, terms.stale)] if terms and terms.stale else []
        readings = terms.exposure.readings if terms and terms.exposure else ()
        found += [Deviation(each.day, variant, f"The volatility takes {each.note}") for each in readings if each.note]
    held = {each.id for basket in worked.baskets for each in basket.members}
    for spell in spells(index.known):
        cause = spell.disruption
        if any(spell.holds_on(line.day) for line in worked.lines) and any(
            spell.touches(index.known, index.rulebook(last), id_) for id_ in held
        ):
            found.append(Deviation(cause.since, cause.target or "all", f"Declared disrupted: {cause.reason}"))
    return sorted(set(found))


def people(
    inputs: Iterable[Delivery], published: Iterable[Publication], judged: Iterable[Judgement], matters: Iterable[Matter]
) -> list[Person]:
    roles: dict[str, set[str]] = defaultdict(set)
    for delivery in inputs:
        roles[delivery.actor or ""].add(f"submitted {delivery.kind} data")
    for publication in published:
        roles[publication.actor].add("published levels")
    for judgement in judged:
        roles[judgement.actor].add("recorded a decision")
    for each in matters:
        roles[each.proposal.proposer].add("proposed a motion")
        for commit in each.commits:
            roles[commit.actor].add("recorded a motion")
        for member in {*each.committee, *(vote.member for vote in each.votes)}:
            roles[member].add(f"sat on {each.proposal.committee}")
    return [Person(name, tuple(sorted(roles[name]))) for name in sorted(roles)]


def _judgement(record: Record, position: int, day: datetime.date, what: str) -> Judgement:
    commit = record.archive.commit(position)
    return Judgement(day, what, commit.reason or commit.summary, position, commit.recorded_at, commit.actor)


def _file(source: str) -> str:
    return source.rpartition(", line ")[0] or source
