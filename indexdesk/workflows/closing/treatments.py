"""Giving one corporate action another treatment in one index."""

from __future__ import annotations

from datetime import date

from indexdesk.access.open_ledger import Draft
from indexdesk.importing.formats.documents import Document
from ledger.errors import BadInput
from ledger.events.actions import Actions, Treatment, Treatments
from ledger.record import Record
from projections.facts.index import Index
from projections.facts.known import Facts


def treat(
    record: Record,
    index: str,
    id_: str,
    ex_date: date,
    treatment: str,
    type_: str | None,
    ref: str | None,
    successor: str | None,
    reason: str,
) -> Draft[None]:
    """The treatment `rulebook` takes an earlier one back."""
    known = Facts(record)
    Index(known, index)
    actions = [each for each in known.facts(Actions, first=ex_date, last=ex_date) if each.id == id_]
    actions = [each for each in actions if type_ in (None, each.type) and ref in (None, each.ref)]
    if not actions:
        raise BadInput(f"{id_} has no such action on {ex_date}. `indexdesk actions {id_}` lists those on record.")
    if len(actions) > 1:
        raise BadInput(f"Choose with --type or --ref among: {'; '.join(map(str, actions))}.")
    if successor and successor not in known.securities:
        raise BadInput(f"There is no security {successor} in this ledger.")
    action = actions[0]
    earlier = [each for each in known.facts(Treatments, index) if each.action_key == action.key]
    if treatment == "rulebook":
        events = [Treatments(facts=(each,), retracts=True) for each in earlier]
        return Draft(events, f"{index} treats the {action} by its rulebook again", None)
    key = {name: getattr(action, name) for name in action.KEY}
    fact = Document(
        {"index": index, **key, "treatment": treatment, "successor": successor, "reason": reason}
    ).validated(Treatment)
    return Draft(
        [] if fact in earlier else [Treatments(facts=(fact,))], f"{index} treats the {action}: {treatment}", None
    )
