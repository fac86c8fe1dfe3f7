"""Scores from share counts, reports and estimates. Each function scores one company."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from itertools import pairwise
from math import fsum, isnan, nan, sqrt
from typing import TypeVar

from ledger.rulebook import scores as blocks
from projections.market.share_counts import Count
from projections.selection.candidates import Lack
from projections.selection.inputs import Figures, Stated
from projections.selection.market_as_of import MarketAsOf

K = TypeVar("K", date, date | None)
_NINE_TESTS = ("net_income", "operating_cash_flow", "total_assets", "long_term_debt", "current_assets",
               "current_liabilities", "net_issuance", "gross_profit", "revenue")  # fmt: skip


class Lacking(Exception):
    def __init__(self, what: str, young: bool = False) -> None:
        self.lack = Lack(what, young)


def market_cap(as_of: MarketAsOf, id_: str, day: date | None = None, *, floating: bool = False) -> float:
    """A security's market capitalisation. On a disrupted day, that of the last day that was not."""
    market, row = as_of.market, as_of.market.row_through(day or as_of.day)
    while day is None and row > 0 and as_of.is_disrupted(id_, row):
        row -= 1
    if row < 0 or isnan(market.price(row, id_)):
        raise Lacking(f"a close on or before {day or as_of.day}", young=True)
    count = counted(as_of, id_, market.days[row], floating=floating)
    return count.shares * market.require(row, id_) * (float(count.free_float or 0) if floating else 1)


def counted(as_of: MarketAsOf, id_: str, day: date | None = None, *, floating: bool = False) -> Count:
    count = as_of.inputs.shares.on(id_, day or as_of.day, as_of.market.rulebook)
    if count is None or (floating and count.free_float is None):
        what = "a free float" if count else "a share count"
        by = f" by {day}" if day and as_of.inputs.shares.stated(id_, as_of.day) and not count else ""
        raise Lacking(f"{what}{by} (`indexdesk import shares`)")
    return count


def figure(as_of: MarketAsOf, block: blocks.Figure, id_: str) -> float:
    if block.source == "fundamentals":
        stated = annual(as_of, id_, block.name)
    else:
        estimates = as_of.estimates(id_)
        ahead = [None, *sorted(end for end in estimates if end and end >= as_of.day)]
        found = next(filter(None, (estimates[end].get(block.name) for end in ahead if end in estimates)), None)
        if found is None:
            raise Lacking(f"an estimate of {block.name} (`indexdesk import estimates`)")
        stated = found
    return _money(as_of, id_, stated) if block.money else float(stated.value)


def growth(as_of: MarketAsOf, block: blocks.Growth, id_: str) -> float:
    """The yearly growth of a figure per share. A term that cannot be had over any number of years counts as 0."""
    reports, latest = _reports(as_of, id_), annual(as_of, id_, block.name)
    end, now = next(iter(reports)), _per_share(as_of, id_, latest)

    def rate(periods: Mapping[int, Figures], way: int) -> float:
        for years in range(way * block.years, 0, -way):
            stated = periods[years].get(block.name) if years in periods else None
            if stated and stated.value > 0 and now > 0 and _comparable(stated, latest):
                return float((_per_share(as_of, id_, stated) / now) ** (1 / years)) - 1
        return 0.0

    past = rate(_years(reports, end), -1)
    return (past + rate(_years(as_of.estimates(id_), end), 1)) / 2 if block.forecast else past


def price_to_earnings(as_of: MarketAsOf, id_: str) -> float:
    stated = _last_twelve_months(as_of, id_, "eps")
    earnings = _per_share(as_of, id_, stated) * as_of.rate(stated.currency, id_)
    return as_of.market.require(as_of.row, id_) / earnings if earnings else nan


def leverage(as_of: MarketAsOf, block: blocks.Leverage, id_: str) -> float:
    return _money(as_of, id_, annual(as_of, id_, "total_debt")) / _company_cap(as_of, id_)


def profitability(as_of: MarketAsOf, block: blocks.Profitability, id_: str) -> float:
    earnings = _money(as_of, id_, _last_twelve_months(as_of, id_, "net_income"))
    return earnings / _company_cap(as_of, id_, _current_year_end(as_of, id_))


