"""Daily numbers, from the blocks that they were recorded in to one grid of days by ids."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from datetime import date
from functools import cache, lru_cache, partial
from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.events.blocks import Block, Days, Floats

Places = slice | NDArray[np.intp]
EPOCH = date(1970, 1, 1).toordinal()
# A sheet has every security, so it is kept to a few years, and is not laid for less than so many ids in all.
_LONGEST_SHEET, _FEWEST_IDS, _MOST_SHEETS = 1500, 2000, 12


class Grid(NamedTuple):
    """Values by day and id. NaN marks one that is not known."""

    days: Days
    ids: Sequence[str]
    values: Floats


def laid(blocks: Sequence[Block], ids: Sequence[str], first: date, last: date, also: Days | None = None) -> Grid:
    """What the blocks say of the sorted `ids`, each over those before it."""
    # The blocks of one import share their days with some, and their ids with others.
    runs = {block.days.tobytes(): block.days for block in blocks}
    days = _distinct(np.concatenate([np.empty(0, "M8[D]") if also is None else also, *runs.values()]), first, last)
    values = np.full((len(days), len(ids)), np.nan)

    @cache
    def rows_of(run: bytes) -> tuple[slice, Places]:
        theirs = _span(runs[run], first, last)
        return theirs, _run(days.searchsorted(runs[run][theirs]).tolist())

    columns_of = cache(partial(_columns, ids))
    for block in blocks:
        their_rows, rows = rows_of(block.days.tobytes())
        their_columns, columns = columns_of(block.ids)
        if (tile := block.values[their_rows, their_columns]).size:
            _lay(values, rows, columns, tile, block)
    return Grid(days, ids, values)


class Sheet(NamedTuple):
    """The grid of every id from `first` to `last`. Its first column is empty, and stands for any other id."""

    first: date
    last: date
    days: Days
    column: Mapping[str, int]
    values: Floats

    def part(self, ids: Sequence[str], first: date, last: date, also: Days | None) -> Grid:
        """The same as `laid` gives, but for further rows that are empty."""
        rows, columns = (
            _span(self.days, first, last),
            np.fromiter(map(self.column.get, ids, repeat(0)), np.intp, len(ids)),
        )
        own, values = self.days[rows], self.values[rows]
        # Sorted ids that are a whole run of columns are copied many times faster.
        is_run = len(ids) > 1 and columns.all() and columns[-1] - columns[0] == len(ids) - 1
        values = values[:, columns[0] : columns[-1] + 1].copy() if is_run else values.take(columns, axis=1)
        if also is None or (len(also) == len(own) and (also == own).all()):
            return Grid(own, ids, values)
        days = _distinct(np.concatenate([also, own]), first, last)
        spread = np.full((len(days), len(ids)), np.nan)
        spread[days.searchsorted(own)] = values
        return Grid(days, ids, spread)


class Sheets:
    """The last few sheets of one kind of number."""

    def __init__(self) -> None:
        self._sheets: list[Sheet] = []
        self._asked = 0

    def holding(self, first: date, last: date) -> Sheet | None:
        return next((each for each in self._sheets if each.first <= first and last <= each.last), None)

    def worth_laying(self, ids: int, first: date, last: date) -> tuple[date, date] | None:
        """The days to lay, once enough ids have been asked for. The next grids mostly lie a little later."""
        days = (last - first).days + 14
        self._asked += ids
        if (
            3 * days > _LONGEST_SHEET
            or self._asked < _FEWEST_IDS
            or not date(2, 1, 1) < first <= last < date(9990, 1, 1)
        ):
            return None
        return date.fromordinal(first.toordinal() - 14), date.fromordinal(last.toordinal() + 2 * days)

    def lay(self, blocks: Sequence[Block], first: date, last: date) -> Sheet:
        ids = sorted(set[str]().union(*{block.ids for block in blocks}))
        # No id is empty, so this puts an empty column first.
        days, _, values = laid(blocks, ["", *ids], first, last)
        sheet = Sheet(first, last, days, {id_: nth for nth, id_ in enumerate(ids, 1)}, values)
        self._sheets = [sheet, *self._sheets[: _MOST_SHEETS - 1]]
        # A small index among many securities must ask as often again before it pays for another.
        self._asked = _FEWEST_IDS - 4 * len(ids)
        return sheet


def _span(days: Days, first: date, last: date) -> slice:
    top, bottom = days.view(np.int64).searchsorted((first.toordinal() - EPOCH, last.toordinal() - EPOCH + 1)).tolist()
    return slice(top, bottom)


def _distinct(days: Days, first: date, last: date) -> Days:
    days = np.sort(days)
    days = days[_span(days, first, last)]
    distinct: Days = days[np.append(True, days[1:] != days[:-1])[: len(days)]]
    return distinct


def _columns(wanted: Sequence[str], held: tuple[str, ...]) -> tuple[Places, Places]:
    """Where the ids that a block shares with the sorted `wanted` stand: in the block, and among those."""
    place, lowest, highest = _places(held)
    ours = [nth for nth in range(bisect_left(wanted, lowest), bisect_right(wanted, highest)) if wanted[nth] in place]
    return _run([place[wanted[nth]] for nth in ours]), _run(ours)


@lru_cache(256)
def _places(ids: tuple[str, ...]) -> tuple[dict[str, int], str, str]:
    return {id_: nth for nth, id_ in enumerate(ids)}, min(ids), max(ids)


def _run(numbers: list[int]) -> Places:
    """A slice for consecutive numbers, since it is many times faster to index with."""
    consecutive = numbers and numbers == [*range(numbers[0], numbers[0] + len(numbers))]
    return slice(numbers[0], numbers[-1] + 1) if consecutive else np.array(numbers, np.intp)


def _lay(values: Floats, rows: Places, columns: Places, tile: Floats, block: Block) -> None:
    cells = (rows, columns) if isinstance(rows, slice) or isinstance(columns, slice) else np.ix_(rows, columns)
    if block.retracts or block.has_gaps:
        tile = np.where(np.isnan(tile), values[cells], np.nan if block.retracts else tile)
    values[cells] = tile
