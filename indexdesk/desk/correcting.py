"""Errors: what they change, and deciding them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import Unpack

from indexdesk.access.clock import Day, decision_day
from indexdesk.access.open_ledger import AsOf, required
from indexdesk.access.workers import worker_pool
from indexdesk.desk.base import DeskBase, unless_stopped
from indexdesk.importing import importer
from indexdesk.importing.formats.tables import TableSource
from indexdesk.importing.options import ReadingOptions
from indexdesk.workflows.approval.staging import stage_or_decide
from indexdesk.workflows.corrections import decisions
from indexdesk.workflows.corrections.decisions import Impact, LevelChange, Notice
from indexdesk.workflows.corrections.revert import Reverted, revert
from indexdesk.workflows.definitions.order import chosen, waves
from indexdesk.workflows.reading import queries
from ledger.errors import BadInput
from projections.display import Listed
from projections.facts.index import Index
from projections.facts.known import Facts
from projections.facts.publications import last_published
from projections.rows import Rows


class Correcting(DeskBase):
    def impact(
        self,
        *indices: str,
        all: bool = False,
        what_if: tuple[str, Sequence[TableSource]] | None = None,
        on: Day | None = None,
        as_of: AsOf = None,
        **reading: Unpack[ReadingOptions],
    ) -> list[Impact]:
        """What the open corrections would change. `what_if` is a kind and its files, read as `import_` would."""
        record = self._ledger.read(as_of)
        if what_if:
            record = record.plus(importer.prepare(*what_if, "correct", reading)(record).events)
        elif reading:
            raise BadInput(f"Without what_if, impact takes no {' or '.join(reading)}.")
        run = record.sharing()
        ids = run.in_turn(chosen(record, indices, all))
        return Listed(each for index in ids for each in decisions.impacts(run, index, on, not all))

    def recalculate(
        self,
        *indices: str,
        all: bool = False,
        reason: str,
        on: Day | None = None,
        workers: int = 1,
        scheduler: str | None = None,
    ) -> list[Notice]:
        """Decide each open correction by the index's policy. Raises `Stopped` if one is for the committee.

        An index that is named is replayed from its start. With `all`, sealed snapshots vouch for the days before them.
        """
        record, waits = self._ledger.read(), dict[str, str | None]()
        ids = chosen(record, indices, all)
        for index in record.in_turn(ids):
            decision_day(on, index, last_published(record, index))
        required(reason)
        with worker_pool(self._ledger, workers, scheduler) as pool:
            for wave in waves(record, ids):
                while wave:
                    batches = self._write_each(reason, pool, stage_or_decide, wave, on, not all)
                    outcomes = dict(zip(wave, chain.from_iterable(batches), strict=True))
                    waits |= {index: message for index, (message, _) in outcomes.items()}
                    wave = [index for index, (message, commit) in outcomes.items() if commit and not message]
                    now = self._ledger.read()
                    wave = [index for index in now.in_turn(wave) if decisions.may_have_more(now, index)]
        notices = [
            each for each in decisions.notices(self._ledger.read(), after=record.position) if each.index in waits
        ]
        return unless_stopped(Listed(notices), waits)

    def revert(self, position: int, *, reason: str) -> Reverted:
        """Put each fact of an import or a retraction back to the statement before, unless a later commit needs it."""
        done, commit = self._write(required(reason), lambda record: revert(record, position))
        return done._replace(commit=commit)

    def notices(self, index: str | None = None, *, as_of: AsOf = None) -> list[Notice]:
        """Every decision on a correction, oldest first."""
        record = self._ledger.read(as_of)
        return Listed(decisions.notices(record, index and Index(Facts(record), index).id))

    def diff(self, before: AsOf, after: AsOf = None, *indices: str) -> Rows[LevelChange]:
        """The official levels that differ between two positions or times."""
        records = self._ledger.read(before), self._ledger.read(after)
        latest = max(records, key=lambda record: record.position)
        return Rows(LevelChange, queries.diff(*records, chosen(latest, indices, not indices)))
