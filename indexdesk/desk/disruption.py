"""`Desk.disruption`: declaring and lifting market disruptions."""

from __future__ import annotations

from decimal import Decimal

from indexdesk.access.clock import Day, day_of, day_or, today
from indexdesk.access.open_ledger import AsOf, required
from indexdesk.desk.base import DeskBase
from indexdesk.workflows.closing import disruptions
from indexdesk.workflows.closing.disruptions import DisruptionRow, Target
from projections.rows import Rows


class DisruptionDesk:
    """Each method names what is disrupted by one of `security`, `exchange` and `all`."""

    def __init__(self, desk: DeskBase) -> None:
        self._desk = desk

    def declare(
        self,
        *,
        security: str | None = None,
        exchange: str | None = None,
        all: bool = False,
        since: Day | None = None,
        lifted: Day | None = None,
        reason: str,
        force_majeure: bool = False,
        limit_price: Decimal | float | str | None = None,
    ) -> None:
        """`lifted` is the first day on which it no longer holds, if that is known. `all` is force majeure."""
        target, first, ends = (
            Target.of(security, exchange, all),
            day_or(since, today()),
            day_of(lifted) if lifted else None,
        )
        self._desk._write(
            required(reason),
            lambda record: disruptions.declare(record, target, first, ends, reason, force_majeure, limit_price),
        )

    def lift(
        self,
        *,
        security: str | None = None,
        exchange: str | None = None,
        all: bool = False,
        on: Day | None = None,
        correct: bool = False,
        reason: str = "",
    ) -> None:
        """`on` is the first day of normal trading."""
        target, day = Target.of(security, exchange, all), day_or(on, today())
        self._desk._write(
            required(reason) if correct else reason, lambda record: disruptions.lift(record, target, day, correct)
        )

    def retract(
        self, *, security: str | None = None, exchange: str | None = None, all: bool = False, since: Day, reason: str
    ) -> None:
        target = Target.of(security, exchange, all)
        self._desk._write(required(reason), lambda record: disruptions.retract(record, target, day_of(since)))

    def list(self, *, as_of: AsOf = None) -> Rows[DisruptionRow]:
        return Rows(DisruptionRow, disruptions.listed(self._desk._ledger.read(as_of)))
