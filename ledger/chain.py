"""Commits, and the hash chain that links them."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from datetime import datetime
from typing import Self

from ledger.events.event import Event

GENESIS = "0" * 64


class Commit(Event):
    """Seals the events of one command. It hashes their digests, so an extract can omit events and still verify."""

    TOPIC = "commit"
    # Version 2 added `authenticated`.
    VERSION = 2

    position: int
    recorded_at: datetime
    actor: str
    reason: str
    summary: str
    digests: tuple[str, ...]
    previous: str
    hash: str
    # Whether the server vouched for the actor, or the name was only claimed. Release 0.1 did not say.
    authenticated: bool | None = None

    @classmethod
    def after(
        cls,
        head: Commit | None,
        now: datetime,
        actor: str,
        reason: str,
        summary: str,
        digests: Sequence[str],
        authenticated: bool = False,
    ) -> Self:
        unsealed = cls(
            position=head.position + 1 if head else 1,
            # A clock that steps back must not make "as of this time" ambiguous.
            recorded_at=max(now, head.recorded_at) if head else now,
            actor=actor,
            reason=reason,
            summary=summary,
            digests=tuple(digests),
            previous=head.hash if head else GENESIS,
            hash="",
            authenticated=authenticated,
        )
        return unsealed.model_copy(update={"hash": unsealed.true_hash()})

    def encode(self) -> bytes:
        """A commit of version 1 gives the bytes that it was stored as, so that `verify` can compare them."""
        state = super().encode()
        return state if self.authenticated is not None else b"1\n" + state.partition(b"\n")[2]

    def true_hash(self) -> str:
        time = self.recorded_at.isoformat(timespec="microseconds")
        parts = [self.position, time, self.actor, self.reason, self.summary, self.digests, self.previous]
        parts += ["authenticated"] if self.authenticated else []
        return hashlib.sha256(json.dumps(parts, separators=(",", ":")).encode()).hexdigest()
