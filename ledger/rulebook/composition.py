"""Where an index's members and weights come from."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from ledger.values import Frozen


class CompositionRule(Frozen):
    # Above 1, the move to new weights is spread over this many days, each struck at the closes before it.
    rebalance_days: Annotated[int, Field(ge=1, le=60)] = 1


class Supplied(CompositionRule):
    """Compositions are imported. If `scheduled`, one is due on every rebalance day."""

    method: Literal["supplied"]
    scheduled: bool = False
