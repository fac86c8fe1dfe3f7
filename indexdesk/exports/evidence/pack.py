"""Making a pack: a zip of the report, the workbook, the chain of commits and the events that they rest on."""

from __future__ import annotations

import re
from datetime import date

from indexdesk.access.embargo import EmbargoedArchive
from indexdesk.access.files import File, file_name, zipped
from indexdesk.exports.delivery import stamp_of
from indexdesk.exports.evidence.contents import PackScope, gather
from indexdesk.exports.evidence.workbook import rebuilding
from indexdesk.workflows.closing.close import ENGINE
from indexdesk.workflows.verification.verify import replayed
from ledger.digests import fingerprint
from ledger.errors import BadInput, Fault
from ledger.events.committees import MotionClosed, MotionProposed
from ledger.extract import Place, RecordingArchive
from ledger.record import Record
from ledger.store.extracting import extract
from ledger.store.journal import Journal
from projections.facts.index import Index
from projections.facts.known import Facts
from projections.facts.publications import official
from projections.history.holdings import as_published

REPORT, WORKBOOK, SCOPE, COMMITS, SUMS = "report.html", "levels.xlsx", "pack.json", "commits.jsonl", "SHA256SUMS"
_EVENT = re.compile(r"events/([0-9]{1,12})-([0-9]{1,9})\.([\w-]+)")


def pack(journal: Journal, record: Record, id_: str, first: date, last: date, confidential: bool) -> File:
    if isinstance(record.archive, EmbargoedArchive):
        # The hashes cover every commit's header and every event as they are stored, so nothing can be blanked out.
        raise BadInput("An evidence pack can speak of motions under embargo. It is for the committee and auditors.")
    days = sorted({day for day, _ in official(record, Index(Facts(record), id_).id, first, last)})
    if not days:
        as_published(record, id_, first)  # This says why there is no level.
    scope = PackScope(
        engine=ENGINE,
        index=id_,
        first=days[0],
        last=days[-1],
        motions=_motions(record, id_, confidential),
        confidential=confidential,
        position=record.position,
        hash=stamp_of(record).hash,
    )
    # The pack holds the events that checking it will read, and so nothing of other indices that it can do without.
    watched = RecordingArchive(record.archive)
    seen = Record(watched, record.position)
    for finding in replayed(seen, id_).findings:
        raise Fault(f"{id_} does not replay as it was published: {finding.problem}. Run `indexdesk verify`.")
    contents = gather(seen, scope)
    taken = extract(journal, record.position, watched.read)

    members = {
        REPORT: contents.report(),
        WORKBOOK: rebuilding(contents),
        SCOPE: scope.model_dump_json(indent=2).encode() + b"\n",
        COMMITS: b"".join(link.model_dump_json().encode() + b"\n" for link in taken.links),
    }
    members[SUMS] = sums(members)
    members |= {name_of(place): state for place, state in taken.states.items()}
    return zipped(file_name(id_, *dict.fromkeys([scope.first, scope.last]), "evidence", suffix="zip"), members)


def sums(members: dict[str, bytes]) -> bytes:
    """As `sha256sum` writes them. The events need none: their commits seal them."""
    return "".join(f"{fingerprint(members[name])}  {name}\n" for name in (REPORT, WORKBOOK, SCOPE, COMMITS)).encode()


def name_of(place: Place) -> str:
    return f"events/{place.position:06}-{place.nth:04}.{place.topic}"


def place_of(name: str) -> Place | None:
    match = _EVENT.fullmatch(name)
    place = Place(int(match[1]), int(match[2]), match[3]) if match else None
    return place if place and name_of(place) == name else None


def _motions(record: Record, id_: str, confidential: bool) -> tuple[str, ...]:
    """The motions that a pack holds. An open proposal could move a market, so only a confidential pack has it."""
    return tuple(
        each.motion
        for _, each in record.entries(MotionProposed)
        if each.index == id_
        and (confidential or each.terms.kind == "complaint" or record.catalog(MotionClosed, each.motion))
    )
