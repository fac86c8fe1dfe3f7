"""Backing up and restoring the ledger, and signing checkpoints of its history."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from indexdesk.access.open_ledger import OpenLedger
from indexdesk.desk.base import DeskBase
from ledger.errors import BadInput
from ledger.store.copying import Copied, copy


class Backups(DeskBase):
    def backup(self, target: str | Path) -> Copied:
        """Copy the ledger, while it is in use, to a new SQLite file or an empty PostgreSQL database."""
        with _opened(target) as other:
            return copy(self._ledger.journal, other.database, at_rest=True)

    def restore(self, source: str | Path) -> Copied:
        """Fill this ledger, which must be absent or empty, from a backup or from another ledger."""
        with _opened(source) as other:
            if other.database.file and not other.database.file.exists():
                raise BadInput(f"There is no file {other.database.name} to restore from.")
            return copy(other.journal, self._ledger.database)

    @staticmethod
    def make_key(path: str | Path) -> Path:
        """Write a new Ed25519 private key to `path`, and return the path of its public key."""
        from indexdesk.workflows.verification import signing

        return signing.make_key(Path(path).expanduser())

    def sign_checkpoint(self, checkpoints: str | Path, *, key: str | Path) -> Path:
        """Sign the ledger's position and hash into a new file in the folder `checkpoints`."""
        from indexdesk.workflows.verification import signing

        return signing.sign(self._ledger.journal, Path(checkpoints).expanduser(), Path(key).expanduser(), self.actor)


@contextmanager
def _opened(location: str | Path) -> Iterator[OpenLedger]:
    ledger = OpenLedger(location)
    try:
        yield ledger
    finally:
        ledger.database.engine.dispose()
