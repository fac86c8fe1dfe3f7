"""Prices and exchange rates that the rulebook's rounding distorts."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ledger.events.blocks import Floats, Prices
from projections.market.quotes import Flags, day_numbers, on_rows
from projections.market.rates import conversions
from projections.readiness.checks.window import Finding, Window, shown


def distortions(window: Window) -> Iterator[Finding]:
    rounding = window.market.rulebook.rounding
    if rounding.price is not None:
        yield from _of_prices(window, rounding.price)
    if rounding.fx is not None:
        yield from _of_rates(window, rounding.fx)


def _of_prices(window: Window, places: int) -> Iterator[Finding]:
    market, rows, limit = window.market, slice(window.top, window.bottom), float(window.settings.rounding_bp)
    columns = np.flatnonzero((_is_short(market.prices[rows], places, limit) & window.used[rows]).any(axis=0))
    if not len(columns):
        return
    days = market.days[max(window.top - 1, 0) : window.bottom]
    grid = market.known.grid(Prices, [market.ids[column] for column in columns], days[0], days[-1])
    recorded = np.full(market.prices.shape, np.nan)
    recorded[window.bottom - len(days) : window.bottom, columns] = on_rows(grid, day_numbers(days)).closes
    gaps = _gaps(market.prices, recorded)
    for row, column in window.cells(market.quoted & (np.abs(gaps) > limit + 1e-9)):
        exact, used = recorded.item(row, column), market.prices.item(row, column)
        detail = _detail(exact, used, "price", places)
        yield window.finding("rounding", row, column, f"closed at {detail}", window.effect(row, column, exact, used))


def _of_rates(window: Window, places: int) -> Iterator[Finding]:
    market, rows, limit = window.market, slice(window.top, window.bottom), float(window.settings.rounding_bp)
    into, days = market.rulebook.currency, market.days[rows]
    short = [code for code, each in market.conversions.items() if _is_short(each.rates[rows], places, limit).any()]
    for currency, exact in conversions(
        market.known, short, into, day_numbers(days), None, market.rulebook.fx_fixing
    ).items():
        rates = market.conversions[currency].rates[rows]
        gaps = _gaps(rates, exact.rates)
        for nth in np.flatnonzero(np.abs(gaps) > limit + 1e-9).tolist():
            if window.uses_currency(window.top + nth, currency):
                rate, pair = rates.item(nth), f"{currency}/{into}"
                detail = f"stood at {_detail(exact.rates.item(nth), rate, 'fx', places)}"
                effect = window.effect_of_rate(window.top + nth, currency, rate, exact.rates.item(nth))
                yield Finding(days[nth], pair, "rounding", rate, detail, days[nth], effect)


def _is_short(values: Floats, places: int, limit: float) -> Flags:
    """Whether half a last place can be more than `limit` basis points. Other values need not be read again."""
    short: Flags = values < (5_000 / limit + 0.5) / 10**places
    return short


def _gaps(used: Floats, exact: Floats) -> Floats:
    """In basis points."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return (used / exact - 1) * 10_000


def _detail(exact: float, used: float, key: str, places: int) -> str:
    return (
        f"{shown(exact)}, which `rounding.{key} = {places}` makes {shown(used)}, {used / exact - 1:+.2%} off: "
        "the rulebook may need more places"
    )
