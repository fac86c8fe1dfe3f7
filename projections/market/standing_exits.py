"""Which securities have left the market. One may trade on after its exit, so a close alone does not bring it back."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from ledger.events.actions import EXITS, Action, Actions, Treatments
from ledger.events.blocks import Prices
from projections.facts.calendars import DAY
from projections.market.table import PriceTable

# A company that still trades so long after its exit has outlived it.
_LONGEST_EXIT = timedelta(days=365)
# Closes that resume after so long a silence are those of a new listing.
_RELISTING = timedelta(days=30)


def standing_exits(table: PriceTable, row: int, ids: Collection[str]) -> dict[str, Action]:
    """The latest exit of each security that still stands on a day, unless the index ignores it."""
    known, day = table.known, table.days[row]
    since = min((table.quote_day(row, id_) or table.days[0] for id_ in ids), default=day) - _LONGEST_EXIT
    exits = [each for each in known.facts(Actions, first=since, last=day, ids=set(ids)) if each.type in EXITS]
    treatments = known.facts(Treatments, table.rulebook.id, since, day) if exits else []
    ignored = {each.action_key for each in treatments if each.treatment == "ignore"}
    standing = {}
    for action in sorted((each for each in exits if each.key not in ignored), key=lambda each: each.ex_date):
        days, _, closes = known.grid(Prices, [action.id], action.ex_date + DAY, day)
        if not _has_ended(action, days[~np.isnan(closes[:, 0])].tolist()):
            standing[action.id] = action
    return standing


def _has_ended(action: Action, traded: Sequence[date]) -> bool:
    """`traded` are the days of its closes after the ex-date."""
    days = [action.ex_date, *traded]
    is_relisted = action.type == "delisting" and any(later - earlier > _RELISTING for earlier, later in pairwise(days))
    return is_relisted or days[-1] - action.ex_date > _LONGEST_EXIT
