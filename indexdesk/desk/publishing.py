"""Defining an index, publishing it, and checking what was published."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal, overload

from indexdesk.access.clock import Day, closable, day_of
from indexdesk.access.open_ledger import AsOf, required
from indexdesk.access.progress import Progress
from indexdesk.access.workers import worker_pool
from indexdesk.desk.base import DeskBase, unless_stopped
from indexdesk.importing import rulebooks
from indexdesk.importing.rulebooks import RulebookSource
from indexdesk.workflows.approval.staging import stage_or_close
from indexdesk.workflows.closing import treatments
from indexdesk.workflows.closing.close import Closed, with_notices
from indexdesk.workflows.closing.preview import Provisional, previews
from indexdesk.workflows.definitions import calendars
from indexdesk.workflows.definitions.define import define
from indexdesk.workflows.definitions.order import chosen, waves
from indexdesk.workflows.definitions.refresh import refresh
from indexdesk.workflows.selections.selecting import unreproduced
from indexdesk.workflows.verification.verify import Finding, Verification, verify
from ledger.events.rulings import CorrectionRulings
from ledger.record import Record
from ledger.store import snapshots
from ledger.store.snapshots import Made
from projections.facts.index import index_ids
from projections.rows import Rows


class Publishing(DeskBase):
    def define(self, rulebook: RulebookSource, *, reason: str = "", replace: bool = False) -> str:
        """Record a new index from a TOML file, a preset's name or a mapping, and return its id.

        With `replace` and a reason, it takes the place of the definition of an index that has published nothing.
        A year of its calendars that looks incomplete gives a `UserWarning`.
        """
        written = rulebooks.document(rulebook)
        index, _ = self._write(required(reason) if replace else reason, lambda record: define(record, written, replace))
        for doubt in calendars.doubts(self._ledger.read(), index):
            warnings.warn(doubt, stacklevel=2)
        return index

    def treat(
        self,
        index: str,
        id: str,
        ex_date: Day,
        treatment: str,
        *,
        reason: str,
        successor: str | None = None,
        type: str | None = None,
        ref: str | None = None,
    ) -> None:
        """Let one index treat one corporate action otherwise than its rulebook says."""
        day = day_of(ex_date)
        self._write(
            required(reason),
            lambda record: treatments.treat(record, index, id, day, treatment, type, ref, successor, reason),
        )

    @overload
    def close(
        self,
        *indices: str,
        all: bool = ...,
        through: Day | None = ...,
        workers: int = ...,
        scheduler: str | None = ...,
        progress: Progress | None = ...,
        dry_run: Literal[False] = ...,
    ) -> Rows[Closed]: ...

    @overload
    def close(
        self, *indices: str, all: bool = ..., through: Day | None = ..., dry_run: Literal[True]
    ) -> Rows[Provisional]: ...

    def close(
        self,
        *indices: str,
        all: bool = False,
        through: Day | None = None,
        workers: int = 1,
        scheduler: str | None = None,
        progress: Progress | None = None,
        dry_run: bool = False,
    ) -> Rows[Closed] | Rows[Provisional]:
        """Publish each unpublished day. If an index stops or is staged, the others go on, and `Stopped` is raised.

        The work is shared among so many `workers` processes, or among those of a Dask `scheduler`.
        A `dry_run` records nothing, and gives the provisional levels.
        """
        day, record, closed = closable(through), self._ledger.read(), list[Closed]()
        ids = chosen(record, indices, all)
        if dry_run:
            found = previews(record, ids, day)
            levels = Rows(Provisional, (level for each in found for level in each.levels))
            return unless_stopped(levels, {each.closed.index: each.closed.stopped for each in found})
        with worker_pool(self._ledger, workers, scheduler) as pool:
            notices = self._write("", refresh)[0] if ids else []
            for wave in waves(record, ids):
                for index in sorted(record.subjects(CorrectionRulings) & {*wave}):
                    self._apply_rulings(index, None)
                for batch in self._write_each(
                    "", pool, stage_or_close, wave, day, None if pool.is_parallel else progress
                ):
                    made = [Made(done.index, commit, states) for (done, states), commit in batch if commit and states]
                    unkept = snapshots.save(self._ledger.database, made)
                    for (done, states), _ in batch:
                        closed.append(done._replace(warnings=done.warnings + unkept) if states else done)
                        if progress:
                            progress(f"{done.index}: closed", len(closed), len(ids))
        closed[:1] = [with_notices(each, notices) for each in closed[:1]]
        return unless_stopped(Rows(Closed, closed), {each.index: each.stopped for each in closed})

    def verify(
        self,
        *,
        selections: bool = False,
        checkpoints: str | Path | None = None,
        public_keys: Sequence[str | Path] = (),
        workers: int = 1,
        scheduler: str | None = None,
        as_of: AsOf = None,
    ) -> Verification:
        """Check the hash chain, replay everything and compare it with what was published.

        With `selections`, each is also made again, and compared within a solver's tolerance. With `checkpoints`,
        the ledger must agree with each one in that folder, and one of the `public_keys` must have signed it.
        """
        record = self._ledger.read_unchecked(as_of)
        with worker_pool(self._ledger, workers, scheduler) as pool:
            result = verify(self._ledger.journal, record, pool, as_of is None, checkpoints, public_keys)
            if not (result.ok and selections):
                return result
            found = pool.map(_selected_again, record, index_ids(record))
            return replace(result, findings=Rows(Finding, (finding for each in found for finding in each)))


def _selected_again(record: Record, index: str) -> list[Finding]:
    return [Finding(commit, index, str(difference)) for commit, difference in unreproduced(record, index)]
