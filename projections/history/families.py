"""An index as the parent of others: its weights for their reviews, and its members for the days between.

Members are recorded, as changes, so that a child's levels rest on what the parent published and on nothing behind it.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from ledger.errors import Stopped
from ledger.events.event import Event
from ledger.events.indices import IndexDefined, Membership, Memberships, ParentFollowed
from ledger.events.rulings import Amendments
from ledger.record import Record
from ledger.rulebook import Rulebook
from projections.facts.calendars import DAY
from projections.facts.index import index_ids
from projections.facts.known import Facts
from projections.facts.publications import last_published
from projections.facts.schedule import Review
from projections.facts.underlying import first_unpublished
from projections.facts.universes import index_members
from projections.history.official import OfficialHistory
from projections.levels.basket import Basket
from projections.levels.replay import Close, Replay


class Parents:
    """The weights that the selections of one run take from other indices."""

    def __init__(self, record: Record) -> None:
        self._record, self._replays = record, dict[str, tuple[date, Replay]]()

    def weights(self, index: str, review: Review) -> dict[str, float]:
        """At the selection day's closes, with any rebalance of the parent that is announced and comes no later."""
        record = self._record
        if index not in index_ids(record):
            raise Stopped(f"Its universe rests on {index}, which is not defined. Use `indexdesk define`.")
        history = OfficialHistory.decided(record, index).onward()
        parent, day = history.index, max(review.selection, history.index.start)
        if parent.start > review.rebalance or parent.ends < day:
            life = f"starts on {parent.start}" if parent.ends >= day else f"ended on {parent.ends}"
            raise Stopped(f"Its universe rests on {index}, which {life}.")
        if unpublished := first_unpublished(parent, day):
            raise Stopped(f"It needs the members of {index} on {unpublished}. Run `indexdesk close {index}` first.")
        day = parent.calendar(day).preceding(day)
        reached, replay = self._replays.get(index, (date.max, None))
        if replay is None or reached != day:
            replay = history.replay(day, replay if reached < day else None, since=day)
        if replay.stop or (close := replay.close(parent.variants[0], day)) is None:
            raise Stopped(f"{index} cannot be replayed through {day}. See `indexdesk impact {index}`.")
        self._replays[index] = day, replay
        if record.log:
            record.log.extend(replay.asked)
        return _pro_forma(close, review.rebalance)


def followed(record: Record, rulebooks: Iterable[Rulebook]) -> list[str]:
    """The indices of a ledger whose members any of these rulebooks follows between reviews."""
    named = {id_ for each in rulebooks if each.between_reviews.follow_universe for id_ in each.parents()}
    return sorted(named & record.subjects(IndexDefined)) if named else []


def is_followed(record: Record, index: str) -> bool:
    return bool(record.catalog(ParentFollowed, index))


def newly_followed(record: Record, events: Sequence[Event]) -> list[Event]:
    """What must be recorded beside a rulebook that is the first to follow a parent: the members that it has had."""
    following = (each for each in rulebooks_in(events) if each.between_reviews.follow_universe)
    children = {id_: each.id for each in following for id_ in each.parents()}
    return [
        event
        for parent, child in sorted(children.items())
        if not is_followed(record, parent)
        for event in (ParentFollowed(index=parent, child=child), *as_official(record, parent))
    ]


def rulebooks_in(events: Sequence[Event]) -> list[Rulebook]:
    amendments = (each for batch in events if isinstance(batch, Amendments) for each in batch.facts)
    return [
        *(each.rulebook for each in events if isinstance(each, IndexDefined)),
        *(each.rulebook for each in amendments),
    ]


def as_official(record: Record, index: str, since: date = date.min) -> list[Event]:
    """What brings the members on record into line with an index's official history, from a day on."""
    if (through := last_published(record, index)) is None:
        return []
    history = OfficialHistory.settled(record, index)
    variant, pieces = history.index.variants[0], history.replays(through, since).pieces()
    baskets = {day: basket for after, replay in pieces for day, basket in replay.baskets(variant) if day > after}
    return memberships(record, index, sorted(each for each in baskets.items() if each[0] >= since), since)


def memberships(record: Record, index: str, baskets: Iterable[tuple[date, Basket]], since: date) -> list[Event]:
    """The statements and retractions after which the record gives these members, from `since` to their last day."""
    known, baskets = Facts(record), list(baskets)
    if not baskets:
        return []
    before = index_members(known, index, since - DAY).on(since) if since > date.min else frozenset[str]()
    right = {each.key: each for each in _changes(index, before, baskets)}
    said = {each.key: each for each in known.facts(Memberships, index, since, baskets[-1][0])}
    wrong = ((each, 0) for key, each in said.items() if key not in right)
    new = ((each, 0) for key, each in right.items() if said.get(key) != each)
    return [*Memberships.cut(wrong, retracts=True), *Memberships.cut(new)]


def _changes(index: str, members: frozenset[str], baskets: Iterable[tuple[date, Basket]]) -> Iterator[Membership]:
    last = None
    for day, basket in baskets:
        if last is None or basket.ids is not last.ids or basket.holds is not last.holds:
            now = basket.traded_members()
            yield from (Membership(index=index, date=day, id=id_, member=id_ in now) for id_ in sorted(now ^ members))
            members, last = now, basket


def _pro_forma(close: Close, rebalance: date) -> dict[str, float]:
    market, row, rebalancer = close.market, close.row, close.rebalancer
    basket = close.next_basket.after_first_closes(market, row)
    traded = basket.traded_members()
    weights = {id_: weight for id_, weight in basket.weights(market, row).items() if id_ in traded}
    coming = [each for each in rebalancer.pending if each.composition.date <= rebalance]
    if not coming:
        return dict(rebalancer.phase.target) if rebalancer.phase else weights
    pending = max(coming, key=lambda each: each.composition.date)
    joined = rebalancer.joined_since(pending)
    return {id_: weight for id_, weight in weights.items() if id_ in joined} | rebalancer.target(pending, row)
