"""Indicative levels during the day."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, datetime

from indexdesk.access.clock import Day, day_of
from indexdesk.access.open_ledger import AsOf
from indexdesk.desk.base import DeskBase
from indexdesk.workflows.intraday import rounds
from indexdesk.workflows.intraday.recording import RoundRecorder, Schedule
from indexdesk.workflows.intraday.rounds import IntradayLevel
from indexdesk.workflows.intraday.ticks import TickSource, checked, moment_of
from projections.display import brief
from projections.facts.index import Index
from projections.facts.known import Facts
from projections.history.holdings import variant_of
from projections.intraday.audit import IntradayAudit
from projections.rows import Rows


@brief
@dataclass(frozen=True)
class Ticked:
    """How many ticks were read and rounds recorded. `notes` accounts for all that gave no level."""

    ticks: int
    rounds: int
    notes: tuple[str, ...]


class Intraday(DeskBase):
    def ticks(self, *sources: TickSource) -> Ticked:
        """Record a round for each interval that has ticks, from files or rows of `time`, `id` and `price`."""
        record, now = self._ledger.read(), datetime.now(UTC)
        ticks, recorder, schedule = checked(Facts(record), sources, now), RoundRecorder(self._ledger), Schedule()
        recorder.sessions.catch_up(record)
        outside, notes = schedule.add(ticks, recorder.sessions.hours, self.actor), dict[str, None]()
        for at, interval in schedule.ended(now):
            recorder.record(at, interval)
            notes |= dict.fromkeys(recorder.notes)
        left_out = {
            "tick(s) lie outside every index's hours.": outside,
            "interval(s) were skipped, since that round or a later one is on record.": recorder.counts["late"],
            "interval(s) have not ended yet. Send their ticks again once they have.": len(schedule.intervals),
        }
        counted = [f"{count:,} {why}" for why, count in left_out.items() if count]
        return Ticked(len(ticks), recorder.counts["recorded"], (*counted, *notes))

    def intraday(
        self, index: str, date: Day | None = None, *, variant: str | None = None, as_of: AsOf = None
    ) -> Rows[IntradayLevel]:
        """A day's indicative levels: by default those since the last close, or else those that led up to it."""
        record, journal = self._ledger.read(as_of), self._ledger.journal
        found = Index(Facts(record), index)
        entries = rounds.of_day(journal, record, found, day_of(date) if date else None)
        return Rows(IntradayLevel, rounds.levels_in(journal, entries, index, variant and variant_of(found, variant)))

    def intraday_audit(
        self, index: str, time: datetime | str, *, variant: str | None = None, as_of: AsOf = None
    ) -> IntradayAudit:
        """How the indicative level that stood at a time came about."""
        record = self._ledger.read(as_of)
        found = Index(Facts(record), index)
        return rounds.audited(self._ledger.journal, record, found, variant_of(found, variant), moment_of(time))
