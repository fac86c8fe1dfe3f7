"""The unattended evening, and the record of what it has sent."""

from __future__ import annotations

from contextlib import nullcontext
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

from indexdesk.access import clock
from indexdesk.access.clock import Day, span_of
from indexdesk.access.embargo import EmbargoedLedger
from indexdesk.access.open_ledger import AsOf
from indexdesk.desk.publishing import Publishing
from ledger.errors import BadInput, Fault, Stopped
from ledger.events.deliveries import FilesSent
from ledger.store.turns import evenings_turn
from projections.facts.index import Index
from projections.facts.known import Facts
from projections.rows import Rows

# The methods import these when they run, so that no other command waits for them.
if TYPE_CHECKING:
    from indexdesk.evening.run import Evening
    from indexdesk.evening.sending import Delivered


class Evenings(Publishing):
    def evening(self, file: str | Path, *, dry_run: bool = False, at: datetime | str | None = None) -> Evening:
        """Take files from the inbox, close, deliver and alert, as a TOML file says. Cut-offs are judged `at` a time.

        While anything needs a person, it ends by raising `Stopped` or `Fault`, whose `done` is the result.
        """
        from indexdesk.evening.books import Books
        from indexdesk.evening.plan import EveningFile
        from indexdesk.evening.run import run

        moment = None if at is None else clock.moment_of(at)
        # All that an evening reads may reach a client.
        books = Books(EveningFile(file), EmbargoedLedger(self._ledger).read, None if dry_run else self._write)
        turn = nullcontext() if dry_run else evenings_turn(self._ledger.database)
        done = run(books, turn, self.close, lambda: moment or clock.now())
        if done.troubles:
            told = "\n".join(f"{each.kind.upper()} {each.subject}: {each.text}" for each in done.troubles)
            raise (Fault if done.has_fault else Stopped)(told, done)
        return done

    def deliveries(
        self,
        *,
        client: str | None = None,
        index: str | None = None,
        from_: Day | None = None,
        to: Day | None = None,
        as_of: AsOf = None,
    ) -> Rows[Delivered]:
        """Every file that has reached a client, oldest first. `from_` and `to` go by the day that a file is about."""
        from indexdesk.evening.sending import Delivered, delivered

        record, (first, last) = self._ledger.read(as_of), span_of(from_, to)
        index = index and Index(Facts(record), index).id
        if client is not None and client not in (known := record.subjects(FilesSent)):
            raise BadInput(f"There is no client {client}. On record are: {', '.join(sorted(known)) or 'none'}.")
        found = delivered(record, client)
        return Rows(Delivered, (each for each in found if index in (None, each.index) and first <= each.date <= last))
