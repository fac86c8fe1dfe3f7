"""All that a pack says. It is gathered the same way from a ledger and from the pack's own events."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date

from indexdesk.exports.delivery import stamp_of
from indexdesk.exports.evidence import records
from indexdesk.exports.evidence.records import (
    Considered,
    Delivery,
    Deviation,
    Judgement,
    Matter,
    Person,
    Publication,
    Setting,
)
from indexdesk.exports.evidence.workings import Workings, workings
from indexdesk.reports.pages import page
from ledger.chain import Commit
from ledger.errors import BadInput
from ledger.events.selections import SelectionMade
from ledger.record import Record
from ledger.values import Frozen
from projections.audit.findings import Audit, Input
from projections.audit.level import audit
from projections.facts.index import Version
from projections.facts.publications import official
from projections.history.official import OfficialHistory
from projections.rows import Rows


class PackScope(Frozen):
    """What a pack covers. `confidential` tells whether it holds votes and minutes."""

    format: int = 1
    engine: str
    index: str
    first: date
    last: date
    motions: tuple[str, ...]
    confidential: bool
    position: int
    hash: str


@dataclass(frozen=True)
class Contents:
    scope: PackScope
    stamp: Commit
    workings: Workings
    # Of the last day, for each variant.
    audits: list[Audit]
    publications: Rows[Publication]
    deliveries: Rows[Delivery]
    rulebooks: list[tuple[Version, Commit, Rows[Setting]]]
    selections: list[tuple[SelectionMade, Commit, Rows[Considered]]]
    judgements: Rows[Judgement]
    motions: list[Matter]
    disregarded: Rows[Input]
    deviations: Rows[Deviation]
    people: Rows[Person]
    complaints: list[Matter]

    def report(self) -> bytes:
        return page("evidence.html", summary=list(self._summary()), **vars(self))

    def _summary(self) -> Iterator[tuple[str, str, str]]:
        """What an auditor asks first: each topic, the section that has the rest, and the answer."""
        lines = self.workings.lines
        statuses = _counts(line.status for line in lines)
        yield "Levels", "levels", f"{len(lines):,} on {len({line.day for line in lines}):,} day(s): {statuses}."
        for each in self.audits:
            levels = [line for line in lines if line.variant == each.variant and line.level is not None]
            ends = " to ".join(f"{line.level:f} on {line.day}" for line in dict.fromkeys(levels[:1] + levels[-1:]))
            agrees = "agrees" if each.matches else "DOES NOT AGREE"
            yield each.variant, "inputs", f"{ends or 'No level'}. The last day, worked out again, {agrees}."
        unused = sum(each.use != "used" for each in self.disregarded)
        commits = len({each.commit for each in self.deliveries})
        yield (
            "Inputs",
            "inputs",
            f"{len(self.workings.inputs):,} from {commits:,} commit(s), {unused:,} of them not used.",
        )
        versions = ", ".join(str(version.number) for version, _, _ in self.rulebooks)
        yield "Methodology", "methodology", f"Rulebook version {versions}, and {len(self.selections)} selection(s)."
        motions = _counts(each.closing.outcome if each.closing else "open" for each in self.motions)
        yield "Judgements", "judgements", f"{len(self.judgements):,} decision(s). Motions: {motions or 'none'}."
        yield "Deviations", "deviations", f"{len(self.deviations):,}" if self.deviations else "None"
        yield "Complaints", "complaints", f"{len(self.complaints):,}" if self.complaints else "None"


def _counts(words: Iterable[str]) -> str:
    return ", ".join(f"{count:,} {word}" for word, count in Counter(words).most_common())


def gather(record: Record, scope: PackScope) -> Contents:
    id_, first, last = scope.index, scope.first, scope.last
    index, stand = OfficialHistory.settled(record, id_).index, official(record, id_, first, last)
    if not stand:
        raise BadInput(f"{id_} has no level from {first} to {last}.")
    lines = sorted(stand.values(), key=lambda line: line.day)
    worked = workings(record, id_, lines)
    published = Rows(Publication, records.publications(record, id_, first, last))
    delivered = Rows(Delivery, records.deliveries(worked.inputs))
    judged = Rows(Judgement, records.judgements(record, id_, last))
    matters = [records.matter(record, motion, scope.confidential) for motion in scope.motions]
    return Contents(
        scope=scope,
        stamp=stamp_of(record),
        workings=worked,
        audits=[audit(record, id_, line.day, line.variant) for line in lines if line.day == lines[-1].day],
        publications=published,
        deliveries=delivered,
        rulebooks=[
            (version, record.archive.commit(version.position), _settings(version))
            for version in index.versions[index.version(first).number - 1 : index.version(last).number]
        ],
        selections=list(records.selections(record, id_, first, last)),
        judgements=judged,
        motions=[each for each in matters if each.proposal.terms.kind != "complaint"],
        disregarded=Rows(Input, _disregarded(worked.inputs)),
        deviations=Rows(Deviation, records.deviations(index, worked)),
        people=Rows(Person, records.people(delivered, published, judged, matters)),
        complaints=[each for each in matters if each.proposal.terms.kind == "complaint"],
    )


def _settings(version: Version) -> Rows[Setting]:
    return Rows(Setting, records.settings(version.rulebook.as_tables()))


def _disregarded(inputs: list[Input]) -> list[Input]:
    """The inputs that were not used, each with the one that was used in its place, which carries the reason."""
    contested = {each[:3] for each in inputs if each.use != "used"}
    return [each for each in inputs if each[:3] in contested]
