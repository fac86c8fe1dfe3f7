"""Price histories with the steps of corporate actions taken out, as of any day."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from decimal import Decimal
from math import isnan, prod
from typing import NamedTuple

import numpy as np

from ledger.errors import Stopped
from ledger.events.actions import EXITS
from ledger.events.blocks import Floats
from ledger.rulebook import Rulebook
from ledger.rulebook.calendars import CalendarRule
from ledger.rulebook.scores import Adjustment
from projections.facts.known import Facts
from projections.market import Market, read_market
from projections.market.effects import Move
from projections.market.rates import how_to_import

_LEFT_IN = {"capital": ("dividend", "special_dividend"), "price-return": ("dividend",), "total-return": ()}


class PriceStep(NamedTuple):
    """From `row` on, an action leaves a price at `factor` times what it would have been. A `problem` hides how much."""

    row: int
    move: Move
    factor: float = 1.0
    problem: str | None = None


class AdjustedHistory(NamedTuple):
    """A market's prices from the row `first` on, in terms of the share and the currency of its last row."""

    market: Market
    first: int
    prices: Floats
    # By id, the actions whose steps should be taken out and cannot.
    unknown: Mapping[str, Sequence[PriceStep]]
    # By id, the regular dividends that are left in, though large enough to be spin-offs.
    doubtful: Mapping[str, Sequence[PriceStep]]

    def closes(self, ids: Sequence[str], rows: Sequence[int]) -> Floats:
        for step in (step for id_ in filter(self.unknown.__contains__, ids) for step in self.unknown[id_]):
            if step.problem and step.row > min(rows):
                raise Stopped(step.problem)
        return self.prices.take([row - self.first for row in rows], axis=0).take(self.market.places(ids), axis=1)


def adjusted(market: Market, adjustment: Adjustment, first: int = 0) -> AdjustedHistory:
    """`capital` takes out every action but dividends, `price-return` special dividends too, and `total-return` all."""
    factors = defaultdict[int, Floats](lambda: np.ones(len(market.days) - first))
    unknown, doubtful = defaultdict(list), defaultdict(list)
    large = float(market.rulebook.checks.dividend_percent) / 100 - 1e-12
    for id_, steps in _steps(market, first).items():
        for step in (each for each in steps if each.row > first):
            kind, is_treated = step.move.action.type, step.move.treatment is not None
            # The only treatment of a dividend that a market sees makes it a special one.
            kind = "special_dividend" if kind == "dividend" and is_treated else kind
            if step.problem:
                unknown[id_].append(step)
            elif kind not in _LEFT_IN[adjustment]:
                factors[market.column[id_]][step.row - first - 1] *= step.factor
            elif kind == "dividend" and 1 - step.factor >= large:
                doubtful[id_].append(step)
    prices = market.prices[first:].copy() if factors or market.currencies.changing else market.prices[first:]
    for column, each in factors.items():
        prices[:, column] *= np.multiply.accumulate(each[::-1])[::-1]
    for column in market.currencies.changing:
        id_ = market.ids[column]
        rates = market.conversions[market.currency(-1, id_)].rates[first:]
        changed = [market.currency(row, id_) != market.currency(-1, id_) for row in range(first, len(market.days))]
        prices[changed, column] *= (market.rates[first:, column] / rates)[changed]
    return AdjustedHistory(market, first, prices, unknown, doubtful)


def security_market(known: Facts, id_: str, currency: str, days: Sequence[date], fixing: str | None = None) -> Market:
    """One security on weekdays and on all the `days` of its closes, with no index's roundings or decisions."""
    rulebook = Rulebook.model_construct(
        id="",
        name="",
        currency=currency,
        calendar=CalendarRule(),
        start=days[0],
        base_level=Decimal(1),
        fx_fixing=fixing,
    )
    return read_market(known, rulebook, [id_], days[0], days[-1], also=days)


def _steps(market: Market, first: int) -> dict[str, list[PriceStep]]:
    """By id, latest first, since a spin-off that is valued by later closes must allow for the actions in between."""
    steps: dict[str, list[PriceStep]] = defaultdict(list)
    # An earlier spin-off still counts if the parent trades only later.
    for row in sorted({*market.moves.eventful, *(row for row in market.moves if row > first)}, reverse=True):
        for move in reversed(market.moves[row]):
            if step := _step(market, row, move, steps):
                steps[move.action.id].append(step)
    return steps


def _step(market: Market, row: int, move: Move, later: Mapping[str, Sequence[PriceStep]]) -> PriceStep | None:
    action = move.action
    if not move.before > 0:
        return PriceStep(row, move, 1 / action.share_factor)
    if move.problem:
        return PriceStep(row, move, problem=move.problem)
    if action.other_id and action.type not in EXITS and move.child_price is None:
        return _unpriced_spin_off(market, row, move, action.other_id, later)
    if action.other_id and move.child_source == "old close":
        # A close of long ago may be far off, or another company's, so it serves only for want of a new one.
        valued = _unpriced_spin_off(market, row, move, action.other_id, later)
        if valued and not valued.problem:
            return valued._replace(row=row)
    return PriceStep(row, move, move.effect.price / move.before)


def _unpriced_spin_off(
    market: Market, row: int, move: Move, child: str, later: Mapping[str, Sequence[PriceStep]]
) -> PriceStep | None:
    """The parent keeps its part of what both are worth once both have traded. Its price falls only when it trades."""
    action, parent = move.action, move.action.id
    falls, listed = (_first_close(market, row, id_, action.ex_date) for id_ in (parent, child))
    if falls is None:
        return None
    if listed is None:
        problem = (
            f"Adjusting the prices of {parent} needs a value of {child}, which has no close by {market.days[-1]}. "
            f"Import its closes, or give the {action} a price with `indexdesk import actions --correct`."
        )
        return PriceStep(falls, move, problem=problem)
    valued = max(falls, listed)
    kept, given = (
        market.price(valued, id_) / prod(step.factor for step in later.get(id_, ()) if step.row <= valued)
        for id_ in (parent, child)
    )
    if market.currency(valued, child) != market.currency(valued, parent):
        given *= market.rate(valued, child) / market.rate(valued, parent)
    if isnan(factor := kept / (kept + move.terms.ratio * given)):
        advice = how_to_import(market.rulebook.fx_fixing)
        problem = f"The {action} needs an exchange rate on or before {market.days[valued]}. {advice}"
        return PriceStep(falls, move, problem=problem)
    return PriceStep(falls, move, factor)


def _first_close(market: Market, row: int, id_: str, since: date) -> int | None:
    """The first row from `row` on whose price was quoted on or after a day."""
    rows: list[int] = (row + np.flatnonzero(market.fresh[row:, market.column[id_]])).tolist()
    return next((each for each in rows if (market.quote_day(each, id_) or date.min) >= since), None)
