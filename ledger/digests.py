"""The digest by which a commit seals one event."""

from __future__ import annotations

import hashlib
import json

from ledger.events.event import Scope


def fingerprint(state: bytes) -> str:
    return hashlib.sha256(state).hexdigest()


def digest(topic: str, scope: Scope, state_fingerprint: str) -> str:
    """The state enters only by its own hash, so an extract can prove what an event was about without showing it."""
    parts = [topic, scope.subject, scope.first.isoformat(), scope.last.isoformat(), state_fingerprint]
    return hashlib.sha256(json.dumps(parts, separators=(",", ":")).encode()).hexdigest()
