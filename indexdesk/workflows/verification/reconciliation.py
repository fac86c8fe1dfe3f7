"""Comparing our levels with another calculator's: where the two first part, and what happened that day."""

from __future__ import annotations

import datetime
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from ledger.errors import BadInput
from ledger.record import Record
from projections.audit.findings import Audit
from projections.audit.level import audit
from projections.display import brief
from projections.facts.publications import LineKey, official
from projections.rounding import EXACT
from projections.rows import Rows

_BP = 10_000
_LARGEST_MOVES = 3


class Comparison(NamedTuple):
    """`gap_bp` is ours over theirs. `step_bp` is its change since the last day that both have."""

    date: datetime.date
    variant: str
    ours: Decimal | None
    theirs: Decimal | None
    gap_bp: Decimal | None
    step_bp: Decimal | None
    agrees: bool


class Happening(NamedTuple):
    """`bp` is its size in the index. It `fits` if that is the size of the step in the gap."""

    id: str
    what: str
    bp: Decimal | None = None
    fits: bool = False


@brief
@dataclass(frozen=True)
class Reconciliation:
    """`levels` covers the span of days that both sides have. `outside` counts their levels beyond it."""

    index: str
    levels: Rows[Comparison]
    outside: int
    first: Comparison | None
    happened: Rows[Happening]

    @property
    def ok(self) -> bool:
        return self.first is None

    def __bool__(self) -> bool:
        return self.ok


def reconcile(
    record: Record, id_: str, theirs: Mapping[LineKey, Decimal], tolerance_bp: Decimal | None
) -> Reconciliation:
    ours = {key: line.level for key, line in official(record, id_).items() if line.level is not None}
    compared = [
        each
        for variant in dict.fromkeys(variant for _, variant in ours)
        for each in _compared(variant, _of(ours, variant), _of(theirs, variant), tolerance_bp)
    ]
    if not any(each.gap_bp is not None for each in compared):
        raise BadInput(f"There is nothing to compare: {id_} has published none of those days and variants.")
    compared.sort(key=lambda each: each.date)
    first = next((each for each in compared if not each.agrees), None)
    outside = len(theirs) - sum(each.theirs is not None for each in compared)
    happened = _happened(record, id_, first) if first else []
    return Reconciliation(id_, Rows(Comparison, compared), outside, first, Rows(Happening, happened))


def size(bp: Decimal | None) -> Decimal:
    return abs(bp) if bp else Decimal(0)


def _of(levels: Mapping[LineKey, Decimal], variant: str) -> dict[datetime.date, Decimal]:
    return {day: level for (day, of), level in levels.items() if of == variant}


def _compared(
    variant: str,
    ours: Mapping[datetime.date, Decimal],
    theirs: Mapping[datetime.date, Decimal],
    tolerance_bp: Decimal | None,
) -> Iterator[Comparison]:
    if not theirs:
        return
    # Without a tolerance, the finer side must round to the coarser. A spreadsheet drops zeros, so take the most places.
    places = min(max(-int(level.as_tuple().exponent) for level in side.values()) for side in (ours, theirs))
    half_a_unit, before = Decimal(5).scaleb(-max(places, 0) - 1), Decimal(0)
    first, last = max(min(ours), min(theirs)), min(max(ours), max(theirs))
    for day in sorted(day for day in {*ours, *theirs} if first <= day <= last):
        if day not in ours or day not in theirs:
            yield Comparison(day, variant, ours.get(day), theirs.get(day), None, None, False)
            continue
        gap = (EXACT.divide(ours[day], theirs[day]) - 1) * _BP
        agrees = abs(ours[day] - theirs[day]) <= half_a_unit if tolerance_bp is None else abs(gap) <= tolerance_bp
        yield Comparison(day, variant, ours[day], theirs[day], _shown(gap), _shown(gap - before), agrees)
        before = gap


def _happened(record: Record, id_: str, parting: Comparison) -> list[Happening]:
    if parting.ours is None:
        return [Happening(id_, "they have a level for this day, and we have none")]
    if parting.theirs is None or parting.step_bp is None:
        return [Happening(id_, "we have a level for this day, and they have none")]
    that_day = audit(record, id_, parting.date, parting.variant)
    # The gap is measured on their level, and what happened on ours.
    step = abs(parting.step_bp) * parting.theirs / parting.ours
    # Each of the four levels behind a step is rounded, and the day's move changes an adjustment's size a little.
    slack = step / 20 + Decimal(1).scaleb(int(parting.ours.as_tuple().exponent)) / parting.ours * _BP

    def judged(each: Happening) -> Happening:
        return each._replace(fits=bool(each.bp) and abs(size(each.bp) - step) <= slack)

    moves = sorted(map(judged, _moves(that_day, parting.ours)), key=lambda each: (not each.fits, -size(each.bp)))
    found = [*map(judged, _events(that_day)), *moves[:_LARGEST_MOVES]]
    return sorted(found, key=lambda each: not each.fits)


def _events(day: Audit) -> Iterator[Happening]:
    members, whole = {each.id: each for each in day.members}, sum(each.value for each in day.members)
    for event in day.events:
        if event.date == day.date:
            size = event.delta
            if not size and event.id in members:
                # What the index would have lost, had the price moved and the shares not.
                member = members[event.id]
                size = (event.shares_after - event.shares_before) * member.price * member.fx
            yield Happening(event.id, event.what, _shown(size / whole * _BP) if whole else None)
    for step in day.adjustments:
        if step.what in ("start", "rebalance") and (step.date, step.when) in (
            (day.previous_date, "close"),
            (day.date, "open"),
        ):
            yield Happening(day.index, f"{step.what} at the {step.when} of {step.date}. {step.note}".strip())
    for member in day.members:
        if member.note:
            yield Happening(member.id, member.note)
        elif member.price == member.previous_price and day.previous_date:
            yield Happening(member.id, f"its close of {member.price} repeats the day before's, and may be stale")
    for given in day.inputs:
        if given.use != "used" and given.date == day.date:
            yield Happening(given.id, f"the {given.kind} {given.value or ''} of commit {given.commit}: {given.use}")
    yield from (Happening(day.index, note) for note in day.notes)


def _moves(day: Audit, level: Decimal) -> Iterator[Happening]:
    for member in day.members:
        if member.contribution:
            what = f"moved from {member.previous_price} to {member.price}"
            yield Happening(member.id, what, _shown(member.contribution / level * _BP))


def _shown(bp: Decimal) -> Decimal:
    return round(bp, 4) + 0
