"""Scores from closes and volumes."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from ledger.events.blocks import Floats
from ledger.rulebook import scores as blocks
from projections.selection.candidates import Lack, Scores, Slate
from projections.selection.market_as_of import months_before


def price(slate: Slate, ids: Sequence[str]) -> Scores:
    day = slate.outlook.day
    return _since(day, ids, slate.outlook.values(ids, [day])[0])


def total_return(slate: Slate, block: blocks.Return, ids: Sequence[str]) -> Scores:
    days = slate.outlook.trading_days(block.days)
    then, now = slate.outlook.closes(ids, [days[0], days[-1]], block.adjusted)
    return _since(days[0], ids, now / then - 1)


def proximity(slate: Slate, block: blocks.Proximity, ids: Sequence[str]) -> Scores:
    days = slate.outlook.trading_days(block.days)
    closes = slate.outlook.closes(ids, days, block.adjusted)
    return _since(days[0], ids, closes[-1] / closes[:-1].max(axis=0))


def momentum(slate: Slate, block: blocks.Momentum, ids: Sequence[str]) -> Scores:
    days = [months_before(slate.outlook.day, months) for months in (block.months, block.skip_months)]
    then, lately = slate.outlook.closes(ids, days, block.adjusted)
    return _since(days[0], ids, lately / then - 1)


def volatility(slate: Slate, block: blocks.Volatility, ids: Sequence[str]) -> Scores:
    days = slate.outlook.trading_days(block.days)
    closes = slate.outlook.closes(ids, days, block.adjusted)
    return _since(days[0], ids, (closes[1:] / closes[:-1] - 1).std(axis=0, ddof=1))


def traded_value(slate: Slate, block: blocks.TradedValue, ids: Sequence[str]) -> Scores:
    outlook = slate.outlook
    days = outlook.since(_first(slate, block)) or outlook.trading_days(1)[:1]
    values, volumes = outlook.values(ids, days), outlook.cells(outlook.volumes, ids, days)
    quoted = outlook.cells(outlook.market.quoted, ids, days).astype(bool)
    traded = np.nansum(values * volumes * quoted, axis=0)
    counts = np.maximum(quoted.sum(axis=0), 1) if block.over == "closes" else len(days)
    scores = dict(_since(days[0], ids, np.where(np.isnan(values[0]), np.nan, traded / counts)))
    for column in np.flatnonzero((quoted & np.isnan(volumes)).any(axis=0) & ~np.isnan(values[0])).tolist():
        scores[ids[column]] = Lack(f"a volume for each close since {days[0]} (`indexdesk import prices`)")
    return scores


def lowest_close(slate: Slate, block: blocks.LowestClose, ids: Sequence[str]) -> Scores:
    days = [*slate.outlook.since(_first(slate, block)), slate.outlook.day]
    return _since(days[0], ids, slate.outlook.values(ids, days).min(axis=0))


def return_count(slate: Slate, block: blocks.ReturnCount, ids: Sequence[str]) -> Scores:
    outlook = slate.outlook
    days = [*outlook.since(_first(slate, block) + timedelta(1)), outlook.day]
    earlier = ~np.isnan(outlook.closes(ids, [day - timedelta(1) for day in days]))
    counts = (outlook.cells(outlook.market.quoted, ids, days).astype(bool) & earlier).sum(axis=0)
    return dict(zip(ids, map(float, counts), strict=True))


def _first(slate: Slate, block: blocks.Window) -> date:
    return months_before(slate.outlook.day, block.months) - timedelta(block.calendar_days)


def _since(first: date, ids: Sequence[str], values: Floats) -> Scores:
    young = Lack(f"a history that reaches back to {first}", young=True)
    return {id_: young if value != value else value for id_, value in zip(ids, values.tolist(), strict=True)}
