"""Taking facts from files, and looking over the prices among them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypedDict, Unpack

from indexdesk.access.clock import Day, day_of, span_of
from indexdesk.access.open_ledger import AsOf, Draft, required
from indexdesk.desk.base import DeskBase
from indexdesk.importing import importer
from indexdesk.importing.formats import tables
from indexdesk.importing.formats.dates import Order
from indexdesk.importing.formats.tables import Format, Progress, TableSource
from indexdesk.importing.importer import Imported
from indexdesk.importing.layouts.kinds import kind_named
from indexdesk.importing.options import Carried, Options
from indexdesk.importing.review import Mode
from indexdesk.workflows.closing import acceptances
from indexdesk.workflows.closing.acceptances import Checked
from ledger.errors import BadInput
from ledger.record import Record
from projections.rows import Rows


class Reading(TypedDict, total=False):
    """How to read files that do not say so themselves. Each is also a flag of `import`."""

    columns: Mapping[str, str]
    values: Mapping[str, Any]
    dates: Order | None
    decimal: str | None
    delimiter: str | None
    encoding: str | None
    sheet: str | None
    actions: Carried
    skip_unknown: bool
    known_after: int | None
    progress: Progress


class Importing(DeskBase):
    def import_(
        self,
        kind: str,
        *sources: TableSource,
        id: str | None = None,
        dry_run: bool = False,
        correct: bool = False,
        reason: str = "",
        **reading: Unpack[Reading],
    ) -> Imported:
        """Record facts from files, folders, uploads, data frames or rows: all of them, or none."""
        reason = required(reason) if correct else reason
        return self._take(kind, sources, "correct" if correct else "add", id, dry_run, reason, reading)

    def retract(
        self,
        kind: str,
        *sources: TableSource,
        id: str | None = None,
        dry_run: bool = False,
        reason: str,
        **reading: Unpack[Reading],
    ) -> Imported:
        """Withdraw facts. The rows need only the columns that identify them."""
        return self._take(kind, sources, "retract", id, dry_run, required(reason), reading)

    def checks(
        self, index: str, from_: Day | None = None, to: Day | None = None, *, as_of: AsOf = None
    ) -> Rows[Checked]:
        """What looks wrong in the prices that an index uses, published or not."""
        return acceptances.listed(self._ledger.read(as_of), index, *span_of(from_, to))

    def accept(self, index: str, date: Day, *ids: str, reason: str) -> Rows[Checked]:
        """Let the values that the checks doubt on a day stand: those of `ids`, or all."""
        day = day_of(date)
        return self._write(required(reason), lambda record: acceptances.accept(record, index, day, ids, reason))[0]

    def _take(
        self,
        kind: str,
        sources: Sequence[TableSource],
        mode: Mode,
        id_: str | None,
        dry_run: bool,
        reason: str,
        reading: Reading,
    ) -> Imported:
        kind_named(kind)
        said: dict[str, Any] = dict(reading)
        progress = said.pop("progress", tables.unwatched)
        stated = Format(said.pop("encoding", None), _delimiter(said.pop("delimiter", None)), said.pop("sheet", None))
        said["values"] = {**said.get("values", {}), **({"id": id_} if id_ else {})}
        options = Options(**said)
        record, read = self._ledger.read(), tables.read_all(sources, stated, progress)

        def draft(record: Record) -> Draft[Imported]:
            drafted = importer.take(record, kind, read, mode, options, progress)
            progress("Recording", 0, 1)
            return drafted

        imported, commit = (draft(record).result, None) if dry_run else self._write(reason, draft)
        progress("Recording", 1, 1)
        return replace(imported, commit=commit)


def _delimiter(given: str | None) -> str | None:
    delimiter = "\t" if given in ("tab", "\\t") else given
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n' or delimiter.isalnum()):
        raise BadInput(f"--delimiter takes one sign such as ';', or the word tab, not {given!r}.")
    return delimiter
