"""Regular dividends so large that they are likely spin-offs or special dividends. A price index would lose them."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta
from functools import cache

import numpy as np

from indexdesk.importing.facts.batches import SourcedFact
from indexdesk.importing.facts.quotes import Quotes
from indexdesk.importing.formats.sheets import Sheet
from indexdesk.importing.review import Review
from ledger.events.actions import Action, Actions
from ledger.events.blocks import Floats, Prices
from ledger.values import whole_currency
from projections.facts.known import Facts
from projections.market.rates import conversions

# As parts of the last close: what is large for any security, and for one whose last dividends were far smaller.
_LARGE, _LARGE_IF_UNUSUAL, _FAR_SMALLER = 0.10, 0.05, 4
_LAST_YEAR = timedelta(days=400)
# A dividend is often imported on its announcement, weeks after the last close on record.
_LAST_CLOSE = timedelta(days=60)


def warn_of_imported(review: Review, taken: Sequence[SourcedFact]) -> None:
    if dividends := [(each.fact, each.sheet) for each in taken if each.fact.type == "dividend"]:
        _warn(review, review.drafted, dividends)


def warn_beside_closes(review: Review, closes: Sequence[Quotes]) -> None:
    """The dividends of the days that these closes cover, whether they came with them or were on record before."""
    if not closes:
        return
    known, sheets = review.drafted, {id_: c.sheet for c in closes for id_ in c.ids}
    first, last = min(each.days.min() for each in closes).item(), max(each.days.max() for each in closes).item()
    actions = known.facts(Actions, first=first, last=last, ids=sheets.keys())
    if dividends := [(each, sheets[each.id]) for each in actions if each.type == "dividend"]:
        _warn(review, known, dividends)


def _warn(review: Review, known: Facts, dividends: Sequence[tuple[Action, Sheet]]) -> None:
    sheets = {dividend.key: sheet for dividend, sheet in dividends}
    for dividend, part in _large(known, [dividend for dividend, _ in dividends]):
        review.warn(
            sheets[dividend.key],
            f"the {dividend} ({dividend.terms}) is {part:.0%} of the last close, and a price index takes it as a loss. "
            "If it is a spin-off or a special dividend, retract it and import it as that",
        )


def _large(known: Facts, dividends: Sequence[Action]) -> Iterator[tuple[Action, float]]:
    """The large ones, each with the part of the last close that it is."""
    days, ids = [each.ex_date for each in dividends], sorted({each.id for each in dividends})
    grid = known.grid(Prices, ids, min(days) - _LAST_CLOSE, max(days))
    closes, actions = dict(zip(ids, grid.values.T, strict=True)), defaultdict(list)
    for action in known.facts(Actions, first=min(days) - _LAST_YEAR, last=max(days), ids=set(ids)):
        actions[action.id].append(action)
    ex_dates = np.array(days, "M8[D]")
    tops, bottoms = (grid.days.searchsorted(each).tolist() for each in (ex_dates - _LAST_CLOSE.days, ex_dates))
    for dividend, amount, top, bottom in zip(dividends, _as_quoted(known, dividends), tops, bottoms, strict=True):
        before, own = closes[dividend.id][top:bottom], actions[dividend.id]
        if len(before := before[before > 0]):
            same_day = (each.share_factor for each in own if each.ex_date == dividend.ex_date)
            part = amount * (math.prod(same_day) if dividend.per == "new" else 1) / before.item(-1)
            if part >= _LARGE or (part >= _LARGE_IF_UNUSUAL and _is_unusual(dividend, own)):
                yield dividend, part


def _as_quoted(known: Facts, dividends: Sequence[Action]) -> Iterator[float]:
    """Each amount in the currency of its security's closes. NaN where the exchange rate is not on record."""
    days = np.unique(np.array([each.ex_date for each in dividends], "M8[D]"))

    @cache
    def rates(paid: str, quoted: str) -> Floats:
        found = conversions(known, [paid, quoted], whole_currency(quoted), days, None, None)
        return found[paid].rates / found[quoted].rates

    for each in dividends:
        quoted, amount = known.securities.on(each.id, each.ex_date).currency, float(each.amount or 0)
        if each.currency not in (None, quoted):
            amount *= rates(each.currency, quoted).item(days.searchsorted(np.datetime64(each.ex_date)))
        yield amount


def _is_unusual(dividend: Action, actions: Sequence[Action]) -> bool:
    since = dividend.ex_date - _LAST_YEAR
    earlier = [
        each.amount or 0 for each in actions if each.type == "dividend" and since <= each.ex_date < dividend.ex_date
    ]
    return bool(earlier) and (dividend.amount or 0) > _FAR_SMALLER * max(earlier)
