"""Indices side by side, over the days that they have in common."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import pairwise
from math import sqrt
from typing import NamedTuple

import numpy as np

from ledger.errors import BadInput
from ledger.events.indices import Line
from ledger.rulebook import Rulebook
from projections.analytics.days import Pieces
from projections.analytics.performance import DAYS_A_YEAR, FEWEST_RETURNS, SESSIONS_A_YEAR, Series
from projections.analytics.trading import TradingByDay, trading
from projections.facts.known import Facts
from projections.market.histories import adjusted, security_market


class Track(NamedTuple):
    """One variant's levels, and what it held and traded. A benchmark has levels alone."""

    name: str
    variant: str
    series: Series
    trading: TradingByDay | None = None

    @classmethod
    def of(cls, name: str, variant: str, lines: Iterable[Line], pieces: Pieces) -> Track:
        levels = dict(sorted((each.day, float(each.level)) for each in lines if each.variant == variant and each.level))
        return cls(name, variant, Series([*levels], [*levels.values()]), trading(pieces, variant))


class Compared(NamedTuple):
    """All but the counts of members are in percent, and from `annual_return` to `turnover` a year, but `drawdown`."""

    index: str  # type: ignore[assignment]
    variant: str
    from_: datetime.date
    to: datetime.date
    return_: Decimal | None
    annual_return: Decimal | None
    volatility: Decimal | None
    drawdown: Decimal | None
    tracking_error: Decimal | None
    turnover: Decimal | None
    members: Decimal | None
    effective_members: Decimal | None
    largest_weight: Decimal | None


def in_common(tracks: Sequence[Track]) -> list[Track]:
    """Each from its last close on or before the latest first day, to the earliest last day."""
    first, last = max(each.series.days[0] for each in tracks), min(each.series.days[-1] for each in tracks)
    if first > last:
        spans = "; ".join(f"{each.name} from {each.series.days[0]} to {each.series.days[-1]}" for each in tracks)
        raise BadInput(f"They have no day in common: {spans}.")
    return [each._replace(series=each.series.between(first, last)) for each in tracks]


def compared(track: Track, benchmark: Track) -> Compared:
    figures, (first, last) = track.series.figures(""), (track.series.days[0], track.series.days[-1])
    traded, years = track.trading and track.trading.over(first, last), (last - first).days / DAYS_A_YEAR
    gap = None if track[:2] == benchmark[:2] else tracking_error(track.series, benchmark.series)
    risks = map(percent, (figures.change, figures.annualised, figures.volatility, figures.drawdown, gap))
    if not traded:
        return Compared._make((track.name, track.variant, first, last, *risks, None, None, None, None))
    counts = (Decimal(f"{each:.1f}") for each in (traded.members, traded.effective_members))
    held = percent(traded.turnover / years), *counts, percent(traded.largest_weight)
    return Compared._make((track.name, track.variant, first, last, *risks, *held))


def tracking_error(series: Series, benchmark: Series) -> float | None:
    """The annualised standard deviation of the gaps between their returns, from each day that both have to the next."""
    theirs = dict(zip(benchmark.days, benchmark.levels, strict=True))
    both = [(level, theirs[day]) for day, level in zip(series.days, series.levels, strict=True) if day in theirs]
    gaps = [after[0] / before[0] - after[1] / before[1] for before, after in pairwise(both)]
    return float(np.std(gaps, ddof=1)) * sqrt(SESSIONS_A_YEAR) if len(gaps) >= FEWEST_RETURNS else None


def benchmark_track(known: Facts, id_: str, rulebook: Rulebook, variant: str, days: Sequence[datetime.date]) -> Track:
    """An index or a security of the ledger, in the rulebook's currency. A security has dividends if the variant has."""
    if id_ not in known.securities:
        raise BadInput(f"The benchmark {id_} is no index or security of this ledger. Import its levels as prices.")
    has_dividends = rulebook.dividends(rulebook.base_of(variant)) != "price"
    market = security_market(known, id_, rulebook.currency, days, rulebook.fx_fixing)
    rows = [row for row in map(market.row, days) if market.quoted[row, market.column[id_]]]
    if not rows:
        raise BadInput(f"The benchmark {id_} has no close from {days[0]} to {days[-1]}.")
    market.require(rows[0], id_)
    closes = adjusted(market, "total-return" if has_dividends else "price-return").closes([id_], rows)[:, 0]
    levels = closes * market.conversions[market.currency(-1, id_)].rates[rows]
    return Track(id_, "benchmark", Series([market.days[row] for row in rows], levels.tolist()))


def percent(part: float | None) -> Decimal | None:
    return None if part is None else Decimal(f"{100 * part:z.2f}")
