"""Every exercise of judgement in a period, across all indices."""

from __future__ import annotations

import datetime
import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from indexdesk.access.files import File, file_name
from indexdesk.reports.announcements import proposed
from indexdesk.reports.formats import as_csv, as_json
from indexdesk.reports.pages import page
from ledger.chain import Commit
from ledger.errors import BadInput
from ledger.events import BATCHES, BLOCKS
from ledger.events.acceptances import Acceptances
from ledger.events.actions import Treatments, action_of
from ledger.events.committees import MotionClosed, MotionProposed
from ledger.events.disruptions import Disruptions, Resumptions
from ledger.events.event import Event, Scope
from ledger.events.filings import AnnualFilings
from ledger.events.indices import Compositions, CorrectionDecided, CorrectionReferred, IndexDefined
from ledger.events.selections import SelectionMade, SelectionsChecked
from ledger.record import Record
from projections.facts.committees import motions, quorum_of
from projections.rows import Rows

Span = tuple[datetime.date, datetime.date]

# These leave events like those of any import or close. Only their commit's summary, which is sealed, tells them apart.
_BY_SUMMARY = {
    "revert": r"Reverted commit \d+: .*",
    "selection": r"Let the selections of .*|Selected .* again for .*",
    "definition": r"Replaced the definition of .*",
    "corrected input": r".*: [^:]*\d corrected[^:]*",
    "retraction": r".*: [^:]*\d retracted[^:]*",
}
_IMPORTED: set[type[Event]] = {*BLOCKS, AnnualFilings, *(kind for kind in BATCHES.values() if kind.KIND)}
_OF_AN_INDEX: set[type[Event]] = {Compositions, IndexDefined, SelectionMade, SelectionsChecked}


class Judgement(NamedTuple):
    """`date` is the business day of a decision, or else the first day that it bears on."""

    date: datetime.date
    kind: str
    index: str  # type: ignore[assignment]
    what: str
    why: str
    who: str
    recorded_at: datetime.datetime
    commit: int
    quorum: str = ""


class _Found(NamedTuple):
    position: int
    kind: str
    id: str
    what: str
    why: str
    # The business days of the decision and those that it bears on. The first dates it.
    spans: list[Span]
    quorum: str = ""


@dataclass(frozen=True)
class Discretion:
    """The judgements that were made or recorded from `first` to `last`, or that bear on one of those days."""

    first: datetime.date
    last: datetime.date
    confidential: bool
    judgements: Rows[Judgement] = field(repr=False)
    stamp: Commit | None = field(repr=False)

    def file(self, format: str = "html") -> File:
        """The report, or its rows as `csv` or `json`."""
        if format == "html":
            kinds = Counter(each.kind for each in self.judgements).most_common()
            content = page("discretion.html", kinds=kinds, **vars(self))
        elif format in ("csv", "json"):
            content = (as_csv(self.judgements) if format == "csv" else as_json(self.judgements) + "\n").encode()
        else:
            raise BadInput(f"There is no format {format!r}. The formats are html, csv and json.")
        return File(file_name("discretion", self.first, self.last, suffix=format), content)


def discretion(record: Record, first: datetime.date, last: datetime.date, confidential: bool) -> Discretion:
    rows = []
    found = [*_motions(record, confidential), *_corrections(record), *_facts(record), *_commits(record)]
    for each in sorted(found, key=lambda each: each.position):
        commit = record.archive.commit(each.position)
        spans = [*each.spans, *_days(commit.recorded_at.date())]
        if any(begins <= last and first <= ends for begins, ends in spans):
            why = "; ".join(dict.fromkeys(filter(None, [commit.reason, each.why])))
            recorded = commit.actor, commit.recorded_at, commit.position
            rows.append(Judgement(spans[0][0], each.kind, each.id, each.what, why, *recorded, each.quorum))
    stamp = record.commit(record.position) if record.position else None
    return Discretion(first, last, confidential, Rows(Judgement, rows), stamp)


def _days(*days: datetime.date | None) -> list[Span]:
    return [(day, day) for day in days if day]


