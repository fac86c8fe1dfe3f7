"""Trying rules out before they count, and explaining a return."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from indexdesk.access.clock import Day, closable, span_of
from indexdesk.access.open_ledger import AsOf
from indexdesk.access.progress import Progress
from indexdesk.access.workers import worker_pool
from indexdesk.desk.base import DeskBase, unless_stopped
from indexdesk.importing import rulebooks as rulebook_files
from indexdesk.importing.rulebooks import RulebookSource
from indexdesk.reports.notebooks import Levels
from indexdesk.workflows.reading import performance
from indexdesk.workflows.reading.performance import Contribution
from projections.analytics.comparison import Compared
from projections.rows import Rows

if TYPE_CHECKING:
    from indexdesk.exports.backtest import BackTest


class Analysing(DeskBase):
    def backtest(
        self,
        *rulebooks: RulebookSource,
        benchmark: str | None = None,
        to: Day | None = None,
        set: Mapping[str, Sequence[Any]] | None = None,
        variant: str | None = None,
        as_of: AsOf = None,
        workers: int = 1,
        progress: Progress | None = None,
    ) -> BackTest:
        """Run rulebooks as `define` and `close` would, and compare them. Nothing is recorded.

        `set` gives values to try, by dotted key. If one stops, `Stopped` is raised, and its `done` holds what ran.
        Several that do not build on one another are shared among so many `workers` processes.
        """
        from indexdesk.exports.backtest import BackTest
        from indexdesk.workflows.trials.backtest import back_tests, comparison, shared_out, variations

        record, last = self._ledger.read(as_of).sharing(), closable(to)
        supports, others = variations(record, [rulebook_files.document(each) for each in rulebooks], set or {})
        with worker_pool(self._ledger, 1 if supports else min(workers, len(others)), None) as pool:
            apart = shared_out(record, others, last, pool, progress) if pool.is_parallel else None
            results = list(apart or back_tests(record, supports, others, last, progress))
        found = comparison(record, results[len(supports) :] + results[: len(supports)], benchmark, variant)
        stamp = record.commit(record.position) if record.position else None
        done = BackTest(
            found.figures, Levels(found.levels.kind, found.levels), found.warnings, record.position, found, stamp
        )
        return unless_stopped(done, found.stopped)

    def attribution(
        self,
        index: str,
        *,
        from_: Day | None = None,
        to: Day | None = None,
        variant: str | None = None,
        by: str = "security",
        as_of: AsOf = None,
    ) -> Rows[Contribution]:
        """The points that each security, or each group, added from the close of one day to that of another."""
        period = performance.published(self._ledger.read(as_of), index, variant, *span_of(from_, to))
        return performance.attribution(period, by)

    def performance(
        self,
        index: str,
        *,
        from_: Day | None = None,
        to: Day | None = None,
        variant: str | None = None,
        benchmark: str | None = None,
        as_of: AsOf = None,
    ) -> Rows[Compared]:
        """A published index's return, risk, turnover and concentration, and then a benchmark's."""
        record = self._ledger.read(as_of)
        return performance.beside(
            record, performance.published(record, index, variant, *span_of(from_, to)), benchmark
        )[0]
