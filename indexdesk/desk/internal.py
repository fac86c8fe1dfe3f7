"""What our own command line and server need beyond the public API. Nothing here is promised to other programs."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any, Self

from sqlalchemy import Connection

from indexdesk.access.clock import Day, closable
from indexdesk.access.embargo import EmbargoedLedger
from indexdesk.access.open_ledger import AsOf
from indexdesk.desk import Desk
from indexdesk.desk.pinned import PinnedLedger
from indexdesk.importing import rulebooks
from indexdesk.importing.formats.documents import Document
from indexdesk.importing.layouts import kinds
from indexdesk.workflows.closing.preview import Preview, previews
from indexdesk.workflows.committee import motions
from indexdesk.workflows.committee.settings import RuleSetting, changes, settings
from indexdesk.workflows.corrections.revert import can_revert
from indexdesk.workflows.definitions.order import chosen
from indexdesk.workflows.intraday.live import LiveRounds
from indexdesk.workflows.reading.status import Survey
from indexdesk.workflows.trials import sweeps
from ledger.events import TOPICS
from projections.facts.index import Index
from projections.facts.known import Facts


class InternalDesk(Desk):
    @classmethod
    def of(cls, desk: Desk) -> Self:
        """The same ledger, connections and actor."""
        internal = cls.__new__(cls)
        vars(internal).update(vars(desk))
        return internal

    def under_embargo(self) -> Self:
        """A desk that cannot read what a motion says, unless it has been approved."""
        desk = self.of(self)
        desk._ledger = EmbargoedLedger(self._ledger)
        return desk

    def signed_in_as(self, user: str) -> Self:
        """A desk whose commits say that the server authenticated their actor."""
        desk = self.acting_as(user)
        desk._authenticated = user
        return desk

    def survey(self, on: Day | None = None, as_of: AsOf = None) -> Survey:
        """What needs a person, with the levels that a close would publish and what waits for approval."""
        return self._survey(on, as_of)

    def previews(self, *indices: str, all: bool = False, through: Day | None = None) -> list[Preview]:
        """What `close` would say of each index, beside its provisional levels."""
        record = self._ledger.read()
        return previews(record, chosen(record, indices, all), closable(through))

    @property
    def location(self) -> str:
        """The ledger's path or URL, without any password."""
        return self._ledger.database.name

    def pinned(self, as_of: AsOf = None, entitled: Collection[str] | None = None) -> PinnedLedger:
        return PinnedLedger(self._ledger.journal, self._ledger.read(as_of), entitled)

    def has_committed(self, actor: str, after: int) -> bool:
        return any(commit.actor == actor for commit in self._ledger.journal.commits(after, self.position))

    def live_rounds(self, clock: Callable[[], datetime]) -> LiveRounds:
        return LiveRounds(self._ledger, clock)

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """A transaction for the server's own tables, which share the ledger's database."""
        # Through the journal, which refuses a ledger that is absent or of another format.
        database = self._ledger.journal.database
        with database.reporting_faults(), database.engine.begin() as connection:
            yield connection

    @staticmethod
    def prepare_for_threads() -> None:
        """Build each event's validator now, since building one on first use is not safe for two threads at once."""
        for kind in TOPICS.values():
            kind.model_rebuild()

    @staticmethod
    def topics() -> list[str]:
        """The kinds of event that a commit can hold."""
        return sorted(TOPICS.keys() - {"commit"})

    can_revert = staticmethod(can_revert)

    @staticmethod
    def import_kinds() -> list[str]:
        return list(kinds.KINDS)

    @staticmethod
    def motion_terms() -> dict[str, list[str]]:
        """Each kind of motion, and the names of its terms."""
        names = {kind: [name for name in terms.model_fields if name != "kind"] for kind, terms in motions.KINDS.items()}
        return names | {kind: [*names[kind], "erratum"] for kind in ("amend", "rescind")}

    def rule_settings(self, index: str, as_of: AsOf = None) -> list[RuleSetting]:
        """What a form can amend, with the values of the latest version, which the next amendment builds on."""
        return settings(Index(Facts(self._ledger.read(as_of)), index).versions[-1].rulebook)

    typed_changes = staticmethod(changes)

    @staticmethod
    def presets() -> list[str]:
        return list(rulebooks.presets())

    @staticmethod
    def rulebook_text(preset: str) -> str:
        return rulebooks.document(preset).text

    @staticmethod
    def amendment(file: Path | None, settings: Mapping[str, Any]) -> dict[str, Any]:
        """The rulebook changes in a TOML file, with `settings` laid over them."""
        return rulebooks.merged(rulebooks.extended(Document.read(file)).data if file else {}, settings)

    @staticmethod
    def sweep(settings: Sequence[str]) -> dict[str, list[Any]]:
        """The values to try, from settings that are written as `KEY=A,B,C`."""
        return sweeps.parsed(settings)
