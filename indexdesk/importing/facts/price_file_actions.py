"""The dividends and splits that a price file carries, and whether its prices already allow for them."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from indexdesk.importing.facts import action_checks, batches, repeated_actions, treated_actions
from indexdesk.importing.facts.batches import SourcedFact
from indexdesk.importing.formats import numbers
from indexdesk.importing.formats.sheets import Cell, Positions
from indexdesk.importing.layouts.body import Body
from indexdesk.importing.review import Review, some
from ledger.events.actions import Action, Actions
from ledger.events.blocks import Days, Floats
from ledger.events.facts import Key
from projections.facts.known import Facts
from projections.rounding import decimal

# Some vendors book a spin-off both as a split and as a dividend. Taking both would make up a gain.
_PHANTOM_GAIN = 0.05
# How closely an adjusted close, which is rounded, has to match the return that a reading gives.
_MATCH = 0.001

Per = Literal["old", "new"]


class PriceFileAction(NamedTuple):
    stated: SourcedFact
    # For a split: whether the file's own adjusted closes show that its closes are not adjusted for it.
    unadjusted: bool | None = None
    # For a dividend beside a split: which share it is paid on, as the file's own adjusted closes have it.
    per: Per | None = None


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
    plain, others = body.columns[place].floats(body.mark)
    rows = np.union1d(np.flatnonzero(np.isfinite(plain) & (plain != 0) & (plain != 1)), others)
    found = zip(rows.tolist(), body.values(place, read, rows).listed() if len(rows) else (), strict=True)
    return {row: ratio for row, ratio in found if ratio not in (None, 0, 1)}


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
    closes, adjusted = figures["close"][0], np.full(len(which), np.nan)
    if splits and "adjusted_close" in places:
        adjusted = body.floats(places["adjusted_close"], "adjusted close")[0]
        body.understand(places["adjusted_close"], "adjusted close, used only to check splits", lambda _: None)
    unadjusted: dict[int, bool] = {}
    per: dict[int, Per | None] = {}
    for row in (row for row in splits if which[row] >= 0):
        earlier = np.flatnonzero((which == which[row]) & (days < days[row]) & (adjusted > 0) & (closes > 0))
        if len(earlier) and adjusted[row] > 0 and closes[row] > 0:
            eve = earlier[days[earlier].argmax()]
            step = closes[eve] / adjusted[eve] * adjusted[row] / (closes[row] + np.nan_to_num(amounts[row]))
            unadjusted[row] = abs(math.log(step / splits[row])) < abs(math.log(step))
            growth = adjusted[row] / adjusted[eve]
            per[row] = _per_in_adjusted(
                closes.item(eve), closes.item(row), float(splits[row]), amounts.item(row), growth
            )
    for row in np.flatnonzero((amounts > 0) & (amounts < 1e24) & (which >= 0)).tolist():
        yield PriceFileAction(stated(row, type="dividend", amount=decimal(amounts[row])), per=per.get(row))
    for row in (row for row in splits if which[row] >= 0):
        yield PriceFileAction(stated(row, type="split", ratio=splits[row]), unadjusted.get(row))


def _per_in_adjusted(before: float, after: float, ratio: float, paid: float, growth: float) -> Per | None:
    """The one reading of a dividend that gives the adjusted closes' growth over a split, if there is one."""

    def miss(per_old_share: float) -> float:
        # Vendors add the dividend to the close, or take it off the close before.
        added, taken_off = (after * ratio + per_old_share) / before, after * ratio / max(before - per_old_share, 1e-12)
        return min(abs(added / growth - 1), abs(taken_off / growth - 1))

    misses: dict[Per | None, float] = {None: miss(0), "old": miss(paid), "new": miss(paid * ratio)}
    best, second, _ = sorted(misses, key=misses.__getitem__)
    return best if misses[best] < min(_MATCH, misses[second] / 4) else None


def take(review: Review, actions: list[PriceFileAction]) -> int:
    """Record them with the prices, and return how many were not on record before."""
    if not actions or review.problems:
        return 0
    known, is_checked = review.drafted, review.options.actions == "checked"
    days, ids = [each.stated.fact.ex_date for each in actions], {each.stated.fact.id for each in actions}
    on_record = {each.key: each for each in known.facts(Actions, first=min(days), last=max(days), ids=ids)}
    per = _per_where_told(review, actions, on_record)
    stated = [each.stated for each in actions]
    if is_checked:
        stated = _borne_out(review, known, _not_repeated(review, actions), per)
        stated = _not_otherwise_on_record(review, stated, on_record)
    stated = _with_per(review, stated, per, on_record)
    stated = [each._replace(fact=_keeping_details(known, each.fact, on_record)) for each in stated]
    taken = batches.take(replace(review, problems=[], counts=Counter()), Actions, _possible(review, stated))
    treated_actions.follow(review, taken)
    return len(taken)


