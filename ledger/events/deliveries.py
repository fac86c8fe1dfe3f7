"""What an unattended evening has sent to clients, what troubled it, and who was told."""

from __future__ import annotations

import datetime
from typing import Literal, NamedTuple

from ledger.events.event import Event, Scope
from ledger.rulebook.zones import zone

FileKind = Literal["daily", "notice", "withdrawal", "rebalance", "decision"]
TroubleKind = Literal["late", "stopped", "correction", "staged", "incomplete", "file", "delivery", "alert", "fault"]


class SentFile(NamedTuple):
    """A file about a `date` of an index, made from the ledger at `position`."""

    index: str  # type: ignore[assignment]
    kind: FileKind
    date: datetime.date
    position: int
    name: str
    size: int
    sha256: str


class Reached(NamedTuple):
    """A client has all that the commits `through` a position say of an index's days from `since` on.

    `lacks` tells why a table was missing from its latest daily files.
    """

    since: datetime.date
    through: int
    lacks: str = ""


class FilesSent(Event):
    """Files that have arrived at the address `to`, and how far the client now is in each index."""

    TOPIC = "files-sent"

    client: str
    to: str
    files: tuple[SentFile, ...]
    reached: dict[str, Reached]

    def scope(self) -> Scope:
        return Scope(self.client)


class Trouble(NamedTuple):
    """Something that needs a person. It is news again when its `mark` changes, but not when only its `text` does."""

    kind: TroubleKind
    subject: str
    text: str
    mark: str = ""


class CutOff(NamedTuple):
    """A day's level is late from this time, so many calendar days after the day."""

    time: datetime.time
    timezone: str
    days_after: int = 0

    def of(self, day: datetime.date) -> datetime.datetime:
        moment = datetime.datetime.combine(day + datetime.timedelta(self.days_after), self.time, zone(self.timezone))
        return moment.astimezone(datetime.UTC)


class TroublesNoted(Event):
    """All that troubles an evening from now on. By its cut-offs, a server sees lateness without another run."""

    TOPIC = "troubles-noted"

    evening: str
    troubles: tuple[Trouble, ...] = ()
    cut_offs: dict[str, CutOff]
    # For each channel of alerts, the position from which it is told.
    channels: dict[str, int]

    def scope(self) -> Scope:
        return Scope(self.evening)


class AlertSent(Event):
    """A channel has been told of an evening's troubles, as they were noted `through` a position."""

    TOPIC = "alert-sent"

    evening: str
    channel: str
    through: int

    def scope(self) -> Scope:
        return Scope(f"{self.evening}/{self.channel}")
