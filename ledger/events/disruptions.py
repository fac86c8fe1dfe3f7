"""Market disruptions: when prices cannot be had or cannot be trusted."""

from __future__ import annotations

from datetime import date
from typing import Literal

from ledger.events.facts import Batch, Fact
from ledger.values import Positive, Text

Extent = Literal["security", "exchange", "all"]


class Disruption(Fact):
    """A security, an exchange or everything is disrupted from the day `since`."""

    NOUN = "disruption"
    KEY = ("scope", "target", "since")
    DAY = "since"
    STANDING = True

    scope: Extent
    target: str = ""
    since: date
    force_majeure: bool = False
    # The exchange's price limit, if reaching it is what stopped trading on the day `since`.
    limit_price: Positive | None = None
    reason: Text


class Disruptions(Batch[Disruption]):
    TOPIC = "disruptions"


class Resumption(Fact):
    """The first day on which a disruption no longer holds."""

    NOUN = "end of the disruption"
    KEY = ("scope", "target", "since")
    DAY = "on"
    STANDING = True

    scope: Extent
    target: str = ""
    since: date
    on: date


class Resumptions(Batch[Resumption]):
    TOPIC = "resumptions"
