"""Four eyes: seeing, approving and rejecting what another person has staged."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from indexdesk.access.open_ledger import AsOf, required
from indexdesk.desk.base import DeskBase, unless_stopped
from indexdesk.workflows.approval import deciding
from indexdesk.workflows.approval.deciding import Staging
from indexdesk.workflows.definitions.order import chosen
from ledger.errors import BadInput, Stopped
from ledger.events.approvals import Staged
from ledger.record import Entry, Record
from ledger.store import snapshots


class Approving(DeskBase):
    def staged(self, *indices: str, as_of: AsOf = None) -> list[Staging]:
        """What waits for approval, with its figures: of some indices, or of all."""
        record = self._ledger.read(as_of)
        return [
            each for index in _with_stagings(record, indices, not indices) for each in deciding.stagings(record, index)
        ]

    def approve(self, *indices: str, all: bool = False, commit: int | None = None, reason: str = "") -> list[Staging]:
        """Carry out what others have staged or, with `commit`, only what that commit did.

        `Stopped` is raised at the end if any has lapsed, or is the approver's own.
        """
        record = self._ledger.read()
        waiting = _waiting(record, indices, all, commit)
        own = {position for position, _ in waiting if deciding.is_own(record, position, self.actor)}
        if own and len(own) == len(waiting):
            raise BadInput(f"{self.actor} staged this, in commit {min(own)}, so another person must approve it.")
        approved, waits = [], dict[str, str | None]()
        for position, staged in waiting:
            shown = deciding.shown(record, position, staged, state="approved")
            if position in own:
                waits[staged.index] = f"{self.actor} staged commit {position}, so another person must approve it."
                continue
            why = "; ".join(filter(None, [shown.reason, f"staged by {shown.by} in commit {position}", reason]))
            try:
                done, at = self._write(why, partial(deciding.approve, index=staged.index, position=position))
            except Stopped as stopped:
                waits[staged.index] = str(stopped)
                continue
            if at and done.snapshots:
                unkept = snapshots.save(self._ledger.database, [snapshots.Made(staged.index, at, done.snapshots)])
                shown = replace(shown, warnings=shown.warnings + unkept)
            approved.append(shown)
        return unless_stopped(approved, waits)

    def reject(self, *indices: str, all: bool = False, commit: int | None = None, reason: str) -> list[Staging]:
        """Turn down what is staged. The person who staged it may take it back in this way too."""
        record, rejected = self._ledger.read(), []
        for position, staged in _waiting(record, indices, all, commit):
            self._write(required(reason), partial(deciding.reject, index=staged.index, position=position))
            rejected.append(deciding.shown(record, position, staged, state="rejected"))
        return rejected


def _with_stagings(record: Record, indices: Sequence[str], every: bool) -> list[str]:
    staging = record.subjects(Staged)
    return [index for index in chosen(record, indices, every) if index in staging]


def _waiting(record: Record, indices: Sequence[str], every: bool, commit: int | None) -> list[Entry[Staged]]:
    waiting = [each for index in _with_stagings(record, indices, every) for each in deciding.standing(record, index)]
    waiting = [each for each in waiting if commit in (None, each.position)]
    if commit is not None and not waiting:
        raise Stopped(f"What commit {commit} staged has since been decided or replaced. See `indexdesk staged`.")
    if idle := [index for index in indices if all(each.event.index != index for each in waiting)]:
        raise BadInput(f"Nothing is staged for {', '.join(idle)}.")
    return waiting
