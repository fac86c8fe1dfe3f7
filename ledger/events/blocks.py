"""Daily numbers travel in blocks: a grid of days by ids, at eight bytes a value."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from datetime import date
from functools import cached_property
from itertools import compress
from typing import Annotated, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import ConfigDict, Field

from ledger.events.event import Event, FactClass, Scope, Source

Floats = NDArray[np.float64]
Days = NDArray[np.datetime64]

# Small enough that a read of one year or a few securities skips most blocks.
_MOST_DAYS = 256
_MOST_CELLS = 16_384


class Block(Event):
    """Values by day (rows, ascending) and id (columns). NaN marks a cell that the block says nothing about."""

    model_config = ConfigDict(arbitrary_types_allowed=True)
    NOUN: ClassVar[str]
    CLASS: ClassVar[FactClass | None] = "data"

    ids: tuple[str, ...]
    source: Source | None = None
    retracts: bool = False
    days: Annotated[Days, Field(exclude=True)] = np.empty(0, "M8[D]")
    values: Annotated[Floats, Field(exclude=True)] = np.empty((0, 0))

    def scope(self) -> Scope:
        first: date = self.days[0].item()
        return Scope(f"{min(self.ids)}\t{max(self.ids)}", first, self.days[-1].item())

    @cached_property
    def has_gaps(self) -> bool:
        return bool(np.isnan(self.values).any())

    @staticmethod
    def may_hold(scope: Scope, ids: Sequence[str]) -> bool:
        """Whether a block so filed can hold any of the sorted `ids`. It spares fetching those that cannot."""
        lowest, highest = scope.subject.split("\t")
        nearest = bisect_left(ids, lowest)
        return nearest < len(ids) and ids[nearest] <= highest

    def encode(self) -> bytes:
        grid = self.days.astype("<i4").tobytes() + self.values.astype("<f8").tobytes()
        return super().encode() + b"\n" + grid

    @classmethod
    def decode(cls, state: bytes) -> Self:
        version, header, grid = state.split(b"\n", 2)
        block = cls._from_json(version, header)
        rows = len(grid) // (4 + 8 * len(block.ids))
        days = np.frombuffer(grid, "<i4", count=rows).astype("M8[D]")
        values = np.frombuffer(grid, "<f8", offset=4 * rows).reshape(rows, len(block.ids))
        return block.model_copy(update={"days": days, "values": values})

    @classmethod
    def cut(
        cls, days: Days, ids: list[str], values: Floats, source: Source | None = None, retracts: bool = False
    ) -> Iterator[Self]:
        """Cut a grid of any size into blocks, leaving out the rows and columns that are empty."""
        width = _MOST_CELLS // max(1, min(len(days), _MOST_DAYS))
        for top in range(0, len(days), _MOST_DAYS):
            for left in range(0, len(ids), width):
                tile = values[top : top + _MOST_DAYS, left : left + width]
                own_days, own_ids = days[top : top + _MOST_DAYS], tuple(ids[left : left + width])
                if (unknown := np.isnan(tile)).any():
                    rows, columns = ~unknown.all(axis=1), ~unknown.all(axis=0)
                    tile, own_days, own_ids = (
                        tile[rows][:, columns],
                        own_days[rows],
                        tuple(compress(own_ids, columns.flat)),
                    )
                if tile.size:
                    yield cls(ids=own_ids, days=own_days, values=tile.copy(), source=source, retracts=retracts)


class Prices(Block):
    """Unadjusted closes, each in its security's quote currency."""

    TOPIC = "prices"
    NOUN = "price"


class Volumes(Block):
    """Shares traded. Selections read them, and a level where a close stands still over an ex-date."""

    TOPIC = "volumes"
    NOUN = "volume"


class ExchangeRates(Block):
    """Under the id `EUR/USD`, the dollars that one euro buys. Under `EUR/USD@NAME`, the same in a named fixing."""

    TOPIC = "fx"
    # A release that knows no fixings would cross rates through `USD@NAME`, as if it were a currency.
    VERSION = 2
    NOUN = "exchange rate"

    @staticmethod
    def id_of(pair: str, fixing: str | None) -> str:
        return f"{pair}@{fixing}" if fixing else pair

    @staticmethod
    def parted(id_: str) -> tuple[str, str | None]:
        """The pair, and the name of its fixing."""
        pair, _, fixing = id_.partition("@")
        return pair, fixing or None


class InterestRates(Block):
    """Percent a year."""

    TOPIC = "rates"
    NOUN = "interest rate"
