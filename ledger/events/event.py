"""What every event has: a fixed topic, a version, a place in the catalog and a byte form."""

from __future__ import annotations

import json
from datetime import date
from typing import Any, ClassVar, Literal, NamedTuple, Self

from ledger.errors import BadInput
from ledger.values import STORED, Frozen

FactClass = Literal["data", "event"]


class Source(Frozen):
    """The file that a fact came from."""

    name: str
    sha256: str


class Scope(NamedTuple):
    """Where an event is filed: whom it is about, and the business days that it speaks of."""

    subject: str = ""
    first: date = date.min
    last: date = date.max


class Event(Frozen):
    """Something that happened.

    To change a released event's shape, raise `VERSION` and teach `upcast` the step from the one before.
    """

    TOPIC: ClassVar[str]
    VERSION: ClassVar[int] = 1
    # Set on events that a level can depend on. Recorded late, such an event is a correction of this class.
    CLASS: ClassVar[FactClass | None] = None
    # Left out of what others than the committee see, and of an evidence pack on request.
    CONFIDENTIAL: ClassVar[bool] = False

    def scope(self) -> Scope:
        return Scope()

    @classmethod
    def upcast(cls, state: dict[str, Any], version: int) -> dict[str, Any]:
        """Turn the state of `version` into that of the next."""
        return state

    def encode(self) -> bytes:
        return b"%d\n%b" % (self.VERSION, self.model_dump_json(exclude_none=True, context=STORED).encode())

    @classmethod
    def decode(cls, state: bytes) -> Self:
        return cls._from_json(*state.split(b"\n", 1))

    @classmethod
    def _from_json(cls, version: bytes, body: bytes) -> Self:
        if int(version) > cls.VERSION:
            raise newer_ledger(f"version {int(version)} of the event {cls.TOPIC!r}")
        for step in range(int(version), cls.VERSION):
            body = json.dumps(cls.upcast(json.loads(body), step)).encode()
        return cls.model_validate_json(body, context=STORED)


def newer_ledger(what: str) -> BadInput:
    return BadInput(f"This ledger was written by a newer indexdesk: it holds {what}. Upgrade indexdesk to open it.")
