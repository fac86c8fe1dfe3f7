"""Every level of a period, with the members, adjustments and inputs behind it."""

from __future__ import annotations

import datetime
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from ledger.events.indices import Line
from ledger.record import Record
from ledger.rulebook import Rulebook
from projections.audit.findings import Input, Member
from projections.audit.members import members, rates
from projections.audit.overlays import trace_fixing
from projections.audit.provenance import Provenance
from projections.facts.publications import last_published
from projections.history.holdings import closing
from projections.history.official import OfficialHistory
from projections.levels.overlays import Terms
from projections.levels.replay import PeriodLevels, Replay
from projections.levels.state import OverlayState
from projections.rounding import decimal


class Valued(NamedTuple):
    """A basket at a day's close. On the day that it `starts`, its level is the base level by rule."""

    day: datetime.date
    variant: str
    rulebook: Rulebook
    divisor: Decimal | None
    starts: bool
    members: list[Member]


class Overlaid(NamedTuple):
    """An overlay at a day's close, and the terms that led there, unless this is its first."""

    variant: str
    rulebook: Rulebook
    terms: Terms | None
    now: OverlayState


class Adjusted(NamedTuple):
    date: datetime.date
    variant: str
    when: str
    what: str
    value: Decimal
    delta: Decimal
    divisor_before: Decimal | None
    divisor_after: Decimal | None
    note: str


@dataclass
class Workings:
    lines: list[Line]
    baskets: list[Valued] = field(default_factory=list)
    overlays: list[Overlaid] = field(default_factory=list)
    adjustments: list[Adjusted] = field(default_factory=list)
    inputs: list[Input] = field(default_factory=list)


def workings(record: Record, id_: str, lines: list[Line]) -> Workings:
    """One replay serves all the days that are official in it, where an audit of each would replay once a day."""
    history = OfficialHistory.settled(record, id_).replays(last_published(record, id_) or datetime.date.min)
    found, after = Workings(lines), datetime.date.min
    for end, replay in history.parts:
        for period in replay.periods:
            if days := [day for day in period.days if after < day <= end and lines[0].day <= day <= lines[-1].day]:
                _add(found, replay, period, days, Provenance(record, id_, period.valuation.known))
        after = end
    found.inputs = sorted(
        dict.fromkeys(found.inputs), key=lambda each: (each.date or datetime.date.min, each.kind, each.id, each.commit)
    )
    return found


def _add(
    found: Workings, replay: Replay, period: PeriodLevels, days: list[datetime.date], provenance: Provenance
) -> None:
    rulebook = period.rulebook
    for day in days:
        for variant in period.variants:
            close = closing(replay, variant, day)
            if not close.basket.ids:
                continue
            starts = rulebook.base_at == "close" and day == replay.days[0]
            held = members(close, provenance, has_previous=False)
            found.baskets.append(Valued(day, variant, rulebook, close.basket.divisor, starts, held))
            rates(close, provenance)
        for variant, overlay in period.overlays.items():
            if day in overlay.positions:
                terms = overlay.terms.get(day)
                found.overlays.append(Overlaid(variant, rulebook, terms, overlay.positions[day]))
                if terms:
                    trace_fixing(terms, provenance)
    for variant in period.variants:
        found.adjustments += _adjustments(replay, variant, days[0], days[-1], provenance)
    found.inputs += provenance.inputs


def _adjustments(
    replay: Replay, variant: str, first: datetime.date, last: datetime.date, provenance: Provenance
) -> Iterator[Adjusted]:
    steps = [step for step in replay.steps(variant) if step.day <= last]
    # The shares of the first day go back to the last composition before it, and to the actions since.
    since = max((nth for nth, step in enumerate(steps) if step.cause and step.day < first), default=0)
    for step in steps[since:]:
        provenance.of_fact(step.cause)
        for change in step.changes:
            provenance.of_fact(change.cause)
            provenance.of_fact(change.using)
        if step.day >= first:
            divisors = step.before.divisor if step.before else None, step.after.divisor
            amounts = decimal(step.value), decimal(step.delta)
            what = "; ".join(dict.fromkeys(change.what for change in step.changes)) or step.kind
            yield Adjusted(step.day, variant, step.when, what, *amounts, *divisors, step.note)
