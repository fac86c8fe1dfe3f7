"""What each corporate action does to one share, whatever index holds it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, NamedTuple

from ledger.events.actions import EXITS, Action, Treatment

ChildSource = Literal["recent close", "stated", "old close"]


class Terms(NamedTuple):
    """An action's terms per share held just before it, in the currency that the share is priced in."""

    amount: float = 0.0
    ratio: float = 0.0
    price: float | None = None


class Effect(NamedTuple):
    """One share becomes `shares` shares at `price`, for `cash` paid in by the holder, or paid out if negative."""

    price: float
    shares: float = 1.0
    cash: float = 0.0


class Move(NamedTuple):
    """An action as it meets the market. A `problem` matters only to an index that holds the security."""

    action: Action
    treatment: Treatment | None
    before: float
    terms: Terms
    effect: Effect
    problem: str | None = None
    # What a share of a spun-off company is taken to be worth, in its own currency, and where that comes from.
    child_price: float | None = None
    child_source: ChildSource | None = None
    # Whether it is a link in a chain of actions that leads back to it.
    circular: bool = False


def payout(price: float, terms: Terms) -> Effect:
    return Effect(price - terms.amount, 1.0, -terms.amount)


def rights_issue(price: float, terms: Terms) -> Effect:
    """Subscribe to the new shares, unless the market sells them cheaper."""
    assert terms.price is not None
    if terms.price >= price:
        return Effect(price)
    paid = terms.ratio * terms.price
    return Effect((price + paid) / (1 + terms.ratio), 1 + terms.ratio, paid)


def buyback(price: float, terms: Terms) -> Effect:
    """Tender shares to the company, unless the market pays more for them."""
    assert terms.price is not None
    if terms.price <= price:
        return Effect(price)
    received = terms.ratio * terms.price
    return Effect((price - received) / (1 - terms.ratio), 1 - terms.ratio, -received)


def split(price: float, terms: Terms) -> Effect:
    """One share becomes `ratio` shares. A stock dividend of 1:10 is a split of 11:10."""
    return Effect(price / terms.ratio, terms.ratio)


def leaving(price: float, terms: Terms) -> Effect:
    """An exit moves no price. What it does to an index is the rulebook's choice."""
    return Effect(price)


EFFECTS: dict[str, Callable[[float, Terms], Effect]] = {
    "dividend": payout,
    "special_dividend": payout,
    "capital_return": payout,
    # For these two the amount is the worth of the shares handed out.
    "spin_off": payout,
    "stock_distribution": payout,
    "rights": rights_issue,
    "buyback": buyback,
    "stock_dividend": split,
    "split": split,
    **dict.fromkeys(EXITS, leaving),
}
