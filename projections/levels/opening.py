"""The open of a day: corporate actions applied to a basket at the previous closes."""

from __future__ import annotations

from decimal import Decimal
from math import isnan

from ledger.errors import Stopped
from ledger.events.actions import TAXED, UNIT_CHANGES
from ledger.events.facts import Fact
from ledger.events.reference import Tax
from ledger.rulebook.rulebook import Dividends
from projections import rounding
from projections.levels.basket import Basket, Hold
from projections.levels.trace import Change, Step
from projections.market import Market
from projections.market.effects import Move
from projections.market.taxes import kept
from projections.rounding import EXACT, rounded, rounded_one

_PAYOUTS = frozenset({"dividend", "special_dividend", "capital_return", "spin_off", "stock_distribution"})


class Opening:
    """A basket while it is being adjusted. However much happens, its divisor changes once, in `finish`."""

    def __init__(self, basket: Basket, market: Market, row: int, value: float, formula: str, dividends: Dividends):
        self.market, self.row, self.formula = market, row, formula
        # M and ΣΔ of the formula D′ = D × (M + ΣΔ) / M.
        self.value, self.delta = value, 0.0
        self.holds = dict(basket.holds)
        self.changes: list[Change] = []
        self._basket, self._dividends = basket, dividends
        self._shares: dict[str, float] = {}
        self._prices: dict[str, float] = {}

    def shares(self, id_: str) -> float:
        if id_ in self._shares:
            return self._shares[id_]
        slot = self._basket.slot(id_)
        return 0.0 if slot is None else self._basket.shares.item(slot)

    def members(self) -> list[str]:
        return [id_ for id_ in sorted({*self._basket.ids, *self._shares}) if self.shares(id_)]

    def price(self, id_: str) -> float:
        """The previous close, as the day's actions have left it so far."""
        if id_ in self._prices:
            return self._prices[id_]
        if hold := self._basket.holds.get(id_):
            return float(hold.prices(self.market, slice(self.row - 1, self.row), id_)[0])
        return self.market.price(self.row - 1, id_)

    def rate(self, id_: str) -> float:
        return self.market.require_rate(self.row - 1, id_)

    def worth(self, id_: str) -> float:
        """One share in the index's currency, for buying it."""
        worth = self.price(id_) * self.rate(id_)
        if isnan(worth):
            self.market.require(self.row - 1, id_)
        if not worth > 0:
            raise Stopped(f"{id_} cannot enter on {self.market.days[self.row]}: it has no price above zero.")
        return worth

    def set(
        self,
        cause: Fact,
        id_: str,
        shares: float,
        price: float,
        delta: float,
        note: str = "",
        using: Fact | None = None,
    ) -> None:
        """Give a member new shares and a new price, for `delta` paid into the index."""
        before = self.shares(id_)
        if shares != before:
            exact, shares = shares, rounded_one(shares, self.market.rulebook.rounding.shares)
            # Under `shares` any Δ rescales the whole basket, which a rounding alone does not call for.
            if shares != exact and (delta or self.formula != "shares"):
                delta += (shares - exact) * price * self.rate(id_)
            self._shares[id_] = shares
            if not shares:
                self.holds.pop(id_, None)
        self.changes.append(Change(cause, id_, before, shares, self.price(id_), price, delta, note, using))
        self._prices[id_] = price
        self.delta += delta

    def revalue(self, id_: str, price: float) -> None:
        """Let the step from a member's last price to the one that it leaves at reach the level."""
        self.value += self.shares(id_) * (price - self.price(id_)) * self.rate(id_)

    def apply(self, move: Move, reinvest_spin_off: bool = False) -> None:
        """Apply an action after which the security still trades."""
        action = move.action
        shares = self.shares(action.id)
        if self.holds and action.id in self.holds and self._is_off_market(action.id):
            self._recount(move, shares)
            return
        if not shares:
            self._prices[action.id] = move.effect.price
        elif move.problem:
            raise Stopped(move.problem)
        elif action.other_id and not (reinvest_spin_off or move.treatment or self.formula == "price"):
            self._spin_off(move, shares)
        elif action.type in _PAYOUTS:
            self._payout(move, shares)
        else:
            self._reissue(move, shares)

    def finish(self) -> Step:
        basket, rulebook, day = self._adjusted(), self.market.rulebook, self.market.days[self.row]
        if not basket.ids or (self.delta and not (self.value > 0 and self.value + self.delta > 0)):
            raise Stopped(
                f"Nothing of value is left in the index on {day}. Name a successor with `indexdesk treat`, "
                "or end the index with `indexdesk committee`."
            )
        if self.delta and basket.divisor is not None:
            basket = basket._replace(divisor=moved(basket.divisor, self.delta, self.value, self.market, self.row))
        elif self.delta:
            scaled = basket.shares * (self.value / (self.value + self.delta))
            basket = basket._replace(shares=rounded(scaled, rulebook.rounding.shares))
        return Step(day, "open", "actions", self._basket, basket, self.value, self.delta, self.changes)

    def followed(self) -> Basket:
        """The shares alone, for a basket that is not yet in the index and so has no level to keep."""
        return self._adjusted()

    def _adjusted(self) -> Basket:
        basket = self._basket
        slots = [slot for id_ in self._shares if (slot := basket.slot(id_)) is not None]
        if len(slots) < len(self._shares) or not all(self._shares.values()):
            return Basket.of(basket.by_id() | self._shares)._replace(divisor=basket.divisor, holds=self.holds)
        shares = basket.shares
        if slots:
            shares = shares.copy()
            shares[slots] = list(self._shares.values())
        return Basket(basket.ids, shares, basket.divisor, self.holds)

    def _is_off_market(self, id_: str) -> bool:
        hold = self.holds[id_]
        if hold.reason == "insolvent":
            return not self.market.quoted[self.row - 1, self.market.column[id_]]
        return hold.reason == "frozen" or (hold.reason == "notice" and hold.price is not None)

    def _recount(self, move: Move, shares: float) -> None:
        """An insolvent member may trade again, and will then be quoted per new share."""
        action, hold = move.action, self.holds[move.action.id]
        if hold.reason == "insolvent" and action.type in UNIT_CHANGES and not move.problem:
            before, price = self.price(action.id), self.price(action.id) / move.effect.shares
            self.holds[action.id] = hold._replace(price=price)
            self._reissue(move._replace(before=before, effect=move.effect._replace(price=price)), shares)

    def _payout(self, move: Move, shares: float) -> None:
        action = move.action
        if action.other_id and move.child_price is None:
            raise Stopped(
                f"The {action} is reinvested, so it needs a price of {action.other_id}. "
                "Give it in the action's price column, or import a close from before the ex-date."
            )
        reinvested, note, tax = self._reinvested(move)
        if self.formula == "shares":
            grown = shares * move.before / (move.before - reinvested) if reinvested else shares
            self.set(action, action.id, grown, move.effect.price, 0.0, note, tax)
        else:
            delta = -shares * reinvested * self.rate(action.id) if reinvested else 0.0
            self.set(action, action.id, shares, move.effect.price, delta, note, tax)

    def _reinvested(self, move: Move) -> tuple[float, str, Tax | None]:
        kind, amount = move.action.type, move.terms.amount
        if self._dividends == "net" and kind in TAXED:
            rate, tax = self.market.taxes.on(move.action)
            return amount * kept(rate), "reinvested net of tax", tax
        if self._dividends == "price" and kind == "dividend" and not move.treatment:
            return 0.0, "not reinvested", None
        return amount, "reinvested", None

    def _spin_off(self, move: Move, shares: float) -> None:
        action, child = move.action, move.action.other_id
        assert child is not None
        self.rate(child)
        if isnan(self.price(child)):
            self.holds[child] = Hold("unlisted", action, move.child_price or 0.0)
        self.set(action, action.id, shares, move.effect.price, 0.0)
        received = shares * move.terms.ratio
        self.set(action, child, self.shares(child) + received, move.child_price or 0.0, 0.0, "received")

    def _reissue(self, move: Move, shares: float) -> None:
        """Rights, buy-backs, splits and stock dividends."""
        action, effect = move.action, move.effect
        note = "not taken up" if action.price is not None and effect.shares == 1 else ""
        if self.formula == "price":
            delta = shares * (effect.price - move.before) * self.rate(action.id)
            self.set(action, action.id, shares, effect.price, delta, note)
        elif self.formula == "shares" and effect.cash:
            self.set(action, action.id, shares * move.before / effect.price, effect.price, 0.0)
        else:
            delta = shares * effect.cash * self.rate(action.id)
            self.set(action, action.id, shares * effect.shares, effect.price, delta, note)


def moved(divisor: Decimal, delta: float, value: float, market: Market, row: int) -> Decimal:
    """D × (M + ΣΔ) / M, in a form that keeps the digits of a small change."""
    return checked(EXACT.fma(divisor, Decimal(delta / value), divisor), market, row)


def checked(exact: Decimal, market: Market, row: int) -> Decimal:
    """A divisor, rounded as the rulebook says."""
    divisor = rounding.divisor(exact, market.rulebook.rounding.divisor)
    if not divisor > 0:
        raise Stopped(f"The divisor rounds to zero on {market.days[row]}. The rulebook must keep more of its places.")
    return divisor
