"""Which two currencies a column of exchange rates is about."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from indexdesk.importing.layouts.body import Body
from indexdesk.importing.layouts.headers import UnknownLayout
from indexdesk.importing.layouts.shapes import Series
from ledger.values import HUNDREDTHS, currency_code

_PAIR = re.compile(r"([A-Z]{3})[ /._-]?([A-Z]{3})(?:=X|=| Curncy)?", re.IGNORECASE)
_WORDS = ("AMOUNT", "BETRAG", "CHANGE", "FIXING", "MIDDLE", "MITTEL", "PRICES", "RETURN", "SPREAD", "VALUES", "VOLUME")
# The Danish krone has been held within 2.25% of 7.46038 to the euro since the euro began.
_KRONER_A_EURO = 7.29252, 7.62824


def is_pair(name: str) -> bool:
    found = _PAIR.fullmatch(name)
    return found is not None and (found[1] + found[2]).isupper() and name not in _WORDS


def pair(name: str, given: Mapping[str, Any]) -> str:
    """`EUR/USD` for that, for `EURUSD=X`, or for `USD` when the base is given."""
    if (found := _PAIR.fullmatch(name)) and name.upper() not in _WORDS:
        return of(found[1], found[2])
    if len(name) == 3 and ("base" in given) != ("quote" in given):
        return of(str(given.get("base", name)), str(given.get("quote", name)))
    raise ValueError(f"{name[:60]!r} is not a pair of currencies such as EUR/USD")


def of(base: str, quote: str) -> str:
    base, quote = currency_code(base), currency_code(quote)
    if base == quote or {base, quote} & HUNDREDTHS.keys():
        raise ValueError(f"{base}/{quote} is not a pair of two whole currencies")
    return f"{base}/{quote}"


def sides(body: Body, series: list[Series]) -> Mapping[str, Any]:
    """The currency that a sheet with a column for each of the others is against."""
    given = body.review.options.values
    lone = {each.name.upper(): each.places for each in series if each.name and len(each.name) == 3}
    if not lone or given.keys() & {"base", "quote"}:
        return given
    if "DKK" in lone and "EUR" not in lone and "rate" in lone["DKK"]:
        kroner = body.floats(lone["DKK"]["rate"], "rate")[0]
        kroner = kroner[~np.isnan(kroner)]
        if len(kroner) and _KRONER_A_EURO[0] <= kroner.min() and kroner.max() <= _KRONER_A_EURO[1]:
            body.review.note(body.sheet, "took the rates for what one euro buys, as the Danish krone's peg shows")
            return {"base": "EUR"}
    first = next(iter(lone))
    raise UnknownLayout(
        f"does not say what {first} is against: use --set base=XXX if its rates are what one XXX buys, "
        f"or --set quote=XXX if they are what one {first} costs",
        body.head.line,
    )
