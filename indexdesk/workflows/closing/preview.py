"""The levels that a close would publish, with what a person should see before they are official."""

from __future__ import annotations

import datetime
from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from math import fsum
from typing import NamedTuple

from indexdesk.workflows.closing.close import Calculated, Closed, attempt, with_notices
from indexdesk.workflows.definitions.refresh import refresh
from ledger.record import Record
from projections.analytics.days import closes
from projections.facts.calendars import DAY, Exchanges
from projections.facts.known import Facts
from projections.facts.publications import official
from projections.history.built_on import underlying, with_links
from projections.readiness.carried import carried
from projections.rows import Rows

_MOST_FINDINGS = 5


class Provisional(NamedTuple):
    """`move` is from the last level, and `carried` is the weight that has no close of the day. Both are in percent.

    A level is `ready`, or `held` by a check. `findings` has the day's gravest, and counts the rest.
    """

    date: datetime.date
    index: str  # type: ignore[assignment]
    variant: str
    level: Decimal | None
    move: Decimal | None
    carried: Decimal
    state: str
    findings: tuple[str, ...]

    def __str__(self) -> str:
        move = "" if self.move is None else f" ({self.move:+}%)"
        figures = f"{self.variant} {'is not calculated' if self.level is None else self.level}{move}"
        found = f" {self.findings[0]}" + " And more." * (len(self.findings) > 1) if self.findings else ""
        return f"{figures} on {self.date}, with {self.carried}% on carried closes.{found}"


class Preview(NamedTuple):
    """`closed` is what the close would report."""

    closed: Closed
    levels: Rows[Provisional]


def previews(record: Record, indices: Sequence[str], through: datetime.date | None) -> list[Preview]:
    """What a close would publish of each index. Each sees those before it as if they had been published."""
    found, below = list[Preview](), {other for index in indices for other in underlying(record, index)}
    events, _, notices = refresh(record)
    record = record.plus(events).sharing()
    for index in record.in_turn(indices):
        draft, done = attempt(record, index, through, snapshots=False)
        found.append(Preview(with_notices(draft.result.closed, [] if found else notices), provisional(record, done)))
        if index in below:
            record = record.plus(with_links(record, draft.events))
    return found


def provisional(record: Record, done: Calculated | None) -> Rows[Provisional]:
    return Rows(Provisional, _levels(record, done) if done else ())


def _levels(record: Record, done: Calculated) -> Iterator[Provisional]:
    id_, after, ready = done.history.id, done.after, done.ready
    replay, exchanges = ready.run.replay, Exchanges(Facts(record.plus(ready.calendars)))
    lines = [line for line in replay.lines(after) if line.day <= ready.checked]
    if not lines:
        return
    published = sorted(official(record, id_, after - 31 * DAY, after).items())
    last = {variant: line.level for (_, variant), line in published if line.level}
    days = closes([(datetime.date.min, replay)], lines[0].variant, after, ready.checked)
    weights = {each.day: 100 * fsum(member.weight for member in carried(each, exchanges)) for each in days}
    findings = _by_day(done, lines[0].day)
    for day, variant, level, _, _ in lines:
        before = last.get(variant)
        move = round(100 * (level / before - 1), 2) + 0 if level and before else None
        state = "ready" if done.lines and day <= done.lines[-1].day else "held"
        yield Provisional(day, id_, variant, level, move, Decimal(f"{weights[day]:.2f}"), state, findings.get(day, ()))
        last |= {variant: level} if level else {}


def _by_day(done: Calculated, first: datetime.date) -> dict[datetime.date, tuple[str, ...]]:
    """Each day's findings in words, those that hold first. One about a published price goes with the first new day."""
    told = defaultdict(list)
    counting = (each for each in done.ready.findings if each.status in ("holds", "warns"))
    for finding, status, _ in sorted(counting, key=lambda each: (each.status != "holds", -each.finding.effect)):
        day = "" if finding.day >= first else f" on {finding.day}"
        told[max(finding.day, first)].append(f"{finding.id}{day} {finding.detail}{' (holds)' * (status == 'holds')}.")
    return {
        day: (*some[:_MOST_FINDINGS], *([f"And {len(some) - _MOST_FINDINGS:,} more."] if some[_MOST_FINDINGS:] else []))
        for day, some in told.items()
    }
