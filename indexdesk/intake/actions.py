"""Terms that are impossible in the light of what is on record. `close` catches those that only later facts show."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from datetime import timedelta

import numpy as np

from indexdesk.intake.facts import Stated
from indexdesk.intake.review import Review
from ledger.errors import Problem
from ledger.events.actions import EXITS, Action, Actions
from ledger.events.blocks import Prices
from projections.known import Known
from projections.rounding import decimal

# An older close could be from before a reverse split, and so proves nothing.
_FRESH = timedelta(days=5)


def impossible(review: Review, stated: list[Stated]) -> Iterator[Problem]:
    if not stated:
        return
    days = [each.fact.ex_date for each in stated]
    known = Known(review.known.record.plus(review.events))
    standing = known.facts(Actions, first=min(days) - _FRESH, last=max(days))
    splits = Counter((action.id, action.ex_date) for action in standing if action.type == "split")
    exits = Counter((action.id, action.ex_date) for action in standing if action.type in EXITS)
    ids = sorted({each.fact.id for each in stated if each.fact.amount})
    grid = known.grid(Prices, ids, min(days) - _FRESH, max(days))
    reshaped = {action.id for action in standing if action.type == "split"}

    for each in stated:
        action: Action = each.fact
        currency = known.securities.on(action.id, action.ex_date).currency
        if action.type == "split" and splits[action.id, action.ex_date] > 1:
            yield each.problem(f"{action.id} has another split on {action.ex_date}; it would be applied twice")
        elif action.type in EXITS and exits[action.id, action.ex_date] > 1:
            yield each.problem(f"{action.id} already leaves the market on {action.ex_date}; retract that action first")
        elif action.other_id and action.price is not None and action.currency is None:
            if (other := known.securities.on(action.other_id, action.ex_date).currency) != currency:
                yield each.problem(f"the price could be in {currency} or in {other}; give its currency")
        elif action.amount and action.type not in EXITS and action.currency in (None, currency) and action.per == "old":
            top, bottom = np.searchsorted(grid.days, np.array([action.ex_date - _FRESH, action.ex_date], "M8[D]"))
            closes = grid.values[top:bottom, ids.index(action.id)]
            if len(closes) and float(action.amount) >= closes[-1] and action.id not in reshaped:
                yield each.problem(
                    f"the {action.type} of {action.amount:f} is not below the price of {action.id}, "
                    f"{decimal(closes.item(-1))} on {grid.days[bottom - 1]}"
                )
