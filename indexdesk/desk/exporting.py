"""Files for clients and auditors. Each is made in memory, and written when it is saved."""

from __future__ import annotations

import datetime
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import TYPE_CHECKING

from indexdesk.access.clock import Day, day_of, day_or, span_of, today
from indexdesk.access.open_ledger import AsOf
from indexdesk.desk.base import DeskBase
from ledger.errors import BadInput
from ledger.record import Record
from projections.facts.index import Index
from projections.facts.known import Facts
from projections.history.holdings import variant_of

# The methods import these when they run, so that no other command waits for them.
if TYPE_CHECKING:
    from indexdesk.access.files import File
    from indexdesk.exports.delivery import Delivery
    from indexdesk.exports.discretion import Discretion
    from indexdesk.exports.evidence.check import Checked
    from indexdesk.importing.formats.dates import Order
    from indexdesk.importing.formats.tables import TableSource
    from indexdesk.importing.rulebooks import RulebookSource
    from indexdesk.workflows.verification.reconciliation import Reconciliation


class Exporting(DeskBase):
    def daily_files(
        self,
        index: str,
        date: Day | None = None,
        *,
        format: str = "csv",
        view: str = "official",
        announced_only: bool = False,
        as_of: AsOf = None,
    ) -> Delivery:
        """A day's files, by default the last day's, as they stood at the commit that published it.

        If one of them waits for an input, `Stopped` is raised, and its `done` holds the others.
        With `announced_only`, the pro forma leaves out a composition whose selection or fixing day has not come.
        """
        from indexdesk.exports.delivery import deliver, last_day

        record = self._ledger.read(as_of)
        day = last_day(record, index) if date is None else day_of(date)
        return deliver(record, index, day, format, view, exact=as_of is not None, announced_only=announced_only)

    def fact_sheet(
        self,
        index: str,
        *,
        variant: str | None = None,
        to: Day | None = None,
        benchmark: str | None = None,
        as_of: AsOf = None,
    ) -> File:
        from indexdesk.exports.factsheet import fact_sheet

        return fact_sheet(self._ledger.read(as_of), index, variant, day_or(to, datetime.date.max), benchmark)

    def methodology(self, index: RulebookSource, *, on: Day | None = None, as_of: AsOf = None) -> File:
        """The guideline of an index as it stands on a day, by default today. A preset or a rulebook needs no ledger."""
        from indexdesk.exports.methodology import is_a_rulebook, methodology

        file = self._ledger.database.file
        needs_none = as_of is None and file and not file.exists() and is_a_rulebook(index)
        return methodology(Record() if needs_none else self._ledger.read(as_of), index, day_or(on, today()))

    def evidence(
        self, index: str, from_: Day, to: Day | None = None, *, confidential: bool = True, as_of: AsOf = None
    ) -> File:
        """The pack for one day, or for a period. Without `confidential`, votes and minutes are left out."""
        from indexdesk.exports.evidence.pack import pack

        first, last = span_of(from_, to or from_)
        return pack(self._ledger.journal, self._ledger.read(as_of, fresh=True), index, first, last, confidential)

    def discretion(self, from_: Day, to: Day, *, confidential: bool = True, as_of: AsOf = None) -> Discretion:
        """Every judgement of a period, across all indices. Without `confidential`, open motions are left out."""
        from indexdesk.exports.discretion import discretion

        return discretion(self._ledger.read(as_of), *span_of(day_of(from_), day_of(to)), confidential)

    @staticmethod
    def verify_evidence(path: str | Path, *, hash: str | None = None) -> Checked:
        """Check and replay a pack, zipped or not, without a ledger. `hash` is the one that it must end with."""
        from indexdesk.exports.evidence.check import check

        return check(Path(path).expanduser(), hash)

    def reconcile(
        self,
        index: str,
        source: TableSource,
        *,
        variant: str | None = None,
        from_: Day | None = None,
        to: Day | None = None,
        tolerance_bp: Decimal | float | str | None = None,
        dates: Order | None = None,
        decimal: str | None = None,
        as_of: AsOf = None,
    ) -> Reconciliation:
        """Compare the official levels with another calculator's. Without a tolerance, every digit must agree."""
        from indexdesk.importing.options import Options
        from indexdesk.workflows.verification.reconciliation import reconcile
        from indexdesk.workflows.verification.their_levels import their_levels

        record, (first, last) = self._ledger.read(as_of), span_of(from_, to)
        known = Index(Facts(record), index)
        chosen = variant_of(known, variant)
        theirs = {
            (day, of): level
            for (day, of), level in their_levels(
                source, known.variants, chosen, Options(dates=dates, decimal=decimal)
            ).items()
            if first <= day <= last and (variant is None or of == chosen)
        }
        return reconcile(record, index, theirs, None if tolerance_bp is None else _tolerance(tolerance_bp))


def _tolerance(given: Decimal | float | str) -> Decimal:
    try:
        if (tolerance := Decimal(str(given))).is_finite() and tolerance >= 0:
            return tolerance
    except InvalidOperation:
        pass
    raise BadInput(f"A tolerance is a number of basis points, zero or more, not {given!r}.")