def _possible(review: Review, stated: list[SourcedFact]) -> list[SourcedFact]:
    """Those that would change the record and pass the checks of a file of actions."""
    # A trial, whose events and counts are not the import's.
    trial = replace(review, events=[*review.events], problems=[], counts=Counter())
    taken = batches.take(trial, Actions, stated)
    repeats = repeated_actions.on_nearby_days(trial, taken, trusts_cash=review.options.actions == "all")
    impossible = action_checks.impossible(trial, taken, repeats)
    for each, cause in impossible:
        if review.options.actions == "checked":
            review.warn(each.sheet, f"left out the {each.fact} (line {each.line}): {cause}")
        else:
            trial.problems.append(each.problem(cause))
    review.problems += [
        replace(problem, cause=f"{problem.cause}; --actions none takes the prices alone") for problem in trial.problems
    ]
    left = {each.fact.key for each, _ in impossible}
    for repeat in (each for key, each in repeats.items() if key not in left):
        repeat.warn(review)
    return [each for each in taken if each.fact.key not in left]


def _per_where_told(review: Review, actions: list[PriceFileAction], on_record: Mapping[Key, Action]) -> dict[Key, Per]:
    """Which share each dividend is paid on: as the person says, or as it is on record, or by the adjusted closes."""
    told = {}
    for stated, _, in_adjusted in actions:
        old = on_record.get(stated.fact.key)
        is_settled = old and old.amount == stated.fact.amount and (old.per == "new" or _split_beside(old, on_record))
        if per := review.options.values.get("per") or (old.per if old and is_settled else in_adjusted):
            told[stated.fact.key] = per
    return told


def _split_beside(action: Action, among: Mapping[Key, Action]) -> Action | None:
    return among.get((action.id, action.ex_date, "split", ""))


def _with_per(
    review: Review, stated: list[SourcedFact], per: Mapping[Key, Per], on_record: Mapping[Key, Action]
) -> list[SourcedFact]:
    """Settle whether each dividend on the day of a split is per old or per new share. Vendors differ, and few say."""
    in_files = {each.fact.key: each.fact for each in stated if each.fact.type == "split"}

    def settled(each: SourcedFact) -> SourcedFact:
        dividend = each.fact
        split = _split_beside(dividend, in_files) or _split_beside(dividend, on_record)
        if dividend.type != "dividend" or not split:
            return each
        if dividend.amount == split.ratio and dividend.key not in on_record:
            review.warn(
                each.sheet,
                f"the {dividend} ({dividend.terms}, line {each.line}) is the same figure as that day's split; "
                "retract the dividend if it is only a copy",
            )
        if not (chosen := per.get(dividend.key)):
            # Beside the file's own split, a dividend is most often in the shares of its row's close.
            chosen = "new" if split.key in in_files else "old"
            review.warn(
                each.sheet,
                f"took the {dividend} ({dividend.terms}, line {each.line}) to be per {chosen} share, but the file does "
                "not say which side of that day's split it is on. If that is wrong, import it with "
                f"--set per={'old' if chosen == 'new' else 'new'}",
            )
        return each._replace(fact=dividend.model_copy(update={"per": chosen}))

    return [settled(each) for each in stated]


def _keeping_details(known: Facts, action: Action, on_record: Mapping[Key, Action]) -> Action:
    """An action with the announcement, tax and currency that are on record, of which a price file says nothing."""
    if not (old := on_record.get(action.key)):
        return action
    is_quoted = old.currency == known.securities.on(old.id, old.ex_date).currency
    kept = {"announced": old.announced, "tax_rate": old.tax_rate, "currency": old.currency if is_quoted else None}
    return action.model_copy(update=kept)


def _not_repeated(review: Review, actions: list[PriceFileAction]) -> list[PriceFileAction]:
    """Leave out figures that stand on day after day, such as a yearly dividend or the factor of all later splits."""
    alike = defaultdict(list)
    for stated, *_ in sorted(actions, key=lambda each: each.stated.fact.ex_date):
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


def _borne_out(
    review: Review, known: Facts, actions: list[PriceFileAction], per: Mapping[Key, Per]
) -> list[SourcedFact]:
    """Leave out splits that the closes already allow for, and dividends that are only a split booked twice.

    A large split shows in the closes. For a small one, the adjusted closes tell, or else the other splits do.
    """
    splits = [each for each in actions if each.stated.fact.type == "split"]
    dividends = {(each.fact.id, each.fact.ex_date): each for each, *_ in actions if each.fact.type == "dividend"}
    around = action_checks.closes_around(known, [each.stated.fact for each in splits])
    verdicts: dict[str, list[tuple[SourcedFact, bool | None]]] = defaultdict(list)
    twice = []
    for (stated, unadjusted, _), closes in zip(splits, around, strict=True):
        dividend = dividends.get((stated.fact.id, stated.fact.ex_date))
        paid = float(dividend.fact.amount) if dividend else 0.0
        if dividend and per.get(dividend.fact.key) == "old":
            paid /= stated.fact.share_factor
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
    one_event = "that day's split explains the fall by itself, so the two look like one event"
    _leave_out(review, twice, one_event + ("" if "per" in review.options.values else ", unless it needs --set per=old"))
    left = {each.fact.key for each in (*adjusted, *twice)}
    return [each for each, *_ in actions if each.fact.key not in left]


def _not_otherwise_on_record(
    review: Review, stated: list[SourcedFact], on_record: Mapping[Key, Action]
) -> list[SourcedFact]:
    """Leave out what another action of its day may stand for. A price file calls even a spin-off a dividend."""
    standing = defaultdict(list)
    for action in on_record.values():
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
