"""What every part of a desk has: an open ledger, and the person who acts on it."""

from __future__ import annotations

import copy
import getpass
import os
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Self, TypeVar

from indexdesk.books import Books, Draft
from indexdesk.days import Day
from indexdesk.workflows import corrections
from ledger.errors import BadInput, Stopped
from ledger.events.rulings import CorrectionRulings
from ledger.record import Record
from ledger.store import schema

T = TypeVar("T")


class Clerk:
    def __init__(self, db: str | Path | None = None, actor: str | None = None) -> None:
        self._books = Books(db or os.environ.get("INDEXDESK_DB") or "indexdesk.db")
        self.actor = (actor or os.environ.get("INDEXDESK_ACTOR") or _login()).strip()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._books.database.engine.dispose()

    def acting_as(self, actor: str) -> Self:
        """A desk on the same connections for another person."""
        desk = copy.copy(self)
        desk.actor = actor
        return desk

    @property
    def position(self) -> int:
        """How many commits the ledger holds."""
        return self._books.journal.head()

    def init(self) -> Self:
        """Create the ledger, or migrate an older one."""
        schema.migrate(self._books.database)
        return self

    def _write(self, reason: str, draft: Callable[[Record], Draft[T]]) -> tuple[T, int | None]:
        return self._books.write(self.actor, reason, draft)

    def _decide(self, index: str, on: Day | None, reason: str, *, rulings_only: bool = False) -> str | None:
        while True:
            waits, commit = self._write(
                reason, lambda record: corrections.decide_next(record, index, on, rulings_only=rulings_only)
            )
            if waits or commit is None:
                return waits

    def _apply_rulings(self, index: str, on: date | None) -> None:
        """A treatment that the committee has chosen needs nobody to recalculate."""
        if self._books.read().cards(CorrectionRulings, index):
            self._decide(index, on, "As the committee decided", rulings_only=True)


def unless_stopped(done: T, waits: dict[str, str | None]) -> T:
    if stopped := [f"{index} stopped. {message}" for index, message in waits.items() if message]:
        raise Stopped("\n".join(stopped), done)
    return done


def _login() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):
        raise BadInput("There is no login name here. Say who you are with --actor or INDEXDESK_ACTOR.") from None
