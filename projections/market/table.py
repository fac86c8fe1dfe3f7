"""A price and an exchange rate for each of an index's securities on each of its days."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ledger.events.actions import Action
from ledger.events.blocks import Days, Floats
from ledger.events.reference import ReferencePrice
from ledger.rulebook import Rulebook
from projections.facts.known import Facts
from projections.market.currencies import Currencies
from projections.market.quotes import Closes, Flags
from projections.market.rates import Conversion
from projections.market.references import References

Columns = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class PriceTable:
    """Rows are days and columns are securities. A carried price stays in the currency that it was quoted in."""

    known: Facts
    rulebook: Rulebook
    ids: list[str]
    column: Mapping[str, int]
    days: list[date]
    numbered_days: Days
    closes: Closes
    currencies: Currencies
    # The prices that are declared disrupted, and that the committee has not set.
    declared: Flags
    references: References

    @cached_property
    def prices(self) -> Floats:
        return self.closes.prices

    @cached_property
    def fresh(self) -> Flags:
        return self.closes.fresh

    @cached_property
    def quoted(self) -> Flags:
        return self.closes.quoted

    @cached_property
    def rates(self) -> Floats:
        return self.currencies.rates

    @property
    def conversions(self) -> Mapping[str, Conversion]:
        return self.currencies.conversions

    def row(self, day: date) -> int:
        """The row of a day, or of the next one that the table has."""
        return bisect_left(self.days, day)

    def row_through(self, day: date) -> int:
        return bisect_right(self.days, day) - 1

    def places(self, ids: Sequence[str]) -> Columns:
        return np.fromiter(map(self.column.__getitem__, ids), np.intp, len(ids))

    def columns(self, ids: tuple[str, ...]) -> Columns:
        # Baskets share one tuple until their members change, and hashing it would cost more than a day's sums.
        found = self._columns_by_tuple
        if id(ids) not in found:
            last, columns = next(reversed(found.values()), ((), np.empty(0, np.intp)))
            found[id(ids)] = ids, columns if ids == last else self.places(ids)
        return found[id(ids)][1]

    def price(self, row: int, id_: str) -> float:
        return self.prices.item(row, self.column[id_])

    def rate(self, row: int, id_: str) -> float:
        return self.rates.item(row, self.column[id_])

    def currency(self, row: int, id_: str) -> str:
        return self.currencies.codes[self.currencies.of_price.item(row, self.column[id_])]

    def currencies_of(self, row: int, ids: tuple[str, ...]) -> list[str]:
        return [self.currencies.codes[nth] for nth in np.unique(self.currencies.of_price[row, self.columns(ids)])]

    def stated_in(self, row: int, fact: Action | ReferencePrice) -> float:
        """What one unit of a fact's money is worth in the currency that its security is priced in."""
        versions, currency = self.known.securities.versions(fact.id), getattr(fact, "currency", None)
        if currency is None and len(versions) == 1:
            return 1.0
        stated = currency or self.known.securities.on(fact.id, fact.day).currency
        if stated == self.currency(row, fact.id):
            return 1.0
        return self.conversions[stated].rates.item(row) / self.rate(row, fact.id)

    def last_reference(self, row: int, id_: str) -> float | None:
        """The latest reference price of a row, in the currency of the close before."""
        references = self.references.get(row, {}).get(id_)
        return references[-1].price * self.stated_in(row - 1, references[-1].fact) if references else None

    def quote_day(self, row: int, id_: str) -> date | None:
        """The day of the recorded close that a price comes from."""
        column = self.column[id_]
        rows = np.flatnonzero(self.fresh[: row + 1, column])
        return self.closes.earlier.get((int(rows[-1]), column), self.days[rows[-1]]) if len(rows) else None

    @cached_property
    def _columns_by_tuple(self) -> dict[int, tuple[tuple[str, ...], Columns]]:
        return {}
