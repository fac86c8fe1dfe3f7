"""The open of a day: corporate actions applied to a basket at the previous closes."""

from __future__ import annotations

from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from math import isnan

import numpy as np

from ledger.errors import Stopped
from ledger.events.actions import ISSUES, PAYOUTS, TAXED, UNIT_CHANGES, Action
from ledger.events.facts import Fact
from ledger.events.reference import Tax
from ledger.rulebook.rulebook import Dividends
from projections import rounding
from projections.levels import wipeouts
from projections.levels.basket import Basket, Hold
from projections.levels.trace import Change, Step
from projections.market import Market
from projections.market.effects import Move
from projections.market.moves import from_price, new_per_old
from projections.market.quotes import RECENT
from projections.market.taxes import kept
from projections.rounding import EXACT, rounded, rounded_one

_NO_SHARES = "rounds to zero shares"


class Opening:
    """A basket while it is being adjusted. However much happens, its divisor changes once, in `finish`.

    Shares that are only fixed for a rebalance are not `held`: to change them is no trade, and moves no level.
    """

    def __init__(
        self,
        basket: Basket,
        market: Market,
        row: int,
        value: float,
        formula: str,
        dividends: Dividends,
        held: bool = True,
    ):
        self.market, self.row, self.formula, self.held = market, row, formula, held
        # M and ΣΔ of the formula D′ = D × (M + ΣΔ) / M.
        self.value, self.delta = value, 0.0
        self.holds = dict(basket.holds)
        self.stood_in = {id_ for id_, hold in basket.holds.items() if hold.stands_in}
        self.changes: list[Change] = []
        self._basket, self._dividends = basket, dividends
        self._shares: dict[str, float] = {}
        self._prices: dict[str, float] = {}
        # The value of each holding that was rounded to no shares, without Δ making up for it.
        self._lost: dict[str, float] = {}
        # By security: what its leaving at another price than its last has added to M.
        self._revalued: dict[str, float] = {}

    def shares(self, id_: str) -> float:
        if id_ in self._shares:
            return self._shares[id_]
        slot = self._basket.slot(id_)
        return 0.0 if slot is None else self._basket.shares.item(slot)

    def is_member(self, id_: str) -> bool:
        """A name in a notice period is held, but is no member."""
        return bool(self.shares(id_)) and not (id_ in self.holds and self.holds[id_].leaves)

    def price(self, id_: str) -> float:
        """The previous close, as the day's actions have left it so far."""
        if id_ in self._prices:
            return self._prices[id_]
        if hold := self._basket.holds.get(id_):
            return hold.price_on(self.market, self.row - 1, id_)
        return self.market.price(self.row - 1, id_)

    def rate(self, id_: str) -> float:
        return self.market.require_rate(self.row - 1, id_)

    def refuse_parent_with_child(self, id_: str) -> None:
        if self.held:
            wipeouts.refuse_parents_with_child(self.market, [id_], self.row - 1, self.row)

    def worth(self, id_: str) -> float:
        """One share in the index's currency, for buying it."""
        self.refuse_parent_with_child(id_)
        worth = self.price(id_) * self.rate(id_)
        if isnan(worth):
            self.market.require(self.row - 1, id_)
        if not worth > 0:
            raise Stopped(f"{id_} cannot enter on {self.market.days[self.row]}: it has no price above zero.")
        return worth

    def trade_price(self, id_: str) -> float:
        """The price at which a member is bought or sold at this open.

        Under maintenance it includes the dividends that the variant does not reinvest, so that these fall on the shares
        that are held during the day.
        """
        kept_back, is_maintained = 0.0, self.market.rulebook.between_reviews.changes_basket
        for move in self._moves_of(id_) if is_maintained else ():
            if move.action.type in TAXED and not move.problem:
                kept_back += move.terms.amount - self._reinvested(move)[0]
            else:
                kept_back /= self._listed_shares(move)
        return self.price(id_) + kept_back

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
            elif exact and not shares:
                self._lost[id_] = exact * price * self.rate(id_)
            if exact and not shares:
                note = f"{note}; {_NO_SHARES}" if note else _NO_SHARES
            self._shares[id_] = shares
            if not shares:
                self.holds.pop(id_, None)
        self.changes.append(Change(cause, id_, before, shares, self.price(id_), price, delta, note, using))
        self._prices[id_] = price
        self.delta += delta

    def sell_out(self, cause: Fact, id_: str, price: float, proceeds: float, note: str, last: float) -> None:
        """Take a member out at a price. Should it enter again at this open, that is at the market's `last`."""
        self.set(cause, id_, 0.0, price, -proceeds, note)
        self._prices[id_] = last

    def revalue(self, id_: str, price: float) -> None:
        """Let the step from a member's last price to the one that it leaves at reach the level."""
        self.gain(id_, self.shares(id_) * (price - self.price(id_)) * self.rate(id_))

    def gain(self, id_: str, amount: float) -> None:
        self.value += amount
        self._revalued[id_] = self._revalued.get(id_, 0.0) + amount

    def apply(self, move: Move, reinvest_spin_off: bool = False) -> None:
        """Apply an action after which the security still trades."""
        action = move.action
        shares = self.shares(action.id)
        if self.holds and action.id in self.holds and self._is_off_market(action.id):
            self._recount(move, shares)
            return
        if not shares:
            self._prices[action.id] = move.effect.price
            return
        if unlisted := action.id in self.holds and self.holds[action.id].reason == "unlisted":
            move = from_price(self.market, self.row, move, self.price(action.id))
        if move.problem:
            raise Stopped(move.problem)
        if action.other_id and not (reinvest_spin_off or move.treatment or self.formula == "price"):
            self._spin_off(move, shares)
        elif action.type in PAYOUTS:
            self._payout(move, shares)
        else:
            self._reissue(move, shares)
        if unlisted and action.id in self.holds:
            self.holds[action.id] = self.holds[action.id]._replace(price=move.effect.price)
        elif action.type in UNIT_CHANGES and (hold := self.holds.get(action.id)) and hold.price:
            # What an insolvent member counts at on a day without a close is now per new share too.
            self.holds[action.id] = hold._replace(price=hold.price / move.effect.shares)

    def reprice(self, moves: Iterable[Move]) -> None:
        """Take the day's opening prices, for a basket whose shares have followed its actions already."""
        self._prices |= {move.action.id: move.effect.price for move in moves if move.action.id not in self.holds}
        self.take_references()

    def take_references(self) -> None:
        """Open at the exchange's reference prices and keep the level, whatever the actions made of the last closes."""
        market = self.market
        for id_, references in market.references.get(self.row, {}).items():
            hold, shares, price = self.holds.get(id_), self.shares(id_), market.opening_reference(self.row, id_)
            if market.set_price(self.row, id_) or (
                hold and (hold.awaits_rebalance or hold.is_fixed or hold.lacks_a_price)
            ):
                continue
            if not shares:
                self._prices[id_] = price
                continue
            if isnan(price) or not references[-1].price:
                raise Stopped(f"The {references[-1].fact} rounds to zero, or lacks an exchange rate.")
            # Otherwise what the parent's reference takes out would come back as a gain, with the child's first close.
            for child, its in self.holds.items():
                if its.lacks_a_price and id_ == vars(its.cause)["id"] and its.cause.day > self._last_close(id_):
                    raise wipeouts.unpriced_child(child, its, f"the open from the {references[-1].fact}")
            if hold and hold.reason == "unlisted":
                self.holds[id_] = hold._replace(price=price)
            self.set(references[-1].fact, id_, shares, price, shares * (price - self.price(id_)) * self.rate(id_))

    def finish(self) -> Step:
        basket, day = self.adjusted(), self.market.days[self.row]
        wipeouts.refuse_holdings_rounded_away(self.market, self.row - 1, self._lost)
        if not basket.ids or (self.delta and not (self.value > 0 and self.value + self.delta > 0)):
            raise Stopped(
                f"Nothing of value is left in the index on {day}. Name a successor with `indexdesk treat`, "
                "or end the index with `indexdesk committee`."
            )
        if self.delta and basket.divisor is not None:
            basket = basket._replace(divisor=moved(basket.divisor, self.delta, self.value, self.market, self.row))
        elif self.delta:
            basket = self._scaled(basket, self.value / (self.value + self.delta))
        return Step(
            day, "open", "actions", self._basket, basket, self.value, self.delta, self.changes, revalued=self._revalued
        )

    def adjusted(self) -> Basket:
        """The shares as they stand, with nothing done to keep the level."""
        basket = self._basket
        slots = [slot for id_ in self._shares if (slot := basket.slot(id_)) is not None]
        if len(slots) < len(self._shares) or not all(self._shares.values()):
            return Basket.of(basket.by_id() | self._shares)._replace(divisor=basket.divisor, holds=self.holds)
        shares = basket.shares
        if slots:
            shares = shares.copy()
            shares[slots] = list(self._shares.values())
        return Basket(basket.ids, shares, basket.divisor, self.holds)

    def _scaled(self, basket: Basket, factor: float) -> Basket:
        exact = basket.shares * factor
        basket = basket._replace(shares=rounded(exact, self.market.rulebook.rounding.shares))
        if basket.shares.all():
            return basket
        worth = np.array([self.price(id_) * self.rate(id_) for id_ in basket.ids])
        lost = wipeouts.rounded_away(basket._replace(shares=exact), basket.shares, worth)
        wipeouts.refuse_holdings_rounded_away(self.market, self.row - 1, lost)
        return basket.without(())

    def _last_close(self, id_: str) -> date:
        return self.market.quote_day(self.row - 1, id_) or date.min

    def _is_off_market(self, id_: str) -> bool:
        hold = self.holds[id_]
        if hold.reason == "insolvent":
            return not self.market.quoted[self.row - 1, self.market.column[id_]]
        return hold.is_fixed

    def _recount(self, move: Move, shares: float) -> None:
        """Apply a split to an insolvent member, which may trade again and will then be quoted per new share."""
        action, hold = move.action, self.holds[move.action.id]
        if hold.reason == "insolvent" and action.type in UNIT_CHANGES and not move.problem:
            before, price = self.price(action.id), self.price(action.id) / move.effect.shares
            self.holds[action.id] = hold._replace(price=price)
            self._reissue(move._replace(before=before, effect=move.effect._replace(price=price)), shares)

    def _payout(self, move: Move, shares: float) -> None:
        action = move.action
        if action.other_id and move.child_source in (None, "old close"):
            raise Stopped(
                f"The {action} is reinvested, so it needs a price of {action.other_id}. "
                f"Give it in the action's price column, or import a close of the {RECENT.days} days before the ex-date."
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
        held, received, hold = self.shares(child), shares * move.terms.ratio, self.holds.get(child)
        parent_price, price = move.effect.price, move.child_price or 0.0
        self.rate(child)
        if hold and hold.reason == "unlisted":
            price = (held * self.price(child) + received * price) / (held + received)
            self.holds[child] = hold._replace(price=price)
        elif held and self.price(child) != price:
            # The market takes another price of the child off the parent's, so the parent's must not be carried.
            self._require_closes(action, [action.id], f"the index has a price of its own for {child}")
            price = self.price(child)
            parent_price = move.before - move.terms.ratio * price * self.rate(child) / self.rate(action.id)
        elif not held and move.child_source == "old close":
            self._require_closes(action, [action.id, child], f"the last close of {child} is too old to go by")
        elif not held and move.child_source != "recent close":
            self.holds[child] = Hold("unlisted", action, price)
        if hold and hold.stands_in:
            del self.holds[child]
        self.set(action, action.id, shares, parent_price, 0.0)
        self.set(action, child, held + received, price, 0.0, "received")

    def _require_closes(self, action: Action, ids: list[str], why: str) -> None:
        market = self.market
        if lacking := [id_ for id_ in ids if (market.quote_day(self.row, id_) or date.min) < action.ex_date]:
            remedy = (
                ""
                if self.shares(action.other_id or "")
                else ", or give the action a price with `indexdesk import actions --correct`"
            )
            raise Stopped(
                f"The {action} needs a close of {' and '.join(lacking)} on {market.days[self.row]}, since {why}. "
                f"Import it with `indexdesk import prices`{remedy}."
            )

    def _reissue(self, move: Move, shares: float) -> None:
        """Rights, buy-backs, splits and stock dividends."""
        action, effect = move.action, move.effect
        note = "not taken up" if action.price is not None and effect.shares == 1 else ""
        if self.formula == "price":
            delta = shares * (effect.price - move.before) * self.rate(action.id)
            self.set(action, action.id, shares, effect.price, delta, note)
        elif action.type in ISSUES and self.market.rulebook.between_reviews.rights_shares == "when-listed":
            self._issue_when_listed(move, shares)
        elif self.formula == "shares" and effect.cash:
            self.set(action, action.id, shares * move.before / effect.price, effect.price, 0.0)
        else:
            delta = shares * effect.cash * self.rate(action.id)
            self.set(action, action.id, shares * effect.shares, effect.price, delta, note)

    def _issue_when_listed(self, move: Move, shares: float) -> None:
        """Rights lower the price at once, and their shares come with a later count. A bonus does not wait."""
        action, effect, held = move.action, move.effect, shares * self._listed_shares(move)
        waits = action.type == "rights" and effect.shares != 1
        note = "the shares wait for their listing" if waits else "not taken up" * (action.type == "rights")
        delta = (held * effect.price - shares * move.before) * self.rate(action.id)
        is_beside_rights = any(each.action.type == "rights" for each in self._moves_of(action.id))
        self.set(action, action.id, held, effect.price, delta if is_beside_rights else 0.0, note)

    def _listed_shares(self, move: Move) -> float:
        """What one share in the index becomes at once."""
        action = move.action
        if action.type not in ISSUES or self.market.rulebook.between_reviews.rights_shares == "ex-date":
            return move.effect.shares
        if action.type == "rights" or action.per == "new":
            return 1.0 if action.type == "rights" else move.effect.shares
        # Bonuses per old share add up.
        actions = [each.action for each in self._moves_of(action.id) if each.action.ex_date == action.ex_date]
        earlier = [each for each in actions[: actions.index(action)] if each.type == action.type and each.per == "old"]
        return new_per_old([*earlier, action]) / new_per_old(earlier)

    def _moves_of(self, id_: str) -> list[Move]:
        return [each for each in self.market.moves.get(self.row, ()) if each.action.id == id_]


def moved(divisor: Decimal, delta: float, value: float, market: Market, row: int) -> Decimal:
    """D × (M + ΣΔ) / M, in a form that keeps the digits of a small change."""
    return checked(EXACT.fma(divisor, Decimal(delta / value), divisor), market, row)


def checked(exact: Decimal, market: Market, row: int) -> Decimal:
    """A divisor, rounded as the rulebook says."""
    divisor = rounding.divisor(exact, market.rulebook.rounding.divisor)
    if not divisor > 0:
        raise Stopped(f"The divisor rounds to zero on {market.days[row]}. The rulebook must keep more of its places.")
    return divisor
