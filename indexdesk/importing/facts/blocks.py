"""Daily numbers against each other and against the record: from quotes to blocks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import groupby

import numpy as np

from indexdesk.importing.facts.quotes import Quotes
from indexdesk.importing.formats.sheets import Flags, Positions
from indexdesk.importing.review import MOST_LISTED, Review
from ledger.errors import Problem
from ledger.events.blocks import Block, Days
from projections.rounding import decimal

# The largest grid of days by ids that is laid out at once.
_MOST_CELLS = 1 << 25


def take(review: Review, kind: type[Block], quotes: Sequence[Quotes], counted: bool) -> None:
    if not quotes:
        return
    cells = _Cells(kind, quotes)
    width = max(1, _MOST_CELLS // len(cells.days))
    for left in range(0, len(cells.ids), width):
        stripe = np.flatnonzero((cells.columns >= left) & (cells.columns < left + width))
        ids = cells.ids[left : left + width]
        changed = _against_the_record(review, cells, _once(review, cells, stripe, left, len(ids)), ids, left, counted)
        if not review.problems:
            _cut(review, cells, changed)


class _Cells:
    """The quotes of all sheets, each placed in one grid of days (rows) by ids (columns)."""

    def __init__(self, kind: type[Block], quotes: Sequence[Quotes]) -> None:
        self.kind, self.ids = kind, sorted({id_ for each in quotes for id_ in each.ids})
        column = {id_: nth for nth, id_ in enumerate(self.ids)}
        self.columns = np.concatenate([np.array([column[id_] for id_ in each.ids])[each.which] for each in quotes])
        days, self.rows = _ranked(np.concatenate([each.days for each in quotes]).view(np.int64))
        self.days: Days = days.astype("M8[D]")
        self.values = np.concatenate([each.values for each in quotes])
        self.lines = np.concatenate([each.lines for each in quotes])
        sheets = [list(group) for _, group in groupby(quotes, lambda each: id(each.sheet))]
        self.sheets = [group[0].sheet for group in sheets]
        self.ends = np.cumsum([sum(len(each.values) for each in group) for group in sheets])

    def file(self, cell: int) -> str:
        return self.sheets[int(np.searchsorted(self.ends, cell, "right"))].name

    def what(self, cell: int) -> str:
        return f"the {self.kind.NOUN} of {self.ids[self.columns[cell]]} on {self.days[self.rows[cell]]}"

    def refuse(self, review: Review, cells: Positions, wrong: Flags, cause: Callable[[int], str]) -> None:
        """`cause` is given a place in `cells`."""
        places = np.flatnonzero(wrong)
        listed = places[:MOST_LISTED].tolist()
        problems = [Problem(cause(place), self.file(cells[place]), self.lines.item(cells[place])) for place in listed]
        review.list_problems(problems, len(places))


def _ranked(numbers: Positions) -> tuple[Positions, Positions]:
    """The distinct numbers and each one's rank among them, without the sort that `np.unique` needs."""
    lowest = numbers.min()
    offsets = numbers - lowest
    present = np.zeros(offsets.max() + 1, bool)
    present[offsets] = True
    return np.flatnonzero(present) + lowest, (np.cumsum(present) - 1)[offsets]


def _once(review: Review, cells: _Cells, stripe: Positions, left: int, width: int) -> Positions:
    """Each day and id's first quote. A later one must agree with it."""
    places = cells.rows[stripe] * width + (cells.columns[stripe] - left)
    earliest = np.full(len(cells.days) * width, len(cells.values))
    np.minimum.at(earliest, places, stripe)
    firsts = earliest[places]
    repeated = firsts != stripe
    again, before = stripe[repeated], firsts[repeated]

    def twice(nth: int) -> str:
        cell, first = again[nth], before[nth]
        where = f"line {cells.lines[first]}" + (f" of {cells.file(first)}" * (cells.file(first) != cells.file(cell)))
        values = decimal(cells.values[cell]), decimal(cells.values[first])
        return f"two values for {cells.what(cell)}: {values[0]} here, {values[1]} on {where}"

    if review.mode != "retract":
        cells.refuse(review, again, cells.values[again] != cells.values[before], twice)
    return stripe[~repeated] if len(again) else stripe


def _against_the_record(
    review: Review, cells: _Cells, stripe: Positions, ids: list[str], left: int, counted: bool
) -> Positions:
    """Count the outcomes, and return the quotes that change the record."""
    grid = review.known.grid(cells.kind, ids, cells.days[0].item(), cells.days[-1].item())
    old = np.full(len(stripe), np.nan)
    if len(grid.days):
        nearest = np.minimum(np.searchsorted(grid.days, cells.days), len(grid.days) - 1)
        rows = np.where(grid.days[nearest] == cells.days, nearest, -1)[cells.rows[stripe]]
        old = np.where(rows >= 0, grid.values[rows, cells.columns[stripe] - left], np.nan)
    absent = np.isnan(old)
    if review.mode == "retract":
        cells.refuse(review, stripe, absent & counted, lambda nth: f"{cells.what(stripe[nth])} is not on record")
        cells.values[stripe] = old
        outcomes = {"retracted": ~absent}
        changed = ~absent
    else:
        changed = old != cells.values[stripe]
        outcomes = {"new": absent, "corrected": changed & ~absent, "unchanged": ~changed}

        def conflict(nth: int) -> str:
            return review.conflict(cells.what(stripe[nth]), decimal(old[nth]), decimal(cells.values[stripe[nth]]))

        if review.mode != "correct":
            cells.refuse(review, stripe, outcomes["corrected"], conflict)
    if counted:
        review.counts.update({outcome: int(np.count_nonzero(which)) for outcome, which in outcomes.items()})
    return stripe[np.flatnonzero(changed)]


def _cut(review: Review, cells: _Cells, changed: Positions) -> None:
    """Each file's numbers go into blocks of their own, which name it as their source."""
    for sheet, own in zip(cells.sheets, np.split(changed, np.searchsorted(changed, cells.ends)), strict=False):
        if len(own):
            (rows, down), (columns, across) = _ranked(cells.rows[own]), _ranked(cells.columns[own])
            grid = np.full((len(rows), len(columns)), np.nan)
            grid[down, across] = cells.values[own]
            ids = [cells.ids[column] for column in columns.tolist()]
            review.events += cells.kind.cut(cells.days[rows], ids, grid, sheet.source, review.mode == "retract")
