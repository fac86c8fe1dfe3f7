"""Scores from share counts, reports and estimates. Each function scores one company."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from itertools import pairwise
from math import isnan, nan
from statistics import stdev
from typing import TypeVar

from ledger.rulebook import scores as blocks
from projections.selection.inputs import Figures, Stated
from projections.selection.outlook import Outlook
from projections.selection.slate import Lack

K = TypeVar("K", date, date | None)
_NINE_TESTS = ("net_income", "operating_cash_flow", "total_assets", "long_term_debt", "current_assets",
               "current_liabilities", "net_issuance", "gross_profit", "revenue")  # fmt: skip


class Lacking(Exception):
    def __init__(self, what: str, young: bool = False) -> None:
        self.lack = Lack(what, young)


def market_cap(outlook: Outlook, id_: str, day: date | None = None, *, floating: bool = False) -> float:
    """On a disrupted day, that of the last day that was not."""
    market, row = outlook.market, outlook.market.row_through(day or outlook.day)
    while day is None and row > 0 and outlook.is_disrupted(id_, row):
        row -= 1
    if row < 0 or isnan(market.price(row, id_)):
        raise Lacking(f"a close on or before {day or outlook.day}", young=True)
    count = outlook.inputs.share_count(id_, market.days[row])
    if count is None or (floating and count[1] is None):
        raise Lacking(f"{'a free float' if count else 'a share count'} (`indexdesk import shares`)")
    return count[0] * market.require(row, id_) * (float(count[1] or 0) if floating else 1)


def figure(outlook: Outlook, block: blocks.Figure, id_: str) -> float:
    if block.source == "fundamentals":
        stated = annual(outlook, id_, block.name)
    else:
        estimates = outlook.inputs.estimates(id_, outlook.day)
        ahead = sorted(end for end, each in estimates.items() if end and end >= outlook.day and block.name in each)
        found = estimates[None].get(block.name) or (estimates[ahead[0]][block.name] if ahead else None)
        if found is None:
            raise Lacking(f"an estimate of {block.name} (`indexdesk import estimates`)")
        stated = found
    return _money(outlook, id_, stated) if block.money else float(stated.value)


def growth(outlook: Outlook, block: blocks.Growth, id_: str) -> float:
    """A term that cannot be had over any number of years counts as 0."""
    reports, estimates = _reports(outlook, id_), outlook.inputs.estimates(id_, outlook.day)
    end, latest = next(iter(reports)), annual(outlook, id_, block.name)

    def per_share(periods: Mapping[K, Figures], years: int) -> float:
        stated = _year(periods, end, years).get(block.name)
        return _per_share(outlook, id_, stated) if stated and _comparable(stated, latest) else nan

    def rate(spans: list[tuple[float, float, int]]) -> float:
        return next(((last / first) ** (1 / years) - 1 for first, last, years in spans if first > 0 and last > 0), 0.0)

    now, spans = per_share(reports, 0), range(block.years, 0, -1)
    past = rate([(per_share(reports, -years), now, years) for years in spans])
    if not block.forecast:
        return past
    forecast = rate([(now, per_share(estimates, years), years) for years in spans])
    return (past + forecast) / 2


def price_to_earnings(outlook: Outlook, id_: str) -> float:
    stated = _last_twelve_months(outlook, id_, "eps")
    earnings = _per_share(outlook, id_, stated) * outlook.rate(stated.currency, id_)
    return outlook.market.require(outlook.row, id_) / earnings if earnings else nan


def leverage(outlook: Outlook, block: blocks.Leverage, id_: str) -> float:
    return _money(outlook, id_, annual(outlook, id_, "total_debt")) / _company_cap(outlook, id_)


def profitability(outlook: Outlook, block: blocks.Profitability, id_: str) -> float:
    earnings = _money(outlook, id_, _last_twelve_months(outlook, id_, "net_income"))
    return earnings / _company_cap(outlook, id_, _current_year_end(outlook, id_))


def earnings_stability(outlook: Outlook, block: blocks.EarningsStability, id_: str) -> float:
    reports, latest = _reports(outlook, id_), annual(outlook, id_, "eps")
    years = [_year(reports, next(iter(reports)), -back).get("eps") for back in range(block.years, -1, -1)]
    earnings = [_per_share(outlook, id_, stated) for stated in years if stated and _comparable(stated, latest)]
    if len(earnings) < len(years):
        raise Lacking(f"{len(years)} years of eps", young=True)
    return -stdev((now - before) / before for before, now in pairwise(earnings)) if all(earnings[:-1]) else nan


def piotroski(outlook: Outlook, block: blocks.Piotroski, id_: str) -> float:
    reports, end = _reports(outlook, id_), _current_year_end(outlook, id_)
    if not _year(reports, end, -1):
        raise Lacking("two consecutive annual reports", young=True)
    years = [reports[end], _year(reports, end, -1)]
    optional = {"operating_cash_flow"} | ({"net_issuance"} if block.issuance == "none" else set())
    if missing := [
        name for name in _NINE_TESTS if name not in years[0] or (name not in years[1] and name not in optional)
    ]:
        raise Lacking(f"{', '.join(missing)} in the last two annual reports (`indexdesk import fundamentals`)")
    now, before = ({name: stated.value for name, stated in year.items()} for year in years)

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


def annual(outlook: Outlook, id_: str, name: str) -> Stated:
    if (stated := next(iter(_reports(outlook, id_).values())).get(name)) is None:
        raise Lacking(f"{name} in the last annual report (`indexdesk import fundamentals`)")
    return stated


def _reports(outlook: Outlook, id_: str) -> dict[date, Figures]:
    if not (reports := outlook.reports(id_)):
        raise Lacking("an annual report (`indexdesk import fundamentals`)")
    return reports


def _current_year_end(outlook: Outlook, id_: str) -> date:
    end = next(iter(_reports(outlook, id_)))
    if (outlook.day - end).days > blocks.REPORT_LIFE:
        raise Lacking("an annual report of the last eighteen months (`indexdesk import fundamentals`)")
    return end


def _comparable(one: Stated, other: Stated) -> bool:
    """A change in the currency of the reports is no growth."""
    return one.currency == other.currency or None in (one.currency, other.currency)


def _year(periods: Mapping[K, Figures], end: date, years: int) -> Figures:
    """The fiscal year that ends so many years from `end`, give or take the drift of a 52-week year."""
    return next((each for day, each in periods.items() if day and abs((day - end).days - 365.25 * years) <= 45), {})


def _last_twelve_months(outlook: Outlook, id_: str, name: str) -> Stated:
    year_end = next(iter(_reports(outlook, id_)))
    trailing = outlook.inputs.reports(id_, outlook.day, "trailing")
    later = (each[name] for end, each in trailing.items() if end > year_end and name in each)
    return next(later, None) or annual(outlook, id_, name)


def _money(outlook: Outlook, id_: str, stated: Stated) -> float:
    return float(stated.value) * outlook.rate(stated.currency, id_)


def _per_share(outlook: Outlook, id_: str, stated: Stated) -> float:
    return float(stated.value) / outlook.inputs.splits(id_, stated.known, outlook.day)


def _company_cap(outlook: Outlook, id_: str, day: date | None = None) -> float:
    others = [
        other
        for other in outlook.share_classes(id_)
        if other != id_ and not outlook.market.departure(outlook.row, other)
    ]
    priced = [
        other
        for other in others
        if not isnan(outlook.market.price(outlook.market.row_through(day or outlook.day), other))
    ]
    return sum(market_cap(outlook, each, day) for each in (id_, *priced))
