"""The files that a desk owes to clients and auditors."""

from __future__ import annotations

from indexdesk.desk.clerk import Clerk


class Exporting(Clerk):
    pass
