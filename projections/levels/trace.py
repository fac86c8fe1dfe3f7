"""What changed a basket, kept so that an audit can show the work."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import date
from types import MappingProxyType
from typing import Literal, NamedTuple

from ledger.events.actions import Action
from ledger.events.facts import Fact
from projections.levels.basket import Basket


class Change(NamedTuple):
    """One fact's effect on one member. `delta` is the money that it put into the index, or took out if negative."""

    cause: Fact
    id: str
    shares_before: float
    shares_after: float
    price_before: float
    price_after: float
    delta: float
    note: str = ""
    # A further fact that the arithmetic used, such as a tax rate.
    using: Fact | None = None

    @property
    def kind(self) -> str:
        """The type of the action behind it, or else what sort of fact its cause is."""
        return self.cause.type if isinstance(self.cause, Action) else self.cause.NOUN

    @property
    def what(self) -> str:
        """Its cause in words, with an action's terms."""
        cause = self.cause
        return f"{cause.type} of {cause.id} {cause.terms}".strip() if isinstance(cause, Action) else str(cause)


class Step(NamedTuple):
    """One adjustment of the basket. It turned on the market value `value`, which it changed by `delta`."""

    day: date
    when: Literal["open", "close"]
    kind: Literal["start", "actions", "rebalance", "capping"]
    before: Basket | None
    after: Basket
    value: float
    delta: float = 0.0
    changes: Sequence[Change] = ()
    cause: Fact | None = None
    note: str = ""
    # By security: what its leaving at another price than its last has added to `value`.
    revalued: Mapping[str, float] = MappingProxyType({})
