"""Reading indices, levels, holdings, prices and the log."""

from __future__ import annotations

from itertools import chain
from typing import Any

from indexdesk.access.clock import Day, day_of, day_or, span_of, today
from indexdesk.access.open_ledger import AsOf
from indexdesk.desk.base import DeskBase
from indexdesk.reports.notebooks import Levels
from indexdesk.workflows.reading import market_data, queries, status
from indexdesk.workflows.reading.market_data import CorporateAction, Price
from indexdesk.workflows.reading.queries import IndexSummary, Level, LogEntry, Rebalance
from indexdesk.workflows.reading.status import Survey, Task
from ledger.errors import BadInput
from ledger.events.committees import MotionClosed
from ledger.record import Record
from projections.audit.findings import Audit
from projections.audit.level import audit
from projections.facts.index import Index, index_ids
from projections.facts.known import Facts
from projections.history import holdings
from projections.history.holdings import Holding
from projections.rows import Rows


class Reading(DeskBase):
    def indices(self, *, as_of: AsOf = None) -> Rows[IndexSummary]:
        found = self._ledger.kept(queries.following).results(self._ledger.read(as_of))
        return Rows(IndexSummary, chain(*found.values()))

    def rulebook(self, index: str, *, on: Day | None = None, as_of: AsOf = None) -> dict[str, Any]:
        """The rules in force on a day, with every default written out."""
        rulebook = Index(Facts(self._read_for(index, as_of)), index).rulebook(day_or(on, today()))
        return rulebook.as_tables()

    def levels(
        self,
        index: str,
        *,
        variant: str | None = None,
        from_: Day | None = None,
        to: Day | None = None,
        view: str = "official",
        fresh: bool = False,
        as_of: AsOf = None,
    ) -> Rows[Level]:
        record = self._read_for(index, as_of, fresh=fresh)
        return Levels(Level, queries.levels(record, index, variant, *span_of(from_, to), view, fresh))

    def holdings(
        self, index: str, date: Day, *, variant: str | None = None, at: str = "close", as_of: AsOf = None
    ) -> Rows[Holding]:
        """The members at a day's `close`, at the `next-open`, or in the composition that is `pending`."""
        views = {"close": holdings.at_close, "next-open": holdings.at_next_open, "pending": holdings.pending_holdings}
        if at not in views:
            raise BadInput(f"Holdings are shown at {', '.join(views)}; not at {at!r}.")
        record = self._read_for(index, as_of)
        return Rows(
            Holding, views[at](record, index, day_of(date), holdings.variant_of(Index(Facts(record), index), variant))
        )

    def prices(
        self,
        id: str,
        *,
        from_: Day | None = None,
        to: Day | None = None,
        adjusted: str | None = None,
        as_of: AsOf = None,
    ) -> Rows[Price]:
        """Closes as recorded, or `adjusted` (`capital` or `total-return`) into terms of the last day's share."""
        return Rows(Price, market_data.prices(self._ledger.read(as_of), id, *span_of(from_, to), adjusted))

    def actions(
        self, id: str | None = None, *, from_: Day | None = None, to: Day | None = None, as_of: AsOf = None
    ) -> Rows[CorporateAction]:
        return Rows(CorporateAction, market_data.actions(self._ledger.read(as_of), id, *span_of(from_, to)))

    def audit(self, index: str, date: Day, *, variant: str | None = None, as_of: AsOf = None) -> Audit:
        record = self._read_for(index, as_of)
        return audit(record, index, day_of(date), holdings.variant_of(Index(Facts(record), index), variant))

    def schedule(self, index: str, *, from_: Day, to: Day, as_of: AsOf = None) -> Rows[Rebalance]:
        """Selection and rebalance days of an index, or of a preset or rulebook file, which need no ledger."""
        file = self._ledger.database.file
        needs_none = as_of is None and file and not file.exists() and queries.names_a_rulebook(index)
        record = Record() if needs_none else self._read_for(index, as_of)
        return Rows(Rebalance, queries.rebalances(record, index, *span_of(from_, to)))

    def status(self, *, on: Day | None = None, as_of: AsOf = None) -> Rows[Task]:
        """What needs a person."""
        return self._survey(on, as_of).tasks

    def log(self, *, after: int = 0, as_of: AsOf = None) -> Rows[LogEntry]:
        record = self._ledger.read(as_of)
        closed = {entry.position for entry in record.catalog(MotionClosed, after=after)}
        stored = self._ledger.journal.commits(after, record.position)
        # Those that close a motion come from the record, which may be under embargo.
        commits = (record.archive.commit(each.position) if each.position in closed else each for each in stored)
        return Rows(LogEntry, (LogEntry(*(getattr(each, name) for name in LogEntry._fields)) for each in commits))

    def _survey(self, on: Day | None, as_of: AsOf) -> Survey:
        day = day_or(on, today())
        return status.survey(self._ledger.read(as_of), day, self._ledger.kept(status.following, day))

    def _read_for(self, index: str, as_of: AsOf, *, fresh: bool = False) -> Record:
        """`--as-of` is easily taken for a business day, which in a back-filled ledger precedes every commit."""
        record = self._ledger.read(as_of, fresh=fresh)
        if as_of is not None and index not in index_ids(record) and index in index_ids(self._ledger.read()):
            raise BadInput(
                f"{index} was not yet defined as of {as_of}. --as-of goes by when things were recorded, "
                "as `indexdesk log` shows, and not by the day of a level."
            )
        return record
