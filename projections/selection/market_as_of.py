"""The market as it looked on a selection day. Nothing later can be reached from here."""

from __future__ import annotations

from calendar import monthrange
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from functools import cached_property
from itertools import compress

import numpy as np

from ledger.errors import Stopped
from ledger.events.actions import Action
from ledger.events.blocks import Floats, Volumes
from ledger.rulebook import Rulebook
from ledger.rulebook.composition import Rules
from ledger.rulebook.policies import Indicative
from ledger.rulebook.scores import Adjustment
from ledger.values import whole_currency
from projections.facts.attributes import each_stated, stated
from projections.facts.calendars import DAY, BusinessDays
from projections.facts.index import Index
from projections.facts.underlying import first_unpublished
from projections.market import read_market
from projections.market.departures import departures
from projections.market.histories import AdjustedHistory, adjusted
from projections.market.quotes import on_rows
from projections.market.rates import conversions, how_to_import
from projections.selection.inputs import Figures, Inputs


class MarketAsOf:
    def __init__(self, inputs: Inputs, rulebook: Rulebook, rules: Rules, day: date, ids: Iterable[str]) -> None:
        self.inputs, self.day = inputs, day
        self.securities = inputs.known.securities
        self._first = day - timedelta(max(block.lookback_days() for block in rules.blocks()) + 30)
        self._calendar = BusinessDays(inputs.known, rules.calendar or rulebook.calendar)
        ids = list(ids)
        in_companies = compress(ids, each_stated(inputs.known, ids, "company", day))
        ids += [share_class for id_ in in_companies for share_class in self.share_classes(id_)]
        self.market = read_market(inputs.known, rulebook, ids, self._first, day)
        self.row = self.market.row_through(day)
        # What is doubtful in the histories that were read.
        self.notes: list[str] = []
        self._adjusted: dict[str, AdjustedHistory] = {}
        self._rates: dict[str, float] = {}
        self._reports: dict[str, dict[date, Figures]] = {}
        self._estimates: dict[str, dict[date | None, Figures]] = {}

    def share_classes(self, id_: str) -> list[str]:
        """A security, and the others of its company."""
        company = stated(self.inputs.known, id_, "company", self.day)
        classes = self.inputs.classes(company) if company else [id_]
        return [each for each in classes if stated(self.inputs.known, each, "company", self.day) == company]

    def reports(self, id_: str) -> dict[date, Figures]:
        if id_ not in self._reports:
            self._reports[id_] = self.inputs.reports(id_, self.day)
        return self._reports[id_]

    def estimates(self, id_: str) -> dict[date | None, Figures]:
        if id_ not in self._estimates:
            self._estimates[id_] = self.inputs.estimates(id_, self.day)
        return self._estimates[id_]

    def trading_days(self, count: int) -> list[date]:
        """So many trading days before the selection day, and then that day itself."""
        days = self.since(self._first) if self._calendar.is_recorded(self._first, self.day) else []
        return [
            *(days[-count:] if 0 < count <= len(days) else self.since(self._calendar.shift(self.day, -count))),
            self.day,
        ]

    def since(self, first: date) -> list[date]:
        """The trading days from `first` up to, but not including, the selection day."""
        return self._calendar.between(first, self.day - DAY)

    def rows(self, days: Sequence[date]) -> list[int]:
        if days and days[0] < self.market.days[0]:
            raise Stopped(f"The calendar has too few trading days for a look-back from {self.day} to reach {days[0]}.")
        return [self.market.row_through(day) for day in days]

    def closes(self, ids: Sequence[str], days: Sequence[date], adjustment: Adjustment | None = None) -> Floats:
        """A row for each day and a column for each id, in quote currencies. NaN before a security's first close."""
        if adjustment is None:
            return self.cells(self.market.prices, ids, days)
        # Working through actions is slow, so only the rows that are asked for are adjusted.
        rows = self.rows(days)
        if adjustment not in self._adjusted or self._adjusted[adjustment].first > rows[0]:
            self._adjusted[adjustment] = adjusted(self.market, adjustment, rows[0])
        history = self._adjusted[adjustment]
        self.notes += [
            f"The {step.move.action}, {1 - step.factor:.1%} of the price, counts as a loss. Perhaps it is a spin-off."
            for id_ in filter(history.doubtful.__contains__, ids)
            for step in history.doubtful[id_]
            if rows[0] < step.row <= rows[-1]
        ]
        return history.closes(ids, rows)

    def values(self, ids: Sequence[str], days: Sequence[date]) -> Floats:
        """Closes in the index's currency. A missing rate must not pass for a short history."""
        values = self.cells(self.market.values, ids, days)
        for row, column in np.argwhere(np.isnan(values) & ~np.isnan(self.closes(ids, days)))[:1].tolist():
            self.market.require(self.rows(days)[row], ids[column])
        return values

    def converted(self, ids: Sequence[str], days: Sequence[date], adjustment: Adjustment) -> Floats:
        """Adjusted closes in the index's currency. They are in today's quote currency, whatever was quoted then."""
        market, rows = self.market, self.rows(days)
        rates = np.column_stack([market.conversions[market.currency(self.row, id_)].rates[rows] for id_ in ids])
        closes: Floats = self.closes(ids, days, adjustment) * rates
        for row, column in np.argwhere(np.isnan(rates))[:1].tolist():
            currency = market.currency(self.row, ids[column])
            raise Stopped(
                f"{ids[column]} needs a rate from {currency} to {market.rulebook.currency} on or before {days[row]}. "
                f"{how_to_import(market.rulebook.fx_fixing)}"
            )
        return closes

    def cells(self, matrix: np.ndarray, ids: Sequence[str], days: Sequence[date]) -> Floats:
        cells: Floats = matrix.take(self.rows(days), axis=0).take(self.market.places(ids), axis=1)
        return cells

    @cached_property
    def exits(self) -> dict[str, Action]:
        """By id, what took a security off the market, though it may still have closes."""
        found = (each for exits in departures(self.market.moves).values() for each in exits)
        return {action.id: action for action, ends in found if self.day < ends}

    @cached_property
    def volumes(self) -> Floats:
        market = self.market
        grid = market.known.grid(Volumes, market.ids, market.days[0], self.day)
        return on_rows(grid, np.array(market.days, "M8[D]")).closes

    def is_disrupted(self, id_: str, row: int | None = None) -> bool:
        cell, policy = (self.row if row is None else row, self.market.column[id_]), self.market.rulebook.disruption
        missing = isinstance(policy, Indicative) and policy.missing_close and not self.market.quoted[cell]
        return bool(self.market.declared[cell] or missing)

    def is_late(self, id_: str) -> bool:
        """Whether the selection day's close is absent. An index has none to give on its own holiday."""
        cell = self.row, self.market.column[id_]
        if self.market.quoted[cell] or self.market.declared[cell]:
            return False
        if (other := self.securities.index_behind(id_)) is None:
            return True
        lower = Index(self.market.known, other)
        return lower.ends < self.day or first_unpublished(lower, self.day) is not None

    def remedy(self, id_: str) -> str:
        """How to come by a close that is absent."""
        if (other := self.securities.index_behind(id_)) is None:
            return "Use `indexdesk import prices`."
        if (ends := Index(self.market.known, other).ends) < self.day:
            return f"{other} is terminated with the level of {ends}, so the rulebook or the universe must drop it."
        return f"Run `indexdesk close {other}`."

    def rate(self, currency: str | None, id_: str) -> float:
        """The index's currency for one unit of a company's money: the one stated, or that of its quote."""
        quoted = self.securities.on(id_, self.day).currency
        currency = currency or whole_currency(quoted)
        if currency not in self._rates:
            book, days = self.market.rulebook, np.array([self.day], "M8[D]")
            found = conversions(self.market.known, [currency], book.currency, days, book.rounding.fx, book.fx_fixing)
            self._rates[currency] = found[currency].rates.item()
            if np.isnan(self._rates[currency]):
                raise Stopped(f"{id_} needs a rate from {currency} to {book.currency}. {how_to_import(book.fx_fixing)}")
        return self._rates[currency]


def months_before(day: date, months: int) -> date:
    year, month = divmod(day.year * 12 + day.month - 1 - months, 12)
    return date(year, month + 1, min(day.day, monthrange(year, month + 1)[1]))
