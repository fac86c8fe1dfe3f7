"""Taking facts from files."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from indexdesk import intake
from indexdesk.books import required
from indexdesk.desk.clerk import Clerk
from indexdesk.files import tables
from indexdesk.files.tables import TableSource
from indexdesk.intake import Imported
from indexdesk.intake.review import Mode


class Importing(Clerk):
    def import_(
        self,
        kind: str,
        *sources: TableSource,
        id: str | None = None,
        dry_run: bool = False,
        correct: bool = False,
        reason: str = "",
    ) -> Imported:
        """Record facts from files or rows: all of them, or none."""
        return self._take(
            kind, sources, "correct" if correct else "add", id, dry_run, required(reason) if correct else reason
        )

    def retract(
        self, kind: str, *sources: TableSource, id: str | None = None, dry_run: bool = False, reason: str
    ) -> Imported:
        """Withdraw facts. The rows need only the columns that identify them."""
        return self._take(kind, sources, "retract", id, dry_run, required(reason))

    def _take(
        self, kind: str, sources: Sequence[TableSource], mode: Mode, id_: str | None, dry_run: bool, reason: str
    ) -> Imported:
        record, read = self._books.read(), [tables.read(source) for source in sources]
        if dry_run:
            return intake.take(record, kind, read, mode, id_).result
        imported, commit = self._write(reason, lambda record: intake.take(record, kind, read, mode, id_))
        return replace(imported, commit=commit)
