"""How much of a company's revenue belongs to a theme: the sponsor judges, and this does the arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import groupby

from ledger.errors import Stopped
from ledger.events.selection_inputs import RevenueItem
from ledger.rulebook.scores import ThemeExposure
from projections.selection.candidates import Candidates
from projections.selection.scores.companies import Lacking, annual

# An item's percentage of use by the theme, and whose figure that is.
Share = Callable[[RevenueItem], tuple[Decimal, str]]


def theme_exposure(candidates: Candidates, block: ThemeExposure, id_: str) -> float:
    as_of = candidates.as_of
    items = as_of.inputs.revenue_items(id_, as_of.day)
    if not items:
        raise Lacking("the sponsor's review of its revenue (`indexdesk import revenue-streams`)")
    total, year_end = annual(as_of, id_, "revenue").value, next(iter(as_of.reports(id_)))
    if items[0].known < year_end:
        # Last year's streams over this year's total would be no exposure at all.
        raise Lacking(f"a review of its revenue for the year to {year_end} (`indexdesk import revenue-streams`)")

    def share(item: RevenueItem) -> tuple[Decimal, str]:
        if item.company_share is not None:
            return item.company_share, "the company's figure"
        if (government := as_of.inputs.use_share(item.category or "", as_of.day)) is None:
            raise Lacking(f"a share of use for {item.category} (`indexdesk import use-shares`)")
        return government.share, government.source

    theme, workings = Decimal(0), []
    for name, rows in groupby(items, key=lambda item: item.stream):
        stream = list(rows)
        revenue, working = stream_revenue(stream, share, block.equal_cap)
        workings.append(f"{name} ({stream[0].source}): {working} = {_n(revenue)}")
        theme += revenue
    largest = max(items, key=lambda item: item.revenue)
    for what, amount in (("theme revenue", theme), (f"stream {largest.stream}", largest.revenue)):
        if amount > total:
            raise Stopped(
                f"The {what} of {id_}, {_n(amount)}, is above its total revenue of {_n(total)}. "
                "Correct its revenue-streams or its fundamentals with `indexdesk import --correct`."
            )
    if not total:
        raise Lacking("any revenue", young=True)
    candidates.workings[id_] += [*workings, f"Exposure: {_n(theme)} / {_n(total)} = {theme / total:.4%}"]
    return float(theme * 100 / total)


def stream_revenue(stream: Sequence[RevenueItem], share: Share, equal_cap: Decimal) -> tuple[Decimal, str]:
    """One stream's theme revenue, and how it came about."""
    first, items = stream[0], [row for row in stream if row.item]
    stated = {row.theme_revenue for row in stream} - {None}
    if len({(row.revenue, row.products) for row in stream}) > 1 or len(stated) > 1 or len(items) > first.products:
        raise _at_odds(first, "its rows disagree on revenue, products or theme_revenue, or outnumber its products")
    if not items:
        return Decimal(0), "no product or service of the theme"

    def adjusted(revenue: Decimal, item: RevenueItem) -> tuple[Decimal, str]:
        percent, whose = share(item)
        return revenue * percent / 100, f"{_n(revenue)} × {percent:f}% for {item.item} ({whose})"

    parts = [adjusted(item.item_revenue, item) for item in items if item.item_revenue is not None]
    rest = [item for item in items if item.item_revenue is None]
    allocated = sum((item.item_revenue or 0 for item in items), Decimal(0))
    theme = stated.pop() if stated else first.revenue if len(items) == first.products else None
    if allocated > (first.revenue if theme is None else theme):
        raise _at_odds(first, "more revenue is allocated to its items than it has")
    if theme is not None and (rest or theme > allocated):
        among = rest or items
        revenue, working = adjusted(theme - allocated, min(among, key=lambda item: share(item)[0]))
        parts.append((revenue, working + (f", the lowest of {len(among)}" if len(among) > 1 else "")))
    elif rest:
        # Nothing tells how much of the stream is the theme's.
        each = (first.revenue - allocated) / (first.products - len(parts))
        equal, most = [adjusted(each, item) for item in rest], first.revenue * equal_cap / 100
        revenue = sum((part for part, _ in equal), Decimal(0))
        working = f"allocated equally among {first.products - len(parts)}: {' + '.join(text for _, text in equal)}"
        parts.append(
            (most, f"{working}, capped at {equal_cap:f}% of {_n(first.revenue)}")
            if revenue > most
            else (revenue, working)
        )
    return sum((part for part, _ in parts), Decimal(0)), " + ".join(text for _, text in parts)


def _at_odds(row: RevenueItem, why: str) -> Stopped:
    return Stopped(
        f"The revenue stream {row.stream} of {row.id} cannot be used: {why}. Use `indexdesk import --correct`."
    )


def _n(amount: Decimal) -> str:
    return f"{amount:,.2f}".removesuffix(".00")
