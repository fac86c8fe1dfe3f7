"""The corporate actions of each row. Most days have nothing but plain dividends, and those are kept in columns."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ledger.events.actions import Action, Treatment
from ledger.events.blocks import Floats
from ledger.events.facts import Key
from projections.market.effects import Move
from projections.market.moves import moves
from projections.market.quotes import day_numbers

if TYPE_CHECKING:
    from projections.market import Market


class ActionsByDay(Mapping[int, list[Move]]):
    """A row's moves are worked out when they are first asked for.

    The arrays have an entry for each action, by row and then in the order in which dividends apply.
    """

    def __init__(self, market: Market, actions: Sequence[Action], treatments: Mapping[Key, Treatment]) -> None:
        self._market, self._treatments = market, treatments
        self._moves: dict[int, list[Move]] = {}
        ex_dates = day_numbers([action.ex_date for action in actions])
        columns = np.array([market.column[action.id] for action in actions], np.intp)
        rows = np.searchsorted(market.numbered_days, ex_dates)
        order = np.lexsort((columns, ex_dates))
        order = order[(rows[order] > 0) & (rows[order] < len(market.days))]
        self._actions = [actions[nth] for nth in order.tolist()]
        self._ex_dates, self.rows, self.columns = ex_dates[order], rows[order], columns[order]
        self.amounts: Floats = np.array(
            [
                float(each.amount or 0) if each.type == "dividend" and self._is_plain(each) else np.nan
                for each in self._actions
            ]
        )
        # The entries of the rows from `a` up to `b` are those from starts[a] up to starts[b].
        self.starts: list[int] = np.searchsorted(self.rows, np.arange(len(market.days) + 1)).tolist()

    def __getitem__(self, row: int) -> list[Move]:
        if row not in self._moves:
            if row not in self:
                raise KeyError(row)
            actions = self._actions[self.starts[row] : self.starts[row + 1]]
            self._moves[row] = list(moves(self._market, row, actions, self._treatments))
        return self._moves[row]

    def __contains__(self, row: object) -> bool:
        return isinstance(row, int) and 0 < row < len(self.starts) - 1 and self.starts[row] < self.starts[row + 1]

    def __iter__(self) -> Iterator[int]:
        return (row for row in range(len(self.starts)) if row in self)

    def __len__(self) -> int:
        return len(np.unique(self.rows))

    @cached_property
    def eventful(self) -> list[int]:
        """The rows with more than plain dividends: one each, of securities with a close on that day and its eve."""
        market, rows, columns = self._market, self.rows, self.columns
        plain = (self.amounts < market.prices[rows - 1, columns]) & market.fresh[rows, columns]
        plain &= market.quoted[rows, columns] & market.fresh[rows - 1, columns] & market.quoted[rows - 1, columns]
        cells = np.sort(rows * len(market.ids) + columns)
        twice = cells[1:][cells[1:] == cells[:-1]] // max(len(market.ids), 1)
        eventful: list[int] = np.union1d(rows[~plain], twice).tolist()
        return eventful

    @cached_property
    def net_amounts(self) -> Floats:
        """After withholding tax. NaN where no rate is on record."""
        market = self._market
        net: Floats = self.amounts * market.taxes.kept_of_each(self._actions, self._ex_dates, market.ids, self.columns)
        return net

    @cached_property
    def _own_currency(self) -> dict[str, str]:
        """Of the securities whose currency and country never change."""
        versions = {id_: self._market.known.securities.versions(id_) for id_ in self._market.ids}
        return {
            id_: each[0].currency for id_, each in versions.items() if len({(v.currency, v.country) for v in each}) == 1
        }

    def _is_plain(self, action: Action) -> bool:
        currency = self._own_currency.get(action.id)
        treated = bool(self._treatments) and action.key in self._treatments
        return currency is not None and action.currency in (None, currency) and not treated
