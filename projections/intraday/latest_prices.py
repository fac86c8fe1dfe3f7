"""The latest price of everything, and when it traded."""

from __future__ import annotations

from datetime import UTC, date, datetime, timedelta
from math import isnan

import numpy as np
from numpy.typing import NDArray

from ledger.events.blocks import Floats
from ledger.events.event import Source
from ledger.events.intraday import IntradayPrices
from projections.facts.grids import Grid
from projections.market.rates import Conversion

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)
_NEVER = np.iinfo(np.int64).min
_ANY_DAY = np.array([date.max], "M8[D]")


def is_pair(id_: str) -> bool:
    return len(id_) == 7 and id_[3] == "/" and (codes := id_[:3] + id_[4:]).isalpha() and codes.isupper()


class LatestPrices:
    """Each id keeps its slot for good, so that a basket looks its members up once and not in every round.

    Readers name the moment from which a price counts. One from before the open may be from before a split.
    """

    def __init__(self) -> None:
        self._slot: dict[str, int] = {}
        self._slots: dict[tuple[str, ...], NDArray[np.intp]] = {}
        self._prices, self._times = np.empty(0), np.empty(0, np.int64)
        self._pairs: set[str] = set()
        self._conversions: dict[tuple[str, str, int | None, datetime], Conversion] = {}

    def put(self, id_: str, price: float, time: datetime) -> None:
        self._put(id_, price, _milliseconds(time))

    def take(self, block: IntradayPrices) -> None:
        at = _milliseconds(block.at)
        for id_, price, age in zip(block.ids, block.prices, block.ages, strict=True):
            self._put(id_, price, at - age)

    def block(self, at: datetime, since: datetime, sources: tuple[Source, ...]) -> IntradayPrices:
        every = list(self._slot)
        slots = np.flatnonzero(self._times >= _milliseconds(since))
        return IntradayPrices(
            at=at,
            ids=tuple(every[slot] for slot in slots.tolist()),
            prices=tuple(self._prices[slots].tolist()),
            ages=tuple((_milliseconds(at) - self._times[slots]).tolist()),
            sources=sources,
        )

    def prices(self, ids: tuple[str, ...], since: datetime) -> Floats:
        """NaN for what has not traded since then."""
        if (slots := self._slots.get(ids)) is None:
            slots = self._slots[ids] = np.array([self._slot_of(id_) for id_ in ids], np.intp)
        return np.where(self._times[slots] >= _milliseconds(since), self._prices[slots], np.nan)

    def time(self, id_: str) -> datetime:
        return _EPOCH + self._times.item(self._slot[id_]) * _MILLISECOND

    def conversion(self, currency: str, into: str, places: int | None, since: datetime) -> Conversion | None:
        """A rate from ticks alone, inverted, crossed and rounded as a close's is."""
        key = currency, into, places, since
        if key not in self._conversions:
            pairs = tuple(sorted(self._pairs))
            grid = Grid(_ANY_DAY, pairs, self.prices(pairs, since)[np.newaxis])
            self._conversions[key] = Conversion(grid, _ANY_DAY, currency, into, places)
        return None if isnan(self._conversions[key].rates.item(0)) else self._conversions[key]

    def _put(self, id_: str, price: float, time: int) -> None:
        slot = self._slot_of(id_)
        if time >= self._times.item(slot):
            self._prices[slot], self._times[slot] = price, time
            if is_pair(id_):
                self._pairs.add(id_)
                self._conversions.clear()

    def _slot_of(self, id_: str) -> int:
        slot = self._slot.setdefault(id_, len(self._slot))
        if slot == len(self._times):
            self._prices = np.append(self._prices, np.full(slot + 64, np.nan))
            self._times = np.append(self._times, np.full(slot + 64, _NEVER))
        return slot


def _milliseconds(moment: datetime) -> int:
    return (moment - _EPOCH) // _MILLISECOND
