"""Recording an index's definition."""

from __future__ import annotations

from indexdesk.access.open_ledger import Draft
from indexdesk.importing import rulebooks
from indexdesk.importing.formats.documents import Document
from indexdesk.workflows.definitions import calendars
from ledger.errors import BadInput
from ledger.events import RULINGS
from ledger.events.approvals import Staged
from ledger.events.event import Event
from ledger.events.indices import IndexDefined, LevelsPublished
from ledger.record import Record
from ledger.rulebook import Rulebook
from projections.facts.calendars import BusinessDays
from projections.facts.known import Facts


def define(record: Record, written: Document, replace: bool = False) -> Draft[str]:
    written = rulebooks.extended(written)
    rulebook, events = checked(record, written, replace)
    defined = record.entries(IndexDefined, rulebook.id)
    if defined and defined[-1].event.rulebook == rulebook:
        return Draft([], "", rulebook.id)
    if replace and not defined:
        raise BadInput([written.problem(f"id: {rulebook.id} is not defined, so there is nothing to replace")])
    inherited = rulebooks.inherited(written) or None
    events.append(IndexDefined(index=rulebook.id, rulebook=rulebook, source=written.source, extends=inherited))
    done = "Replaced the definition of" if defined else "Defined"
    return Draft(events, f"{done} {rulebook.id}: {rulebook.name}", rulebook.id)


def checked(record: Record, written: Document, replace: bool = False) -> tuple[Rulebook, list[Event]]:
    """The rulebook, and the calendars that must be recorded with it."""
    written = rulebooks.extended(written)
    rulebook = rulebooks.rulebook(written)
    if defined := record.entries(IndexDefined, rulebook.id):
        old = defined[-1].event.rulebook
        if old != rulebook and ((obstacle := _obstacle(record, rulebook)) or not replace):
            keys = ", ".join(key for key, value in rulebook if value != getattr(old, key))
            remedy = obstacle or "It has published nothing, so `indexdesk define --replace` can replace them"
            raise BadInput(
                [written.problem(f"id: {rulebook.id} is defined already, with other rules ({keys}). {remedy}")]
            )
    elif rulebook.id in Facts(record).securities:
        raise BadInput([written.problem(f"id: {rulebook.id} is the id of a security")])
    events = calendars_for(record, rulebook, written)
    if rulebook.start not in BusinessDays(Facts(record.plus(events)), rulebook.calendar):
        raise BadInput([written.problem(f"start: {rulebook.start} is not a day of the index's calendar")])
    return rulebook, events


def _obstacle(record: Record, new: Rulebook) -> str | None:
    """Why an index's definition can no longer be replaced by this one."""
    index = new.id
    if record.catalog(LevelsPublished, index):
        return (
            "It has published. Use `indexdesk committee propose amend`, or another id for what no amendment can "
            "change, such as the start, base or variants"
        )
    if record.catalog(Staged, index) and not new.governance.approval:
        return "It has staged work for approval, so only `indexdesk committee propose amend` can end that rule"
    rulings = (each for kind in RULINGS for each in Facts(record).facts(kind, index))
    if motions := sorted({each.motion for each in rulings}):
        return f"The committee decided on those rules: rescind {', '.join(motions)} before `indexdesk define --replace`"
    return None


def calendars_for(record: Record, rulebook: Rulebook, written: Document) -> list[Event]:
    events: list[Event] = [*calendars.extensions(record, rulebook.exchanges(), rulebook.start)]
    if unknown := calendars.unknown(record.plus(events), rulebook.exchanges()):
        cause = (
            f"calendar: {', '.join(unknown)} is not a known exchange. For a calendar of your own, import holidays first"
        )
        raise BadInput([written.problem(cause)])
    return events
