"""Taking facts from files, and looking over the prices among them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Unpack

from indexdesk.access.clock import Day, day_of, span_of
from indexdesk.access.open_ledger import AsOf, Draft, required
from indexdesk.access.progress import Progress, unwatched
from indexdesk.desk.base import DeskBase, unless_stopped
from indexdesk.importing import first_mapping, importer
from indexdesk.importing.formats.tables import TableSource
from indexdesk.importing.importer import Imported
from indexdesk.importing.mappings import loading
from indexdesk.importing.options import ReadingOptions
from indexdesk.importing.review import Mode
from indexdesk.workflows.approval.staging import stage_or_accept
from indexdesk.workflows.closing import acceptances
from indexdesk.workflows.closing.acceptances import Checked
from ledger.record import Record
from projections.rows import Rows


class Importing(DeskBase):
    def import_(
        self,
        kind: str,
        *sources: TableSource,
        dry_run: bool = False,
        correct: bool = False,
        reason: str = "",
        progress: Progress = unwatched,
        **reading: Unpack[ReadingOptions],
    ) -> Imported:
        """Record facts from files, folders, uploads, data frames or rows: all of them, or none."""
        reason = required(reason) if correct else reason
        return self._take(kind, sources, "correct" if correct else "add", dry_run, reason, progress, reading)

    def retract(
        self,
        kind: str,
        *sources: TableSource,
        dry_run: bool = False,
        reason: str,
        progress: Progress = unwatched,
        **reading: Unpack[ReadingOptions],
    ) -> Imported:
        """Withdraw facts. The rows need only the columns that identify them."""
        return self._take(kind, sources, "retract", dry_run, required(reason), progress, reading)

    @staticmethod
    def mappings() -> dict[str, str]:
        """The text of each shipped mapping, by its name."""
        return {name: loading.shipped_text(name) for name in loading.shipped()}

    def first_mapping(self, kind: str, *sources: TableSource, **reading: Unpack[ReadingOptions]) -> str:
        """The text of a mapping that reads the sources as `import_` does without one. Nothing is recorded."""
        return first_mapping.written(kind, sources, reading, self._ledger.read())

    def checks(
        self,
        index: str,
        from_: Day | None = None,
        to: Day | None = None,
        *,
        as_of: AsOf = None,
        by: str = "date",
        all: bool = False,
    ) -> Rows[Checked]:
        """What looks wrong in the prices that an index uses, published or not.

        The oldest come first or, with `by="effect"`, the gravest. `all` adds those below the rulebook's floor.
        """
        return acceptances.listed(self._ledger.read(as_of), index, *span_of(from_, to), by, all)

    def accept(self, index: str, date: Day, *ids: str, reason: str) -> Rows[Checked]:
        """Let the values that the checks doubt on a day stand: those of `ids`, or all."""
        day = day_of(date)
        done, _ = self._write(required(reason), lambda record: stage_or_accept(record, index, day, ids, reason))
        return unless_stopped(done.values, {index: done.waits})

    def _take(
        self,
        kind: str,
        sources: Sequence[TableSource],
        mode: Mode,
        dry_run: bool,
        reason: str,
        progress: Progress,
        reading: ReadingOptions,
    ) -> Imported:
        # A missing ledger is reported before any large file is read.
        record, prepared = self._ledger.read(), importer.prepare(kind, sources, mode, reading, progress)

        def draft(record: Record) -> Draft[Imported]:
            drafted = prepared(record)
            progress("Recording", 0, 1)
            return drafted

        imported, commit = (draft(record).result, None) if dry_run else self._write(reason, draft)
        progress("Recording", 1, 1)
        return replace(imported, commit=commit)