def earnings_stability(as_of: MarketAsOf, block: blocks.EarningsStability, id_: str) -> float:
    reports, latest = _reports(as_of, id_), annual(as_of, id_, "eps")
    by_year = _years(reports, next(iter(reports)))
    years = [by_year[year].get("eps") for year in range(-block.years, 1) if year in by_year]
    earnings = [_per_share(as_of, id_, stated) for stated in years if stated and _comparable(stated, latest)]
    if len(earnings) <= block.years:
        raise Lacking(f"{block.years + 1} years of eps", young=True)
    if not all(earnings[:-1]):
        return nan
    changes = [(now - before) / before for before, now in pairwise(earnings)]
    mean = fsum(changes) / block.years
    return -sqrt(fsum((each - mean) ** 2 for each in changes) / (block.years - 1))


def piotroski(as_of: MarketAsOf, block: blocks.Piotroski, id_: str) -> float:
    years = fiscal_years(as_of, id_)
    if -1 not in years:
        raise Lacking("two consecutive annual reports", young=True)
    now, before = years[0].values(), years[-1].values()
    optional = {"operating_cash_flow"} | ({"net_issuance"} if block.issuance == "none" else set())
    if missing := [name for name in _NINE_TESTS if name not in now or (name not in before and name not in optional)]:
        raise Lacking(f"{', '.join(missing)} in the last two annual reports (`indexdesk import fundamentals`)")

    def change(over: str, under: str) -> Decimal:
        """The sign of the change in a ratio, exactly. A ratio over nothing earns no point."""
        return (
            now[over] * before[under] - before[over] * now[under] if min(now[under], before[under]) > 0 else Decimal(0)
        )

    tests = [
        now["net_income"] > 0,
        now["operating_cash_flow"] > 0,
        change("net_income", "total_assets") > 0,
        now["operating_cash_flow"] > now["net_income"],
        change("long_term_debt", "total_assets") < 0,
        change("current_assets", "current_liabilities") > 0,
        now["net_issuance"] < before["net_issuance"] if block.issuance == "falling" else now["net_issuance"] <= 0,
        change("gross_profit", "revenue") > 0,
        change("revenue", "total_assets") > 0,
    ]
    return float(sum(tests))


def annual(as_of: MarketAsOf, id_: str, name: str) -> Stated:
    if (stated := next(iter(_reports(as_of, id_).values())).get(name)) is None:
        raise Lacking(f"{name} in the last annual report (`indexdesk import fundamentals`)")
    return stated


def fiscal_years(as_of: MarketAsOf, id_: str) -> dict[int, Figures]:
    """A company's annual figures by year: 0 is the last, and -1 the one before."""
    return _years(_reports(as_of, id_), _current_year_end(as_of, id_))


def _reports(as_of: MarketAsOf, id_: str) -> dict[date, Figures]:
    if not (reports := as_of.reports(id_)):
        raise Lacking("an annual report (`indexdesk import fundamentals`)")
    return reports


def _current_year_end(as_of: MarketAsOf, id_: str) -> date:
    end = next(iter(_reports(as_of, id_)))
    if (as_of.day - end).days > blocks.REPORT_LIFE:
        raise Lacking("an annual report of the last eighteen months (`indexdesk import fundamentals`)")
    return end


def _comparable(one: Stated, other: Stated) -> bool:
    """Whether two figures are in one currency. A change in the currency of the reports is no growth."""
    return one.currency == other.currency or None in (one.currency, other.currency)


def _years(periods: Mapping[K, Figures], end: date) -> dict[int, Figures]:
    """The fiscal years that end whole years from `end`, give or take the drift of a 52-week year."""
    years: dict[int, Figures] = {}
    for day, figures in periods.items():
        if day and abs((days := (day - end).days) - 365.25 * (year := round(days / 365.25))) <= 45:
            years.setdefault(year, figures)
    return years


def _last_twelve_months(as_of: MarketAsOf, id_: str, name: str) -> Stated:
    year_end = next(iter(_reports(as_of, id_)))
    trailing = as_of.inputs.reports(id_, as_of.day, "trailing")
    later = (each.get(name) for end, each in trailing.items() if end > year_end)
    return next(filter(None, later), None) or annual(as_of, id_, name)


def _money(as_of: MarketAsOf, id_: str, stated: Stated) -> float:
    return float(stated.value) * as_of.rate(stated.currency, id_)


def _per_share(as_of: MarketAsOf, id_: str, stated: Stated) -> float:
    return float(stated.value) / as_of.inputs.shares.splits(id_, stated.known, as_of.day)


def _company_cap(as_of: MarketAsOf, id_: str, day: date | None = None) -> float:
    others = [other for other in as_of.share_classes(id_) if other != id_ and other not in as_of.exits]
    priced = [
        other for other in others if not isnan(as_of.market.price(as_of.market.row_through(day or as_of.day), other))
    ]
    return sum(market_cap(as_of, each, day) for each in (id_, *priced))
