"""Where an index's members and weights come from."""

from __future__ import annotations

from decimal import Decimal
from graphlib import CycleError, TopologicalSorter
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, ValidationError, model_validator

from ledger.rulebook.calendars import CalendarRule
from ledger.rulebook.scores import BUILT_IN, REPLACEABLE, Block, Days, Expression, Score
from ledger.rulebook.screens import Count, Off, Screen, Securities, Universe
from ledger.rulebook.weights import ByRank, Cap, Equal, LeastRisk, Limit, MaximumYield, Percent, Weighting
from ledger.values import AttributeName, Frozen, Id


class CompositionRule(Frozen):
    # Above 1, the move to new weights is spread over this many days, each struck at the closes before it.
    rebalance_days: Annotated[int, Field(ge=1, le=60)] = 1


class Supplied(CompositionRule):
    """Compositions are imported. If `scheduled`, one is due on every rebalance day."""

    method: Literal["supplied"]
    scheduled: bool = False


class Pick(Block):
    """Ranks by a score. Ties go to the higher of the scores in `ties`, then to the id.

    With `per`, such as `company`, a group is ranked by the sum over its eligible names, and they come in together.
    With `within`, each group of that attribute has a ranking of its own.
    """

    by: str
    ties: tuple[str, ...] = ()
    per: AttributeName = "id"
    within: AttributeName | None = None

    @property
    def favours_members(self) -> bool:
        return any(map(vars(self).get, ("leave", "buffer", "stay")))


class Top(Pick):
    """The first `count`: every name at or above `enter`, then members at or above `leave`, then the best others.

    With `buffer` instead, a member stays while it is within that percentage of the eligible, whoever is ahead.
    While a sector weighs more than `sector_cap`, its last name gives way to the next from another sector.
    """

    method: Literal["top"]
    count: Count
    order: Literal["highest", "lowest"] = "highest"
    enter: Count | None = None
    leave: Count | None = None
    buffer: Percent | None = None
    sector_cap: Percent | None = None

    @property
    def counts_names(self) -> bool:
        return self.per == "id" and self.within is None

    @model_validator(mode="after")
    def _has_one_way_to_favour_members(self) -> Self:
        if (self.enter or self.leave) and self.buffer:
            raise ValueError("give either buffer, or enter and leave")
        if (self.enter or self.leave) and not (self.enter and self.leave and self.enter <= self.count <= self.leave):
            raise ValueError("give enter and leave together, with enter at most count and leave at least count")
        if self.sector_cap and not self.counts_names:
            raise ValueError("sector_cap cannot be combined with per or within; use a limit instead")
        return self


class Coverage(Pick):
    """The largest until they `cover` a percentage of the sum of `of`, which is `by` unless it is given.

    The name that crosses the line is in. A member stays as far as the line `stay`.
    """

    method: Literal["coverage"]
    cover: Percent
    stay: Percent | None = None
    of: str | None = None

    @model_validator(mode="after")
    def _favours_members(self) -> Self:
        if self.stay is not None and self.stay < self.cover:
            raise ValueError("stay is the looser line, so it cannot be below cover")
        return self


class DrawdownSwitch(Block):
    """Everything goes into `shelter` when the `benchmark` is more than `drawdown` percent below its high of `days`.

    It comes out when the benchmark closes above its mean of `average_days`. Both count the selection day.
    With `leave = "both"`, the drawdown must be within its limit again too.
    """

    method: Literal["drawdown"]
    benchmark: Id
    shelter: Id
    drawdown: Percent = Decimal(10)
    days: Days = 120
    average_days: Days = 100
    # What a drawdown of exactly the limit does.
    at_limit: Literal["stay", "shelter"] = "stay"
    leave: Literal["average", "both"] = "average"

    def lookback_days(self) -> int:
        return int(max(self.days, self.average_days) * 1.5)


class Rules(CompositionRule):
    """On each selection day: the regime, the universe, the screens in order, the pick, the weights, the limits."""

    # No composition is awaited from outside.
    scheduled: ClassVar[bool] = False

    method: Literal["rules"]
    # The day whose prices turn weights into shares.
    fixing: Literal["rebalance", "selection"] = "rebalance"
    # `keep` skips a rebalance in which no member enters or leaves.
    unchanged: Literal["rebalance", "keep"] = "rebalance"
    # The trading days that look-backs count, if not the index's.
    calendar: CalendarRule | None = None
    regime: Annotated[DrawdownSwitch | Off, Field(discriminator="method")] | None = None
    universe: Universe = Securities(method="securities")
    scores: dict[str, Score] = Field(default_factory=dict)
    screens: dict[str, Screen] = Field(default_factory=dict)
    pick: Annotated[Top | Coverage | Off, Field(discriminator="method")] | None = None
    weights: Weighting = Equal(method="equal")
    limits: dict[str, Limit] = Field(default_factory=dict)

    def blocks(self) -> list[Block]:
        single = (self.regime, self.universe, self.pick, self.weights)
        return [*filter(None, single), *self.scores.values(), *self.screens.values(), *self.limits.values()]

    def caps(self) -> dict[str, Cap]:
        return {name: limit for name, limit in self.limits.items() if isinstance(limit, Cap)}

    def reads(self) -> set[str]:
        """The ids, other than its candidates, whose prices or levels it looks at."""
        ids = {self.weights.reference} if isinstance(self.weights, MaximumYield) else set()
        return ids | ({self.regime.benchmark} if isinstance(self.regime, DrawdownSwitch) else set())

    def set_aside(self) -> dict[str, str]:
        """The ids that have a part of their own, and so are never candidates."""
        parts = ("benchmark", "shelter", "reference", "remainder")
        return {id_: part for block in self.blocks() for part in parts if (id_ := vars(block).get(part))}

    @model_validator(mode="after")
    def _refers_to_what_exists(self) -> Self:
        if taken := sorted(self.scores.keys() & set(BUILT_IN)):
            raise ValueError(f"the score {taken[0]} is built in, so yours needs another name")
        known = list(dict.fromkeys([*BUILT_IN, *REPLACEABLE, *self.scores]))
        for name, score in self.scores.items():
            if isinstance(score, Expression) and (unknown := sorted(set(score.reads()) - set(known))):
                hint = "; a name with a hyphen cannot stand in an expression" * any("-" in each for each in known)
                error = ValueError(f"there is no score {', '.join(unknown)}; there are {', '.join(known)}{hint}")
                # Raised in this form, it is traced to the score's own line.
                raise ValidationError.from_exception_data(
                    "Rules", [{"type": "value_error", "loc": ("scores", name), "input": name, "ctx": {"error": error}}]
                )
        if unknown := sorted({name for block in self.blocks() for name in block.reads()} - set(known)):
            raise ValueError(f"there is no score {', '.join(unknown)}; there are {', '.join(known)}")
        try:
            TopologicalSorter({name: score.reads() for name, score in self.scores.items()}).prepare()
        except CycleError as error:
            raise ValueError(f"scores cannot depend on one another in a circle: {', '.join(error.args[1])}") from None
        count = self.pick.count if isinstance(self.pick, Top) and self.pick.counts_names else None
        if isinstance(self.weights, ByRank) and count != len(self.weights.weights):
            raise ValueError(f"{len(self.weights.weights)} weights by rank need a pick of that count")
        if getattr(self.pick, "sector_cap", None) and isinstance(self.weights, LeastRisk | MaximumYield):
            raise ValueError("a pick's sector_cap cannot be combined with optimised weights; use a limit instead")
        return self


Method = Annotated[Supplied | Rules, Field(discriminator="method")]
