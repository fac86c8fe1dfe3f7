"""Exits from the market, and how long each stands, although its security may go on trading."""

from __future__ import annotations

from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from ledger.events.actions import EXITS, Action, ignored_actions
from ledger.events.blocks import Days, Prices
from projections.market.actions_by_day import ActionsByDay

# A close this long after an exit ends it.
_STANDS_FOR = timedelta(365)
# So does one after a delisting and a silence of this length.
_RELISTED_AFTER = timedelta(30)


class Departure(NamedTuple):
    """An exit, and the day of the close that ended it."""

    action: Action
    ends: date


def departures(moves: ActionsByDay, since: date = date.min) -> dict[str, list[Departure]]:
    """Each security's exits, oldest first. One from before `since` ends with any later close."""
    known, first, last = moves.table.known, moves.table.days[0], moves.table.days[-1]
    exits = [move.action for row in moves.eventful for move in moves[row] if move.action.type in EXITS]
    if since <= first:
        # A market begins before each security's last close, so no older exit can still stand.
        ignored = ignored_actions(moves.treatments.values())
        earlier = known.exits(max(first - _STANDS_FOR, since), first, set(moves.table.ids))
        exits += [action for action in earlier if action.key not in ignored]
    if not exits:
        return {}
    ids = sorted({action.id for action in exits})
    days, _, closes = known.grid(Prices, ids, min(action.ex_date for action in exits), last)
    traded = dict(zip(ids, ~np.isnan(closes.T), strict=True))
    found: dict[str, list[Departure]] = {}
    for action in sorted(exits, key=lambda each: each.ex_date):
        found.setdefault(action.id, []).append(Departure(action, _end(action, days[traded[action.id]], since)))
    return found


def may_relist(action: Action, day: date) -> bool:
    """Whether a first price since an exit comes late enough to be that of a new listing."""
    return day - action.ex_date > (_RELISTED_AFTER if action.type == "delisting" else _STANDS_FOR)


def _end(action: Action, traded: Days, since: date) -> date:
    ex_date = np.datetime64(action.ex_date)
    later = traded[traded > ex_date]
    ending = (later - ex_date > np.timedelta64(_STANDS_FOR)) | (action.ex_date < since)
    if action.type == "delisting":
        ending |= np.diff(later, prepend=ex_date) > np.timedelta64(_RELISTED_AFTER)
    ends: list[date] = later[ending][:1].tolist()
    return ends[0] if ends else date.max
