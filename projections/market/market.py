"""The market as one index sees it: a price and a rate for each of its securities on each of its days."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from datetime import date
from functools import cached_property
from math import isnan

import numpy as np
from numpy.typing import NDArray

from ledger.errors import Stopped
from ledger.events.actions import EXITS, Action, Treatments
from ledger.events.blocks import Days, Floats, Prices
from ledger.events.rulings import SetPrice
from ledger.rulebook import Rulebook
from projections.facts.calendars import DAY, BusinessDays, weekdays
from projections.facts.known import Facts, Grid
from projections.market import disruptions, set_prices
from projections.market.actions_by_day import ActionsByDay
from projections.market.effects import EFFECTS, Move
from projections.market.lookback import Lookback
from projections.market.quotes import Flags, day_numbers, latest_rows, on_rows
from projections.market.rates import conversions
from projections.market.taxes import WithholdingTaxes, withholding_taxes
from projections.rounding import QUOTED, rounded

Columns = NDArray[np.intp]


class Market:
    """Rows are days, reaching back to each security's last close before `first`. Columns are securities.

    A missing price is the last one, adjusted for every action since, and in the currency that it was quoted in.
    """

    def __init__(self, known: Facts, rulebook: Rulebook, ids: Iterable[str], first: date, last: date) -> None:
        self.known, self.rulebook = known, rulebook
        self.calendar = BusinessDays(known, rulebook.calendar)
        self.spells = disruptions.spells(known)
        treatments = {each.action_key: each for each in known.facts(Treatments, rulebook.id)}
        self._set_prices = set_prices.terms(known, rulebook, self.spells)
        lookback = Lookback(known, self._closes, self.calendar, rulebook.start, treatments.values(), self._set_prices)
        self.ids, actions, since = lookback.extent(set(ids), first, last)
        self.column = {id_: nth for nth, id_ in enumerate(self.ids)}
        # Before the start only the last closes matter, and the calendar may not be on record that far back.
        self.days = weekdays(since, min(last, rulebook.start - DAY))
        self.days += self.calendar.between(max(since, rulebook.start), last)
        self.numbered_days = day_numbers(self.days)
        self._columns: dict[int, tuple[tuple[str, ...], Columns]] = {}

        self.declared = disruptions.flags(known, rulebook, self.spells, self.ids, self.numbered_days)
        self._read_closes(since, last)
        self._read_currencies(actions)
        self.moves = ActionsByDay(self, actions, treatments)
        self.leavers: dict[str, list[tuple[int, Action]]] = {}
        self._apply()

    def row(self, day: date) -> int:
        """The row of a day, or of the next one that the market has."""
        return bisect_left(self.days, day)

    def row_through(self, day: date) -> int:
        return bisect_right(self.days, day) - 1

    def columns(self, ids: tuple[str, ...]) -> Columns:
        # Baskets share one tuple until their members change, and hashing it would cost more than a day's sums.
        if id(ids) not in self._columns:
            last, columns = next(reversed(self._columns.values()), ((), np.empty(0, np.intp)))
            self._columns[id(ids)] = (
                ids,
                columns if ids == last else np.array([self.column[id_] for id_ in ids], np.intp),
            )
        return self._columns[id(ids)][1]

    def price(self, row: int, id_: str) -> float:
        return self.prices.item(row, self.column[id_])

    def rate(self, row: int, id_: str) -> float:
        return self.rates.item(row, self.column[id_])

    def currency(self, row: int, id_: str) -> str:
        return self._currencies[self._units.item(row, self.column[id_])]

    def currencies_of(self, row: int, ids: tuple[str, ...]) -> list[str]:
        return [self._currencies[unit] for unit in np.unique(self._units[row, self.columns(ids)])]

    def stated_in(self, row: int, action: Action) -> float:
        """What one unit of an action's money is worth in the currency that its security is priced in."""
        versions = self.known.securities.versions(action.id)
        if action.currency is None and len(versions) == 1:
            return 1.0
        stated = action.currency or self.known.securities.on(action.id, action.ex_date).currency
        if stated == self.currency(row, action.id):
            return 1.0
        return self.conversions[stated].rates.item(row) / self.rate(row, action.id)

    @cached_property
    def values(self) -> Floats:
        """Prices in the index's currency."""
        return self.prices if self._currencies == [self.rulebook.currency] else self.prices * self.rates

    def quote_day(self, row: int, id_: str) -> date | None:
        """The day of the recorded close that a price comes from."""
        column = self.column[id_]
        rows = np.flatnonzero(self.fresh[: row + 1, column])
        return self._earlier.get((int(rows[-1]), column), self.days[rows[-1]]) if len(rows) else None

    def departure(self, row: int, id_: str) -> Action | None:
        """The action that took a security off the market, if it has not traded since."""
        for left, action in reversed(self.leavers.get(id_, ())):
            if left <= row and not self.fresh[left + 1 : row + 1, self.column[id_]].any():
                return action
        return None

    def require(self, row: int, id_: str) -> float:
        """One share's worth in the index's currency, for a trade."""
        day, price = self.days[row], self.price(row, id_)
        if isnan(price):
            made = (move for past in range(row, 0, -1) for move in self.moves.get(past, ()) if move.action.id == id_)
            problem = [move.problem for move in made if move.problem and not isnan(move.before)]
            missing = f"{id_} has no price on or before {day}. Import it with `indexdesk import prices`."
            raise Stopped(problem[0] if problem else missing)
        return price * self.require_rate(row, id_)

    def require_rate(self, row: int, id_: str) -> float:
        if isnan(rate := self.rate(row, id_)):
            raise Stopped(
                f"{id_} needs a rate from {self.currency(row, id_)} to {self.rulebook.currency} on or before "
                f"{self.days[row]}, above zero once rounded. Import it with `indexdesk import fx`."
            )
        return rate

    def set_price(self, row: int, id_: str, purpose: str = "level") -> SetPrice | None:
        """The committee's price for a security on a day, if it has set one."""
        holding = (ruling for ruling, ends in reversed(self._set_prices) if ruling.effective <= self.days[row] < ends)
        return next((each for each in holding if (each.id, each.purpose) == (id_, purpose)), None)

    @cached_property
    def taxes(self) -> WithholdingTaxes:
        return withholding_taxes(self.known, self.days[-1])

    def _closes(self, ids: Sequence[str], first: date, last: date, also: Days | None = None) -> Grid:
        """An index that carries prices through a disruption does not trust those quoted during it."""
        grid = self.known.grid(Prices, ids, first, last, also)
        if self.spells and self.rulebook.disruption.method == "carry":
            grid.values[disruptions.flags(self.known, self.rulebook, self.spells, grid.ids, grid.days)] = np.nan
        return grid

    def _read_closes(self, since: date, last: date) -> None:
        closes, self._earlier = on_rows(self._closes(self.ids, since, last, self.numbered_days), self.numbered_days)
        self.prices = rounded(closes, self.rulebook.rounding.price, QUOTED)
        ruled = []
        for ruling, ends in self._set_prices:
            rows, column = slice(self.row(ruling.effective), self.row(ends)), self.column.get(ruling.id)
            if column is not None and ruling.purpose == "level" and rows.start < rows.stop:
                # The committee's price is a close that is then carried, so that a split adjusts it like any other.
                self.prices[rows, column], self.declared[rows, column] = np.nan, False
                self.prices[rows.start, column] = float(ruling.price)
                self._earlier = {
                    cell: day
                    for cell, day in self._earlier.items()
                    if not (cell[1] == column and rows.start <= cell[0] < rows.stop)
                }
                ruled.append((rows, column))
        # `fresh` marks a close that is new since the row before, and `quoted` a price that is meant for its day.
        self.fresh: Flags = self.prices == self.prices
        self.quoted = self.fresh.copy() if self._earlier or ruled else self.fresh
        for cell in self._earlier:
            self.quoted[cell] = False
        for rows, column in ruled:
            self.quoted[rows, column] = True
        for top, bottom in _gaps(np.logical_not(self.fresh.all(axis=1))):
            rows = slice(max(top - 1, 0), bottom)
            self.prices[rows] = np.take_along_axis(self.prices[rows], latest_rows(self.fresh[rows]), axis=0)

    def _read_currencies(self, actions: list[Action]) -> None:
        versions = [self.known.securities.versions(id_) for id_ in self.ids]
        self._currencies = sorted({version.currency for each in versions for version in each})
        wanted = {*self._currencies, *(action.currency for action in actions if action.currency)}
        book = self.rulebook
        self.conversions = conversions(self.known, wanted, book.currency, self.numbered_days, book.rounding.fx)
        by_currency = np.array([self.conversions[currency].rates for currency in self._currencies])
        by_currency = by_currency.reshape(len(self._currencies), len(self.days)).T
        units = np.array([self._currencies.index(each[0].currency) for each in versions], np.int16)
        self._units = np.broadcast_to(units, self.prices.shape)
        changing = [nth for nth, each in enumerate(versions) if any(v.currency != each[0].currency for v in each)]
        if changing:
            self._units = self._units.copy()
        for column in changing:
            quoted_on = self.numbered_days.copy()
            for (row, other), day in self._earlier.items():
                if other == column:
                    quoted_on[row] = day
            quoted_on = quoted_on[latest_rows(self.fresh[:, [column]])[:, 0]]
            for version in versions[column][1:]:
                self._units[quoted_on >= np.datetime64(version.day), column] = self._currencies.index(version.currency)
        if len(self._currencies) == 1:
            self.rates: Floats = np.broadcast_to(by_currency, self.prices.shape)
        else:
            self.rates = np.take_along_axis(by_currency, self._units, axis=1) if changing else by_currency[:, units]

    def _apply(self) -> None:
        for row in self.moves.eventful:
            for move in self.moves[row]:
                if move.action.type in EXITS:
                    self.leavers.setdefault(move.action.id, []).append((row, move.action))
                elif not self.fresh.item(row, column := self.column[move.action.id]) or (row, column) in self._earlier:
                    self._carry(row, column, move)

    def _carry(self, row: int, column: int, move: Move) -> None:
        """Adjust a price that was quoted before the action, for as long as it is carried."""
        price = move.effect.price
        if quoted_on := self._earlier.get((row, column)):
            if quoted_on >= move.action.ex_date:
                return
            price = EFFECTS[move.action.type](self.prices.item(row, column), move.terms).price
        later = self.fresh[row + 1 :, column]
        self.prices[row : row + 1 + (later.argmax() if later.any() else len(later)), column] = (
            price if price >= 0 else np.nan
        )


def _gaps(incomplete: Flags) -> Iterable[tuple[int, int]]:
    """Runs of rows that lack some price."""
    edges = np.flatnonzero(np.diff(incomplete, prepend=False, append=False)).tolist()
    return zip(edges[::2], edges[1::2], strict=True)
