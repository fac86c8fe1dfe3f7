"""Reference data: securities, withholding tax, reference prices and trading calendars."""

from __future__ import annotations

import datetime
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ledger.events.event import Event, Scope
from ledger.events.facts import Batch, Fact, Key
from ledger.values import Country, Currency, Id, Percentage, Positive

Exchange = Annotated[Id, AfterValidator(str.upper)]


class Security(Fact):
    """A security's attributes from a day on. One left blank keeps its earlier value. The id never changes."""

    NOUN = "security"
    KEY = ("id", "since")
    DAY = "since"
    STANDING = True

    id: Id
    currency: Currency
    since: Annotated[datetime.date | None, Field(alias="from")] = None
    name: str | None = None
    country: Country | None = None
    sector: str | None = None
    industry: str | None = None
    exchange: Exchange | None = None
    isin: str | None = None
    ticker: str | None = None
    company: str | None = None

    def completing(self, earlier: Self) -> Self:
        return earlier.model_copy(update={name: value for name, value in self if value is not None})

    def contradicts(self, earlier: Self) -> bool:
        # Filling a blank contradicts nothing.
        return any(value not in (None, getattr(self, name)) for name, value in earlier)


class Securities(Batch[Security]):
    TOPIC = KIND = "securities"


class Tax(Fact):
    """The percentage withheld from the dividends of one security or, without an `id`, of a country's companies."""

    NOUN = "tax rate"
    KEY = ("country", "id", "since")
    DAY = "since"
    STANDING = True

    since: Annotated[datetime.date, Field(alias="from")]
    country: Country | None = None
    id: Id | None = None
    rate: Percentage

    @property
    def key(self) -> Key:
        # A security has one rate on a day, whichever country is named beside it.
        return None if self.id else self.country, self.id, self.since

    @model_validator(mode="after")
    def _says_whose_it_is(self) -> Self:
        if not (self.country or self.id):
            raise ValueError("a tax rate needs a country or an id")
        return self


class Taxes(Batch[Tax]):
    TOPIC = KIND = "taxes"
    # Version 2 added `id`.
    VERSION = 2


class ReferencePrice(Fact):
    """The price from which the exchange opens a security on a day: an ex-price, or a new listing's offer price."""

    NOUN = "reference price"
    KEY = ("id", "date")
    DAY = "date"

    date: datetime.date
    id: Id
    price: Positive


class ReferencePrices(Batch[ReferencePrice]):
    TOPIC = KIND = "reference-prices"


DayStatus = Literal["closed", "early-close", "open"]


class Holiday(Fact):
    """A day of a calendar, set by hand. It overrules the recorded exchange calendar."""

    NOUN = "holiday"
    KEY = ("calendar", "date")
    DAY = "date"

    calendar: Exchange
    date: datetime.date
    status: DayStatus = "closed"
    name: str | None = None


class Holidays(Batch[Holiday]):
    TOPIC = KIND = "holidays"


class CalendarRecorded(Event):
    """An exchange's sessions over a span of days, as their differences from Monday to Friday.

    A refresh speaks only of the days that it `replaces`. Its library has `disputed` others, which stay as they were.
    """

    TOPIC = "calendar-recorded"
    # Version 2 added refreshes.
    VERSION = 2

    exchange: str
    first: datetime.date
    last: datetime.date
    closed_weekdays: tuple[datetime.date, ...]
    open_weekends: tuple[datetime.date, ...]
    early_closes: tuple[datetime.date, ...]
    origin: str
    replaces: tuple[datetime.date, ...] | None = None
    disputed: dict[datetime.date, DayStatus] | None = None

    def scope(self) -> Scope:
        if self.replaces is None:
            return Scope(self.exchange, self.first, self.last)
        # One that changes no day is filed under no exchange, and so puts no snapshot in doubt.
        return Scope(self.exchange, min(self.replaces), max(self.replaces)) if self.replaces else Scope()
