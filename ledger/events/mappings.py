"""How a vendor's files were read."""

from __future__ import annotations

from ledger.events.event import Event, Scope


class MappingUsed(Event):
    """The mapping that read the files of an import, in the commit that holds their facts. No level reads it."""

    TOPIC = "mapping-used"

    name: str
    sha256: str
    text: str
    # The SHA-256 of each file that it read.
    files: tuple[str, ...] = ()

    def scope(self) -> Scope:
        return Scope(self.sha256)
