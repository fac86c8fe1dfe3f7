"""Exchange rates into one currency: as quoted, inverted or crossed, and carried over days that have none."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ledger.events.blocks import Days, ExchangeRates, Floats
from ledger.values import HUNDREDTHS, whole_currency
from projections.facts.grids import Grid
from projections.facts.known import Facts
from projections.rounding import decimal, rounded

_NEVER = np.datetime64(date.min)
_RECENT = timedelta(days=14)
_USUAL_PIVOTS = ("USD", "EUR")


class Leg(NamedTuple):
    """A recorded pair, with any fixing in its id, as it stood on each day, and the day of that quote."""

    pair: str
    inverted: bool
    rates: Floats
    dated: Days


class Quote(NamedTuple):
    pair: str
    inverted: bool
    rate: float
    day: date


class Conversion:
    """What one unit of a currency is worth in `into`, on each day. NaN where no rate has been recorded yet.

    All the rates of `grid` are of one fixing.
    """

    def __init__(self, grid: Grid, days: Days, currency: str, into: str, places: int | None) -> None:
        whole = whole_currency(currency)
        self._currency, self._into, self._places = currency, into, places
        self._routes = [] if whole == into else list(_routes(grid, days, whole, into))
        self._chosen = np.zeros(len(days), np.intp)
        rates = np.full(len(days), 1.0 if whole == into else np.nan)
        freshest = np.full(len(days), _NEVER)
        for nth, legs in enumerate(self._routes):
            dated = np.minimum.reduce([leg.dated for leg in legs])
            better = dated > freshest
            over = np.prod([leg.rates for leg in legs if not leg.inverted], axis=0)
            under = np.prod([leg.rates for leg in legs if leg.inverted], axis=0)
            rates[better], freshest[better], self._chosen[better] = (over / under)[better], dated[better], nth
        self._carried = (freshest < days) & bool(self._routes)
        rates = rounded(rates, places)
        # A rate that rounds to nothing would wipe out a member without a word.
        self.rates: Floats = np.where(rates > 0, rates, np.nan)
        if whole != currency:
            self.rates = rounded(self.rates / 100, None if places is None else places + 2)
        self.rates.flags.writeable = False

    def days_carried(self, rows: slice) -> int:
        return int(self._carried[rows].sum())

    def quotes(self, row: int) -> list[Quote]:
        """The recorded rates behind one day's."""
        legs = self._routes[self._chosen[row]] if self._routes else ()
        return [Quote(leg.pair, leg.inverted, float(leg.rates[row]), leg.dated[row].item()) for leg in legs]

    def explained(self, row: int, day: date) -> str:
        terms = [
            f" {'/' if quote.inverted else '×'} {decimal(quote.rate)} ({quote.pair}"
            + (")" if quote.day == day else f", carried from {quote.day})")
            for quote in self.quotes(row)
        ]
        if terms and self._places is not None:
            terms.append(f", to {self._places} places")
        if self._currency in HUNDREDTHS:
            terms.append(", / 100")
        return f"{self._currency} to {self._into}: 1{''.join(terms)} = {decimal(self.rates.item(row))}"


def conversions(
    known: Facts, currencies: Iterable[str], into: str, days: Days, places: int | None, fixing: str | None
) -> Mapping[str, Conversion]:
    """From the rates of one `fixing` alone. None names the series that has no name."""
    if (wanted := tuple(sorted({*currencies}))) == (into,):
        return {into: _unconverted(into, len(days), places)}
    return known.shared(_conversions, wanted, into, days.tobytes(), places, fixing)


@lru_cache(512)
def _unconverted(currency: str, days: int, places: int | None) -> Conversion:
    """Its rates are all 1, whichever the days."""
    any_days = np.zeros(days, "M8[D]")
    return Conversion(Grid(any_days[:0], [], np.empty((0, 0))), any_days, currency, currency, places)


def _conversions(
    known: Facts, currencies: Sequence[str], into: str, numbered: bytes, places: int | None, fixing: str | None
) -> dict[str, Conversion]:
    days = np.frombuffer(numbered, "M8[D]")
    first, last = days[0].item(), days[-1].item()
    foreign = any(whole_currency(currency) != into for currency in currencies)
    for since in (first - _RECENT, date.min):
        ids = known.ids(ExchangeRates, since, last) if foreign else []
        grid = known.grid(ExchangeRates, [id_ for id_ in ids if ExchangeRates.parted(id_)[1] == fixing], since, last)
        found = {currency: Conversion(grid, days, currency, into, places) for currency in currencies}
        if not any(np.isnan(conversion.rates[0]) for conversion in found.values()):
            break
    return found


def how_to_import(fixing: str | None) -> str:
    """What to do about a missing rate."""
    return f"Import it{f' for the fixing {fixing}' if fixing else ''} with `indexdesk import fx`."


def _routes(grid: Grid, days: Days, currency: str, into: str) -> Iterator[tuple[Leg, ...]]:
    """Best first: of two routes that are equally fresh, the earlier one is used."""
    columns = {ExchangeRates.parted(id_)[0]: nth for nth, id_ in enumerate(grid.ids)}

    def legs(base: str, quote: str) -> Iterator[Leg]:
        for pair, inverted in ((f"{base}/{quote}", False), (f"{quote}/{base}", True)):
            if pair in columns:
                rates = grid.values[:, columns[pair]]
                quoted = ~np.isnan(rates)
                latest = np.searchsorted(grid.days[quoted], days, "right")
                yield Leg(
                    grid.ids[columns[pair]],
                    inverted,
                    np.append(np.nan, rates[quoted])[latest],
                    np.append(_NEVER, grid.days[quoted])[latest],
                )

    yield from ((leg,) for leg in legs(currency, into))
    others = {code for pair in columns for code in pair.split("/")} - set(_USUAL_PIVOTS)
    for pivot in (*_USUAL_PIVOTS, *sorted(others)):
        yield from ((first, second) for first in legs(currency, pivot) for second in legs(pivot, into))
