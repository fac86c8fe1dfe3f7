"""Giving one corporate action another treatment in one index."""

from __future__ import annotations

from datetime import date

from indexdesk.access.open_ledger import Draft
from indexdesk.importing.formats.documents import Document
from ledger.errors import BadInput
from ledger.events.actions import Action, Actions, Treatment, Treatments, action_of
from ledger.events.facts import Key
from ledger.record import Record
from projections.facts.known import Facts
from projections.history.official import OfficialHistory
from projections.readiness.treatments import may_stand_for, without_action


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
    """Record a treatment, in place of any like one that has lapsed. The treatment `rulebook` takes one back."""
    known, official = Facts(record), OfficialHistory.decided(record, index).onward().index
    actions = known.facts(Actions, first=ex_date, last=ex_date, ids={id_})
    treated = [each for each in known.facts(Treatments, index, ex_date, ex_date) if each.id == id_]
    # A treatment can be taken back after its action is gone.
    named: dict[Key, Action | Treatment] = {each.action_key: each for each in treated if treatment == "rulebook"}
    named |= {each.key: each for each in actions}
    named = {key: each for key, each in named.items() if type_ in (None, each.type) and ref in (None, each.ref)}
    if treatment == "rulebook":
        named = {each.action_key: named[each.action_key] for each in treated if each.action_key in named} or named
    if not named:
        raise BadInput(f"{id_} has no such action on {ex_date}. `indexdesk actions {id_}` lists those on record.")
    if len(named) > 1:
        raise BadInput(f"Choose with --type or --ref among: {'; '.join(map(action_of, named.values()))}.")
    if successor and successor not in known.securities:
        raise BadInput(f"There is no security {successor} in this ledger.")
    ((key, action),) = named.items()
    earlier = [each for each in treated if each.action_key == key]
    if treatment == "rulebook":
        events = [Treatments(facts=(each,), retracts=True) for each in earlier]
        return Draft(events, f"{index} treats the {action_of(action)} by its rulebook again", None)
    fields = {name: getattr(action, name) for name in Action.KEY}
    fact = Document(
        {"index": index, **fields, "treatment": treatment, "successor": successor, "reason": reason}
    ).validated(Treatment)
    lapsed = [each for each in without_action(official) if each.treatment == treatment and may_stand_for(action, each)]
    moved = [] if earlier else sorted(lapsed, key=lambda each: abs(each.ex_date - ex_date))[:1]
    events = [Treatments(facts=(each,), retracts=True) for each in moved]
    events += [] if fact in earlier else [Treatments(facts=(fact,))]
    instead = "".join(f", in place of the {action_of(each)}" for each in moved)
    return Draft(events, f"{index} treats the {action_of(action)}: {treatment}{instead}", None)
