"""Corporate actions checked against the record. `close` catches the faults that only later facts show."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from indexdesk.importing.facts.batches import SourcedFact
from indexdesk.importing.facts.repeated_actions import Repeat
from indexdesk.importing.review import Review, some
from ledger.events.actions import EXITS, Action, Actions
from ledger.events.blocks import Prices
from ledger.events.facts import Key
from projections.facts.known import Facts
from projections.rounding import decimal

# An older close could be from before a reverse split, and so proves nothing.
_FRESH = timedelta(days=5)
# A smaller split than five for four can hide in an ordinary day's move.
_VISIBLE = math.log(1.24)


class SplitCloses(NamedTuple):
    """The closes on either side of a split. NaN where there are none."""

    split: Action
    before: float = math.nan
    after: float = math.nan

    def gain(self, paid: float = 0.0) -> float:
        """A holder's return over the split, with a payout on each new share."""
        return (self.after + paid) * float(self.split.ratio or 1) / self.before - 1

    def moved(self, paid: float = 0.0) -> bool | None:
        """Whether the close moved by the split, as an unadjusted one does. None where the closes cannot tell."""
        size = math.log(self.split.ratio or 1)
        if abs(size) < _VISIBLE:
            return None
        # The payout may be real, or the vendor's second way of booking the same event.
        shares = [math.log(self.before / (self.after + each)) / size for each in (0, paid)]
        return True if max(shares) > 2 / 3 else False if max(shares) < 1 / 3 else None


def impossible(
    review: Review, stated: list[SourcedFact], repeats: Mapping[Key, Repeat]
) -> list[tuple[SourcedFact, str]]:
    """The actions that cannot be, each with the cause. `review` holds their events already."""
    if not stated:
        return []
    days = [each.fact.ex_date for each in stated]
    known = review.drafted
    standing = known.facts(Actions, first=min(days) - _FRESH, last=max(days))
    splits = Counter((action.id, action.ex_date) for action in standing if action.type == "split")
    exits = Counter((action.id, action.ex_date) for action in standing if action.type in EXITS)
    ids = sorted({each.fact.id for each in stated if each.fact.amount})
    grid = known.grid(Prices, ids, min(days) - _FRESH, max(days))
    column = {id_: nth for nth, id_ in enumerate(ids)}
    reshaped = {action.id for action in standing if action.type == "split"}

    def cause_against(action: Action) -> str | None:
        currency = known.securities.on(action.id, action.ex_date).currency
        if action.type == "split" and splits[action.id, action.ex_date] > 1:
            return f"{action.id} has another split on {action.ex_date}; it would be applied twice"
        if (repeat := repeats.get(action.key)) and repeat.is_plain:
            return (
                f"the {action} ({action.terms or 'no terms'}) repeats {repeat.other}, and would be applied twice; "
                "drop or retract the wrong one or, if both are real, give this one a ref of its own"
            )
        if action.type in EXITS and exits[action.id, action.ex_date] > 1:
            return f"{action.id} already leaves the market on {action.ex_date}; retract that action first"
        if action.other_id and action.price is not None and action.currency is None:
            if (other := known.securities.on(action.other_id, action.ex_date).currency) != currency:
                return f"the price could be in {currency} or in {other}; give its currency"
        elif action.amount and action.type not in EXITS and action.currency in (None, currency) and action.per == "old":
            top, bottom = np.searchsorted(grid.days, np.array([action.ex_date - _FRESH, action.ex_date], "M8[D]"))
            closes = grid.values[top:bottom, column[action.id]]
            if len(closes) and float(action.amount) >= closes[-1] and action.id not in reshaped:
                return (
                    f"the {action.type} of {action.amount:f} is not below the price of {action.id}, "
                    f"{decimal(closes.item(-1))} on {grid.days[bottom - 1]}"
                )
        return None

    return [(each, cause) for each in stated if (cause := cause_against(each.fact))]


def closes_around(known: Facts, splits: Sequence[Action]) -> list[SplitCloses]:
    if not splits:
        return []
    ids, days = sorted({each.id for each in splits}), [each.ex_date for each in splits]
    grid, found = known.grid(Prices, ids, min(days) - _FRESH, max(days) + _FRESH), []
    for split in splits:
        edges = np.array([split.ex_date - _FRESH, split.ex_date, split.ex_date + _FRESH], "M8[D]")
        _, before, after, _ = np.split(grid.values[:, ids.index(split.id)], np.searchsorted(grid.days, edges))
        before, after = before[before > 0], after[after > 0]
        found.append(SplitCloses(split, *((before.item(-1), after.item(0)) if len(before) and len(after) else ())))
    return found


def warn_of_adjusted_prices(review: Review, stated: list[SourcedFact]) -> None:
    splits = [each for each in stated if each.fact.type == "split"]
    paid = {(each.fact.id, each.fact.ex_date): float(each.fact.amount) for each in stated if each.fact.amount}
    around = zip(splits, closes_around(review.known, [each.fact for each in splits]), strict=True)
    if still := [
        each for each, closes in around if closes.moved(paid.get((each.fact.id, each.fact.ex_date), 0)) is False
    ]:
        review.warn(
            still[0].sheet,
            f"the closes on record do not move with the {some(f'{each.fact} (line {each.line})' for each in still)}. "
            "If they are already adjusted, the split would be applied twice: retract it",
        )
