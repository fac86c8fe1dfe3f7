"""The dividends and splits that a price file carries, and whether its prices already allow for them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from indexdesk.files import numbers
from indexdesk.files.sheets import Cell, Positions
from indexdesk.intake import actions, facts
from indexdesk.intake.body import Body
from indexdesk.intake.facts import Stated
from indexdesk.intake.review import Review, some
from ledger.events.actions import Action, Actions
from ledger.events.blocks import Days, Floats
from projections.known import Known
from projections.rounding import decimal


class Carried(NamedTuple):
    stated: Stated
    # For a split: whether the file's own adjusted closes show that its closes are not adjusted for it.
    unadjusted: bool | None = None


def ratios(body: Body, place: int, whose: str) -> dict[int, Fraction]:
    """The splits by row. Vendors write 0 or 1 on the other days."""

    def read(value: Cell) -> Fraction | None:
        if numbers.is_missing(value):
            return None
        if not numbers.spelt_as_number(value):
            return numbers.ratio(value, body.mark)
        exact = Fraction(numbers.number(value, body.mark).value)
        if exact < 0:
            raise ValueError(f"the split {value} is negative")
        # 0.333333 is one for three.
        simple = exact.limit_denominator(100)
        return simple if abs(simple - exact) <= exact / 100_000 else exact

    body.understand(place, f"split{whose}", read)
    found = body.values(place, read)
    rows = np.flatnonzero(np.array([each not in (None, 0, 1) for each in found.distinct], bool)[found.codes])
    return {row: found.distinct[found.codes[row]] for row in rows.tolist()}


def found(
    body: Body,
    places: Mapping[str, int],
    splits: Mapping[int, Fraction],
    figures: Mapping[str, tuple[Floats, object]],
    ids: list[str],
    which: Positions,
    days: Days,
) -> Iterator[Carried]:
    def stated(row: int, **terms: object) -> Stated:
        action = Action.model_validate({"ex_date": days[row].item(), "id": ids[which[row]], **terms})
        return Stated(action, body.sheet, body.lines.item(row))

    amounts = figures["dividend"][0] if "dividend" in figures else np.zeros(len(which))
    body.refuse(np.flatnonzero(amounts >= 1e24), lambda _: "the dividend is too large")
    for row in np.flatnonzero((amounts > 0) & (amounts < 1e24) & (which >= 0)).tolist():
        yield Carried(stated(row, type="dividend", amount=decimal(amounts[row])))

    closes, adjusted = figures["close"][0], np.full(len(which), np.nan)
    if splits and "adjusted_close" in places:
        adjusted = body.floats(places["adjusted_close"], "adjusted close")[0]
        body.understand(places["adjusted_close"], "adjusted close, used only to check splits", lambda _: None)
    for row in (row for row in splits if which[row] >= 0):
        earlier = np.flatnonzero((which == which[row]) & (days < days[row]) & (adjusted > 0) & (closes > 0))
        unadjusted = None
        if len(earlier) and adjusted[row] > 0 and closes[row] > 0:
            eve = earlier[days[earlier].argmax()]
            step = closes[eve] / adjusted[eve] * adjusted[row] / (closes[row] + np.nan_to_num(amounts[row]))
            unadjusted = abs(math.log(step / splits[row])) < abs(math.log(step))
        yield Carried(stated(row, type="split", ratio=splits[row]), unadjusted)


def take(review: Review, carried: list[Carried]) -> int:
    """Record them with the prices, and return how many were not on record before."""
    if not carried or review.problems:
        return 0
    stated = [each.stated for each in carried]
    if review.options.actions == "checked":
        adjusted = _already_adjusted(review, [each for each in carried if each.stated.fact.type == "split"])
        _leave_out(review, adjusted, "the closes are already adjusted for it, and were recorded so")
        left = {each.fact.key for each in adjusted}
        stated = _not_otherwise_on_record(review, [each for each in stated if each.fact.key not in left])
    # A dividend is in the shares of its row's close.
    split_on = {(each.fact.id, each.fact.ex_date) for each in stated if each.fact.type == "split"}
    stated = [
        each._replace(fact=each.fact.model_copy(update={"per": "new"}))
        if each.fact.type == "dividend" and (each.fact.id, each.fact.ex_date) in split_on
        else each
        for each in stated
    ]
    # The counts are of prices.
    taken = facts.take(replace(review, counts=type(review.counts)()), Actions, stated)
    review.problems += [
        replace(problem, cause=f"{problem.cause}; --actions none takes the prices alone")
        for problem in actions.impossible(review, taken)
    ]
    return len(taken)


def _already_adjusted(review: Review, splits: list[Carried]) -> list[Stated]:
    """A large split shows in the closes. For a small one, the adjusted closes tell, or else the other splits do."""
    moved = actions.price_moved(Known(review.known.record.plus(review.events)), [each.stated.fact for each in splits])
    verdicts = [each.unadjusted if seen is None else seen for each, seen in zip(splits, moved, strict=True)]
    by_id: dict[str, set[bool | None]] = defaultdict(set)
    for each, verdict in zip(splits, verdicts, strict=True):
        by_id[each.stated.fact.id] |= {verdict} - {None}
    return [
        each.stated
        for each, verdict in zip(splits, verdicts, strict=True)
        if verdict is False or (verdict is None and by_id[each.stated.fact.id] == {False})
    ]


def _not_otherwise_on_record(review: Review, stated: list[Stated]) -> list[Stated]:
    """A price file calls every payout a dividend. Beside the spin-off that it stands for, it would count twice."""
    days = [each.fact.ex_date for each in stated]
    standing = defaultdict(list)
    for action in review.known.facts(Actions, first=min(days, default=date.max), last=max(days, default=date.min)):
        standing[action.id, action.ex_date].append(action)

    def is_covered(action: Action) -> bool:
        others = standing.get((action.id, action.ex_date), [])
        unlike = {"dividend": "split", "split": "dividend"}[action.type]
        return all(each.key != action.key for each in others) and any(each.type != unlike for each in others)

    _leave_out(review, [each for each in stated if is_covered(each.fact)], "another action is on record for that day")
    return [each for each in stated if not is_covered(each.fact)]


def _leave_out(review: Review, left: list[Stated], why: str) -> None:
    by_sheet = defaultdict(list)
    for each in left:
        by_sheet[each.sheet.name].append(each)
    for group in by_sheet.values():
        listed = some(f"{each.fact} ({each.fact.terms}, line {each.line})" for each in group)
        review.warn(group[0].sheet, f"left out the {listed}: {why}. --actions all records it nonetheless")
