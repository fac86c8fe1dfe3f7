"""A made-up market, the same for the same seed. No company, price or figure in it is real."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas
from numpy.typing import NDArray

Row = dict[str, Any]

FIRST, LAST = date(2021, 12, 1), date(2023, 10, 31)
SECTORS = (
    "Consumer",
    "Energy",
    "Financials",
    "Healthcare",
    "Industrials",
    "Materials",
    "Real Estate",
    "Technology",
    "Utilities",
)
# Country, currency, and roughly what a dollar buys of it.
EUROPE = (("DE", "EUR", 0.92), ("FR", "EUR", 0.92), ("GB", "GBX", 80.0), ("CH", "CHF", 0.9), ("SE", "SEK", 10.5))
AMERICA = ("US", "USD", 1.0)
_EURO_RATES = {"USD": 1.08, "GBP": 0.87, "CHF": 0.98, "SEK": 11.3}
# The market's drift a day, from each of these days on. The fall is deep enough to make an index turn defensive.
_DRIFTS = {FIRST: 0.0004, date(2023, 2, 20): -0.008, date(2023, 3, 27): 0.0032, date(2023, 7, 3): 0.0004}


@dataclass(frozen=True)
class Company:
    id: str
    country: str
    currency: str
    sector: str
    shares: float
    free_float: float
    # How well it is run, from 0 to 1, which shows in its reports.
    health: float
    dividend_yield: float


class Market:
    """Closes follow one market factor, a sector factor and noise. Every company pays each quarter, and some split."""

    def __init__(self, american: int, european: int, seed: int = 7) -> None:
        self.random = random = np.random.default_rng(seed)
        self.days: list[date] = list(pandas.bdate_range(FIRST, LAST).date)
        homes = [AMERICA] * american + [EUROPE[nth % len(EUROPE)] for nth in range(european)]
        count, rows = len(homes), len(self.days)
        dollars, worth = random.uniform(20, 200, count), np.exp(random.normal(23.3, 0.8, count))
        self.companies = [
            Company(
                f"US{nth + 1:03}" if nth < american else f"EU{nth - american + 1:03}",
                country,
                currency,
                SECTORS[nth % len(SECTORS)],
                round(worth[nth] / dollars[nth]),
                round(random.uniform(0.5, 1), 2),
                random.random(),
                random.uniform(0.005, 0.06),
            )
            for nth, (country, currency, _) in enumerate(homes)
        ]
        drifts = np.array([_DRIFTS[max(since for since in _DRIFTS if since <= day)] for day in self.days])
        market, sectors = drifts + random.normal(0, 0.007, rows), random.normal(0, 0.004, (rows, len(SECTORS)))
        for drift in set(drifts):
            # Random noise must not undo the trends that the stories need.
            market[drifts == drift] += drift - market[drifts == drift].mean()
        beta = random.uniform(0.3, 1.7, count)
        noise = random.normal(0, 1, (rows, count)) * (0.004 + 0.006 * beta)
        returns = market[:, None] * beta + sectors[:, np.arange(count) % len(SECTORS)] + noise
        self.closes: NDArray[np.float64] = dollars * [home[2] for home in homes] * np.exp(np.cumsum(returns, axis=0))
        self.worth: NDArray[np.float64] = worth * np.exp(np.cumsum(returns, axis=0))
        self.volumes: NDArray[np.float64] = np.round(worth / dollars * random.lognormal(-5.3, 0.4, (rows, count)))
        self.actions = list(self._actions())
        self.closes = np.round(self.closes, 2)
        self.reports = list(self._reports())
        # Where each series that is no company's ends, and each exchange rate.
        self.last_closes: dict[str, float] = {}
        self.last_rates: dict[str, float] = {}

    @property
    def american(self) -> list[Company]:
        return [company for company in self.companies if company.country == "US"]

    def securities(self) -> list[Row]:
        return [
            {
                "id": each.id,
                "name": f"Made-up {each.sector} {each.id}",
                "currency": each.currency,
                "country": each.country,
                "sector": each.sector,
            }
            for each in self.companies
        ]

    def prices(self) -> pandas.DataFrame:
        ids = [company.id for company in self.companies]
        index = pandas.MultiIndex.from_product([pandas.to_datetime(self.days), ids], names=["date", "id"])
        return pandas.DataFrame({"close": self.closes.ravel(), "volume": self.volumes.ravel()}, index)

    def exchange_rates(self) -> Iterator[Row]:
        for currency, rate in _EURO_RATES.items():
            path = self.walk(rate, 0.003, 4)
            self.last_rates[currency] = path[-1]
            for day, value in zip(self.days, path, strict=True):
                yield {"date": day, "base": "EUR", "quote": currency, "rate": value}

    def walk(self, start: float, volatility: float, places: int = 2, drift: float = 0.0) -> list[float]:
        path: list[float] = np.round(
            start * np.exp(np.cumsum(self.random.normal(drift, volatility, len(self.days)))), places
        ).tolist()
        return path

    def series(self, id_: str, closes: Sequence[float]) -> list[Row]:
        self.last_closes[id_] = closes[-1]
        return [{"date": day, "id": id_, "close": close} for day, close in zip(self.days, closes, strict=True)]

    def benchmark(self) -> list[float]:
        """The American companies, weighted by what they are worth."""
        total = self.worth[:, : len(self.american)].sum(axis=1)
        levels: list[float] = np.round(1000 * total / total[0], 2).tolist()
        return levels

    def universe(self, name: str, companies: Sequence[Company], days: Sequence[date]) -> Iterator[Row]:
        """The companies must be the market's first, in order."""
        for day in days:
            worth = self.worth[self.days.index(day), : len(companies)]
            for company, weight in zip(companies, np.round(worth / worth.sum(), 8).tolist(), strict=True):
                yield {"date": day, "universe": name, "id": company.id, "weight": weight}

    def share_counts(self) -> list[Row]:
        return [
            {"date": FIRST, "id": each.id, "shares": each.shares, "free_float": each.free_float}
            for each in self.companies
        ]

    def _reports(self) -> Iterator[Row]:
        for nth, company in enumerate(self.companies):
            whole = 100 if company.currency == "GBX" else 1
            revenue = company.shares * self.closes[0, nth] / whole * self.random.uniform(0.2, 0.8)
            assets, margin, debt, liquidity, issued = 1.5 * revenue, 0.09, 0.3, 1.4, 0.01 * company.shares
            for year in range(2017, 2023):
                better = self.random.normal(company.health - 0.4, 0.35, 6)
                revenue, assets = revenue * (1.04 + 0.06 * better[0]), assets * 1.04
                margin, debt = margin * (1 + 0.12 * better[1]), debt * (1 - 0.06 * better[2])
                liquidity, issued = liquidity * (1 + 0.05 * better[3]), issued * (1 - 0.2 * better[4])
                money = {
                    "revenue": revenue,
                    "net_income": revenue * margin,
                    "gross_profit": revenue * (0.25 + margin),
                    "operating_cash_flow": revenue * margin * (1.1 + 0.3 * better[5]),
                    "total_assets": assets,
                    "long_term_debt": assets * debt,
                    "total_debt": assets * debt * 1.2,
                    "current_liabilities": assets * 0.2,
                    "current_assets": assets * 0.2 * liquidity,
                    "net_issuance": issued,
                }
                per_share = {"eps": revenue * margin / company.shares, "sales_per_share": revenue / company.shares}
                dates = {"known": date(year + 1, 2, 15), "id": company.id, "period_end": date(year, 12, 31)}
                yield (
                    dates
                    | {name: round(value) for name, value in money.items()}
                    | {name: round(value, 4) for name, value in per_share.items()}
                )

    def estimates(self) -> Iterator[Row]:
        for company in self.companies:
            yield {"known": FIRST, "id": company.id, "dividend_yield": round(100 * company.dividend_yield, 2)}
        for report in (each for each in self.reports if each["known"].year >= 2022):
            growth = self.random.uniform(1, 1.12) ** 3
            end = date(report["period_end"].year + 3, 12, 31)
            figures = {name: round(report[name] * growth, 4) for name in ("eps", "sales_per_share")}
            yield {"known": report["known"], "id": report["id"], "period_end": end, **figures}

    def _actions(self) -> Iterator[Row]:
        """Dividends and splits. Each also lowers the closes from its ex-date on."""
        for nth, company in enumerate(self.companies):
            if nth % 97 == 2:
                row = self.days.index(date(2023, 5, 15)) + nth % 20
                self.closes[row:, nth] /= 2
                self.volumes[row:, nth] *= 2
                yield {"ex_date": self.days[row], "id": company.id, "type": "split", "ratio": "2:1"}
            for row in range(3 + nth % 60, len(self.days), 65):
                close = min(self.closes[row - 1 : row + 1, nth])
                amount = max(round(close * company.dividend_yield / 4, 2), 0.01)
                self.closes[row:, nth] *= 1 - amount / self.closes[row - 1, nth]
                yield {"ex_date": self.days[row], "id": company.id, "type": "dividend", "amount": amount}
