"""Looking over the prices of the days that are about to be published."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from datetime import date

from projections.facts.calendars import DAY, Exchanges
from projections.facts.index import Index
from projections.levels.replay import Replay
from projections.levels.variant import Stop
from projections.readiness.checks.findings import CHECKS, findings
from projections.readiness.checks.window import Finding

_MOST_WARNED = 3
_MOST_HELD = 10


def review(
    index: Index, replay: Replay, exchanges: Exchanges, first: date, last: date
) -> tuple[Stop | None, list[str]]:
    """The first day that must be held back, if any, and the warnings about the days before it."""
    judged = findings(index, replay, exchanges, first, last)
    holding = [each.finding for each in judged if each.status == "holds"]
    stop = _stop(index, holding, first) if holding else None
    last = stop.day - DAY if stop else last
    warning = [each.finding for each in judged if each.status == "warns" and each.finding.day <= last]
    return stop, [*_carried(replay, first, last), *_stale(replay, first, last), *_summary(index, warning, last)]


def _stop(index: Index, holding: list[Finding], first: date) -> Stop:
    """A finding about a day that is already published holds the next one."""
    day = holding[0].day
    of_day = [each for each in holding if each.day == day]
    told = "".join(f"\n  {each.id} {each.detail}" for each in of_day[:_MOST_HELD])
    told += f"\n  and {len(of_day) - _MOST_HELD} more" if len(of_day) > _MOST_HELD else ""
    held = max(day, min(index.days(first, holding[0].until), default=first))
    return Stop(
        held,
        f"The checks hold the close{f' for the prices of {day}' if day < held else ''}:{told}\n"
        "Correct what is wrong with `indexdesk import`, or let it stand with "
        f"`indexdesk accept {index.id} {day} --reason TEXT`.",
    )


def _summary(index: Index, found: list[Finding], last: date) -> Iterator[str]:
    """The gravest few of each check."""
    for check in CHECKS:
        of_check = sorted((each for each in found if each.check == check), key=lambda each: -each.size)
        yield from (f"{each.id} on {each.day} {each.detail}." for each in of_check[:_MOST_WARNED])
        if more := of_check[_MOST_WARNED:]:
            span = f"--from {min(each.day for each in of_check)} --to {last}"
            yield f"The {check} check has {len(more):,} more finding(s): see `indexdesk checks {index.id} {span}`."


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
        days = ", ".join(map(str, bare[:5])) + (f" and {len(bare) - 5} more days" if len(bare) > 5 else "")
        yield f"Most members had no close on {days}, so their last prices were carried."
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
