"""Selections and their reasons."""

from __future__ import annotations

from indexdesk.desk.clerk import Clerk


class Selecting(Clerk):
    pass
