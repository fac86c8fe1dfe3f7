"""Each member's part in a level."""

from __future__ import annotations

from collections import defaultdict
from datetime import date
from decimal import Decimal

from ledger.events.blocks import ExchangeRates, Prices
from projections.audit.findings import Member, Origin
from projections.audit.provenance import NOWHERE, Provenance
from projections.history.holdings import holdings, market_value, opening_prices
from projections.levels.replay import Close
from projections.market import Market
from projections.rounding import EXACT, decimal

_HELD = {
    "frozen": "frozen after the {}",
    "insolvent": "insolvent since the {}",
    "unlisted": "has not traded since the {}",
    "notice": "held through the notice period of the {}",
}


def members(close: Close, provenance: Provenance, has_previous: bool) -> list[Member]:
    basket, market = close.basket, close.valuation
    row = market.row_through(close.day)
    quoted_on = {id_: market.quote_day(row, id_) for id_ in basket.ids}
    by_day: dict[date, list[str]] = defaultdict(list)
    for id_, day in quoted_on.items():
        by_day[day or close.day].append(id_)
    origins: dict[str, Origin] = {}
    for day, ids in by_day.items():
        origins |= provenance.of_numbers(Prices, ids, day)
        if day != close.day:
            # A close that was retracted, disregarded or came late explains why an older one was carried.
            provenance.of_numbers(Prices, ids, close.day)

    before = _at_the_open(close, market, row - 1) if has_previous else None
    found = []
    for nth, now in enumerate(holdings(basket, market, row)):
        value, then, contribution = market_value([now[1:4]]), before[nth] if before else None, None
        if then:
            gain = EXACT.subtract(value, market_value([(now.shares, *then)]))
            contribution = EXACT.divide(gain, basket.divisor or Decimal(1))
        note, origin = _note(close, market, row, now.id, quoted_on[now.id], provenance)
        carried = quoted_on[now.id] != close.day and origin is NOWHERE
        prices = then or (None, None)
        origin = origins[now.id] if origin is NOWHERE else origin
        found.append(
            Member(
                now.id,
                now.shares,
                now.price,
                now.fx,
                now.weight,
                contribution,
                value,
                now.currency,
                prices[0],
                prices[1],
                carried,
                quoted_on[now.id],
                note,
                *origin,
            )
        )
    return found


def _at_the_open(close: Close, market: Market, row: int) -> list[tuple[Decimal, Decimal]]:
    """Each member's previous close, as the day's actions adjusted it, and its previous rate."""
    adjusted, closes = (
        opening_prices(close),
        zip(close.basket.ids, close.basket.prices(market, row).tolist(), strict=True),
    )
    return [(decimal(adjusted.get(id_, price)), decimal(market.rate(row, id_))) for id_, price in closes]


def rates(close: Close, provenance: Provenance) -> list[str]:
    """How each exchange rate was derived."""
    market = close.valuation
    row, notes = market.row_through(close.day), []
    for currency in sorted({market.currency(row, id_) for id_ in close.basket.ids} - {market.rulebook.currency}):
        notes.append(market.conversions[currency].explained(row, close.day))
        for quote in market.conversions[currency].quotes(row):
            provenance.of_numbers(ExchangeRates, [quote.pair], quote.day)
    return notes


def _note(
    close: Close, market: Market, row: int, id_: str, quote_day: date | None, provenance: Provenance
) -> tuple[str, Origin]:
    """Why a price is not simply the day's close, and the fact that set it, if no close did."""
    hold, column = close.basket.holds.get(id_), market.column[id_]
    if ruling := market.set_price(row, id_):
        return f"set by the committee in motion {ruling.motion}", provenance.of_fact(ruling)
    if hold and (hold.stands_in or not hold.trades(market, row, id_)):
        on_market = (
            hold.day is not None or hold.price is None or (hold.reason == "insolvent" and market.quoted[row, column])
        )
        origin = provenance.of_fact(hold.cause)
        return _HELD[hold.reason].format(hold.cause), NOWHERE if on_market else origin
    if ruling := market.set_price(market.row(quote_day or close.day), id_):
        return f"set by the committee in motion {ruling.motion}", provenance.of_fact(ruling)
    notes = ["disrupted"] if market.declared[row, column] else []
    rows = range(row, market.row(quote_day or date.min) - 1, -1) if market.references else ()
    references = (each.fact for past in rows for each in market.references.get(past, {}).get(id_, ())[-1:])
    if (reference := next(references, None)) and reference.date > (quote_day or date.min):
        return "; ".join([*notes, f"carried from the reference price of {reference.date}"]), provenance.of_fact(
            reference
        )
    if quote_day and quote_day != close.day:
        moves = (move for past in range(market.row(quote_day), row + 1) for move in market.moves.get(past, ()))
        since = [move.action for move in moves if move.action.id == id_ and move.action.ex_date > quote_day]
        for action in since:
            provenance.of_fact(action)
        notes.append(f"carried from {quote_day}" + "".join(f", adjusted for the {each.type}" for each in since))
    return "; ".join(notes), NOWHERE
