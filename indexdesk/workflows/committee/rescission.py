"""Taking an approved motion back."""

from __future__ import annotations

from datetime import date

from indexdesk.workflows.committee.amendments import rebuilt
from ledger.errors import BadInput
from ledger.events import BATCHES, RULINGS
from ledger.events import committees as terms
from ledger.events.event import Event
from ledger.events.facts import Fact
from ledger.events.indices import Compositions
from ledger.record import Record
from projections.facts.committees import Motion
from projections.facts.index import Index
from projections.facts.known import Facts
from projections.facts.publications import last_published

Dated = terms.Amend | terms.Add | terms.Remove | terms.Replace | terms.Price | terms.Settle | terms.Terminate


def rescinded(index: Index, id_: str, erratum: str | None) -> list[Event]:
    """The motion's rulings are retracted. To rescind a rescission is to state them again."""
    record = index.known.record
    motion = original = Motion.of(record, id_)
    retracts = True
    while original.state == "approved" and isinstance(original.proposal.terms, terms.Rescind):
        original, retracts = Motion.of(record, original.proposal.terms.motion), not retracts
    proposed = original.proposal.terms
    if motion.proposal.index != index.id or original.state != "approved" or not isinstance(proposed, Dated):
        raise BadInput(f"Motion {id_} is not an approved motion that changes {index.id} from some day on.")
    if proposed.effective <= (last_published(record, index.id) or date.min) and not erratum:
        raise BadInput(
            f"Motion {original.id} took effect on {proposed.effective}, and that day is published. "
            "If it was approved in error, say what was wrong with --erratum."
        )
    standing = _rulings(record, index.id, original)
    if bool(standing) != retracts:
        raise BadInput(f"Motion {id_} has been rescinded already.")
    if isinstance(proposed, terms.Amend) and not erratum and retracts and index.versions[-1].motion != original.id:
        raise BadInput(f"Motion {index.versions[-1].motion} builds on this amendment. Rescind that first.")
    facts = standing or _rulings(record.at(_last_stated(record, index.id, original.id)), index.id, original)
    events: list[Event] = [BATCHES[type(fact)](facts=(fact,), retracts=retracts) for fact in facts]
    return [*events, *rebuilt(record.plus(events), index.id, proposed.effective)]


def _rulings(record: Record, index: str, motion: Motion) -> list[Fact]:
    known, proposed = Facts(record), motion.proposal.terms
    facts: list[Fact] = [each for kind in RULINGS for each in known.facts(kind, index) if each.motion == motion.id]
    if facts and isinstance(proposed, terms.Settle) and proposed.weights:
        facts += known.facts(Compositions, index, proposed.effective, proposed.effective)
    return facts


def _last_stated(record: Record, index: str, motion: str) -> int:
    batches = (each for kind in RULINGS for each in record.entries(kind, index))
    return max(at for at, batch in batches if not batch.retracts and any(each.motion == motion for each in batch.facts))
