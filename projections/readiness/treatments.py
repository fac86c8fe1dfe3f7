"""Treatments whose corporate action is no longer on record, as when its ex-date has moved."""

from __future__ import annotations

from datetime import date
from shlex import quote
from typing import NamedTuple

from ledger.events.actions import EXITS, UNIT_CHANGES, Action, Actions, Treatment, Treatments, action_of
from projections.facts.calendars import DAY
from projections.facts.index import Index
from projections.facts.known import Facts

# Types that vendors mistake for one another.
_FAMILIES = (EXITS, UNIT_CHANGES, {"spin_off", "stock_distribution", "special_dividend", "capital_return"})


class Lapsed(NamedTuple):
    """A treatment without its action. It `matters_on` the first unpublished ex-date of an action like that one."""

    treatment: Treatment
    matters_on: date | None
    detail: str
    command: str

    @property
    def message(self) -> str:
        return f"{self.detail} Drop it with `{self.command}`."


def lapsed(index: Index, published: date) -> list[Lapsed]:
    """Those of an index that has `published` through a day. Each one's `command` drops it."""
    found, known, first = [], index.known, max(published + DAY, index.start)
    for old in without_action(index):
        treated = {each.action_key for each in known.facts(Treatments, index.id, first)}
        later = known.facts(Actions, first=first, ids={old.id})
        like = [each for each in later if may_stand_for(each, old) and each.key not in treated]
        action = min(like, key=lambda each: each.ex_date, default=None)
        detail = f"The treatment {old.treatment} is for the {action_of(old)}, which is no longer on record."
        if action:
            terms = old.treatment + (f" --successor {quote(old.successor)}" if old.successor else "")
            detail += f" If that is now the {action}, move the treatment with `{_command(index, action, terms)}`."
        found.append(Lapsed(old, action.ex_date if action else None, detail, _command(index, old, "rulebook")))
    return found


def without_action(index: Index) -> list[Treatment]:
    return [each for each in index.known.facts(Treatments, index.id) if has_lapsed(index.known, each)]


def has_lapsed(known: Facts, treatment: Treatment) -> bool:
    actions = known.facts(Actions, first=treatment.ex_date, last=treatment.ex_date, ids={treatment.id})
    return all(each.key != treatment.action_key for each in actions)


def may_stand_for(action: Action | Treatment, old: Treatment) -> bool:
    """Whether an action may be the one that was treated, under another ex-date, `ref` or type."""
    alike = action.type == old.type or any({action.type, old.type} <= family for family in _FAMILIES)
    return action.id == old.id and (alike or action.ex_date == old.ex_date)


def _command(index: Index, fact: Action | Treatment, terms: str) -> str:
    which = f"--type {fact.type}" + (f" --ref {quote(fact.ref)}" if fact.ref else "")
    return f"indexdesk treat {quote(index.id)} {quote(fact.id)} {fact.ex_date} {terms} {which} --reason TEXT"
