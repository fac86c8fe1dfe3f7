"""The ledger as one evening works on it, and what that evening has to tell."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, TypeVar

from indexdesk.access.open_ledger import Draft
from indexdesk.evening.outside import without_secrets
from indexdesk.evening.plan import EveningFile
from indexdesk.reports.formats import printable
from ledger.events.deliveries import Trouble, TroubleKind
from ledger.events.event import Event
from ledger.record import Record
from projections.history.built_on import with_links

T = TypeVar("T")
_LONGEST = 2000


class Step(NamedTuple):
    """One thing that an evening did or, in a dry run, would do."""

    step: str
    subject: str
    detail: str


class Commit(Protocol):
    """How a desk commits a draft."""

    def __call__(self, reason: str, draft: Callable[[Record], Draft[T]]) -> tuple[T, int | None]: ...


@dataclass
class Books:
    """Without `commit`, it is a dry run: each draft is laid over the record, for the next step to see."""

    file: EveningFile
    stored: Callable[[], Record]
    commit: Commit | None
    steps: list[Step] = field(default_factory=list)
    troubles: list[Trouble] = field(default_factory=list)
    _drafted: Record | None = None

    @property
    def is_dry(self) -> bool:
        return self.commit is None

    def read(self) -> Record:
        return self._drafted or self.stored()

    def write(self, reason: str, draft: Callable[[Record], Draft[T]]) -> tuple[T, int | None]:
        if self.commit:
            return self.commit(reason, draft)
        events, _, result = draft(record := self.read())
        self._drafted = record.plus(with_links(record, events))
        return result, None

    def record(self, event: Event, summary: str) -> None:
        """For what has happened outside, and so holds whatever else was committed meanwhile."""
        self.write("", lambda _: Draft([event], summary, None))

    def did(self, step: str, subject: str, detail: str) -> None:
        self.steps.append(Step(step, self.safe(subject), self.safe(detail)))

    def trouble(self, kind: TroubleKind, subject: str, text: str, mark: str = "") -> None:
        told = self.safe(text)[:_LONGEST]
        self.troubles.append(Trouble(kind, self.safe(subject), told, self.safe(mark)[:_LONGEST]))

    def safe(self, text: str) -> str:
        """One line, with no secret in it."""
        return printable(without_secrets(text, self.file.plan))
