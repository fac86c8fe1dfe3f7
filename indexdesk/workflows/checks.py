"""Looking over the prices of the days that are about to be published."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from indexdesk.books import Draft
from indexdesk.days import latest_day
from ledger.errors import BadInput
from ledger.events.acceptances import Acceptance, Acceptances
from ledger.record import Record
from projections import arrival
from projections.basis import Basis
from projections.calendars import DAY
from projections.checks import CHECKS, Judged, findings
from projections.checks.window import Finding
from projections.index import Index
from projections.levels.replay import Replay
from projections.levels.track import Stop
from projections.publications import last_published
from projections.rounding import decimal
from projections.rows import Rows

_MOST_WARNED = 3
_MOST_HELD = 10
_AHEAD = timedelta(days=14)


class Checked(NamedTuple):
    """A value that a check doubts. It `warns`, `holds` the close, or was `accepted` for a reason."""

    date: date
    id: str
    check: str
    status: str
    value: Decimal
    finding: str
    reason: str | None = None


def review(index: Index, replay: Replay, first: date, last: date) -> tuple[Stop | None, list[str]]:
    """The first day that must be held back, if any, and the warnings about the days before it."""
    judged = findings(index, replay, first, last)
    holding = [each.finding for each in judged if each.status == "holds"]
    stop = _stop(index, holding, first) if holding else None
    last = stop.day - DAY if stop else last
    warning = [each.finding for each in judged if each.status == "warns" and each.finding.day <= last]
    return stop, [*_carried(replay, first, last), *_summary(index, warning, last)]


def listed(record: Record, id_: str, first: date, last: date) -> Rows[Checked]:
    """Published days and those still to come alike, as far as there are prices."""
    return Rows(
        Checked,
        (
            Checked(
                each.day,
                each.id,
                each.check,
                status,
                decimal(each.value),
                each.detail,
                accepted.reason if accepted else None,
            )
            for each, status, accepted in _findings(record, id_, first, last)
        ),
    )


def accept(record: Record, id_: str, day: date, ids: Collection[str], reason: str) -> Draft[Rows[Checked]]:
    """Let the doubted values of one day stand: those of `ids`, or all."""
    found = [each for each in _findings(record, id_, day, day) if not ids or each.finding.id in ids]
    if unfound := sorted({*ids} - {each.finding.id for each in found}) or (not found and ["any member"]):
        raise BadInput(f"No check doubts {' or '.join(unfound)} on {day}. See `indexdesk checks {id_}`.")
    facts = [
        Acceptance(
            index=id_,
            date=each.day,
            id=each.id,
            check=each.check,
            value=decimal(each.value),
            finding=each.detail,
            reason=reason,
        )
        for each, status, _ in found
        if status != "accepted"
    ]
    rows = (Checked(each.date, each.id, each.check, "accepted", each.value, each.finding, reason) for each in facts)
    summary = f"Accepted {len(facts)} doubted value(s) of {id_} on {day}"
    return Draft(list(Acceptances.cut((fact, 0) for fact in facts)), summary, Rows(Checked, rows))


def _findings(record: Record, id_: str, first: date, last: date) -> list[Judged]:
    basis = Basis.decided(record, id_)
    # As far as a close could go, since the next day's move is what shows a close to have been stale.
    through = min(max(arrival.horizon(basis) or date.min, date.min if last == date.max else last), latest_day())
    through = min(through, last + _AHEAD) if last < through else through
    if through < basis.index.start:
        return []
    replay = basis.replay(through)
    if last == date.max:
        published = last_published(record, id_) or date.min
        through = arrival.last_arrived(replay, published, record) or published
    judged = findings(basis.index, replay, first, through)
    return [each for each in judged if each.finding.day <= last]


def _stop(index: Index, holding: list[Finding], first: date) -> Stop:
    """A finding about a day that is already published holds the next one."""
    day = holding[0].day
    of_day = [each for each in holding if each.day == day]
    told = "".join(f"\n  {each.id} {each.detail}" for each in of_day[:_MOST_HELD])
    told += f"\n  and {len(of_day) - _MOST_HELD} more" if len(of_day) > _MOST_HELD else ""
    held = max(day, min(index.days(first, holding[0].until), default=first))
    return Stop(
        held,
        f"The checks hold the close{f' for the prices of {day}' if day < held else ''}:{told}\n"
        "Correct what is wrong with `indexdesk import`, or let it stand with "
        f"`indexdesk accept {index.id} {day} --reason TEXT`.",
    )


def _summary(index: Index, found: list[Finding], last: date) -> Iterator[str]:
    """The gravest few of each check."""
    for check in CHECKS:
        of_check = sorted((each for each in found if each.check == check), key=lambda each: -each.size)
        yield from (f"{each.id} on {each.day} {each.detail}." for each in of_check[:_MOST_WARNED])
        if more := of_check[_MOST_WARNED:]:
            span = f"--from {min(each.day for each in of_check)} --to {last}"
            yield f"The {check} check has {len(more):,} more finding(s): see `indexdesk checks {index.id} {span}`."


def _carried(replay: Replay, first: date, last: date) -> Iterator[str]:
    bare, rates = [], Counter[str]()
    for leg in replay.legs:
        market, track = leg.stage.market, next(iter(leg.tracks.values()))
        for rows, basket in track.spans:
            rows = slice(max(rows.start, market.row(first)), min(rows.stop, market.row_through(last) + 1))
            if rows.start >= rows.stop:
                continue
            carried = (~market.quoted[rows].take(market.columns(basket.ids), axis=1)).sum(axis=1)
            bare += [day for day, count in zip(market.days[rows], carried, strict=True) if 2 * count > len(basket.ids)]
            for currency in market.currencies_of(rows.start, basket.ids):
                rates[currency] += market.conversions[currency].days_carried(rows)
    if bare:
        days = ", ".join(map(str, bare[:5])) + (f" and {len(bare) - 5} more days" if len(bare) > 5 else "")
        yield f"Most members had no close on {days}, so their last prices were carried."
    yield from (
        f"The rate of {currency} was carried on {days} day(s)." for currency, days in sorted(rates.items()) if days
    )
