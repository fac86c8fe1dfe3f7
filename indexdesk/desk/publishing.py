"""Defining an index, publishing it, and checking what was published."""

from __future__ import annotations

from indexdesk import rulebooks
from indexdesk.books import AsOf, required
from indexdesk.days import Day, day_of, latest_day
from indexdesk.desk.clerk import Clerk, unless_stopped
from indexdesk.rulebooks import RulebookSource
from indexdesk.workflows import treatments
from indexdesk.workflows.close import Closed, close
from indexdesk.workflows.define import define
from indexdesk.workflows.dependencies import chosen
from indexdesk.workflows.verify import Verification, verify
from ledger.errors import BadInput
from projections.rows import Rows


class Publishing(Clerk):
    def define(self, rulebook: RulebookSource, *, reason: str = "") -> str:
        """Record a new index from a TOML file, a preset's name or a mapping, and return its id."""
        written = rulebooks.document(rulebook)
        return self._write(reason, lambda record: define(record, written))[0]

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

    def close(self, *indices: str, all: bool = False, through: Day | None = None) -> Rows[Closed]:
        """Publish each unpublished day. If an index stops, the others go on, and `Stopped` is raised at the end."""
        day = day_of(through) if through else None
        if day and day > latest_day():
            raise BadInput(f"{day} is in the future, so it cannot be closed.")
        closed = []
        for index in chosen(self._books.read(), indices, all):
            self._apply_rulings(index, None)
            closed.append(self._write("", lambda record, index=index: close(record, index, day))[0])  # type: ignore[misc]
        return unless_stopped(Rows(Closed, closed), {each.index: each.stopped for each in closed})

    def verify(self, *, as_of: AsOf = None) -> Verification:
        """Check the hash chain, replay everything and compare it with what was published."""
        return verify(self._books.journal, self._books.read(as_of, fresh=True), whole=as_of is None)
