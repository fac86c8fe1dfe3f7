"""Changes between reviews that look like mistakes in the share counts or the universe, and names that wait to enter."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from math import fsum, inf, log

from ledger.events.actions import UNIT_CHANGES, Action, Actions, Treatment
from ledger.events.rulings import MemberChange
from ledger.events.selection_inputs import ShareCount
from projections.levels.maintenance import WAITS
from projections.levels.trace import Change
from projections.readiness.checks.window import Finding, Window, shown

# How far from a split's ex-date a count may be, and still be taken for the same news.
_NEARBY = timedelta(14)
# A smaller change of shares is matched by a day's move too often by chance.
_LEAST_SPLIT = 1.2


def share_counts(window: Window) -> Iterator[Finding]:
    """Share counts that look wrong.

    The effect of one is the weight that it moves, since the level holds at the open.
    """
    market, limit = window.market, float(window.settings.shares_factor) - 1e-9
    counted = [
        (row, step, change, change.cause)
        for row, step in window.opens
        for change in step.changes
        if isinstance(change.cause, ShareCount) and change.shares_before not in (0, change.shares_after)
    ]
    if not counted:
        return
    splits, ids = defaultdict(list), {change.id for _, _, change, _ in counted}
    first, last = market.days[window.top] - _NEARBY, market.days[window.bottom - 1] + _NEARBY
    for action in market.known.facts(Actions, None, first, last, ids=ids):
        if action.type in UNIT_CHANGES:
            splits[action.id].append(action)
    for row, step, change, count in counted:
        factor, column = change.shares_after / change.shares_before, market.column[change.id]
        cause = factor and (_as_a_split(factor, step.day, splits[change.id]) or _by_price(window, row, column, factor))
        if cause or not 1 / limit < factor < limit:
            detail = (
                f"has its index shares multiplied by {factor:.4g}, by the count of {count.date}: "
                f"{cause or 'check its shares and free float'}"
            )
            effect = abs(change.delta) / (step.value + max(change.delta, 0)) * 10_000 if change.delta else inf
            yield Finding(step.day, change.id, "shares", float(f"{factor:.6g}"), detail, step.day, effect)


def turnover(window: Window) -> Iterator[Finding]:
    """Opens at which maintenance trades too much, by the greater of the parts of the index that it sells and buys."""
    for _, step in window.opens if window.market.rulebook.between_reviews.changes_basket else ():
        changes = [each for each in step.changes if _is_maintenance(each)]
        sold, bought = (fsum(max(sign * each.delta, 0) for each in changes) for sign in (-1, 1))
        part = max(sold and sold / step.value, bought and bought / (step.value + step.delta))
        if part * 100 > float(window.settings.turnover_percent) + 1e-9:
            left, entered = sum(not e.shares_after for e in changes), sum(not e.shares_before for e in changes)
            detail = (
                f"has {part:.1%} of its value moved at the open, as {left:,} name(s) leave, {entered:,} enter and "
                f"{len(changes) - left - entered:,} change shares, {max(changes, key=lambda e: abs(e.delta)).id} most: "
                "check the universe and the share counts"
            )
            index = window.market.rulebook.id
            yield Finding(step.day, index, "turnover", round(part * 100, 4), detail, step.day, part * 10_000)


def waiting(window: Window) -> Iterator[Finding]:
    """Names that wait to enter for want of a price. Their effect cannot be measured."""
    days: dict[str, list[date]] = defaultdict(list)
    for _, step in window.opens:
        for change in step.changes:
            if change.note == WAITS:
                days[change.id].append(step.day)
    for id_, (first, *later) in days.items():
        through = f" through {later[-1]}" if later else ""
        offer = " or its offer price" if window.market.rulebook.between_reviews.reference_prices else ""
        detail = f"is in the universe, and waits to enter{through} for want of a price: import a close{offer}"
        yield Finding(first, id_, "waiting", 0.0, detail, max([first, *later]), inf)


def _is_maintenance(change: Change) -> bool:
    is_ordered = isinstance(change.cause, Action | Treatment | MemberChange)
    return change.shares_before != change.shares_after and not is_ordered


def _as_a_split(factor: float, day: date, splits: Iterable[Action]) -> str | None:
    for split in splits:
        if abs(split.ex_date - day) <= _NEARBY and split.share_factor != 1:
            times = log(factor, split.share_factor)
            if abs(times - 1) <= 0.05:
                return f"the {split} may be counted twice. A count is in the shares of its own date"
            if abs(times + 1) <= 0.05:
                return f"that undoes the {split}, so it or a count beside it is wrong or wrongly dated"
    return None


def _by_price(window: Window, row: int, column: int, factor: float) -> str | None:
    expected, close = window.after_actions(row, column), window.market.prices.item(row, column)
    if max(factor, 1 / factor) >= _LEAST_SPLIT and expected > 0 and abs(close / expected * factor - 1) <= 0.06:
        return f"the price goes from {shown(expected)} to {shown(close)}, so perhaps a split is not on record"
    return None
