"""Scores from closes and volumes."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from ledger.events.blocks import Floats
from ledger.rulebook import scores as blocks
from projections.selection.candidates import Candidates, Lack, Scores
from projections.selection.market_as_of import months_before
from projections.selection.scores.companies import Lacking, counted


def price(candidates: Candidates, ids: Sequence[str]) -> Scores:
    day = candidates.as_of.day
    return _since(day, ids, candidates.as_of.values(ids, [day])[0])


def total_return(candidates: Candidates, block: blocks.Return, ids: Sequence[str]) -> Scores:
    days = candidates.as_of.trading_days(block.days)
    then, now = candidates.as_of.closes(ids, [days[0], days[-1]], block.adjusted)
    return _since(days[0], ids, now / then - 1)


def proximity(candidates: Candidates, block: blocks.Proximity, ids: Sequence[str]) -> Scores:
    days = candidates.as_of.trading_days(block.days)
    closes = candidates.as_of.closes(ids, days, block.adjusted)
    return _since(days[0], ids, closes[-1] / closes[:-1].max(axis=0))


def momentum(candidates: Candidates, block: blocks.Momentum, ids: Sequence[str]) -> Scores:
    days = [months_before(candidates.as_of.day, months) for months in (block.months, block.skip_months)]
    then, lately = candidates.as_of.closes(ids, days, block.adjusted)
    return _since(days[0], ids, lately / then - 1)


def volatility(candidates: Candidates, block: blocks.Volatility, ids: Sequence[str]) -> Scores:
    days = candidates.as_of.trading_days(block.days)
    closes = candidates.as_of.closes(ids, days, block.adjusted)
    return _since(days[0], ids, (closes[1:] / closes[:-1] - 1).std(axis=0, ddof=1))


def traded_value(candidates: Candidates, block: blocks.TradedValue, ids: Sequence[str]) -> Scores:
    as_of = candidates.as_of
    days = as_of.since(_first(candidates, block)) or as_of.trading_days(1)[:1]
    values, volumes = as_of.values(ids, days), as_of.cells(as_of.volumes, ids, days)
    quoted = as_of.cells(as_of.market.quoted, ids, days).astype(bool)
    traded = np.nansum(values * volumes * quoted, axis=0)
    counts = np.maximum(quoted.sum(axis=0), 1) if block.over == "closes" else len(days)
    scores = dict(_since(days[0], ids, np.where(np.isnan(values[0]), np.nan, traded / counts)))
    for column in np.flatnonzero((quoted & np.isnan(volumes)).any(axis=0) & ~np.isnan(values[0])).tolist():
        scores[ids[column]] = _lack_of_volumes(days[0])
    return scores


def lowest_close(candidates: Candidates, block: blocks.LowestClose, ids: Sequence[str]) -> Scores:
    days = [*candidates.as_of.since(_first(candidates, block)), candidates.as_of.day]
    return _since(days[0], ids, candidates.as_of.values(ids, days).min(axis=0))


def return_count(candidates: Candidates, block: blocks.ReturnCount, ids: Sequence[str]) -> Scores:
    as_of = candidates.as_of
    days = [*as_of.since(_first(candidates, block) + timedelta(1)), as_of.day]
    earlier = ~np.isnan(as_of.closes(ids, [day - timedelta(1) for day in days]))
    counts = (as_of.cells(as_of.market.quoted, ids, days).astype(bool) & earlier).sum(axis=0)
    return dict(zip(ids, map(float, counts), strict=True))


def average(candidates: Candidates, block: blocks.Average, ids: Sequence[str]) -> Scores:
    as_of, lacks = candidates.as_of, dict[str, Lack]()
    days = [*as_of.since(_first(candidates, block) + timedelta(1)), as_of.day]
    series = as_of.values(ids, days)
    old_enough = [(column, id_) for column, id_ in enumerate(ids) if not np.isnan(series[0, column])]
    if block.series == "price":
        old = [id_ for _, id_ in old_enough]
        if old:
            series[:, [column for column, _ in old_enough]] = as_of.converted(old, days, "capital")
    elif block.series == "traded_value":
        series *= np.where(as_of.cells(as_of.market.quoted, ids, days), as_of.cells(as_of.volumes, ids, days), 0)
        lack = _lack_of_volumes(days[0])
        lacks = {id_: lack for column, id_ in old_enough if np.isnan(series[:, column]).any()}
    else:
        floating = block.series == "free_float_cap"
        for column, id_ in old_enough:
            try:
                counts = [counted(as_of, id_, day, floating=floating) for day in days]
                series[:, column] *= [each.floating if floating else each.shares for each in counts]
            except Lacking as error:
                lacks[id_] = error.lack
    found = series.mean(axis=0) if block.statistic == "mean" else np.median(series, axis=0)
    return {**_since(days[0], ids, found), **lacks}


def _lack_of_volumes(first: date) -> Lack:
    return Lack(f"a volume for each close since {first} (`indexdesk import prices`)")


def _first(candidates: Candidates, block: blocks.Window) -> date:
    return months_before(candidates.as_of.day, block.months) - timedelta(block.calendar_days)


def _since(first: date, ids: Sequence[str], values: Floats) -> Scores:
    young = Lack(f"a history that reaches back to {first}", young=True)
    scores: dict[str, float | Lack] = dict(zip(ids, values.tolist(), strict=True))
    return scores | {ids[nth]: young for nth in np.flatnonzero(np.isnan(values)).tolist()}
