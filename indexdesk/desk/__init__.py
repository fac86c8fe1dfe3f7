"""The public Python API. The command line and the server call these same methods."""

from __future__ import annotations

from indexdesk.desk.analysing import Analysing
from indexdesk.desk.approving import Approving
from indexdesk.desk.backup import Backups
from indexdesk.desk.committee import CommitteeDesk
from indexdesk.desk.correcting import Correcting
from indexdesk.desk.disruption import DisruptionDesk
from indexdesk.desk.evening import Evenings
from indexdesk.desk.exporting import Exporting
from indexdesk.desk.importing import Importing
from indexdesk.desk.intraday import Intraday
from indexdesk.desk.reading import Reading
from indexdesk.desk.selecting import Selecting
from indexdesk.desk.starting import Starting


class Desk(
    Starting, Importing, Evenings, Approving, Selecting, Correcting, Reading, Analysing, Exporting, Backups, Intraday
):
    """A ledger, and the person who acts on it.

    Days are `date` objects or ISO text. `as_of` is a position or a time, and shows the ledger as it stood then.
    """

    @property
    def committee(self) -> CommitteeDesk:
        return CommitteeDesk(self)

    @property
    def disruption(self) -> DisruptionDesk:
        return DisruptionDesk(self)
