"""The corporate actions of each row. Most days have nothing but plain dividends, and those are kept in columns."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ledger.events.actions import Action, Treatment
from ledger.events.blocks import Days, Floats
from ledger.events.facts import Key
from projections.market.effects import Move
from projections.market.moves import moves
from projections.market.quotes import day_numbers
from projections.market.table import PriceTable

_NOWHERE = np.empty(0, np.intp)


@dataclass(frozen=True, eq=False)
class ActionsByDay(Mapping[int, list[Move]]):
    """A row's moves are worked out when they are first asked for.

    The arrays have an entry for each of `actions`, by row and then in the order in which dividends apply.
    """

    table: PriceTable
    treatments: Mapping[Key, Treatment]
    actions: Sequence[Action]
    ex_dates: Days
    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    # Of the regular dividends that are in their security's own currency and have no treatment. NaN for all else.
    amounts: Floats

    def entries(self, top: int, bottom: int) -> slice:
        """The entries of the rows from `top` up to `bottom`."""
        return slice(self._starts[top], self._starts[bottom])

    def since(self, day: date, row: int, column: int) -> Iterator[Move]:
        """One security's moves that went ex after `day`, through `row`."""
        entries, id_ = self.entries(self.table.row(day), row + 1), self.table.ids[column]
        for past in sorted(set(self.rows[entries][self.columns[entries] == column].tolist())):
            yield from (move for move in self[past] if move.action.id == id_ and move.action.ex_date > day)

    def __getitem__(self, row: int) -> list[Move]:
        if row not in self._moves:
            if row not in self:
                raise KeyError(row)
            self._moves[row] = list(moves(self.table, row, self.actions[self.entries(row, row + 1)], self.treatments))
        return self._moves[row]

    def __contains__(self, row: object) -> bool:
        return isinstance(row, int) and 0 < row < len(self._starts) - 1 and self._starts[row] < self._starts[row + 1]

    def __iter__(self) -> Iterator[int]:
        return iter(dict.fromkeys(self.rows.tolist()))

    def __len__(self) -> int:
        return len(np.unique(self.rows))

    @cached_property
    def eventful(self) -> list[int]:
        """The rows with more than plain dividends: one each, of securities with a close on that day and its eve."""
        table, rows, columns = self.table, self.rows, self.columns
        if not len(rows):
            return []
        plain = (self.amounts < table.prices[rows - 1, columns]) & table.fresh[rows, columns]
        plain &= table.quoted[rows, columns] & table.fresh[rows - 1, columns] & table.quoted[rows - 1, columns]
        if earlier := [row * len(table.ids) + column for row, column in table.closes.earlier]:
            plain &= ~np.isin((rows - 1) * len(table.ids) + columns, earlier)
        twice = (
            row for (row, _), count in Counter(zip(rows.tolist(), columns.tolist(), strict=True)).items() if count > 1
        )
        return sorted({*rows[~plain].tolist(), *twice})

    @cached_property
    def _starts(self) -> list[int]:
        starts: list[int] = np.searchsorted(self.rows, np.arange(len(self.table.days) + 1)).tolist()
        return starts

    @cached_property
    def _moves(self) -> dict[int, list[Move]]:
        return {}


def actions_by_day(table: PriceTable, actions: Sequence[Action], treatments: Mapping[Key, Treatment]) -> ActionsByDay:
    """An action belongs to the first row on or after its ex-date. Row 0 has none, for want of an earlier price."""
    if not actions:
        return ActionsByDay(table, treatments, actions, table.numbered_days[:0], _NOWHERE, _NOWHERE, np.empty(0))
    ex_dates = day_numbers([action.ex_date for action in actions])
    columns = np.array([table.column[action.id] for action in actions], np.intp)
    rows = np.searchsorted(table.numbered_days, ex_dates)
    order = np.lexsort((columns, ex_dates))
    order = order[(rows[order] > 0) & (rows[order] < len(table.days))]
    actions = [actions[nth] for nth in order.tolist()]
    amounts = _plain_amounts(table, actions, treatments)
    return ActionsByDay(table, treatments, actions, ex_dates[order], rows[order], columns[order], amounts)


def _plain_amounts(table: PriceTable, actions: Sequence[Action], treatments: Mapping[Key, Treatment]) -> Floats:
    register, ids = table.known.securities, {action.id for action in actions}
    ids -= {id_ for id_ in register.changed(ids) if len({(v.currency, v.country) for v in register.versions(id_)}) > 1}
    # Of the securities whose currency and country never change.
    own = dict(zip(ids, register.at_first("currency", ids), strict=True))

    def is_plain(dividend: Action) -> bool:
        treated = bool(treatments) and dividend.key in treatments
        return dividend.id in own and dividend.currency in (None, own[dividend.id]) and not treated

    return np.array(
        [float(each.amount or 0) if each.type == "dividend" and is_plain(each) else np.nan for each in actions]
    )
