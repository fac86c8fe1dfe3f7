"""What an approved motion does to an index. Replay reads these and never looks at a vote."""

from __future__ import annotations

from datetime import date
from typing import Literal

from ledger.events.facts import Batch, Fact
from ledger.rulebook import Rulebook
from ledger.rulebook.policies import Remedy
from ledger.values import Id, NotNegative, Positive


class Ruling(Fact):
    KEY = ("index", "motion")
    DAY = "effective"

    index: Id
    motion: str
    effective: date

    @classmethod
    def keeps_its_days(cls) -> bool:
        """A motion's effective day never changes."""
        return True


class Amendment(Ruling):
    """The whole rulebook in force from the open of the effective day."""

    NOUN = "amendment"
    STANDING = True

    rulebook: Rulebook


class Amendments(Batch[Amendment]):
    TOPIC = "amendments"
    # Version 2 has the rulebook keys of release 0.2.
    VERSION = 2


class MemberChange(Ruling):
    """A member leaves, one enters, or both, at the open of the effective day and the closes before it."""

    NOUN = "member change"

    leaver: Id | None = None
    price: NotNegative | None = None
    entrant: Id | None = None
    weight: Positive | None = None
    shares: Positive | None = None


class MemberChanges(Batch[MemberChange]):
    TOPIC = "member-changes"


class SetPrice(Ruling):
    """The price that one index uses for a security.

    It holds through `until`. Without that, it holds for the effective day and the rest of a disruption under way.
    """

    NOUN = "committee price"
    STANDING = True

    id: Id
    price: NotNegative
    until: date | None = None
    # A price for `volatility` stands in for a disrupted one in a volatility control, and moves no level itself.
    purpose: Literal["level", "volatility"] = "level"


class SetPrices(Batch[SetPrice]):
    TOPIC = "set-prices"


class Termination(Ruling):
    """The effective day's level is the last."""

    NOUN = "termination"
    STANDING = True


class Terminations(Batch[Termination]):
    TOPIC = "terminations"


class Wait(Ruling):
    """A suspended index stays so through `until`, without calling for the committee again."""

    NOUN = "decision to wait"

    until: date


class Waits(Batch[Wait]):
    TOPIC = "waits"
    CLASS = None


class CorrectionRuling(Ruling):
    """The treatment of the correction that one commit opened, in place of the policy's."""

    NOUN = "ruling on a correction"

    commit: int
    treatment: Remedy
    reselect: bool = False


class CorrectionRulings(Batch[CorrectionRuling]):
    TOPIC = "correction-rulings"
    CLASS = None


class Settlement(Ruling):
    """The rebalance on the effective day goes ahead without a selection: to the committee's weights, or not at all."""

    NOUN = "settlement of a selection"


class Settlements(Batch[Settlement]):
    TOPIC = "settlements"
    CLASS = None
