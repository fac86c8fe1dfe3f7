"""The currency of each price, and its rate into the index's."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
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


def read_currencies(
    known: Facts, rulebook: Rulebook, ids: Sequence[str], days: Days, closes: Closes, also: Iterable[str]
) -> Currencies:
    """`also` are further currencies to convert, such as those that dividends are paid in."""
    versions = [known.securities.versions(id_) for id_ in ids]
    codes = sorted({version.currency for each in versions for version in each})
    converted = conversions(known, {*codes, *also}, rulebook.currency, days, rulebook.rounding.fx, rulebook.fx_fixing)
    by_code = np.array([converted[code].rates for code in codes]).reshape(len(codes), len(days)).T
    at_first = np.array([codes.index(each[0].currency) for each in versions], np.int16)
    of_price = np.broadcast_to(at_first, closes.prices.shape)
    changing = [nth for nth, each in enumerate(versions) if any(v.currency != each[0].currency for v in each)]
    if not changing:
        rates = np.broadcast_to(by_code, closes.prices.shape) if len(codes) == 1 else by_code[:, at_first]
        return Currencies(codes, of_price, rates, converted)
    of_price = of_price.copy()
    for column in changing:
        quoted_on = _quote_days(closes, days, column)
        for version in versions[column][1:]:
            of_price[quoted_on >= np.datetime64(version.day), column] = codes.index(version.currency)
    return Currencies(codes, of_price, np.take_along_axis(by_code, of_price, axis=1), converted)


def _quote_days(closes: Closes, days: Days, column: int) -> Days:
    """For each row, the day of the close that one security's price comes from."""
    quoted_on = days.copy()
    for (row, other), day in closes.earlier.items():
        if other == column:
            quoted_on[row] = day
    return quoted_on[latest_rows(closes.fresh[:, [column]])[:, 0]]
