"""The currency of each price, and its rate into the index's."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable, Mapping, Sequence
from itertools import repeat
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.events.blocks import Days, Floats
from ledger.rulebook import Rulebook
from projections.facts.known import Facts
from projections.market.quotes import Closes, latest_rows
from projections.market.rates import Conversion, conversions


class Currencies(NamedTuple):
    """`of_price` has the place in `codes` of each price's currency, and `rates` its rate."""

    codes: list[str]
    of_price: NDArray[np.int16]
    rates: Floats
    conversions: Mapping[str, Conversion]
    # The columns of the securities whose currency has ever changed.
    changing: Sequence[int]


def read_currencies(
    known: Facts, rulebook: Rulebook, ids: Sequence[str], days: Days, closes: Closes, also: Iterable[str]
) -> Currencies:
    """`also` are further currencies to convert, such as those that dividends are paid in."""
    register = known.securities
    firsts, later = (
        register.at_first("currency", ids),
        {id_: register.ever("currency", [id_]) for id_ in register.changed(ids)},
    )
    codes: list[str] = sorted({*firsts}.union(*later.values()))
    converted = conversions(known, {*codes, *also}, rulebook.currency, days, rulebook.rounding.fx, rulebook.fx_fixing)
    by_code = np.array([converted[code].rates for code in codes]).reshape(len(codes), len(days)).T
    at_first = np.fromiter(map(codes.index, firsts) if codes[1:] else repeat(0), np.int16, len(ids))
    of_price = np.broadcast_to(at_first, closes.prices.shape)
    changing = {bisect_left(ids, id_): id_ for id_, ever in later.items() if len(ever) > 1}
    if not changing:
        rates = np.broadcast_to(by_code, closes.prices.shape) if len(codes) == 1 else by_code[:, at_first]
        return Currencies(codes, of_price, rates, converted, ())
    of_price = of_price.copy()
    for column, id_ in changing.items():
        quoted_on = _quote_days(closes, days, column)
        for version in register.versions(id_)[1:]:
            of_price[quoted_on >= np.datetime64(version.day), column] = codes.index(version.currency)
    return Currencies(codes, of_price, np.take_along_axis(by_code, of_price, axis=1), converted, [*changing])


def _quote_days(closes: Closes, days: Days, column: int) -> Days:
    """For each row, the day of the close that one security's price comes from."""
    quoted_on = days.copy()
    for (row, other), day in closes.earlier.items():
        if other == column:
            quoted_on[row] = day
    return quoted_on[latest_rows(closes.fresh[:, [column]])[:, 0]]
