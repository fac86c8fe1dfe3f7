"""Listing what the checks doubt, and letting a doubted value stand."""

from __future__ import annotations

from collections.abc import Collection
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from indexdesk.access.clock import latest_day
from indexdesk.access.open_ledger import Draft
from indexdesk.workflows.closing.readiness import calendars_to_run
from indexdesk.workflows.closing.run import Run
from indexdesk.workflows.definitions import calendars
from ledger.errors import BadInput
from ledger.events.acceptances import Acceptance, Acceptances
from ledger.record import Record
from projections.facts.calendars import DAY, Exchanges
from projections.facts.known import Facts
from projections.facts.publications import last_published
from projections.history.official import OfficialHistory
from projections.readiness import arrival
from projections.readiness.checks.findings import Judged, findings
from projections.rounding import decimal
from projections.rows import Rows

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
    history = OfficialHistory.decided(record, id_)
    # As far as a close could go, since the next day's move is what shows a close to have been stale.
    through = min(max(arrival.horizon(history) or date.min, date.min if last == date.max else last), latest_day())
    through = min(through, last + _AHEAD) if last < through else through
    if through < history.index.start:
        return []
    published = last_published(record, id_) or history.index.start - DAY
    record = record.plus(calendars_to_run(history, published, through))
    history = OfficialHistory.decided(record, id_)
    if through > published:
        # The members of days that are held may come from selections that the close has yet to record.
        selections = Run.over(history.onward(), published, through, None).selections
        history = OfficialHistory.decided(record.plus(event for each in selections for event in each.events()), id_)
    replay = history.replay(through)
    record = record.plus(calendars.extensions(record, arrival.exchanges(replay), history.index.start))
    if last == date.max:
        through = arrival.last_arrived(replay, published, record) or published
    judged = findings(history.index, replay, Exchanges(Facts(record)), first, through)
    return [each for each in judged if each.finding.day <= last]
