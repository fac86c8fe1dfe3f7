"""The files from which a first index is made."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

from indexdesk.access.clock import Day, day_of
from indexdesk.access.files import create_all
from indexdesk.desk.base import DeskBase
from indexdesk.importing.options import checked_currency
from indexdesk.workflows.definitions.starter import starter
from ledger.record import Record
from ledger.values import whole_currency
from projections.display import brief


@brief
class Started(NamedTuple):
    """`files` begin with the rulebook. `notes` say what was chosen for it."""

    files: tuple[Path, ...]
    notes: tuple[str, ...]


class Starting(DeskBase):
    def new(
        self,
        folder: str | Path,
        *,
        currency: str | None = None,
        start: Day | None = None,
        calendar: str | None = None,
        benchmark: str | None = None,
    ) -> Started:
        """Write a starter rulebook, and files to fill in. It overwrites nothing, and needs no ledger.

        What is not given is taken from the ledger's prices, if there are any. A `benchmark` is never a member.
        """
        folder, file = Path(folder).expanduser(), self._ledger.database.file
        record = Record() if file and not file.exists() else self._ledger.read()
        code = None if currency is None else checked_currency(currency)
        first = None if start is None else day_of(start)
        texts, notes = starter(record, folder.resolve().name, code and whole_currency(code), first, calendar, benchmark)
        return Started(create_all(folder, texts), tuple(notes))
