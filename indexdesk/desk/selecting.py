"""Selections and their reasons."""

from __future__ import annotations

import datetime
from typing import Any, NamedTuple

from indexdesk.access.clock import Day, day_of, day_or
from indexdesk.access.open_ledger import AsOf, required
from indexdesk.desk.base import DeskBase
from indexdesk.importing import rulebooks
from indexdesk.importing.rulebooks import RulebookSource
from indexdesk.workflows.definitions.define import checked
from indexdesk.workflows.reading.membership import since_the_review
from indexdesk.workflows.selections import outdated, selecting
from indexdesk.workflows.selections.report import SelectionReport, Verdict, report_of
from ledger.errors import BadInput
from ledger.record import Record
from projections.facts.index import Index
from projections.facts.known import Facts
from projections.facts.selections import standing
from projections.rows import Rows


class SelectionRow(NamedTuple):
    selection_date: datetime.date
    rebalance_date: datetime.date
    candidates: int
    members: int
    rebalances: bool
    commit: int
    notes: str


class Selecting(DeskBase):
    def check_rulebook(self, rulebook: RulebookSource) -> dict[str, Any]:
        """Check a rulebook as `define` would, and return it with every default written out. It needs no ledger."""
        file = self._ledger.database.file
        record = Record() if file and not file.exists() else self._ledger.read()
        return checked(record, rulebooks.document(rulebook))[0].as_tables()

    @staticmethod
    def rulebook_schema() -> dict[str, Any]:
        """A JSON Schema of rulebook files, for editors."""
        return rulebooks.json_schema()

    def selections(self, index: str, *, as_of: AsOf = None) -> Rows[SelectionRow]:
        record = self._ledger.read(as_of)
        rows = (
            SelectionRow(
                each.day,
                each.rebalance,
                len(each.candidates),
                len(each.weights),
                not each.keeps,
                commit,
                " ".join(each.notes),
            )
            for commit, each in selecting.recorded(record, Index(Facts(record), index).id)
        )
        return Rows(SelectionRow, rows)

    def selection(self, index: str, on: Day | None = None, *, as_of: AsOf = None) -> SelectionReport:
        """The last selection made on or before a day, with the verdict on each candidate."""
        record, day = self._ledger.read(as_of), day_or(on, datetime.date.max)
        days = {entry.scope.first for entry in standing(record, Index(Facts(record), index).id, last=day)}
        for made_on in sorted(days, reverse=True):
            # One without candidates only says that the schedule no longer has it.
            if made := [each for each in selecting.recorded(record, index, made_on, made_on) if each.event.candidates]:
                return report_of(*made[-1])
        raise BadInput(f"{index} has made no selection{f' by {day}' if on else ''}.")

    def why(self, index: str, id: str, on: Day | None = None, *, as_of: AsOf = None) -> Verdict:
        """Why a security is in, or out: by the last selection on or before a day, and any maintenance since."""
        record = self._ledger.read(as_of)
        review = self.selection(index, on, as_of=record.position)
        found = next((each for each in review.candidates if each.id == id), None)
        if found is None and id not in Facts(record).securities:
            raise BadInput(f"There is no security {id} in this ledger.")
        verdict = found or Verdict(id, False, None, "universe", "it was not among the candidates", {}, ())
        return since_the_review(record, review, verdict, day_or(on, datetime.date.max))

    def preview(self, index: str, on: Day | None = None, *, as_of: AsOf = None) -> SelectionReport:
        """The next selection as it would come out on a day, by default the last published. Nothing is recorded."""
        return report_of(None, selecting.preview(self._ledger.read(as_of), index, day_of(on) if on else None))

    def select_again(self, index: str, *, reason: str, let_stand: bool = False, from_: Day | None = None) -> list[str]:
        """Replace the selections that later facts would change, or `let_stand`, and say how each differs.

        Those made `from_` a day on are looked at again even if they were let stand.
        """
        since = day_or(from_, datetime.date.max)
        return self._write(required(reason), lambda record: outdated.select_again(record, index, let_stand, since))[0]
