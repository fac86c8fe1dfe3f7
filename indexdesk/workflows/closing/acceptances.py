"""Listing what the checks doubt, and letting a doubted value stand."""

from __future__ import annotations

from collections.abc import Collection
from datetime import date, timedelta
from decimal import Decimal
from math import isinf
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
from projections.readiness.checks.window import Finding
from projections.rounding import decimal
from projections.rows import Rows

_AHEAD = timedelta(days=14)


class Checked(NamedTuple):
    """A value that a check doubts. It `warns`, `holds` the close, was `accepted` for a reason, or is `below floor`.

    `effect_bp` is how much of the level rests on the doubt, or None if that cannot be measured.
    """

    date: date
    id: str
    check: str
    status: str
    value: Decimal
    finding: str
    reason: str | None = None
    effect_bp: Decimal | None = None


def listed(record: Record, id_: str, first: date, last: date, by: str = "date", every: bool = False) -> Rows[Checked]:
    """The findings of a period, on published days and those still to come, as far as there are prices."""
    if by not in ("date", "effect"):
        raise BadInput(f"Findings are listed by date or by effect, not by {by!r}.")
    found = [each for each in _findings(record, id_, first, last) if every or each.status != "below floor"]
    if by == "effect":
        found.sort(key=lambda each: -each.finding.effect)
    return Rows(
        Checked, (_row(each, status, accepted.reason if accepted else None) for each, status, accepted in found)
    )


def _row(finding: Finding, status: str, reason: str | None) -> Checked:
    effect = None if isinf(finding.effect) else Decimal(f"{finding.effect:.4f}")
    return Checked(
        finding.day, finding.id, finding.check, status, decimal(finding.value), finding.detail, reason, effect
    )


def accept(record: Record, id_: str, day: date, ids: Collection[str], reason: str) -> Draft[Rows[Checked]]:
    """Let the doubted values of one day stand: those of `ids`, or all.

    Those below the floor are among them, since a close that knew fewer days may have measured one above it.
    """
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
    rows = (_row(each, "accepted", reason) for each, status, _ in found if status != "accepted")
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
