"""How an index is kept up between its reviews."""

from __future__ import annotations

from decimal import Decimal
from operator import lt
from typing import Literal, Self

from pydantic import Field, model_validator

from ledger.rulebook.composition import Rules, Supplied, Top
from ledger.rulebook.screens import Attributes, Imported, Off, Parent, Threshold
from ledger.rulebook.weights import Bounds, ByPlace, Cap, by_rank
from ledger.values import Frozen, Percentage

# The scores that a name has from the day on which it is listed.
KNOWN_AT_ENTRY = ("price", "market_cap", "free_float_cap")


class Maintenance(Frozen):
    """Each change counts from the open of its date, after that day's actions."""

    # Index shares follow shares × free float. A change below `min_change` percent waits for the next review.
    follow_shares: bool = False
    min_change: Percentage = Decimal(0)
    # Names enter and leave with the universe, or only leave with it.
    follow_universe: bool | Literal["exits"] = False
    # A new name that would weigh this many percent enters at once, even if only a review could rank or screen it.
    min_entry: Percentage | None = None
    # A leaver's place goes to the next name of the last ranking.
    replace_leavers: bool = False
    reference_prices: bool = False
    rights_shares: Literal["ex-date", "when-listed"] = "ex-date"
    # By the name of a cap: the percentage above which all the caps are applied again.
    recap: dict[str, ByPlace] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_no_idle_setting(self) -> Self:
        if not self.follow_shares and (self.min_change or self.rights_shares == "when-listed"):
            raise ValueError(f"{'min_change' if self.min_change else 'rights_shares'} needs follow_shares = true")
        if self.min_entry is not None and not self.takes_entrants:
            raise ValueError("min_entry needs follow_universe = true")
        return self

    @property
    def takes_entrants(self) -> bool:
        return self.follow_universe is True

    @property
    def sets_shares(self) -> bool:
        return self.follow_shares or self.takes_entrants or self.replace_leavers

    @property
    def changes_basket(self) -> bool:
        return self.sets_shares or bool(self.follow_universe)

    def objection(self, composition: Supplied | Rules, formula: str, has_reviews: bool) -> str | None:
        """Why the rest of a rulebook cannot be maintained in this way."""
        rules = composition if isinstance(composition, Rules) else None
        if (self.sets_shares or self.recap) and formula != "divisor":
            return 'it changes index shares, so it needs formula = "divisor"'
        if (self.changes_basket or self.recap) and composition.rebalance_days > 1:
            return "it cannot change members or shares while a rebalance is spread over several days"
        if self.follow_universe and not (rules and isinstance(rules.universe, Imported | Parent)):
            return 'follow_universe needs a universe whose method is "imported" or "index"'
        if self.replace_leavers and not (rules and isinstance(rules.pick, Top)):
            return 'replace_leavers needs the ranking of a pick whose method is "top"'
        if rules and rules.unchanged == "keep" and (self.min_change or self.replace_leavers):
            return 'min_change and replace_leavers wait for a rebalance, which unchanged = "keep" may never bring'
        if rules and self.recap and any(isinstance(each, Bounds) for each in rules.limits.values()):
            return 'recap applies the limits whose method is "cap", and could break one whose method is "bounds"'
        for name, levels in self.recap.items():
            if not isinstance(limit := rules.limits.get(name) if rules else None, Cap):
                return f'recap names {name}, which is no limit whose method is "cap"'
            caps, breaches = by_rank(limit.cap), by_rank(levels)
            if len(caps) != len(breaches) or any(map(lt, breaches, caps)):
                return f"recap must give {name} one percentage for each of its caps, and none below its cap"
        if rules and self.takes_entrants and not has_reviews and (rule := self.awaits_review(rules)):
            return (
                f"no name could ever enter, since only a review can apply the {rule}. "
                'Give a [schedule], a min_entry, or follow_universe = "exits"'
            )
        return None

    def awaits_review(self, rules: Rules) -> str | None:
        """The rule that keeps a new name of the universe out until the next review, if one does."""
        if self.min_entry is not None:
            return None
        for name, screen in rules.screens.items():
            on_size = isinstance(screen, Threshold) and screen.of in KNOWN_AT_ENTRY
            if not (on_size or isinstance(screen, Attributes | Off)):
                return f"screen {name}"
        if cut := [name for name, limit in rules.limits.items() if limit.method == "heaviest"]:
            return f"limit {cut[0]}"
        if rules.regime and not isinstance(rules.regime, Off):
            return "regime"
        return None if rules.pick is None or isinstance(rules.pick, Off) else "pick"


NO_MAINTENANCE = Maintenance()
