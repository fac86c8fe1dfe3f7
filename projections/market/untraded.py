"""Closes that a vendor repeats, with a volume of 0, over the ex-date of a suspended stock.

They are prices from before the action, so they count as no close, and the last one is carried and adjusted.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from datetime import date

import numpy as np

from ledger.events.actions import EXITS, Action, Actions
from ledger.events.blocks import Days, Floats, Prices, Volumes
from ledger.extract import unless_left_out
from projections.facts.grids import Grid
from projections.facts.known import Facts
from projections.market.quotes import Flags, last_quoted, latest_rows

# An exit moves no price. Closes often stand still over a regular dividend, so those are left to a check.
_PASSED_OVER = EXITS | {"dividend"}


def drop_untraded(known: Facts, closes: Grid, actions: Iterable[Action]) -> None:
    """Blank those that follow these actions, in a grid that has the close before each."""
    for action in (each for each in actions if each.type not in _PASSED_OVER):
        days, values = _series(closes, action.id)
        top = int(days.searchsorted(np.datetime64(action.ex_date)))
        repeats = days[top : top + _leading(values[top:] == values[top - 1])] if top else days[:0]
        untraded = repeats[: _leading(_is_silent(known, action.id, repeats))] if len(repeats) else repeats
        closes.values[closes.days.searchsorted(untraded), closes.ids.index(action.id)] = np.nan


def last_traded(
    known: Facts, trusted: Callable[[Grid], Grid], ids: Sequence[str], first: date, last: date
) -> dict[str, date]:
    """The day of each id's last `trusted` close from `first` to `last`, less those that `drop_untraded` blanks."""
    closes = known.grid(Prices, ids, first, last)
    found = last_quoted(kept := trusted(closes))
    if kept is not closes:
        # An untrusted close may be the one that is repeated, but those after the last trusted one do not matter.
        lasts = np.array([found.get(id_, date.min) for id_ in ids], "M8[D]")
        closes.values[closes.days[:, None] > lasts] = np.nan
    for id_ in _may_repeat(closes):
        own = Grid(closes.days, [id_], closes.values[:, [closes.ids.index(id_)]])
        days, values = _series(own, id_)
        if (values == values[-1]).all():
            if not _is_silent(known, id_, days[-1:]).all():
                continue
            own = known.grid(Prices, [id_], date.min, found[id_])
            days, values = _series(own, id_)
        if (run := _leading(values[::-1] == values[-1])) > 1 and _is_silent(known, id_, days[-1:]).all():
            drop_untraded(known, own, known.facts(Actions, first=days[-run].item(), last=last, ids={id_}))
            if (day := last_quoted(trusted(own)).get(id_)) and day >= first:
                found[id_] = day
            else:
                del found[id_]
    return found


def _may_repeat(closes: Grid) -> list[str]:
    """The securities whose last close equals the one before, or has none before it in the grid."""
    if not len(closes.days) or (len(closes.days) > 1 and (abs(closes.values[-1] - closes.values[-2]) > 0).all()):
        return []
    quoted, columns = ~np.isnan(closes.values), np.arange(len(closes.ids))
    latest = latest_rows(quoted)
    before = latest[np.maximum(latest[-1] - 1, 0), columns]
    repeats = (closes.values[latest[-1], columns] == closes.values[before, columns]) | (quoted.sum(axis=0) == 1)
    return [closes.ids[column] for column in np.flatnonzero(repeats).tolist()]


def _is_silent(known: Facts, id_: str, days: Days) -> Flags:
    """Whether each day's volume is on record as 0."""
    with unless_left_out():
        volumes = known.grid(Volumes, [id_], days[0].item(), days[-1].item(), days)
        silent: Flags = volumes.values[volumes.days.searchsorted(days), 0] == 0
        return silent
    return np.zeros(len(days), bool)


def _series(closes: Grid, id_: str) -> tuple[Days, Floats]:
    values = closes.values[:, closes.ids.index(id_)]
    return closes.days[values == values], values[values == values]


def _leading(flags: Flags) -> int:
    """How many hold before the first that does not."""
    return len(flags) if flags.all() else int(flags.argmin())
