"""Closes that repeat, closes that are missing, and closes that a second source does not bear out."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import numpy as np

from ledger.events.second_source import SecondPrices
from projections.market import Market
from projections.market.quotes import Flags
from projections.readiness.checks.window import Finding, Window, runs, shown
from projections.rounding import QUOTED, rounded


def stale(window: Window) -> Iterator[Finding]:
    market, settings, bottom = window.market, window.settings, window.bottom
    columns, starts, ends = runs(_unchanged(market)[:bottom])
    # A vendor that repeats yesterday's close makes up for it the day after.
    next_move = np.where(ends < bottom, window.surprise[np.minimum(ends, bottom - 1), columns] - 1, 0)
    catches_up = np.abs(next_move) * 100 >= float(settings.catch_up_percent)
    # A run that fills the rows at hand may have begun before them.
    may_be_long = (ends - starts >= settings.stale_days) | ((starts <= 1) & (window.top < settings.stale_days))
    doubtful = (catches_up | may_be_long) & (ends + catches_up > window.top) & window.used[ends - 1, columns]
    earlier = _repeats_before(window, columns[doubtful & (starts <= 1)].tolist())
    for nth in np.flatnonzero(doubtful).tolist():
        column, start, end = columns.item(nth), starts.item(nth), ends.item(nth)
        repeats = start + np.flatnonzero(market.fresh[start:end, column])
        if not len(repeats) or market.set_price(repeats.item(-1), market.ids[column]):
            continue
        count = len(repeats) + (earlier[column] if start <= 1 else 0)
        close = shown(market.prices.item(start, column))
        if count >= settings.stale_days and repeats[-1] >= window.top:
            due = repeats.item(max(0, settings.stale_days - 1 - (count - len(repeats))))
            at_least = "at least " if start <= 1 else ""
            detail = f"closed at {close} again on {at_least}{count} day(s) running, through {market.days[repeats[-1]]}"
            yield window.finding("stale", due, column, detail, _unseen(window, end - 1, column, end), repeats.item(-1))
        elif count < settings.stale_days and catches_up[nth] and repeats[-1] == end - 1:
            detail = f"repeats the close before, {close}, and then moves {next_move[nth]:+.1%}: perhaps not updated"
            yield window.finding("stale", end - 1, column, detail, _unseen(window, end - 1, column, end), end)


def missing(window: Window) -> Iterator[Finding]:
    market, least = window.market, window.settings.missing_days
    absent = ~market.quoted[: window.bottom] & ~np.isnan(market.prices[: window.bottom])
    if not (absent & window.used[: window.bottom]).any():
        return
    expected = absent & ~_shut(window, absent)
    columns, starts, ends = runs(absent)
    counted = np.vstack([np.zeros((1, absent.shape[1]), np.int32), expected.cumsum(axis=0, dtype=np.int32)])
    counts = counted[ends, columns] - counted[starts, columns]
    for nth in np.flatnonzero((counts >= least) & (ends > window.top)).tolist():
        column, start = columns.item(nth), starts.item(nth)
        rows = (start + np.flatnonzero(expected[start : ends[nth], column]))[least - 1 :]
        felt = rows[window.used[rows, column]]
        if len(felt) and felt[-1] >= window.top:
            more = f" on {counts[nth]} days, through {market.days[rows[-1]]}" if counts[nth] > 1 else ""
            detail = f"has no close{more}, so {shown(market.prices.item(rows[0], column))} is carried"
            effect = _unseen(window, felt.item(-1), column, ends.item(nth))
            yield window.finding("missing", rows.item(0), column, detail, effect, felt.item(-1))


def disagreements(window: Window) -> Iterator[Finding]:
    market = window.market
    grid = market.known.grid(SecondPrices, market.ids, market.days[window.top], market.days[window.bottom - 1])
    if not len(grid.days):
        return
    row_of = {day: row for row, day in enumerate(market.days)}
    rows = np.array([row_of.get(day, -1) for day in grid.days.tolist()])
    second = np.full(market.prices.shape, np.nan)
    second[rows[rows >= 0]] = rounded(grid.values[rows >= 0], market.rulebook.rounding.price, QUOTED)
    with np.errstate(divide="ignore", invalid="ignore"):
        gaps = (market.prices / second - 1) * 10_000
    for row, column in window.cells(np.abs(gaps) > float(window.settings.second_source_bp) + 1e-9):
        how = "closed at" if market.quoted[row, column] else "is carried at"
        ours, theirs, gap = market.prices.item(row, column), second.item(row, column), gaps.item(row, column)
        detail = f"{how} {shown(ours)}, {gap:+,.0f} bp from the second source's {shown(theirs)}"
        yield window.finding("second-source", row, column, detail, window.effect(row, column, ours, theirs))


def _unseen(window: Window, row: int, column: int, end: int) -> float:
    """The effect of a price that stands still: of the move on the row `end`, and of `catch_up_percent` at least."""
    price, least = window.market.prices.item(row, column), float(window.settings.catch_up_percent) / 100
    move = window.surprise.item(end, column) if end < window.bottom else 1.0
    return max(window.effect(row, column, price, price * each) for each in (move, max(1 - least, 0)))


def _unchanged(market: Market) -> Flags:
    """Where a price is that of the row before. So a day without a close does not end a run of repeats."""
    unchanged = np.zeros(market.prices.shape, bool)
    np.equal(market.prices[1:], market.prices[:-1], out=unchanged[1:])
    return unchanged


def _repeats_before(window: Window, columns: list[int]) -> dict[int, int]:
    """By column: how often a close was repeated up to the market's first row."""
    if not (ids := [window.market.ids[column] for column in columns]):
        return {}
    longer = window.reaching_back(ids, window.settings.stale_days)
    through = longer.row_through(window.market.days[0]) + 1
    unchanged = np.logical_and.accumulate(_unchanged(longer)[:through][::-1], axis=0)
    counts = np.count_nonzero(unchanged & longer.fresh[:through][::-1], axis=0)
    return {column: counts.item(longer.column[id_]) for column, id_ in zip(columns, ids, strict=True)}


def _shut(window: Window, absent: Flags) -> Flags:
    """Where a security's exchange is known to have been closed."""
    market, shut = window.market, np.zeros(absent.shape, bool)
    days = market.days[: len(absent)]
    closed = cache(lambda code: [window.exchanges.is_shut(code, day) for day in days])
    for column in np.flatnonzero(absent.any(axis=0)).tolist():
        for nth, version in enumerate(market.known.securities.versions(market.ids[column])):
            since = market.row(version.day) if nth else 0
            shut[since:, column] = closed(version.exchange)[since:]
    return shut
