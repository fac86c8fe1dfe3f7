"""The rulebook: everything that makes one index differ from another."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ledger.rulebook.calendars import CalendarRule, Schedule
from ledger.rulebook.checks import Checks
from ledger.rulebook.composition import Method, Rules, Supplied
from ledger.rulebook.intraday import Hours
from ledger.rulebook.maintenance import NO_MAINTENANCE, Maintenance
from ledger.rulebook.overlays import Deposit, MoneyMarket, Overlay, VolatilityControl
from ledger.rulebook.policies import ActionPolicy, Carry, CorrectionPolicy, DisruptionPolicy, Governance
from ledger.values import HUNDREDTHS, Currency, Frozen, Id, Positive, Text

Places = Annotated[int, Field(ge=0, le=12)]
Dividends = Literal["price", "net", "gross"]
Variant = Annotated[str, Field(pattern=r"^[A-Z][A-Z0-9_]{0,15}$")]
_STANDARD_VARIANTS: dict[str, Dividends] = {"PR": "price", "NTR": "net", "GTR": "gross"}


class Rounding(Frozen):
    """Decimal places. What is left out is not rounded."""

    level: Annotated[int, Field(ge=0, le=8)] = 2
    price: Places | None = None
    fx: Places | None = None
    divisor: Places | None = None
    shares: Places | None = None


class Rulebook(Frozen):
    id: Annotated[Id, Field(pattern=r"^[^:]+$")]
    name: Text
    currency: Currency
    # The named series of exchange rates. An amendment goes back to the unnamed one with "".
    fx_fixing: Annotated[Id | None, BeforeValidator(lambda name: None if name == "" else name)] = None
    calendar: CalendarRule
    start: Annotated[date, Field(ge=date(1900, 1, 1))]
    # Levels before this day are a back-test.
    live: date | None = None
    base_level: Positive
    # `open` strikes the base level at the closes before the start.
    base_at: Literal["close", "open"] = "close"
    variants: Annotated[tuple[str, ...], Field(min_length=1)] = ("PR",)
    # How variants with names of their own treat dividends, and those that follow from another variant.
    reinvest: dict[Variant, Dividends] = Field(default_factory=dict)
    overlays: dict[Variant, Overlay] = Field(default_factory=dict)
    money_market: MoneyMarket | None = None
    formula: Literal["divisor", "shares", "price"] = "divisor"
    notional: Positive = Decimal(1_000_000_000)
    rounding: Rounding = Rounding()
    composition: Method = Supplied(method="supplied")
    schedule: Schedule | None = None
    maintenance: Maintenance | None = None
    actions: ActionPolicy = ActionPolicy()
    corrections: CorrectionPolicy = CorrectionPolicy()
    disruption: DisruptionPolicy = Carry(method="carry")
    governance: Governance = Governance()
    checks: Checks = Checks()
    intraday: Hours | None = None

    @model_validator(mode="after")
    def _hangs_together(self) -> Self:
        baskets = [*_STANDARD_VARIANTS | self.reinvest]
        known = [*baskets, *self.overlays]
        if unknown := [name for name in self.variants if name not in known]:
            raise ValueError(f"variants: {', '.join(unknown)} is not one of {', '.join(known)}")
        for name, rule in self.overlays.items():
            if name in baskets or not (isinstance(rule, Deposit) or rule.on in known):
                raise ValueError(f"overlays: {name} must have a name of its own, and be on one of {', '.join(known)}")
            if rule.uses_a_rate and self.money_market is None:
                raise ValueError(f"overlays: {name} accrues interest, so the rulebook needs a [money_market]")
            if isinstance(rule, VolatilityControl) and rule.stand_in_prices and rule.on in self.overlays:
                raise ValueError(f"overlays: {name} cannot have stand_in_prices, since {rule.on} holds no shares")
            self.stack(name)
        if len(set(self.variants)) < len(self.variants):
            raise ValueError("variants: each may be named once")
        if self.currency in HUNDREDTHS:
            raise ValueError(f"currency: an index is calculated in {HUNDREDTHS[self.currency]}, not in hundredths")
        selects_once = self.composition.method == "rules" and self.maintenance is not None
        if (self.composition.scheduled or self.composition.method == "rules") and not (self.schedule or selects_once):
            raise ValueError("composition: it follows a schedule, so the rulebook needs a [schedule]")
        if objection := self.between_reviews.objection(
            self.composition, self.formula, bool(self.schedule and self.schedule.reviews("members"))
        ):
            raise ValueError(f"maintenance: {objection}")
        if self.id in self.parents():
            raise ValueError(f"composition: {self.id} cannot take its universe from itself")
        return self

    @property
    def between_reviews(self) -> Maintenance:
        return self.maintenance or NO_MAINTENANCE

    def as_tables(self) -> dict[str, Any]:
        """Every setting that has a value, as the tables of a rulebook file would give it."""
        return self.model_dump(mode="json", exclude_none=True)

    def parents(self) -> tuple[str, ...]:
        """The indices whose members make, or are kept out of, its universe."""
        return self.composition.universe.parents() if isinstance(self.composition, Rules) else ()

    def dividends(self, variant: str) -> Dividends:
        """How much of a regular dividend a variant reinvests: none, what is left after tax, or all."""
        return (_STANDARD_VARIANTS | self.reinvest)[variant]

    def stack(self, variant: str) -> list[str]:
        """A variant and all that it rests on, from the bottom up."""
        names = [variant]
        while (rule := self.overlays.get(names[-1])) and not isinstance(rule, Deposit):
            if rule.on in names:
                raise ValueError(f"overlays: {' is on '.join([*names, rule.on])}, which is a circle")
            names.append(rule.on)
        return names[::-1]

    def base_of(self, variant: str) -> str:
        """The variant with a basket that this one rests on: itself, unless it is an overlay."""
        bottom = self.stack(variant)[0]
        if bottom in self.overlays:
            return next((name for name in self.variants if name not in self.overlays), "PR")
        return bottom

    @property
    def needs_no_basket(self) -> bool:
        """Whether all that it publishes rests on the money market, and no rule chooses members."""
        on_cash = all(self.stack(name)[0] in self.overlays for name in self.variants)
        return on_cash and self.composition.method == "supplied"

    def baskets(self) -> list[str]:
        """The variants that hold shares, whether or not they are published."""
        return list(dict.fromkeys(map(self.base_of, self.variants)))

    def needed_overlays(self) -> dict[str, Overlay]:
        """The overlays that are published or lie under one that is, each after what it is on."""
        needed = {name for variant in self.variants for name in self.stack(variant)}
        ordered = (each for name in self.overlays if name in needed for each in self.stack(name))
        return {name: self.overlays[name] for name in ordered if name in self.overlays}

    def memory(self) -> int:
        """How many days its volatility controls look back on."""
        rules = [rule for rule in self.needed_overlays().values() if isinstance(rule, VolatilityControl)]
        return max((rule.history for rule in rules), default=0)

    def shape(self) -> list[tuple[str, ...]]:
        """What each variant is. The state that a variant carries forward only has meaning while this stays."""
        overlays = [(name, rule.method, getattr(rule, "on", "")) for name, rule in self.needed_overlays().items()]
        return [*((name,) for name in self.baskets()), *overlays]

    def exchanges(self) -> set[str]:
        """Every exchange whose calendar some rule counts on."""
        return {code for rule in _calendar_rules(self) for code in rule.exchanges}


def _calendar_rules(part: object) -> Iterator[CalendarRule]:
    if type(part) is CalendarRule:
        yield part
    else:
        for each in part if type(part) is tuple else (part if type(part) is dict else vars(part)).values():
            if each and (type(each) in (dict, tuple) or hasattr(each, "__pydantic_fields_set__")):
                yield from _calendar_rules(each)
