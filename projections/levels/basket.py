"""What an index holds, and what that is worth."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Collection, Mapping
from datetime import date, timedelta
from decimal import Decimal
from types import MappingProxyType
from typing import Literal, NamedTuple

import numpy as np

from ledger.events.actions import Action
from ledger.events.blocks import Floats
from ledger.events.facts import Fact
from projections.market import Market


class Hold(NamedTuple):
    """A member that is not simply valued at the market's price.

    - `frozen`: at `price`, or else at the market's price of `day`, until the next rebalance.
    - `insolvent`: at the day's close where there is one, else at `price`.
    - `unlisted`: a spun-off company, at `price` until its first close.
    - `notice`: until it `leaves`, as cash at `price`, or else as an acquirer that stands in, at the market's.
    """

    reason: Literal["frozen", "insolvent", "unlisted", "notice"]
    cause: Fact
    price: float | None = None
    day: date | None = None
    leaves: date | None = None

    @property
    def stands_in(self) -> bool:
        return self.reason == "notice" and self.price is None

    @property
    def awaits_rebalance(self) -> bool:
        return self.reason in ("frozen", "insolvent")

    @property
    def is_fixed(self) -> bool:
        """Whether closes and actions pass the member by. Only the committee can then change its price."""
        return self.reason == "frozen" or (self.reason == "notice" and self.price is not None)

    @property
    def lacks_a_price(self) -> bool:
        """Whether it is a spun-off company that counts as zero only because nothing better is known."""
        cause = self.cause
        return self.reason == "unlisted" and not self.price and isinstance(cause, Action) and cause.price is None

    def trades(self, market: Market, row: int, id_: str) -> bool:
        """Whether the security is on the market like any other, and so can be disrupted."""
        if self.reason == "unlisted":
            return (market.quote_day(row, id_) or date.min) >= self.cause.day
        return self.stands_in

    def prices(self, market: Market, rows: slice, id_: str) -> Floats:
        return np.array([self.price_on(market, row, id_) for row in range(len(market.days))[rows]])

    def price_on(self, market: Market, row: int, id_: str) -> float:
        if self.is_fixed and (ruling := market.set_price(row, id_)):
            return float(ruling.price)
        if self.trades(market, row, id_) or (self.reason == "insolvent" and market.quoted[row, market.column[id_]]):
            return market.price(row, id_)
        price = market.price(market.row(self.day), id_) if self.day else self.price
        assert price is not None
        if self.reason == "unlisted" or len(market.known.securities.versions(id_)) == 1:
            return price
        # The price stays in the money of the exit, whatever the security is quoted in later.
        if self.day:
            then = market.currency(market.row(self.day), id_)
        else:
            then = market.known.securities.on(id_, self.cause.day - timedelta(1)).currency
        return price * (market.conversions[then].rates.item(row) / market.rate(row, id_))


class Basket(NamedTuple):
    """Members in the order of their ids, which is the order in which their values are added up."""

    ids: tuple[str, ...]
    shares: Floats
    divisor: Decimal | None = None
    holds: Mapping[str, Hold] = MappingProxyType({})

    @classmethod
    def of(cls, shares: Mapping[str, float]) -> Basket:
        ids = sorted(shares if all(shares.values()) else (id_ for id_, count in shares.items() if count))
        return cls(tuple(ids), np.fromiter(map(shares.__getitem__, ids), float, len(ids)))

    def slot(self, id_: str) -> int | None:
        nth = bisect_left(self.ids, id_)
        return nth if nth < len(self.ids) and self.ids[nth] == id_ else None

    def by_id(self) -> dict[str, float]:
        return dict(zip(self.ids, self.shares.tolist(), strict=True))

    def members(self) -> frozenset[str]:
        """A name in a notice period is held, but is no member."""
        return frozenset(self.ids) - {id_ for id_, hold in self.holds.items() if hold.leaves}

    def traded_members(self) -> frozenset[str]:
        """The members, less the spun-off companies that have yet to trade, which can be neither weighed nor bought."""
        return self.members() - {id_ for id_, hold in self.holds.items() if hold.reason == "unlisted"}

    def without(self, ids: Collection[str]) -> Basket:
        kept = Basket.of({id_: shares for id_, shares in self.by_id().items() if id_ not in ids})
        return kept._replace(divisor=self.divisor).holding(self.holds)

    def holding(self, holds: Mapping[str, Hold]) -> Basket:
        if not (holds or self.holds):
            return self
        return self._replace(holds={id_: hold for id_, hold in holds.items() if self.slot(id_) is not None})

    def releasing(self, ids: Collection[str]) -> Basket:
        """The same shares, with `ids` as ordinary members."""
        if self.holds.keys().isdisjoint(ids):
            return self
        return self._replace(holds={id_: hold for id_, hold in self.holds.items() if id_ not in ids})

    def after_first_closes(self, market: Market, row: int) -> Basket:
        """A spun-off company that has had a close by `row` is an ordinary member."""
        unlisted = (id_ for id_, hold in self.holds.items() if hold.reason == "unlisted")
        return self.releasing([id_ for id_ in unlisted if self.holds[id_].trades(market, row, id_)])

    def off_market(self, market: Market, row: int) -> set[str]:
        """The members of which no close is expected, and which cannot be disrupted."""
        return {id_ for id_, hold in self.holds.items() if not hold.trades(market, row, id_)}

    def prices(self, market: Market, row: int) -> Floats:
        prices: Floats = market.prices[row, market.columns(self.ids)]
        for id_, hold in self.holds.items():
            prices[self.slot(id_)] = hold.price_on(market, row, id_)
        return prices

    def share_values(self, market: Market, rows: slice) -> Floats:
        """One share of each member in the index's currency: a row for each day."""
        values = market.values[rows].take(market.columns(self.ids), axis=1)
        for id_, hold in self.holds.items():
            values[:, self.slot(id_)] = hold.prices(market, rows, id_) * market.rates[rows, market.column[id_]]
        return values

    def values(self, market: Market, rows: slice) -> Floats:
        """The market value on each day."""
        whole_market = not self.holds and len(self.ids) == len(market.ids)
        worth = market.values[rows] if whole_market else self.share_values(market, rows)
        # Member by member. NumPy would add along a row in an order of its own choosing, so members are the rows.
        if len(worth) < 8:
            return np.add.accumulate(worth * self.shares, axis=1)[:, -1]
        values: Floats = np.add.reduce(np.multiply(worth.T, self.shares[:, None], order="C"), axis=0)
        return values

    def value(self, market: Market, row: int) -> float:
        return self.values(market, slice(row, row + 1)).item()

    def weights(self, market: Market, row: int) -> dict[str, float]:
        values = self.share_values(market, slice(row, row + 1))[0] * self.shares
        return dict(zip(self.ids, (values / total(values)).tolist(), strict=True))


def total(values: Floats) -> float:
    return float(np.add.accumulate(values)[-1]) if len(values) else 0.0
