"""Someone has looked at a value that a check doubted, and lets it stand."""

from __future__ import annotations

import datetime
from decimal import Decimal

from ledger.events.facts import Batch, Fact
from ledger.rulebook.checks import Check
from ledger.values import Id, Text


class Acceptance(Fact):
    """It is of one `value`: if that is corrected to another doubtful one, the check holds again."""

    NOUN = "acceptance"
    KEY = ("index", "date", "id", "check")
    DAY = "date"

    index: Id
    date: datetime.date
    id: Id
    check: Check
    value: Decimal
    finding: Text
    reason: Text


class Acceptances(Batch[Acceptance]):
    TOPIC = "acceptances"
    CLASS = None
    # Version 2 added the checks of reference prices and maintenance.
    VERSION = 2
