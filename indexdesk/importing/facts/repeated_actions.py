"""One corporate action that stands twice, as when two vendors date or name it differently."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta
from statistics import median_high
from typing import NamedTuple

import numpy as np

from indexdesk.importing.facts.batches import SourcedFact
from indexdesk.importing.review import Review, some
from ledger.events.actions import ACQUISITIONS, EXITS, PAYOUTS, UNIT_CHANGES, Action, Actions
from ledger.events.facts import Key
from projections.facts.known import Facts

_NEAR = timedelta(days=10)
# How far on either side a security's other payments are looked at.
_SERIES_SPAN = timedelta(days=35)
# The fewest and the most weekdays between two payments of a fund that pays weekly, holidays allowed for.
_SHORT_WEEK, _LONG_WEEK = 4, 6
# So many payments in step may be a fund's series, and so many are one.
_MAYBE_SERIES, _SERIES = 3, 5
# Vendors round differently: 0.3375 and 0.338 are one dividend.
_ROUNDING = 0.005


class Repeat(NamedTuple):
    """An imported action, and in words the other one that it may be. It `is_plain` if both can hardly be real."""

    stated: SourcedFact
    other: str
    is_plain: bool

    def warn(self, review: Review) -> None:
        action = self.stated.fact
        review.warn(
            self.stated.sheet,
            f"the {action} ({action.terms or 'no terms'}, line {self.stated.line}) may repeat {self.other}. "
            "If its ex-date has moved, it would be applied twice: retract the wrong one",
        )


def on_nearby_days(review: Review, stated: Sequence[SourcedFact], trusts_cash: bool = True) -> dict[Key, Repeat]:
    """The actions that stand a few days from a like one. `review` holds their events already.

    Equal cash can be paid twice, so a repeat of it is plain only in a source whose cash is not trusted.
    """
    if not stated:
        return {}
    known = review.drafted
    days, imported = [each.fact.ex_date for each in stated], {each.fact.key: each for each in stated}
    ids, families = {each.fact.id for each in stated}, defaultdict(list)
    for action in known.facts(Actions, first=min(days) - _SERIES_SPAN, last=max(days) + _SERIES_SPAN, ids=ids):
        families[action.id, _family(action)].append(action)
    repeats: dict[Key, Repeat] = {}
    for family in families.values():
        for earlier, later in _neighbours(sorted(family, key=lambda each: each.ex_date)):
            # Of two in one import, the later is told.
            told, other = (later, earlier) if later.key in imported else (earlier, later)
            if told.key not in imported or (in_step := _payments_in_step(family, earlier, later)) >= _SERIES:
                continue
            beside, are_alike = imported.get(other.key), _are_alike(known, told, other)
            if told.ref == other.ref:
                is_suspect = are_alike or _may_be_amended(told, other)
                may_be_two = trusts_cash or in_step >= _MAYBE_SERIES or _may_be_two_payments(earlier, later)
                is_plain = are_alike and not (_family(told) == "cash" and may_be_two)
            else:
                # Refs tell one vendor's actions apart, but each vendor has its own.
                is_suspect, is_plain = are_alike and not beside, False
            if is_plain or (is_suspect and told.key not in repeats):
                place = f"line {beside.line} of {beside.sheet.name}" if beside else "on record"
                repeats[told.key] = Repeat(imported[told.key], f"the {other}, {place}", is_plain)
    return repeats


def warn_of_same_day(review: Review, taken: Sequence[SourcedFact], stated: Sequence[SourcedFact]) -> None:
    """Warn of an action that may be on record already under another type, or without its ref."""
    if not taken:
        return
    days, ids = [each.fact.ex_date for each in taken], {each.fact.id for each in taken}
    standing, in_files = defaultdict(list), {each.fact.key for each in stated}
    for action in review.known.facts(Actions, first=min(days), last=max(days), ids=ids):
        standing[action.id, action.ex_date].append(action)

    def may_stand_for(old: Action, new: Action) -> bool:
        # A price file calls every payout a dividend.
        if old.type == "dividend" and new.type in PAYOUTS - {"dividend"} and (old.amount or 0) >= (new.amount or 0):
            return True
        return old.key not in in_files and not old.ref and _are_alike(review.known, old, new)

    doubled = defaultdict(list)
    for each in taken:
        for old in (old for old in standing[each.fact.id, each.fact.ex_date] if may_stand_for(old, each.fact)):
            doubled[old.type].append(each)
    for type_, group in doubled.items():
        review.warn(
            group[0].sheet,
            f"a {type_} is on record beside the {some(f'{each.fact} (line {each.line})' for each in group)}. "
            f"If it stands for the same event, that would count twice: retract or correct the {type_}",
        )


def _neighbours(by_date: Sequence[Action]) -> Iterator[tuple[Action, Action]]:
    for nth, earlier in enumerate(by_date):
        for later in by_date[nth + 1 :]:
            if later.ex_date - earlier.ex_date > _NEAR:
                break
            if later.ex_date != earlier.ex_date:
                yield earlier, later


def _family(action: Action) -> str:
    """The types that vendors use for one another. A stock dividend of 1:10 is a split of 11:10."""
    if action.type in UNIT_CHANGES:
        return "split"
    if action.type in EXITS:
        return "acquisition" if action.type in ACQUISITIONS else action.type
    return "cash" if action.amount else f"stock of {action.other_id}" if action.other_id else action.type


def _are_alike(known: Facts, one: Action, other: Action) -> bool:
    def sizes(action: Action) -> list[float]:
        if action.type in UNIT_CHANGES:
            return [math.log(action.share_factor)]
        # A child's price is only an estimate, which each vendor makes for itself.
        return [float(action.amount or action.ratio or 0), 0 if action.other_id else float(action.price or 0)]

    if _family(one) != _family(other):
        return False
    quoted = known.securities.on(one.id, one.ex_date).currency
    if _family(one) == "cash" and (one.currency or quoted) != (other.currency or quoted):
        return False
    return all(math.isclose(*both, rel_tol=_ROUNDING) for both in zip(sizes(one), sizes(other), strict=True))


def _may_be_amended(one: Action, other: Action) -> bool:
    """Whether one action may be the other with new terms. A payment of over twice the other is rather an extra one."""
    small, large = sorted([one.amount or 0, other.amount or 0])
    return one.type == other.type and (_family(one) != "cash" or one.currency != other.currency or large <= 2 * small)


def _may_be_two_payments(earlier: Action, later: Action) -> bool:
    """Whether two equal payments could be a regular and an extra one, or the first two of a weekly series."""
    return earlier.type != later.type or _weekdays(earlier, later) >= _SHORT_WEEK


def _payments_in_step(family: Sequence[Action], earlier: Action, later: Action) -> int:
    """How many payments stand around these two, if they come daily or weekly and the two keep that step."""
    if _family(later) != "cash":
        return 0
    days = sorted({each.ex_date for each in family if abs(each.ex_date - later.ex_date) <= _SERIES_SPAN})
    usual = median_high(np.busday_count(days[:-1], days[1:]).tolist())
    return len(days) if usual <= _LONG_WEEK and 2 * max(1, _weekdays(earlier, later)) > usual else 0


def _weekdays(earlier: Action, later: Action) -> int:
    return int(np.busday_count(earlier.ex_date, later.ex_date))
