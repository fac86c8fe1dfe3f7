"""One index on one day, from its open: all that a round needs, small enough to be kept for every index."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.errors import Stopped
from ledger.events.blocks import Floats
from ledger.record import Record
from ledger.rulebook import Rulebook
from projections import rounding
from projections.facts.calendars import DAY
from projections.facts.publications import last_published
from projections.history.holdings import at_open, opening_prices
from projections.history.next_open import next_open
from projections.intraday.latest_prices import LatestPrices
from projections.levels.basket import total
from projections.levels.overlays import Terms, carried_through
from projections.levels.replay import Close, Replay
from projections.market import Market


class OpeningBasket(NamedTuple):
    """One variant at the open. Prices and rates are the previous close's, as the day's actions left them.

    `fixed` gives the reason why a member's price stays where it is, whatever trades.
    """

    ids: tuple[str, ...]
    shares: Floats
    divisor: Decimal | None
    prices: Floats
    fixed: dict[int, str]
    currencies: tuple[str, ...]
    units: NDArray[np.intp]
    rates: Floats


class Marks(NamedTuple):
    """What each member is valued at. `ticked` marks the prices that are today's."""

    prices: Floats
    rates: Floats
    ticked: NDArray[np.bool_]


@dataclass(frozen=True)
class Session:
    rulebook: Rulebook
    day: date
    opens: datetime
    baskets: dict[str, OpeningBasket]
    overlays: dict[str, Terms]
    is_disrupted: bool
    # The members that are indices of this ledger, each with its index.
    underlying: dict[str, str]

    def marks(self, opening: OpeningBasket, latest: LatestPrices) -> Marks:
        rulebook, ticks = self.rulebook, latest.prices(opening.ids, self.opens)
        if opening.fixed:
            ticks[list(opening.fixed)] = np.nan
        ticked = ~np.isnan(ticks)
        prices = np.where(ticked, rounding.rounded(ticks, rulebook.rounding.price, rounding.QUOTED), opening.prices)
        rates = opening.rates.copy()
        for nth, currency in enumerate(opening.currencies):
            if live := latest.conversion(currency, rulebook.currency, rulebook.rounding.fx, self.opens):
                rates[nth] = live.rates.item(0)
        return Marks(prices, rates[opening.units], ticked)

    def levels(self, latest: LatestPrices) -> dict[str, Decimal]:
        """In the order of a close's arithmetic, so that the closing prices give the closing level."""
        levels = {}
        for variant, opening in self.baskets.items():
            prices, rates, _ = self.marks(opening, latest)
            levels[variant] = total(prices * rates * opening.shares) / float(opening.divisor or 1)
        if self.overlays:
            levels = carried_through(self.rulebook, self.overlays, levels)
        variants = [each for each in self.rulebook.variants if each in levels]
        rounded = rounding.published(np.array([levels[each] for each in variants]), self.rulebook.rounding.level)
        return dict(zip(variants, rounded, strict=True))


def into_the_day(record: Record, id_: str, day: date, *, whole: bool = False) -> Replay:
    """The official history, carried on through a day's open. Raises `Stopped` if the index does not open."""
    coming, published = next_open(record, id_), last_published(record, id_)
    index = coming.official.index
    if not index.days(day, day):
        raise Stopped(f"{day} is not a calculation day of {id_}.")
    if published and published >= day:
        raise Stopped(f"{id_} has published its close of {day}.")
    if published is None or index.days(published + DAY, day - DAY):
        raise Stopped(f"{id_} has not published the day before {day}. Run `indexdesk close {id_}`.")
    return coming.replay(day, whole=whole)


def session(replay: Replay, day: date) -> Session:
    period = replay.periods[-1]
    rulebook, market = period.rulebook, period.market
    assert rulebook.intraday is not None
    baskets = {variant: _opening_basket(at_open(replay, variant, day)) for variant in period.variants}
    row, members = market.row(day), {id_ for opening in baskets.values() for id_ in opening.ids}
    disrupted = period.disrupted(row)
    free = members - period.first_variant.basket(row).off_market(market, row)
    if disrupted and (
        rulebook.disruption.method == "suspend" or (disrupted >= free and period.inputs.force_majeure(row, disrupted))
    ):
        raise Stopped(f"{rulebook.id} is not calculated on {day}: {', '.join(sorted(disrupted)[:5])} is disrupted.")
    underlying = {id_: index for id_ in members if (index := market.known.securities.index_behind(id_))}
    overlays = {name: overlay.terms[day] for name, overlay in period.overlays.items() if day in overlay.terms}
    return Session(rulebook, day, rulebook.intraday.session(day)[0], baskets, overlays, bool(disrupted), underlying)


def opening_row(market: Market, day: date, id_: str) -> int:
    """The row of a security's last price before a day. The day's own holds a close from while the index was shut."""
    row = market.row(day)
    return row if (row, market.column[id_]) in market.closes.earlier else market.row_through(day - DAY)


def _opening_basket(close: Close) -> OpeningBasket:
    basket, market = close.basket, close.valuation
    before, today = market.row_through(close.day - DAY), market.row(close.day)
    prices, adjusted = basket.prices(market, before), opening_prices(close)
    currencies, fixed = [market.currency(before, id_) for id_ in basket.ids], {}
    for slot, id_ in enumerate(basket.ids):
        hold = basket.holds.get(id_)
        prices[slot] = adjusted.get(id_, prices[slot])
        if opening_row(market, close.day, id_) == today and (not hold or hold.trades(market, today, id_)):
            prices[slot] = market.price(today, id_)
        if hold and hold.reason == "insolvent" and hold.price is not None:
            prices[slot] = hold.price
        if hold and hold.is_fixed:
            prices[slot] = hold.prices(market, slice(today, today + 1), id_)[0]
            fixed[slot] = f"held at this price after the {hold.cause}"
        elif ruling := market.set_price(today, id_):
            prices[slot], fixed[slot] = market.price(today, id_), f"set by the committee in motion {ruling.motion}"
        elif market.declared[today, market.column[id_]] and market.rulebook.disruption.method == "carry":
            fixed[slot] = "disrupted, so its last price is carried"
        elif market.known.securities.on(id_, close.day).currency != currencies[slot]:
            fixed[slot] = "carried until its first close in its new currency"
    names, firsts, units = np.unique(currencies, return_index=True, return_inverse=True)
    rates = np.array([market.require_rate(before, basket.ids[first]) for first in firsts.tolist()])
    if np.isnan(prices).any():
        raise Stopped(f"{basket.ids[int(np.isnan(prices).argmax())]} has no close before {close.day} to open at.")
    return OpeningBasket(basket.ids, basket.shares, basket.divisor, prices, fixed, tuple(names.tolist()), units, rates)
