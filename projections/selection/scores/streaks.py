"""How many years in a row a company's dividends, or a figure of its reports, have risen."""

from __future__ import annotations

from collections import defaultdict
from math import isclose

from ledger.rulebook.scores import RisingYears
from ledger.values import whole_currency
from projections.facts.calendars import DAY
from projections.selection.candidates import Candidates, figure
from projections.selection.market_as_of import MarketAsOf
from projections.selection.scores import companies

# By year, 0 being the last and -1 the one before: the amount in each currency.
Years = dict[int, dict[str, float]]


def rising_years(candidates: Candidates, block: RisingYears, id_: str) -> float:
    """For how many years in a row an amount has risen.

    The run ends at a year with nothing, or in another currency. So the first year of payment is no rise.
    """
    as_of, count = candidates.as_of, 0
    years = _reported(as_of, id_, block.name, block.per_share) if block.name else _paid(as_of, id_)
    while _rose(years.get(-count - 1, {}), years.get(-count, {}), block.strictly):
        count += 1
    amounts = (
        " and ".join(f"{figure(amount)} {currency}" for currency, amount in years.get(-ago, {}).items()) or "none"
        for ago in range(count + 2)
    )
    candidates.workings[id_].append(f"Each year's {block.name or 'dividends'}, the latest first: {'; '.join(amounts)}")
    return float(count)


def _rose(before: dict[str, float], after: dict[str, float], strictly: bool) -> bool:
    if len(before) != 1 or before.keys() != after.keys():
        return False
    (earlier,), (later,) = before.values(), after.values()
    return earlier > 0 and (not strictly if isclose(earlier, later, rel_tol=1e-9) else later > earlier)


def _paid(as_of: MarketAsOf, id_: str) -> Years:
    """A security's dividends by the calendar year of the ex-date. Year 0 is the last whole one."""
    years: Years = defaultdict(lambda: defaultdict(float))
    for each in as_of.inputs.dividends(id_, as_of.day):
        currency = each.currency or as_of.securities.on(id_, each.ex_date).currency
        # A dividend is paid on the shares as they were before a split of the same day.
        amount = float(each.amount or 0) / as_of.inputs.shares.splits(id_, each.ex_date - DAY, as_of.day)
        whole = whole_currency(currency)
        years[each.ex_date.year - as_of.day.year + 1][whole] += amount if whole == currency else amount / 100
    return years


def _reported(as_of: MarketAsOf, id_: str, name: str, per_share: bool) -> Years:
    companies.annual(as_of, id_, name)
    quoted, years = as_of.securities.on(id_, as_of.day).currency, Years()
    for year, figures in companies.fiscal_years(as_of, id_).items():
        if stated := figures.get(name):
            splits = as_of.inputs.shares.splits(id_, stated.known, as_of.day) if per_share else 1
            years[year] = {stated.currency or whole_currency(quoted): float(stated.value) / splits}
    return years
