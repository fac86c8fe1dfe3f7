"""Closes that a vendor repeats, with a volume of 0, over the ex-date of a suspended stock.

They are prices from before the action, so they count as no close, and the last one is carried and adjusted.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import compress

import numpy as np

from ledger.events.actions import EXITS, Actions
from ledger.events.blocks import Days, Floats, Prices, Volumes
from projections.facts.known import Facts, Grid
from projections.market.quotes import Flags

# An exit moves no price. Closes often stand still over a regular dividend, and to ask for all their volumes would
# leave evidence packs that were made without them unable to replay. A check tells of those.
_PASSED_OVER = EXITS | {"dividend"}


def drop_untraded(known: Facts, closes: Grid, first: date, last: date) -> None:
    """Blank them in a grid that runs from `first` to `last`."""
    found = [*_untraded(known, closes, closes.ids, first, last), *_suspended_earlier(known, closes, first, last)]
    for id_, days in found:
        closes.values[np.isin(closes.days, days), closes.ids.index(id_)] = np.nan


def _untraded(known: Facts, closes: Grid, ids: Sequence[str], first: date, last: date) -> Iterator[tuple[str, Days]]:
    """The days of such closes, after each action from `first` to `last`."""
    for action in known.facts(Actions, first=first, last=last, ids=set(ids)):
        if action.type not in _PASSED_OVER:
            days, values = _series(closes, action.id)
            top = int(days.searchsorted(np.datetime64(action.ex_date)))
            repeats = days[top : top + _leading(values[top:] == values[top - 1])] if top else days[:0]
            if len(repeats):
                volumes = known.grid(Volumes, [action.id], repeats[0].item(), repeats[-1].item(), repeats)
                silent = volumes.values[np.isin(volumes.days, repeats), 0] == 0
                yield action.id, repeats[: _leading(silent)]


def _suspended_earlier(known: Facts, closes: Grid, first: date, last: date) -> Iterator[tuple[str, Days]]:
    """Where a close never changes within the grid, the action may lie before it."""
    flat = np.fmin.reduce(closes.values, initial=np.inf) == np.fmax.reduce(closes.values, initial=-np.inf)
    counts = {id_: len(_series(closes, id_)[0]) for id_ in compress(closes.ids, flat)}
    ids = [id_ for id_, count in counts.items() if count == 1]
    if repeating := [id_ for id_, count in counts.items() if count > 1]:
        silent = (known.grid(Volumes, repeating, first, last).values == 0).any(axis=0)
        ids += compress(repeating, silent)
    if ids:
        longer = known.grid(Prices, sorted(ids), date.min, last)
        for id_ in ids:
            days, values = _series(longer, id_)
            if (run := _leading(values[::-1] == values[-1])) > 1:
                yield from _untraded(known, longer, [id_], days[-run].item(), last)


def _series(closes: Grid, id_: str) -> tuple[Days, Floats]:
    values = closes.values[:, closes.ids.index(id_)]
    return closes.days[values == values], values[values == values]


def _leading(flags: Flags) -> int:
    """How many hold before the first that does not."""
    return len(flags) if flags.all() else int(flags.argmin())
