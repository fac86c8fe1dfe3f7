"""Declaring and lifting market disruptions."""

from __future__ import annotations

import datetime
from decimal import Decimal
from typing import NamedTuple

from indexdesk.access.clock import latest_day
from indexdesk.access.open_ledger import Draft
from indexdesk.importing.formats.documents import Document
from ledger.errors import BadInput
from ledger.events.disruptions import Disruption, Disruptions, Resumption, Resumptions
from ledger.events.event import Event
from ledger.events.reference import CalendarRecorded
from ledger.record import Record
from projections.facts.known import Facts
from projections.market.disruptions import DisruptedSpan, spells


class Target(NamedTuple):
    scope: str
    name: str

    @classmethod
    def of(cls, security: str | None, exchange: str | None, everything: bool) -> Target:
        if bool(security) + bool(exchange) + everything != 1:
            raise BadInput("Name what is disrupted: one of --security, --exchange or --all.")
        return (
            cls("security", security) if security else cls("exchange", exchange.upper()) if exchange else cls("all", "")
        )

    def __str__(self) -> str:
        return self.name or "everything"


class DisruptionRow(NamedTuple):
    scope: str
    target: str
    since: datetime.date
    lifted: datetime.date | None
    force_majeure: bool
    reason: str


def listed(record: Record) -> list[DisruptionRow]:
    return [
        DisruptionRow(
            each.scope,
            each.target,
            each.since,
            None if ends == datetime.date.max else ends,
            each.force_majeure,
            each.reason,
        )
        for each, ends in spells(Facts(record))
    ]


def declare(
    record: Record,
    target: Target,
    since: datetime.date,
    lifted: datetime.date | None,
    reason: str,
    force_majeure: bool,
    limit_price: Decimal | float | str | None,
) -> Draft[None]:
    known = Facts(record)
    _require_known(known, target)
    if since > latest_day():
        raise BadInput(
            f"{since} is in the future. A closure that is known ahead is a holiday: `indexdesk import holidays`."
        )
    if limit_price is not None and target.scope != "security":
        raise BadInput("A limit price belongs to the disruption of one security.")
    fields = {
        "scope": target.scope,
        "target": target.name,
        "since": since,
        "reason": reason,
        "limit_price": limit_price,
    }
    disruption = Document(fields | {"force_majeure": force_majeure or target.scope == "all"}).validated(Disruption)
    for spell in _spells_of(known, target):
        if spell.disruption == disruption and spell.ends == (lifted or spell.ends):
            return Draft([], "", None)
        if spell.disruption.since < (lifted or datetime.date.max) and since < spell.ends:
            raise BadInput(
                f"A disruption of {target} since {spell.disruption.since} is on record. Lift or retract it first."
            )
    events: list[Event] = [Disruptions(facts=(disruption,)), *([_resumption(disruption, lifted)] if lifted else [])]
    return Draft(
        events, f"Declared a disruption of {target} from {since}" + (f", lifted on {lifted}" if lifted else ""), None
    )


def lift(record: Record, target: Target, on: datetime.date, correct: bool) -> Draft[None]:
    earlier = _spells_of(Facts(record), target)
    if not earlier:
        raise BadInput(f"No disruption of {target} is on record.")
    disruption, ends = earlier[-1]
    if ends == on:
        return Draft([], "", None)
    if ends != datetime.date.max and not correct:
        raise BadInput(
            f"The disruption of {target} was lifted on {ends}. To change that day, add --correct and --reason."
        )
    # Retracting the old day marks the days from there on as corrected, should the new one be later.
    events = [_resumption(disruption, ends).model_copy(update={"retracts": True})] if ends != datetime.date.max else []
    return Draft([*events, _resumption(disruption, on)], f"Lifted the disruption of {target} on {on}", None)


def retract(record: Record, target: Target, since: datetime.date) -> Draft[None]:
    for disruption, ends in _spells_of(Facts(record), target):
        if disruption.since == since:
            events: list[Event] = [Disruptions(facts=(disruption,), retracts=True)]
            if ends != datetime.date.max:
                events.append(_resumption(disruption, ends).model_copy(update={"retracts": True}))
            return Draft(events, f"Retracted the disruption of {target} from {since}", None)
    raise BadInput(f"No disruption of {target} from {since} is on record.")


def _resumption(disruption: Disruption, on: datetime.date) -> Resumptions:
    if on <= disruption.since:
        raise BadInput(
            f"A disruption is lifted on the first day that it no longer holds, which must be after {disruption.since}."
        )
    return Resumptions(
        facts=(Resumption(scope=disruption.scope, target=disruption.target, since=disruption.since, on=on),)
    )


def _spells_of(known: Facts, target: Target) -> list[DisruptedSpan]:
    return [spell for spell in spells(known) if (spell.disruption.scope, spell.disruption.target) == target]


def _require_known(known: Facts, target: Target) -> None:
    securities = known.securities
    if target.scope == "security" and target.name not in securities:
        raise BadInput(f"There is no security {target.name} in this ledger.")
    if target.scope != "exchange":
        return
    named = {version.exchange for id_ in securities for version in securities.versions(id_)}
    # A security that names no exchange trades on that of its index's calendar.
    if target.name not in named and not (None in named and known.record.catalog(CalendarRecorded, target.name)):
        others = f" Its securities name {', '.join(sorted(filter(None, named)))}." if any(named) else ""
        raise BadInput(f"No security in this ledger trades on the exchange {target.name}.{others}")
