"""From the vendors' files to facts. Whatever the files force us to assume is said aloud."""

from __future__ import annotations

import csv
import textwrap
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from functools import cached_property
from math import log, prod
from pathlib import Path
from typing import Any

import polars as pl

Row = dict[str, Any]

FIRST, LAST = date(2005, 1, 3), date(2020, 12, 11)
FILING_LAG = timedelta(90)
FILES = (
    "us-universe/prices",
    "us-universe/market_caps",
    "us-universe/sectors_2021.csv",
    "us-universe/sp500_membership_start_end.csv",
    "us-universe/kaggle_nyse_fundamentals.csv",
    "etf/us/IEF.csv",
    "benchmarks/GSPC_yahoo.csv",
)
# Further share classes, and the class that stands for their company.
CLASSES = {"GOOG": "GOOGL", "DISCK": "DISCA", "NWS": "NWSA", "FOX": "FOXA", "UA": "UAA"}
_LARGE_PAYOUT = 0.05


def assume(topic: str, text: str) -> None:
    print(textwrap.fill(f"{topic}: {text}", 118, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False))


class Vendors:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        paths = [*sorted((folder / "us-universe/prices").glob("*.csv.gz")), folder / "etf/us/IEF.csv"]
        self._days = pl.concat(map(_daily, paths)).filter(pl.col("date").is_between(FIRST, LAST))
        self.stocks = set(self._days["id"].unique()) - {"IEF"}

    def securities(self) -> list[Row]:
        assume("Sectors", "those of 2021 hold throughout.")
        sectors = {row["Symbol"]: row["Sector"] for row in self._table("us-universe/sectors_2021.csv")}
        companies = CLASSES | {first: first for first in CLASSES.values()}
        return [
            {"id": id_, "currency": "USD", "country": "US", "sector": sectors.get(id_), "company": companies.get(id_)}
            for id_ in sorted({*self.stocks, "IEF"})
        ]

    def prices(self) -> pl.DataFrame:
        days = self._days.with_columns(nth=pl.col("date").rank("dense"))
        gaps = days.group_by("id").agg(pl.col("nth").max() - pl.col("nth").min() + 1 - pl.len())["nth"].sum()
        assume("Gaps", f"{gaps} closes are missing inside a stock's history, and the last close is carried over them.")
        return self._days.select("date", "id", "close", "volume")

    def benchmark(self) -> pl.DataFrame:
        """The S&P 500 price index."""
        levels = pl.read_csv(self._folder / "benchmarks/GSPC_yahoo.csv", try_parse_dates=True)
        return levels.select(date="Date", close=pl.col("Close").round(2)).filter(pl.col("date").is_between(FIRST, LAST))

    @cached_property
    def actions(self) -> list[Row]:
        days = self._days.with_columns(before=pl.col("close").shift().over("id")).drop_nulls("before")
        eventful = days.filter((pl.col("payout") > 0) | (pl.col("split") != 1))
        actions, doubted = [], []
        for day, id_, close, _, payout, split, before in eventful.iter_rows():
            large = payout * split > _LARGE_PAYOUT * before
            if large and (kept := _borne_out(before, close, payout, split)) != (payout, split):
                doubted.append(f"{id_} {day}")
                payout, split = kept
            if payout:
                kind = "spin_off" if large else "dividend"
                actions.append({"ex_date": day, "id": id_, "type": kind, "amount": payout, "per": "new"})
            if split != 1:
                actions.append({"ex_date": day, "id": id_, "type": "split", "ratio": round(split, 6), "per": "old"})
        assume(
            "Spin-offs",
            f"the files state them as payouts, odd splits or both. A payout above {_LARGE_PAYOUT:.0%} of the price is "
            "taken as a spin-off in cash. On such a day, the payout and the split are each kept only if that brings "
            f"the day's return nearer to zero, which drops one on {', '.join(doubted)}. Closes are taken as they are.",
        )
        return actions

    def members(self, day: date) -> list[str]:
        """Those in the S&P 500 on a day that have a close by then."""
        return sorted(id_ for id_ in self.all_members(day) & self.stocks if self._first_days[id_] <= day)

    def all_members(self, day: date) -> set[str]:
        today = day.isoformat()
        return {row["ticker"] for row in self._spans if row["start_date"] <= today < (row["end_date"] or "9999")}

    def close(self, id_: str, day: date) -> float | None:
        """The last on or before a day."""
        days = self._by_id[id_,]
        nth = days["date"].search_sorted(day, "right")
        return days["close"][nth - 1] if nth else None

    def splits(self, id_: str, start: date, end: date) -> float:
        """How many shares of `end` one share of `start` is, whichever comes first."""
        ratios = self._splits.get(id_, ())
        return prod(ratio ** ((day <= end) - (day <= start)) for day, ratio in ratios)

    @cached_property
    def share_counts(self) -> dict[str, dict[date, float]]:
        """By id and the day of a snapshot: its market cap over that day's close."""
        counts: dict[str, dict[date, float]] = {}
        doubted = []
        for path in sorted((self._folder / "us-universe/market_caps").glob("sp500_*.csv")):
            day = date.fromisoformat(path.stem.removeprefix("sp500_"))
            for row in self._table(path):
                id_ = row["Symbol"].replace("-", ".")
                if id_ in self.stocks - CLASSES.keys() and row["Market Cap"] and (close := self.close(id_, day)):
                    billions = float(row["Market Cap"])
                    if billions < 1 or abs(float(row["Price"]) / close - 1) > 0.1:
                        doubted.append(f"{id_} {day}")
                    else:
                        counts.setdefault(id_, {})[day] = round(billions * 1e9 / close)
        assume(
            "Share counts",
            "a snapshot's market cap over that day's close, moved by later splits. There is no free float. A cap is "
            f"the whole company's, so {', '.join(CLASSES)} are left out. So is a row with a cap under $1bn or a price "
            f"over 10% from the close: {', '.join(doubted)}.",
        )
        return counts

    def market_caps(self, day: date) -> dict[str, float]:
        """Of the members that have been in a snapshot by then."""
        caps = {}
        for id_ in self.members(day):
            counts = self.share_counts.get(id_, {})
            if counted := max((each for each in counts if each <= day), default=None):
                caps[id_] = round(counts[counted] * self.splits(id_, counted, day) * (self.close(id_, day) or 0))
        return caps

    def fundamentals(self) -> list[Row]:
        reports = list(self._reports(self._table("us-universe/kaggle_nyse_fundamentals.csv")))
        assume("Filing lag", f"no filing dates are given, so a report is known {FILING_LAG.days} days after its year.")
        assume(
            "Split bases",
            "figures per share are stated before or after later splits, without saying which. Each report is put on "
            "the basis under which its share count is nearest to the nearest snapshot's, even a later one. "
            f"{sum(each['eps'] is None for each in reports)} of {len(reports)} reports have no count within a factor "
            "of 1.5 of it, and go without figures per share.",
        )
        return reports

    def _reports(self, rows: Iterable[dict[str, str]]) -> Iterator[Row]:
        for row in rows:
            id_, end = row["TickerSymbol"], date.fromisoformat(row["PeriodEnding"])
            if id_ not in self.share_counts or end + FILING_LAG < FIRST:
                continue
            known, stated = end + FILING_LAG, float(row["EstimatedSharesOutstanding"] or 0)
            factor = self._to_basis(id_, stated, end, known)
            debts = (row["Long-TermDebt"], row["Short-TermDebt/CurrentPortionofLong-TermDebt"])
            yield {
                "known": known,
                "id": id_,
                "period_end": end,
                "net_income": float(row["NetIncome"]),
                "total_debt": sum(map(float, debts)),
                "eps": factor and round(float(row["EarningsPerShare"]) / factor, 6),
                "sales_per_share": factor and round(float(row["TotalRevenue"]) / stated / factor, 6),
            }

    def _to_basis(self, id_: str, stated: float, end: date, known: date) -> float | None:
        """What turns a report's share count into shares of the day on which it became known."""
        if stated <= 0:
            return None
        counted = min(self.share_counts[id_], key=lambda day: abs(day - known))
        expected = self.share_counts[id_][counted] * self.splits(id_, counted, known)
        bases = [end, *(day for day, _ in self._splits.get(id_, ()) if day > end)]
        factors = [self.splits(id_, basis, known) for basis in bases]
        gap, factor = min((abs(log(stated * each / expected)), each) for each in factors)
        return factor if gap <= log(1.5) else None

    @cached_property
    def _splits(self) -> dict[str, list[tuple[date, float]]]:
        splits: dict[str, list[tuple[date, float]]] = {}
        for each in self.actions:
            if each["type"] == "split":
                splits.setdefault(each["id"], []).append((each["ex_date"], each["ratio"]))
        return splits

    @cached_property
    def _by_id(self) -> dict[tuple[Any, ...], pl.DataFrame]:
        return self._days.partition_by("id", as_dict=True)

    @cached_property
    def _first_days(self) -> dict[str, date]:
        return {id_: days["date"][0] for (id_,), days in self._by_id.items()}

    @cached_property
    def _spans(self) -> list[dict[str, str]]:
        return self._table("us-universe/sp500_membership_start_end.csv")

    def _table(self, name: str | Path) -> list[dict[str, str]]:
        with (self._folder / name).open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))


def _daily(path: Path) -> pl.DataFrame:
    numbers = {"close": "close", "volume": "volume", "payout": "dividend_amount", "split": "split_coefficient"}
    return (
        pl.read_csv(path, infer_schema=False)
        .select(
            date=pl.col("timestamp").str.to_date(),
            id=pl.lit(path.name.partition(".csv")[0]),
            **{name: pl.col(theirs).cast(pl.Float64) for name, theirs in numbers.items()},
        )
        .sort("date")
    )


def _borne_out(before: float, close: float, payout: float, split: float) -> tuple[float, float]:
    readings = [(paid, ratio) for paid in (payout, 0.0) for ratio in (split, 1.0)]
    return min(readings, key=lambda each: abs(log((close + each[0]) * each[1] / before)))
