"""One day's corporate actions, worked through in order at the previous closes and rates."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from math import isnan, prod

from ledger.events.actions import EXITS, ORDER, UNIT_CHANGES, Action, Treatment
from ledger.events.facts import Key
from projections.market.effects import EFFECTS, Effect, Move, Terms
from projections.market.table import PriceTable


def moves(
    table: PriceTable, row: int, actions: Sequence[Action], treatments: Mapping[Key, Treatment]
) -> Iterator[Move]:
    """Each action applies to the price that the last one left."""
    prices: dict[str, float] = {}
    unit_changes = [action for action in actions if action.type in UNIT_CHANGES]

    def price(id_: str) -> float:
        return prices[id_] if id_ in prices else table.price(row - 1, id_)

    for action in sorted(actions, key=_turn):
        before = price(action.id)
        terms = _terms(table, row - 1, action, _old_shares(action, unit_changes) if unit_changes else 1.0)
        child_price = None
        if action.other_id and action.type not in EXITS:
            into_parent = table.rate(row - 1, action.other_id) / table.rate(row - 1, action.id)
            child_price = price(action.other_id)
            if isnan(child_price):
                child_price = None if terms.price is None else terms.price / into_parent
            terms = terms._replace(amount=terms.ratio * child_price * into_parent if child_price else 0.0)
        effect = EFFECTS[action.type](before, terms)
        problem = None
        if not effect.price > 0 or isnan(terms.amount + (terms.price or 0)):
            problem = _problem(table, row - 1, action, before, effect)
        if problem:
            effect = Effect(float("nan"))
        prices[action.id] = effect.price
        treatment = treatments.get(action.key) if treatments else None
        yield Move(action, treatment, before, terms, effect, problem, child_price)


def _turn(action: Action) -> tuple[date, int, bool, str, str]:
    """A spin-off paid as an amount is cash, and so goes before one paid in stock."""
    in_stock = action.type == "spin_off" and action.other_id is not None
    return action.ex_date, ORDER[action.type], in_stock, action.id, action.ref


def _old_shares(action: Action, unit_changes: Sequence[Action]) -> float:
    """How many of the shares that the terms speak of make one share held just before the action."""
    if action.type in UNIT_CHANGES:
        return 1.0
    new_per_old = prod(
        change.share_factor for change in unit_changes if (change.id, change.ex_date) == (action.id, action.ex_date)
    )
    # An exit comes after the day's split, and everything else before it.
    if action.type in EXITS:
        return 1 / new_per_old if action.per == "old" else 1.0
    return new_per_old if action.per == "new" else 1.0


def _terms(table: PriceTable, row: int, action: Action, per_share: float) -> Terms:
    if action.type in UNIT_CHANGES:
        return Terms(ratio=action.share_factor)
    money = table.stated_in(row, action)
    amount = float(action.amount) * money * per_share if action.amount else 0.0
    if action.ratio is None and action.price is None:
        return Terms(amount)
    hands_out_stock = action.other_id is not None
    ratio = float(action.ratio or 0) * (per_share if hands_out_stock else 1.0)
    price = None if action.price is None else float(action.price) * money * (1.0 if hands_out_stock else per_share)
    return Terms(amount, ratio, price)


def _problem(table: PriceTable, row: int, action: Action, before: float, effect: Effect) -> str | None:
    day = table.days[row]
    if isnan(before):
        return (
            f"The {action} needs a price of {action.id} on or before {day}. Import it with `indexdesk import prices`."
        )
    if effect.price <= 0 and not (before == 0 and effect.price == 0):
        return (
            f"The {action} ({action.terms}) would take its price from {before:.10g} to {effect.price:.10g}. "
            "Correct the action or the price with `indexdesk import --correct`, or use `indexdesk retract`."
        )
    if effect.price == 0:
        return None
    return f"The {action} needs an exchange rate on or before {day}. Import it with `indexdesk import fx`."
