"""Corporate actions, and the choice of another treatment of one for one index."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date
from functools import cached_property
from typing import Literal, NamedTuple, Self, get_args

from pydantic import model_validator

from ledger.events.facts import Batch, Fact, Key
from ledger.values import Currency, Id, NotNegative, Percentage, Positive, Ratio, Text, ratio_text

# Several actions on one day apply in this order: cash, then stock, then changes of unit, then exits.
ActionType = Literal[
    "dividend",
    "special_dividend",
    "capital_return",
    "spin_off",
    "stock_distribution",
    "rights",
    "buyback",
    "stock_dividend",
    "split",
    "merger",
    "takeover",
    "delisting",
    "nationalisation",
    "insolvency",
]
ORDER = {name: rank for rank, name in enumerate(get_args(ActionType))}
ACQUISITIONS = frozenset({"merger", "takeover"})
EXITS = ACQUISITIONS | {"delisting", "nationalisation", "insolvency"}
UNIT_CHANGES = frozenset({"stock_dividend", "split"})
# Stated per old share, those of one day add up.
ISSUES = frozenset({"rights", "stock_dividend"})
# Paid in money, and those together with what is paid in another company's shares.
CASH_PAYOUTS = frozenset({"dividend", "special_dividend", "capital_return"})
PAYOUTS = CASH_PAYOUTS | {"spin_off", "stock_distribution"}
TAXED = frozenset({"dividend", "special_dividend"})


class Terms(NamedTuple):
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()


_TERM_NAMES = ("amount", "ratio", "price", "other_id", "tax_rate")
_CASH = Terms(("amount",))
_STOCK = Terms(("ratio", "other_id"), ("price",))
_TERMS = {
    **dict.fromkeys(TAXED, Terms(("amount",), ("tax_rate",))),
    "capital_return": _CASH,
    **dict.fromkeys(["spin_off", "stock_distribution"], _STOCK),
    **dict.fromkeys(["rights", "buyback"], Terms(("ratio", "price"))),
    **dict.fromkeys(UNIT_CHANGES, Terms(("ratio",))),
    **dict.fromkeys(EXITS, Terms(optional=("price",))),
    **dict.fromkeys(ACQUISITIONS, Terms(optional=("amount", "ratio", "other_id"))),
}


class Action(Fact):
    """A corporate action. A second one of its type on one day needs its own `ref`."""

    NOUN = "action"
    KEY = ("id", "ex_date", "type", "ref")
    DAY = "ex_date"

    ex_date: date
    id: Id
    type: ActionType
    amount: Positive | None = None
    currency: Currency | None = None
    ratio: Ratio | None = None
    price: NotNegative | None = None
    other_id: Id | None = None
    per: Literal["old", "new"] = "old"
    announced: date | None = None
    ref: str = ""
    # The percentage withheld from this payment, before the security's rate and its country's.
    tax_rate: Percentage | None = None

    @model_validator(mode="after")
    def _terms_are_possible(self) -> Self:
        if self.type == "dividend" and self.amount and (self.ratio, self.price, self.other_id) == (None, None, None):
            # Nearly all are such, and a year's are read at once.
            return self
        paid_as_amount = self.type == "spin_off" and self.other_id is None and self.ratio is None
        terms = _CASH if paid_as_amount else _TERMS[self.type]
        given = [name for name in _TERM_NAMES if getattr(self, name) is not None]
        if missing := [name for name in terms.required if name not in given]:
            raise ValueError(f"a {self.type} needs {' and '.join(missing)}")
        if unused := [name for name in given if name not in terms.required + terms.optional]:
            takes = ", ".join(terms.required + terms.optional)
            raise ValueError(f"a {self.type} has no use for {' or '.join(unused)}; it takes {takes}")
        if self.other_id == self.id:
            raise ValueError(f"{self.id} cannot be the other party of its own {self.type}")
        if self.type in ACQUISITIONS and self.ratio and not self.other_id:
            raise ValueError(f"a {self.type} paid in stock needs the acquirer in other_id")
        if self.type == "buyback" and self.ratio and self.ratio >= 1:
            raise ValueError(f"a buyback of {ratio_text(self.ratio)} would take every share")
        return self

    @property
    def share_factor(self) -> float:
        """The shares that one share becomes by this split or stock dividend. It is 1 for any other action."""
        if self.type not in UNIT_CHANGES:
            return 1.0
        return float(self.ratio or 0) + (self.type == "stock_dividend")

    @property
    def terms(self) -> str:
        """The terms in a few words, such as `1:4 at 32 EUR`."""
        money = f" {self.currency}" if self.currency else ""
        parts = [
            self.ratio and ratio_text(self.ratio),
            self.other_id,
            self.amount and f"{self.amount:f}{money}",
            self.price is not None and f"at {self.price:f}{money}",
            self.per == "new" and "per new share",
            self.tax_rate is not None and f"taxed at {self.tax_rate:f}%",
        ]
        return " ".join(part for part in parts if isinstance(part, str))

    def __str__(self) -> str:
        return action_of(self)


class Actions(Batch[Action]):
    TOPIC = KIND = "actions"
    # Version 2 added `tax_rate`.
    VERSION = 2

    @cached_property
    def exits(self) -> Actions:
        """The few that take a security off the market."""
        return Actions.model_construct(facts=tuple(each for each in self.facts if each.type in EXITS))


class Treatment(Fact):
    """One index treats one action otherwise than its rulebook says."""

    NOUN = "treatment"
    KEY = ("index", "id", "ex_date", "type", "ref")
    DAY = "ex_date"

    index: Id
    ex_date: date
    id: Id
    type: ActionType
    ref: str = ""
    treatment: Literal["ignore", "reinvest", "pro-rata", "freeze", "replace"]
    successor: Id | None = None
    reason: Text

    @property
    def action_key(self) -> Key:
        return self.key[1:]

    @model_validator(mode="after")
    def _suits_the_action(self) -> Self:
        if self.treatment in ("pro-rata", "freeze", "replace") and self.type not in EXITS:
            raise ValueError(f"{self.treatment} is for a member that leaves, not for a {self.type}")
        if self.treatment == "reinvest" and self.type not in ("spin_off", "stock_distribution", "dividend"):
            raise ValueError(f"reinvest is for a spin_off, stock_distribution or dividend, not a {self.type}")
        if (self.treatment == "replace") != (self.successor is not None):
            raise ValueError("replace needs a successor, and no other treatment takes one")
        if self.successor == self.id:
            raise ValueError(f"{self.id} cannot succeed itself")
        return self


class Treatments(Batch[Treatment]):
    TOPIC = "treatments"


def action_of(fact: Action | Treatment) -> str:
    """An action, or the one that a treatment is for, in words."""
    return f"{fact.type} of {fact.id} on {fact.ex_date}" + (f" ({fact.ref})" if fact.ref else "")


def ignored_actions(treatments: Iterable[Treatment]) -> set[Key]:
    """The keys of the actions that an index with these treatments does not see."""
    return {each.action_key for each in treatments if each.treatment == "ignore"}
