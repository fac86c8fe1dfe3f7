"""What describes a security, such as its country or sector, for the rules that sort names by it."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from datetime import date
from operator import itemgetter
from typing import Any
from weakref import WeakKeyDictionary

from ledger.errors import Stopped
from ledger.events.reference import Security
from ledger.events.selection_inputs import Attributes
from projections.facts.known import Facts

REGISTERED = frozenset(Security.model_fields) - {"since"}
# By id, each value with the day from which it holds, oldest first.
Values = dict[str, list[tuple[date, str]]]
_READ: WeakKeyDictionary[Facts, dict[str, Values]] = WeakKeyDictionary()


def attribute(known: Facts, id_: str, name: str, day: date) -> str:
    """A security without a `company` is its own. Any other attribute that it lacks stops the work."""
    if (value := stated(known, id_, name, day)) is None and name != "company":
        raise Stopped(f"{id_} lacks {wanted(name)} on {day}.")
    return value or id_


def stated(known: Facts, id_: str, name: str, day: date) -> str | None:
    """What `import attributes` says by that day or, if it says nothing, what the register does."""
    if name == "id":
        return id_
    known.record.note(Attributes, name, date.min, day, (id_,))
    if (values := imported(known, name).get(id_)) and (count := bisect_right(values, day, key=itemgetter(0))):
        return values[count - 1][1]
    return getattr(known.securities.on(id_, day), name) if name in REGISTERED else None


def each_stated(known: Facts, ids: Sequence[str], name: str, day: date) -> list[str | None]:
    """What is `stated` of each of many securities."""
    if name == "id":
        return [*ids]
    if imported(known, name):
        return [stated(known, id_, name, day) for id_ in ids]
    known.record.note(Attributes, name, date.min, day, ids)
    return known.securities.each_on(name, ids, day) if name in REGISTERED else [None] * len(ids)


def imported(known: Facts, name: str) -> Values:
    """Every value of one attribute. The caller notes which of them it asks for."""
    if (read := _READ.get(known)) is None:
        read = _READ[known] = {}
    if name not in read:
        values = Values()
        facts = Facts(known.record.noting(None), known.hidden).facts(Attributes, name)
        for each in sorted(facts, key=lambda each: each.day):
            values.setdefault(each.id, []).append((each.day, each.value))
        read[name] = values
    return read[name]


def wanted(*names: str) -> str:
    """For a message: the attributes of which a security has none, and how to give it one."""
    kind = "securities" if REGISTERED.issuperset(names) else "attributes"
    return f"its {' or '.join(names)} (`indexdesk import {kind}`)"


def objection(known: Facts, table: Mapping[Any, Sequence[str]], keeps: bool, id_: str, day: date) -> str | None:
    """Why a screen's `keep` or `drop` table excludes a security. Empty if it does not, and None if it cannot tell."""
    found = {name: (attribute if name == "company" else stated)(known, id_, name, day) for name in table}
    values = {name: value for name, value in found.items() if value}
    matches = {name: value for name, value in values.items() if value.casefold() in map(str.casefold, table[name])}
    if not values:
        return None
    told = " and ".join(f"its {name} is {value}" for name, value in (matches or values).items())
    return "" if bool(matches) == keeps else told
