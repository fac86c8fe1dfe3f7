"""Checks on prices before a day is published."""

from __future__ import annotations

from ledger.values import Frozen


class Checks(Frozen):
    pass
