"""Which two currencies a column of exchange rates is about, and which fixing."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from indexdesk.importing.formats.numbers import is_missing
from indexdesk.importing.formats.sheets import Cell, Positions
from indexdesk.importing.layouts import rows
from indexdesk.importing.layouts.body import Body
from indexdesk.importing.layouts.headers import UnknownLayout
from indexdesk.importing.layouts.names import plain
from indexdesk.importing.layouts.shapes import Series
from ledger.events.blocks import ExchangeRates
from ledger.values import HUNDREDTHS, currency_code, identifier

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


def in_fixings(
    body: Body, places: Mapping[str, int], pairs: list[str], which: Positions
) -> tuple[list[str], Positions]:
    """The ids with the fixing that each row names, or that is given for all, and which of them each row is for."""
    options = body.review.options
    given = options.values.get("fixing")

    def name(cell: Cell) -> str | None:
        text = None if is_missing(cell) else rows.text(cell)
        if given is not None and text != (wanted := rows.text(given)):
            raise ValueError(f"the fixing is {text or 'blank'}, but --set fixing says {wanted or 'none'}")
        return identifier(text) if text else None

    if (place := places.get("fixing")) is None:
        unused = (body.columns[nth] for nth, each in body.unused(places.values()).items() if plain(each) == "fixing")
        if "fixing" not in options.columns and any(column.filled().any() for column in unused):
            advice = "if they name fixings, say so with --column fixing=NAME"
            body.review.warn(body.sheet, f"ignored a column called fixing, which holds numbers or dates; {advice}")
        if given is None:
            return pairs, which
        place = body.constant(given)
    body.understand(place, "fixing")
    used = np.flatnonzero(which >= 0)
    names, codes = body.values(place, name, used)
    both, found = np.unique(which[used] * len(names) + codes, return_inverse=True)
    spelt = [ExchangeRates.id_of(pairs[each // len(names)], names[each % len(names)]) for each in both.tolist()]
    ids, which = sorted({*spelt}), which.copy()
    which[used] = np.array([ids.index(each) for each in spelt], np.intp)[found]
    return ids, np.where(body.refused, -1, which)
