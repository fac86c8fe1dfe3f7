"""Recording a new index."""

from __future__ import annotations

from indexdesk.access.open_ledger import Draft
from indexdesk.importing import rulebooks
from indexdesk.importing.formats.documents import Document
from indexdesk.workflows.definitions import calendars
from ledger.errors import BadInput
from ledger.events.event import Event
from ledger.events.indices import IndexDefined
from ledger.record import Record
from ledger.rulebook import Rulebook
from projections.facts.calendars import BusinessDays
from projections.facts.known import Facts


def define(record: Record, written: Document) -> Draft[str]:
    rulebook, events = checked(record, written)
    if record.catalog(IndexDefined, rulebook.id):
        return Draft([], "", rulebook.id)
    events.append(IndexDefined(index=rulebook.id, rulebook=rulebook, source=written.source))
    return Draft(events, f"Defined {rulebook.id}: {rulebook.name}", rulebook.id)


def checked(record: Record, written: Document) -> tuple[Rulebook, list[Event]]:
    """The rulebook, and the calendars that must be recorded with it."""
    rulebook = rulebooks.rulebook(written)
    if defined := record.entries(IndexDefined, rulebook.id):
        if (first := defined[0].event.rulebook) != rulebook:
            keys = ", ".join(key for key, value in rulebook if value != getattr(first, key))
            cause = (
                f"id: {rulebook.id} is defined already, with other rules ({keys}). Use `indexdesk committee propose "
                "amend`, or another id for what no amendment can change, such as the start, base or variants"
            )
            raise BadInput([written.problem(cause)])
    elif rulebook.id in Facts(record).securities:
        raise BadInput([written.problem(f"id: {rulebook.id} is the id of a security")])
    events = calendars_for(record, rulebook, written)
    if rulebook.start not in BusinessDays(Facts(record.plus(events)), rulebook.calendar):
        raise BadInput([written.problem(f"start: {rulebook.start} is not a day of the index's calendar")])
    return rulebook, events


def calendars_for(record: Record, rulebook: Rulebook, written: Document) -> list[Event]:
    events: list[Event] = [*calendars.extensions(record, rulebook.exchanges(), rulebook.start)]
    if unknown := calendars.unknown(record.plus(events), rulebook.exchanges()):
        cause = (
            f"calendar: {', '.join(unknown)} is not a known exchange. For a calendar of your own, import holidays first"
        )
        raise BadInput([written.problem(cause)])
    return events
