"""The dividends and splits that a price file carries, and whether its prices already allow for them."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from indexdesk.importing.facts import action_checks, batches
from indexdesk.importing.facts.batches import SourcedFact
from indexdesk.importing.formats import numbers
from indexdesk.importing.formats.sheets import Cell, Positions
from indexdesk.importing.layouts.body import Body
from indexdesk.importing.review import Review, some
from ledger.events.actions import Action, Actions
from ledger.events.blocks import Days, Floats
from projections.facts.known import Facts
from projections.rounding import decimal

# Some vendors book a spin-off both as a split and as a dividend. Taking both would make up a gain.
_PHANTOM_GAIN = 0.05


class PriceFileAction(NamedTuple):
    stated: SourcedFact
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
) -> Iterator[PriceFileAction]:
    def stated(row: int, **terms: object) -> SourcedFact:
        action = Action.model_validate({"ex_date": days[row].item(), "id": ids[which[row]], **terms})
        return SourcedFact(action, body.sheet, body.lines.item(row))

    amounts = figures["dividend"][0] if "dividend" in figures else np.zeros(len(which))
    body.refuse(np.flatnonzero(amounts >= 1e24), lambda _: "the dividend is too large")
    for row in np.flatnonzero((amounts > 0) & (amounts < 1e24) & (which >= 0)).tolist():
        yield PriceFileAction(stated(row, type="dividend", amount=decimal(amounts[row])))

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
        yield PriceFileAction(stated(row, type="split", ratio=splits[row]), unadjusted)


def take(review: Review, actions: list[PriceFileAction]) -> int:
    """Record them with the prices, and return how many were not on record before."""
    if not actions or review.problems:
        return 0
    stated = [each.stated for each in actions]
    if review.options.actions == "checked":
        stated = _not_otherwise_on_record(review, _borne_out(review, _not_repeated(review, actions)))
    # A dividend is in the shares of its row's close.
    split_on = {(each.fact.id, each.fact.ex_date) for each in stated if each.fact.type == "split"}
    stated = [
        each._replace(fact=each.fact.model_copy(update={"per": "new"}))
        if each.fact.type == "dividend" and (each.fact.id, each.fact.ex_date) in split_on
        else each
        for each in stated
    ]
    # A trial, whose events and counts are not the import's.
    trial = replace(review, events=[*review.events], problems=[], counts=Counter())
    taken = batches.take(trial, Actions, stated)
    impossible = {(problem.file, problem.line): problem for problem in action_checks.impossible(trial, taken)}
    if review.options.actions == "checked":
        for each in taken:
            if problem := impossible.get((each.sheet.name, each.line)):
                review.warn(each.sheet, f"left out the {each.fact} (line {each.line}): {problem.cause}")
        taken, impossible = [each for each in taken if (each.sheet.name, each.line) not in impossible], {}
    review.problems += [
        replace(problem, cause=f"{problem.cause}; --actions none takes the prices alone")
        for problem in (*trial.problems, *impossible.values())
    ]
    return len(batches.take(replace(review, problems=[], counts=Counter()), Actions, taken))


def _not_repeated(review: Review, actions: list[PriceFileAction]) -> list[PriceFileAction]:
    """A column may hold the yearly dividend or the factor of all later splits, and so the same on day after day."""
    alike = defaultdict(list)
    for stated, _ in sorted(actions, key=lambda each: each.stated.fact.ex_date):
        alike[stated.fact.id, stated.fact.type, stated.fact.terms].append(stated)
    repeated = {
        each.fact.key: each
        for group in alike.values()
        for three in zip(group, group[1:], group[2:], strict=False)
        if 2 <= (three[2].fact.ex_date - three[0].fact.ex_date).days <= 5
        for each in three
    }
    _leave_out(review, [*repeated.values()], "the same figure stands on day after day, so it is no single day's event")
    return [each for each in actions if each.stated.fact.key not in repeated]


def _borne_out(review: Review, actions: list[PriceFileAction]) -> list[SourcedFact]:
    """A large split shows in the closes. For a small one, the adjusted closes tell, or else the other splits do."""
    splits = [each for each in actions if each.stated.fact.type == "split"]
    dividends = {(each.fact.id, each.fact.ex_date): each for each, _ in actions if each.fact.type == "dividend"}
    around = action_checks.closes_around(
        Facts(review.known.record.plus(review.events)), [each.fact for each, _ in splits]
    )
    verdicts: dict[str, list[tuple[SourcedFact, bool | None]]] = defaultdict(list)
    twice = []
    for (stated, unadjusted), closes in zip(splits, around, strict=True):
        dividend = dividends.get((stated.fact.id, stated.fact.ex_date))
        paid = float(dividend.fact.amount) if dividend else 0.0
        moved = unadjusted if (seen := closes.moved(paid)) is None else seen
        verdicts[stated.fact.id].append((stated, moved))
        if dividend and moved is not False and closes.gain(paid) > abs(closes.gain()) + _PHANTOM_GAIN:
            twice.append(dividend)
    adjusted = [
        stated
        for of_one in verdicts.values()
        for stated, moved in of_one
        if moved is False or (moved is None and {other for _, other in of_one} == {False, None})
    ]
    _leave_out(review, adjusted, "the closes do not move with it, as if they were adjusted already")
    _leave_out(review, twice, "that day's split explains the fall by itself, so the two look like one event")
    left = {each.fact.key for each in (*adjusted, *twice)}
    return [each for each, _ in actions if each.fact.key not in left]


def _not_otherwise_on_record(review: Review, stated: list[SourcedFact]) -> list[SourcedFact]:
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


def _leave_out(review: Review, left: list[SourcedFact], why: str) -> None:
    by_sheet = defaultdict(list)
    for each in left:
        by_sheet[each.sheet.name].append(each)
    for group in by_sheet.values():
        listed = some(f"{each.fact} ({each.fact.terms}, line {each.line})" for each in group)
        review.warn(group[0].sheet, f"left out the {listed}: {why}. --actions all records it nonetheless")
