"""One day's corporate actions, worked through in order at the previous closes and rates."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from math import fsum, isnan, prod

from ledger.events.actions import EXITS, ISSUES, ORDER, UNIT_CHANGES, Action, Actions, Treatment
from ledger.events.facts import Key
from projections.market.effects import EFFECTS, ChildSource, Effect, Move, Terms
from projections.market.quotes import RECENT
from projections.market.rates import how_to_import
from projections.market.table import PriceTable
from projections.market.turns import in_turn


def moves(
    table: PriceTable, row: int, actions: Sequence[Action], treatments: Mapping[Key, Treatment]
) -> Iterator[Move]:
    """Each action applies to the price that the last one left."""
    prices: dict[str, float] = {}
    # By id and ex-date: the shares that one old share has become by the issues so far.
    issued: dict[tuple[str, date], float] = {}
    unit_changes = [action for action in actions if action.type in UNIT_CHANGES]

    def price(id_: str) -> float:
        return prices[id_] if id_ in prices else table.price(row - 1, id_)

    for action, circular in in_turn(actions):
        terms = _terms(table, row - 1, action, _old_shares(action, unit_changes) if unit_changes else 1.0)
        child_price, source = None, None
        if action.other_id and action.type not in EXITS:
            into_parent = table.rate(row - 1, action.other_id) / table.rate(row - 1, action.id)
            stated = None if terms.price is None else terms.price / into_parent
            child_price, source = _child_price(table, row, action, price(action.other_id), stated)
            if source != "recent close" and (implied := _by_references(table, row, action, price(action.id), terms)):
                child_price, source = implied, "stated"
            terms = terms._replace(amount=terms.ratio * child_price * into_parent if child_price else 0.0)
        adds_up = action.type in ISSUES and action.per == "old"
        if adds_up and (so_far := issued.get((action.id, action.ex_date))):
            terms = terms._replace(ratio=float(action.ratio or 0) / so_far + (action.type == "stock_dividend"))
        before = price(action.id)
        effect, problem = _outcome(table, row, action, before, terms, circular)
        prices[action.id] = effect.price
        if adds_up:
            shares = EFFECTS[action.type](before, terms).shares
            issued[action.id, action.ex_date] = issued.get((action.id, action.ex_date), 1.0) * shares
        treatment = treatments.get(action.key) if treatments else None
        yield Move(action, treatment, before, terms, effect, problem, child_price, source, circular)


def from_price(table: PriceTable, row: int, move: Move, before: float) -> Move:
    """The same move, for a holder whose price is not the market's."""
    effect, problem = _outcome(table, row, move.action, before, move.terms, move.circular)
    return move._replace(before=before, effect=effect, problem=problem)


def new_per_old(unit_changes: Iterable[Action]) -> float:
    """What one share becomes by a security's splits and stock dividends. Bonuses per old share add up on one day."""
    bonuses: dict[date, list[float]] = {}
    factors = []
    for change in unit_changes:
        if change.type == "stock_dividend" and change.per == "old":
            bonuses.setdefault(change.ex_date, []).append(float(change.ratio or 0))
        else:
            factors.append(change.share_factor)
    return prod(sorted([*factors, *(1 + fsum(ratios) for ratios in bonuses.values())]))


def _outcome(
    table: PriceTable, row: int, action: Action, before: float, terms: Terms, circular: bool
) -> tuple[Effect, str | None]:
    effect, problem = EFFECTS[action.type](before, terms), None
    if circular:
        problem = (
            f"The {action} is part of a chain that leads back to {action.id}. "
            "Correct one of its actions with `indexdesk import --correct`, or use `indexdesk retract`."
        )
    elif not effect.price > 0 or isnan(terms.amount + (terms.price or 0)):
        problem = _problem(table, row - 1, action, before, effect)
    return Effect(float("nan")) if problem else effect, problem


def _child_price(
    table: PriceTable, row: int, action: Action, last: float, stated: float | None
) -> tuple[float | None, ChildSource | None]:
    """An old close may be that of another company, which once had the id. So a stated price comes before it."""
    assert action.other_id is not None
    column, since = table.column[action.other_id], action.ex_date - RECENT
    if (
        not isnan(last)
        and (
            table.declared[row, column]
            # A committee's price is quoted on every day that it holds.
            or table.quoted[table.row(since) : row, column].any()
            or (table.quote_day(row - 1, action.other_id) or date.min) >= since
        )
    ):
        return last, "recent close"
    if stated is not None:
        return stated, "stated"
    return (None, None) if isnan(last) else (last, "old close")


def _by_references(table: PriceTable, row: int, action: Action, parent: float, terms: Terms) -> float | None:
    """A child's own reference price or, unless the action states one, what the exchange takes off the parent's."""
    assert action.other_id is not None
    if (own := table.last_reference(row, action.other_id)) or terms.price is not None:
        return own
    if (ex_price := table.last_reference(row, action.id)) is None:
        return None
    closed, close = table.references[row][action.id][-1].after or (date.min, 0.0)
    if closed >= table.days[row - 1]:
        parent += close - table.price(row - 1, action.id)
    elif table.quoted[row - 1, table.column[action.id]]:
        # The committee has set the price, and the exchange's is not at hand.
        return None
    same_day = table.known.facts(Actions, None, action.ex_date, action.ex_date, ids={action.id})
    # With another child, a split or an offer on the day, the ex-price does not tell what this one is worth.
    if any(each != action and ORDER[each.type] >= ORDER["spin_off"] for each in same_day) or not ex_price < parent:
        return None
    return (parent - ex_price) / terms.ratio * table.rate(row - 1, action.id) / table.rate(row - 1, action.other_id)


def _old_shares(action: Action, unit_changes: Sequence[Action]) -> float:
    """How many of the shares that the terms speak of make one share held just before the action."""
    if action.type in UNIT_CHANGES:
        return 1.0
    factor = new_per_old(each for each in unit_changes if (each.id, each.ex_date) == (action.id, action.ex_date))
    # An exit comes after the day's split, and everything else before it.
    if action.type in EXITS:
        return 1 / factor if action.per == "old" else 1.0
    return factor if action.per == "new" else 1.0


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
    return f"The {action} needs an exchange rate on or before {day}. {how_to_import(table.rulebook.fx_fixing)}"