def _motions(record: Record, confidential: bool) -> Iterator[_Found]:
    for motion in motions(record):
        proposal, closing = motion.proposal, motion.closing
        # A proposal is not announced until it is decided, and until then it could move a market.
        if not (closing or confidential):
            continue
        position = record.catalog(MotionClosed if closing else MotionProposed, motion.id)[0].position
        what = (
            f"{motion.id}, {motion.state}: {proposal.title.rstrip('.')}. "
            f"Proposed to {proposal.committee} by {proposal.proposer}: {proposed(proposal)}"
        )
        notice = (closing or proposal).short_notice
        why = "; ".join(filter(None, [proposal.rationale or proposal.title, notice and f"Short notice: {notice}"]))
        effective = getattr(proposal.terms, "effective", None) if motion.state == "approved" else None
        days = _days((closing or proposal).on, proposal.on, effective)
        yield _Found(position, "motion", proposal.index, what, why, days, str(quorum_of(record, motion.id) or ""))


def _corrections(record: Record) -> Iterator[_Found]:
    def commits(event: CorrectionDecided | CorrectionReferred) -> str:
        return ", ".join(map(str, sorted({cause.position for cause in event.causes})))

    for position, decided in record.entries(CorrectionDecided):
        cause = "a calculation error in" if decided.calculation_error else "the late facts of"
        what = (
            f"{decided.treatment}: {cause} commit {commits(decided)}, "
            f"bearing on {len(decided.changes):,} level(s) from {decided.first} to {decided.through}"
        )
        spans = [*_days(decided.on), (decided.first, decided.through)]
        yield _Found(position, "correction", decided.index, what, decided.why, spans)
    for position, referred in record.entries(CorrectionReferred):
        what = f"Referred the correction of commit {commits(referred)} to the committee"
        yield _Found(position, "correction", referred.index, what, referred.why, _days(referred.on))


def _facts(record: Record) -> Iterator[_Found]:
    def told(position: int, retracts: bool, kind: str, index: str, what: str, why: str, day: datetime.date) -> _Found:
        # The reason for a fact is not the reason for taking it back.
        what, why = (f"Taken back: {what}", "") if retracts else (what, why)
        return _Found(position, kind, index, what, why, _days(day))

    for at, treatments in record.entries(Treatments):
        for treated in treatments.facts:
            what = f"{treated.treatment}: the {action_of(treated)}" + f", by {treated.successor}" * bool(
                treated.successor
            )
            yield told(at, treatments.retracts, "treatment", treated.index, what, treated.reason, treated.day)
    for at, acceptances in record.entries(Acceptances):
        for value in acceptances.facts:
            what = f"{value.id}, doubted by the check {value.check}: {value.finding}"
            yield told(at, acceptances.retracts, "accepted value", value.index, what, value.reason, value.day)
    for at, disruptions in record.entries(Disruptions):
        for cause in disruptions.facts:
            what = f"{cause.target or 'Everything'} is disrupted from {cause.since}"
            what += ", by force majeure" * cause.force_majeure
            yield told(at, disruptions.retracts, "disruption", "", what, cause.reason, cause.day)
    for at, resumptions in record.entries(Resumptions):
        for end in resumptions.facts:
            what = f"{end.target or 'Everything'}, disrupted from {end.since}, resumes on {end.on}"
            yield told(at, resumptions.retracts, "disruption", "", what, "", end.day)


def _commits(record: Record) -> Iterator[_Found]:
    scopes: dict[int, list[Scope]] = defaultdict(list)
    indices: dict[int, set[str]] = defaultdict(set)
    for kind in _IMPORTED | _OF_AN_INDEX:
        for entry in record.catalog(kind):
            scopes[entry.position].append(entry.scope)
            indices[entry.position] |= {entry.scope.subject} if kind in _OF_AN_INDEX else set()
    # The summary of a decision, and of a definition, ends in a user's words.
    decided = {entry.position for entry in record.catalog(MotionClosed)}
    for position in scopes.keys() - decided:
        summary = record.archive.commit(position).summary
        if summary.startswith("Defined "):
            continue
        if name := next((name for name, form in _BY_SUMMARY.items() if re.fullmatch(form, summary, re.DOTALL)), None):
            dated = [
                each for each in scopes[position] if datetime.date.min < each.first <= each.last < datetime.date.max
            ]
            spans = sorted((each.first, each.last) for each in dated)
            yield _Found(position, name, ", ".join(sorted(indices[position])), summary, "", spans)
