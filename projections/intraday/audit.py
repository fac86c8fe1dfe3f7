"""How one indicative level came about, down to the events."""

from __future__ import annotations

import datetime
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from ledger.events.blocks import ExchangeRates, Prices
from ledger.events.intraday import IntradayLevels, IntradayPrices
from ledger.record import Entry, Record
from projections.audit import overlays
from projections.audit.adjustments import explained, since_last_rebalance
from projections.audit.findings import Adjustment, Input, MemberEvent, Origin, Working
from projections.audit.provenance import NOWHERE, Provenance
from projections.display import brief
from projections.facts.calendars import DAY
from projections.facts.publications import last_published, official
from projections.history.holdings import at_open, market_value
from projections.intraday.latest_prices import LatestPrices
from projections.intraday.session import OpeningBasket, Session, into_the_day, opening_row, session
from projections.levels.replay import Close
from projections.rounding import EXACT, decimal, published_exactly
from projections.rows import Rows


class IntradayMember(NamedTuple):
    """`traded_at` is empty for a member that is valued at its opening price."""

    id: str
    shares: Decimal
    price: Decimal
    fx: Decimal
    value: Decimal
    currency: str
    opening_price: Decimal
    traded_at: datetime.datetime | None
    note: str
    commit: int | None
    actor: str | None
    source: str | None


@brief
@dataclass(frozen=True)
class IntradayAudit:
    """`matches` tells whether the level worked out here is the one that the round in `commit` published."""

    index: str
    name: str
    time: datetime.datetime
    date: datetime.date
    variant: str
    status: str
    published: Decimal
    recomputed: Decimal
    matches: bool
    commit: int
    workings: Rows[Working]
    previous_date: datetime.date | None
    previous_level: Decimal | None
    members: Rows[IntradayMember]
    adjustments: Rows[Adjustment]
    events: Rows[MemberEvent]
    inputs: Rows[Input]
    notes: tuple[str, ...]


def status_of(round_: IntradayLevels, index: str) -> str:
    return "disrupted indicative" if index in round_.disrupted else "indicative"


def audit(
    record: Record, index: str, variant: str, day: datetime.date, prices: Entry[IntradayPrices], round_: IntradayLevels
) -> IntradayAudit:
    """From the ledger alone: neither a snapshot nor anything that the server held in memory is used."""
    then, latest = record.at(prices.position - 1), LatestPrices()
    latest.take(prices.event)
    replay = into_the_day(then, index, day, whole=True)
    opened, close = session(replay, day), at_open(replay, variant, day)
    opening, provenance = (
        opened.baskets[close.variant],
        Provenance(record, index, close.valuation.known),
    )
    files = ", ".join(source.name for source in prices.event.sources)
    origin = provenance.origin(prices.position, None)._replace(source=files or None)

    members = list(_members(opened, opening, latest, close, provenance, origin))
    workings, places = list(_workings(opening, members)), opened.rulebook.rounding.level
    if variant != close.variant:
        workings = overlays.workings(close, variant, workings, provenance)
    rounded = published_exactly(workings[-1].value, places)
    workings.append(Working("Level, rounded", f"half up to {places} places", rounded))
    steps = since_last_rebalance(replay, variant, day)
    adjustments, events = explained(steps, day, provenance)
    notes = (*_rates(opened, opening, latest, close, provenance), *overlays.notes(close, variant))
    published, before = Decimal(round_.levels[index][variant]), last_published(then, index) or day
    previous = official(then, index, before, before).get((before, variant))
    return IntradayAudit(
        index=index,
        name=opened.rulebook.name,
        time=round_.at,
        date=day,
        variant=variant,
        status=status_of(round_, index),
        published=published,
        recomputed=rounded,
        matches=rounded == published,
        commit=prices.position,
        workings=Rows(Working, workings),
        previous_date=before,
        previous_level=previous.level if previous else None,
        members=Rows(IntradayMember, members),
        adjustments=adjustments,
        events=events,
        inputs=Rows(Input, provenance.inputs),
        notes=notes,
    )


def _members(
    opened: Session, opening: OpeningBasket, latest: LatestPrices, close: Close, provenance: Provenance, round_: Origin
) -> Iterator[IntradayMember]:
    market, marks = close.valuation, opened.marks(opening, latest)
    closed_on = {
        id_: market.quote_day(opening_row(market, opened.day, id_), id_)
        for id_, ticked in zip(opening.ids, marks.ticked, strict=True)
        if not ticked
    }
    origins: dict[str, Origin] = {}
    for day in sorted({each for each in closed_on.values() if each}):
        origins |= provenance.of_numbers(Prices, [id_ for id_, each in closed_on.items() if each == day], day)
    for slot, id_ in enumerate(opening.ids):
        shares, price, rate, first = (decimal(each.item(slot)) for each in (opening.shares, *marks[:2], opening.prices))
        traded, note, origin = None, opening.fixed.get(slot, ""), origins.get(id_, NOWHERE)
        if id_ not in closed_on:
            traded, origin = latest.time(id_), round_
        elif ruling := market.set_price(market.row(opened.day), id_):
            origin = provenance.of_fact(ruling)
        elif hold := close.basket.holds.get(id_):
            origin = provenance.of_fact(hold.cause)
        elif not note:
            note = f"no trade yet: from the close of {closed_on[id_]}"
        value, currency = market_value([(shares, price, rate)]), opening.currencies[opening.units[slot]]
        yield IntradayMember(id_, shares, price, rate, value, currency, first, traded, note, *origin)


def _workings(opening: OpeningBasket, members: list[IntradayMember]) -> Iterator[Working]:
    value = market_value([(each.shares, each.price, each.fx) for each in members])
    yield Working("Market value", f"Σ shares × price × fx over {len(members)} members", value)
    over = f"{value:.6f} / {opening.divisor:f}, the market value over the opening divisor" if opening.divisor else None
    yield Working("Level", over or "the market value", EXACT.divide(value, opening.divisor or Decimal(1)))


def _rates(
    opened: Session, opening: OpeningBasket, latest: LatestPrices, close: Close, provenance: Provenance
) -> Iterator[str]:
    rulebook, market = opened.rulebook, close.valuation
    before = market.row_through(opened.day - DAY)
    for currency in sorted({*opening.currencies} - {rulebook.currency}):
        if live := latest.conversion(currency, rulebook.currency, rulebook.rounding.fx, opened.opens):
            yield live.explained(0, datetime.date.max)
        else:
            yield market.conversions[currency].explained(before, opened.day)
            for quote in market.conversions[currency].quotes(before):
                provenance.of_numbers(ExchangeRates, [quote.pair], quote.day)
