"""Seeded, made-up markets of any size, and ledgers that hold them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

import exchange_calendars
import numpy as np
import pandas

from indexdesk import Desk

CURRENCIES = ("USD", "EUR", "GBP", "JPY")
SIZES = (30, 50, 100, 100, 200, 500)
Row = dict[str, Any]


@cache
def sessions(count: int) -> pandas.DatetimeIndex:
    """So many New York trading days, up to the start of 2025."""
    return exchange_calendars.get_calendar("XNYS", start="2004-01-01", end="2025-01-13").sessions[-count:]


@dataclass
class Market:
    days: pandas.DatetimeIndex
    ids: list[str]
    closes: np.ndarray
    random: np.random.Generator

    @classmethod
    def of(cls, securities: int, days: int) -> Market:
        random = np.random.default_rng(1)
        walks = np.cumsum(random.normal(0.0002, 0.012, (days, securities)), axis=0)
        closes = np.round(random.uniform(50, 200, securities) * np.exp(walks), 4)
        return cls(sessions(days), [f"S{nth:05}" for nth in range(securities)], closes, random)

    @property
    def rebalance_rows(self) -> np.ndarray:
        """The first day, and the first of every third month after it."""
        months = self.days.year * 12 + self.days.month
        return np.flatnonzero((np.diff(months, prepend=0) != 0) & ((months - months[0]) % 3 == 0))

    def weights(self, members: int) -> np.ndarray:
        """A row for each rebalance, in ten decimal places that sum to 1."""
        units = np.floor(self.random.dirichlet([5] * members, len(self.rebalance_rows)) * 1e10)
        units[:, 0] += 1e10 - units.sum(axis=1)
        return units / 1e10

    def day(self, row: int) -> date:
        return self.days[row].date()

    def prices(self, rows: slice = slice(None)) -> pandas.DataFrame:
        return pandas.DataFrame(self.closes[rows], self.days[rows].rename("date"), self.ids)

    def actions(self, dividends: int, others: int) -> Iterator[Row]:
        """Spread evenly over days and securities. The closes take no notice of them, which costs a replay nothing."""
        rows, columns = self.closes.shape
        cells = self.random.choice((rows - 1) * columns, dividends + others, replace=False)
        for nth, cell in enumerate(cells.tolist()):
            row, column = 1 + cell // columns, cell % columns
            close = self.closes[row - 1, column]
            kinds = [
                {"type": "split", "ratio": "2:1", "ref": str(nth)},
                {"type": "special_dividend", "amount": round(close / 20, 4)},
                {"type": "rights", "ratio": "1:5", "price": round(close * 0.8, 4)},
                {"type": "stock_dividend", "ratio": "1:20", "ref": str(nth)},
                {"type": "buyback", "ratio": "1:10", "price": round(close * 1.1, 4)},
            ]
            terms = kinds[nth % 5] if nth < others else {"type": "dividend", "amount": round(close / 200, 4)}
            yield {"ex_date": self.day(row), "id": self.ids[column], **terms}


def ledger(path: Path | str, market: Market, *, days: int | None = None, currencies: int = 1) -> Desk:
    """A ledger with the market's securities, and its prices of so many days."""
    desk = Desk(path, actor="benchmark").init()
    rows = [
        {"id": id_, "currency": CURRENCIES[nth % currencies], "country": "US"} for nth, id_ in enumerate(market.ids)
    ]
    desk.import_("securities", rows)
    desk.import_("prices", market.prices(slice(days)))
    desk.import_("taxes", [{"from": date(2000, 1, 1), "country": "US", "rate": 30}])
    for currency in CURRENCIES[1:currencies]:
        rates = np.round(np.exp(np.cumsum(market.random.normal(0, 0.004, len(market.days)))), 5)
        desk.import_("fx", pandas.DataFrame({"date": market.days, "base": currency, "quote": "USD", "rate": rates}))
    return desk


def define(
    desk: Desk, market: Market, id_: str, members: Sequence[str], weights: np.ndarray, **rules: Any
) -> pandas.DataFrame:
    """Defines an index, and returns its weights to be imported."""
    basics = {"id": id_, "name": id_, "currency": "USD", "calendar": "XNYS", "start": market.day(0), "base_level": 1000}
    desk.define(basics | rules)
    days = np.repeat(market.days[market.rebalance_rows], len(members))
    return pandas.DataFrame({"date": days, "index": id_, "id": list(members) * len(weights), "weight": weights.ravel()})


def provider(path: Path | str, market: Market, indices: int, days: int, workers: int = 1) -> None:
    """Indices in three variants and four currencies, published for so many days.

    Three in ten hold the first security.
    """
    with ledger(path, market, days=days, currencies=4) as desk:
        years = len(market.days) / 253
        actions = market.actions(
            dividends=round(4 * len(market.ids) * years), others=round(len(market.ids) / 20 * years)
        )
        desk.import_("actions", list(actions))
        weights = []
        for nth in range(indices):
            ids = market.random.choice(market.ids[1:], SIZES[nth % len(SIZES)], replace=False).tolist()
            if nth % 10 < 3:
                ids[0] = market.ids[0]
            rules = {"currency": CURRENCIES[nth % 4], "variants": ["PR", "NTR", "GTR"]}
            weights.append(define(desk, market, f"I{nth:04}", ids, market.weights(len(ids)), **rules))
        desk.import_("weights", pandas.concat(weights))
        desk.close(all=True, workers=workers)
