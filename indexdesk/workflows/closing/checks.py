"""Looking over the prices of the days that are about to be published."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from datetime import date
from math import isinf

import numpy as np

from projections.facts.calendars import DAY
from projections.facts.index import Index
from projections.levels.replay import Replay
from projections.levels.variant import Stop
from projections.readiness.checks.findings import CHECKS, Judged, gravest_first
from projections.readiness.checks.window import Finding

_MOST_WARNED = 3
_MOST_HELD = 10
# With fewer members, nearly all closes may repeat by chance.
_MANY = 20


def review(
    index: Index, replay: Replay, judged: list[Judged], first: date, last: date
) -> tuple[Stop | None, list[str]]:
    """The first day that must be held back, if any, and the warnings about the days before it."""
    holding = [each.finding for each in judged if each.status == "holds"]
    stop = _stop(index, holding, first) if holding else None
    last = stop.day - DAY if stop else last
    warning = [each.finding for each in judged if each.status == "warns" and each.finding.day <= last]
    small = [each.finding for each in judged if each.status == "below floor" and each.finding.day <= last]
    told = [*_carried(replay, first, last), *_stale(replay, first, last), *_repeated(replay, first, last)]
    told += _summary(index, warning, last)
    if small:
        command = f"indexdesk checks {index.id} --all --from {small[0].day} --to {last}"
        told.append(f"{len(small):,} finding(s) below `checks.min_bp` were left out: see `{command}`.")
    return stop, told


def _stop(index: Index, holding: list[Finding], first: date) -> Stop:
    """The stop for the earliest findings that hold. One about a day that is already published holds the next."""
    day = holding[0].day
    of_day = gravest_first(each for each in holding if each.day == day)
    told = "".join(f"\n  {each.id} {each.detail}. {_effect(each)}" for each in of_day[:_MOST_HELD])
    told += f"\n  and {len(of_day) - _MOST_HELD} more" if len(of_day) > _MOST_HELD else ""
    held = max(day, min(index.days(first, holding[0].until), default=first))
    return Stop(
        held,
        f"The checks hold the close{f' for the prices of {day}' if day < held else ''}:{told}\n"
        "Correct what is wrong with `indexdesk import`, or let it stand with "
        f"`indexdesk accept {index.id} {day} --reason TEXT`.",
    )


def _summary(index: Index, found: list[Finding], last: date) -> Iterator[str]:
    """The gravest few of each check, all ranked by their effect."""
    ranked = gravest_first(found)
    by_check = {check: [each for each in ranked if each.check == check] for check in CHECKS}
    for each in gravest_first(each for some in by_check.values() for each in some[:_MOST_WARNED]):
        yield f"{each.id} on {each.day} {each.detail}. {_effect(each)}"
    for check, of_check in by_check.items():
        if more := of_check[_MOST_WARNED:]:
            span = f"--from {min(each.day for each in of_check)} --to {last}"
            yield f"The {check} check has {len(more):,} more finding(s): see `indexdesk checks {index.id} {span}`."


def _effect(finding: Finding) -> str:
    return "Effect: unknown." if isinf(finding.effect) else f"Effect: {finding.effect:,.2f} bp."


def _repeated(replay: Replay, first: date, last: date) -> Iterator[str]:
    """A warning if nearly all closes repeat, as when yesterday's file comes under today's date."""
    days = []
    for period in (each for each in replay.periods if "stale" not in each.rulebook.checks.off):
        market = period.market
        for rows, basket in period.first_variant.spans:
            top, bottom = max(rows.start, market.row(first), 1), min(rows.stop, market.row_through(last) + 1)
            if top < bottom and len(basket.ids) >= _MANY:
                same = (market.prices[top:bottom] == market.prices[top - 1 : bottom - 1]) & market.fresh[top:bottom]
                parts = same.take(market.columns(basket.ids), axis=1).mean(axis=1)
                days += [market.days[top + nth] for nth in np.flatnonzero(parts >= 0.9)]
    if days:
        yield f"Nearly all members repeated their last closes on {_some(days)}: the prices may be an earlier day's."


def _some(days: list[date]) -> str:
    return ", ".join(map(str, days[:5])) + (f" and {len(days) - 5} more days" if len(days) > 5 else "")


def _carried(replay: Replay, first: date, last: date) -> Iterator[str]:
    bare, rates = [], Counter[str]()
    for period in replay.periods:
        market, variant_levels = period.market, period.first_variant
        for rows, basket in variant_levels.spans:
            rows = slice(max(rows.start, market.row(first)), min(rows.stop, market.row_through(last) + 1))
            if rows.start >= rows.stop:
                continue
            carried = (~market.quoted[rows].take(market.columns(basket.ids), axis=1)).sum(axis=1)
            bare += [day for day, count in zip(market.days[rows], carried, strict=True) if 2 * count > len(basket.ids)]
            for currency in market.currencies_of(rows.start, basket.ids):
                rates[currency] += market.conversions[currency].days_carried(rows)
    if bare:
        yield f"Most members had no close on {_some(bare)}, so their last prices were carried."
    yield from (
        f"The rate of {currency} was carried on {days} day(s)." for currency, days in sorted(rates.items()) if days
    )


def _stale(replay: Replay, first: date, last: date) -> Iterator[str]:
    days = (
        each for period in replay.periods for overlay in period.overlays.values() for each in overlay.terms.values()
    )
    stale = list(dict.fromkeys(each.stale for each in days if first <= each.day <= last and each.stale))
    if stale:
        yield stale[-1] + (f", and an older fixing for {len(stale) - 1} more." if stale[1:] else ".")
