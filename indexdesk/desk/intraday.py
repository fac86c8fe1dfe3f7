"""Indicative levels during the day."""

from __future__ import annotations

from indexdesk.desk.clerk import Clerk


class Intraday(Clerk):
    pass
