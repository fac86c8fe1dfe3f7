"""What an index held on a day: at the close, at the next open, and in the composition still to come."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from ledger.errors import BadInput, Stopped
from ledger.events.indices import Composition, Compositions, CorrectionDecided
from ledger.record import Record
from projections.facts.calendars import DAY
from projections.facts.index import Index
from projections.facts.known import Facts
from projections.facts.publications import editions, last_published, official
from projections.history.next_open import next_open, opened
from projections.history.official import OfficialHistory
from projections.levels.basket import Basket
from projections.levels.rebalance import at_shares, at_weights
from projections.levels.replay import Close, Replay
from projections.market import Market, read_market
from projections.rounding import EXACT, decimal


class Holding(NamedTuple):
    id: str
    shares: Decimal
    price: Decimal
    fx: Decimal
    weight: Decimal
    currency: str
    name: str | None


def as_published(record: Record, index: str, day: date) -> OfficialHistory:
    """The history as it stood when a day was last published, or last looked at by a decision to restate."""
    known_index, last = Index(Facts(record), index), last_published(record, index)
    if not official(record, index, day, day):
        if editions(record, index, day, day):
            raise BadInput(f"The level of {index} for {day} has been withdrawn, and `--as-of` shows it as it was.")
        if last is None or day > last:
            so_far = f"Its last published day is {last}." if last else "It has published nothing yet."
            raise BadInput(f"{index} has no level for {day}. {so_far} Run `indexdesk close {index}`.")
        why = f"it starts on {known_index.start}" if day < known_index.start else "that is not a calculation day"
        raise BadInput(f"{index} has no level for {day}: {why}.")
    positions = [editions(record, index, day, day)[-1].position]
    positions += [
        position
        for position, decision in record.entries(CorrectionDecided, index, after=positions[0])
        if decision.treatment.startswith("restate") and decision.first <= day <= decision.through
    ]
    return OfficialHistory.settled(record.at(max(positions)), index)


def variant_of(index: Index, variant: str | None) -> str:
    if variant is not None and variant.upper() not in index.variants:
        raise BadInput(f"{index.id} has no variant {variant}. It has {', '.join(index.variants)}.")
    return variant.upper() if variant else index.variants[0]


def closing(replay: Replay, variant: str, day: date) -> Close:
    if replay.stop and replay.stop.day <= day:
        raise Stopped(replay.stop.message)
    close = replay.close(variant, day)
    if close is None or close.day != day:
        raise BadInput(f"{day} is no longer a calculation day of this index.")
    return close


def at_close(record: Record, index: str, day: date, variant: str) -> list[Holding]:
    close = closing(as_published(record, index, day).replay(day, since=day), variant, day)
    market = close.valuation
    return holdings(close.basket, market, market.row_through(day))


def at_next_open(record: Record, index: str, day: date, variant: str) -> list[Holding]:
    """The next day's shares, at this day's closes as the next day's actions adjust them."""
    close = next_day(record, index, day, variant)
    market = close.valuation
    return holdings(close.basket, market, market.row_through(day), opening_prices(close))


def next_day(record: Record, index: str, day: date, variant: str) -> Close:
    """The calculation day after a published one, as far as its open."""
    as_published(record, index, day)
    coming = next_open(record, index) if day == last_published(record, index) else None
    following = coming.history.index.day_after(day) if coming else _published_after(record, index, day)
    if not following:
        raise BadInput(f"{index} has no calculation day after {day}.")
    if coming:
        replay = coming.replay(following)
    else:
        replay = opened(as_published(record, index, following).replay(following, since=following), following)
    return at_open(replay, variant, following)


def at_open(replay: Replay, variant: str, day: date) -> Close:
    """A day that may have no close yet."""
    period = replay.periods[-1]
    return Close(period, period.of(variant), period.market.row(day))


def _published_after(record: Record, index: str, day: date) -> date | None:
    return min((each for each, _ in official(record, index, day + DAY, day + 366 * DAY)), default=None)


def pending(record: Record, index: str, day: date, variant: str) -> tuple[Composition, list[Holding]] | None:
    """The next composition at a day's closes: its fixed shares, or those that it would come to on that day."""
    as_published(record, index, day)
    coming_open = next_open(record, index)
    history = coming_open.history if day == last_published(record, index) else coming_open.official
    close = closing(history.replay(day, since=day), variant, day)
    rebalancer, market, value = close.rebalancer, close.market, close.value
    if rebalancer.phase:
        target = at_weights(rebalancer.phase.target, market, close.row, value, close.basket, rebalancer.phase.frozen)
        return rebalancer.phase.composition, holdings(target, market, close.row)
    coming = [each.composition for each in rebalancer.pending] + history.index.known.facts(
        Compositions, index, day + DAY
    )
    if not coming:
        return None
    composition = min(coming, key=lambda each: each.date)
    announced = next((each for each in rebalancer.pending if each.composition == composition), None)
    if announced and announced.basket:
        for id_ in announced.basket.ids:
            market.require(close.row, id_)
        return composition, holdings(announced.basket, market, close.row)
    members = {
        id_: float(size) for id_, size in composition.members.items() if not announced or id_ not in announced.dropped
    }
    market = read_market(history.index.known, market.rulebook, members, day, day, also=[day])
    row = market.row(day)
    for id_ in members:
        market.require(row, id_)
    basket = at_shares(members, market) if composition.unit == "shares" else at_weights(members, market, row, value)
    return composition, holdings(basket, market, row)


def pending_holdings(record: Record, index: str, day: date, variant: str) -> list[Holding]:
    coming = pending(record, index, day, variant)
    return coming[1] if coming else []


def opening_prices(close: Close) -> dict[str, float]:
    """The previous closes that the day's actions adjusted."""
    return {change.id: change.price_after for step in close.steps if step.when == "open" for change in step.changes}


def holdings(basket: Basket, market: Market, row: int, adjusted: Mapping[str, float] | None = None) -> list[Holding]:
    prices = dict(zip(basket.ids, basket.prices(market, row).tolist(), strict=True)) | dict(adjusted or {})
    lines = [
        (id_, decimal(shares), decimal(prices[id_]), decimal(market.rate(row, id_)))
        for id_, shares in basket.by_id().items()
    ]
    whole = market_value([line[1:] for line in lines]) or Decimal(1)
    day, securities = market.days[row], market.known.securities
    return [
        Holding(
            *line,
            round(EXACT.divide(market_value([line[1:]]), whole), 12),
            market.currency(row, line[0]),
            securities.on(line[0], day).name,
        )
        for line in lines
    ]


def market_value(lines: list[tuple[Decimal, Decimal, Decimal]]) -> Decimal:
    """Σ shares × price × rate, in Decimal."""
    value = Decimal(0)
    for shares, price, rate in lines:
        value = EXACT.add(value, EXACT.multiply(EXACT.multiply(shares, price), rate))
    return value
