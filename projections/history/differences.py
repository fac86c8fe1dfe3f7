"""What late facts would change of all that an index has published or fixed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import NamedTuple

from projections.history.official import Change, OfficialHistory, Replays
from projections.levels.basket import Basket
from projections.levels.replay import States
from projections.levels.variant import Stop


class ShareChange(NamedTuple):
    """The first day on which a member's shares would differ, or the day of the close from which they would."""

    day: date
    variant: str
    id: str
    old: float
    new: float


class Fixed(NamedTuple):
    """A basket that was fixed for the days after a close, and what it would be instead."""

    day: date
    variant: str
    old: Basket
    new: Basket | None


@dataclass(frozen=True)
class Difference:
    """`levels` and `shares` are of published days, up to any `stop`. The rest are quantities fixed for coming days.

    `replaced` holds those of a pending composition that is no longer the same.
    """

    levels: list[Change]
    shares: list[ShareChange]
    stop: Stop | None
    coming: list[Fixed]
    replaced: list[Fixed]

    @property
    def in_the_past(self) -> bool:
        return bool(self.levels or self.shares or self.stop)

    def __bool__(self) -> bool:
        return self.in_the_past or bool(self.coming or self.replaced)

    def all_shares(self) -> list[ShareChange]:
        firsts = {(each.variant, each.id): each for each in self.shares}
        for day, variant, old, new in (*self.coming, *self.replaced):
            for each in _share_changes(day, variant, old, new or Basket.of({})):
                firsts.setdefault((variant, each.id), each)
        return list(firsts.values())


@dataclass(frozen=True)
class Published:
    """An index as it stands after its close of `through`. `replays` are of its `settled` history."""

    settled: OfficialHistory
    replays: Replays
    through: date

    def against(self, history: OfficialHistory, replays: Replays | None = None) -> Difference:
        replays = replays or history.replays(self.through, date.max)
        stop = replays.stop
        levels = [each for each in replays.departures(history.record, history.id) if not stop or each[0].day < stop.day]
        shares = [each for variant in self.settled.index.variants for each in self._shares(replays, variant)]
        states = {} if stop else _carried_on(history, replays, self.through)
        return Difference(levels, shares, stop, *self._fixed(states))

    def held(self, id_: str, day: date) -> bool:
        basket = self._baskets[self.settled.index.variants[0]].get(day)
        return basket is not None and basket.slot(id_) is not None

    def is_carried(self, id_: str, since: date) -> bool:
        """Whether a member has had no close of its own from a day on."""
        close = self.replays.parts[-1][1].close(self.settled.index.variants[0], self.through)
        if close is None or close.basket.slot(id_) is None:
            return False
        return (close.market.quote_day(close.row, id_) or date.min) < since

    @property
    def goes_on_as_published(self) -> bool:
        """Not so if a correction went forward after the last close."""
        return _goes_on_as_published(self.settled, self.through)

    @cached_property
    def _baskets(self) -> dict[str, dict[date, Basket]]:
        return {variant: dict(_baskets(self.replays, variant)) for variant in self.settled.index.variants}

    @cached_property
    def _states(self) -> States:
        return _carried_on(self.settled, self.replays, self.through)

    def _shares(self, replays: Replays, variant: str) -> Iterable[ShareChange]:
        firsts: dict[str, ShareChange] = {}
        compared: tuple[Basket, Basket] | None = None
        for day, new in _baskets(replays, variant):
            old = self._baskets[variant].get(day)
            if old is None or (compared and compared[0].shares is old.shares and compared[1].shares is new.shares):
                continue
            compared = old, new
            for each in _share_changes(day, variant, old, new):
                firsts.setdefault(each.id, each)
        return firsts.values()

    def _fixed(self, states: States) -> tuple[list[Fixed], list[Fixed]]:
        coming, replaced = list[Fixed](), list[Fixed]()
        for variant, new in states.items():
            if (old := self._states.get(variant)) is None:
                continue
            # Weights for the last close that arrive after it are tomorrow's input, and contradict nothing.
            if new.rebalanced <= old.rebalanced and not _same(old.basket, new.basket):
                coming.append(Fixed(old.day, variant, old.basket, new.basket))
            for each in (each for each in old.pending if each.basket):
                assert each.basket
                now = next((other for other in new.pending if other.composition.key == each.composition.key), None)
                if not (now and now.basket and _same(each.basket, now.basket)):
                    fixed = Fixed(each.composition.date, variant, each.basket, now.basket if now else None)
                    (coming if now and now.composition == each.composition else replaced).append(fixed)
        return coming, replaced


def _goes_on_as_published(history: OfficialHistory, through: date) -> bool:
    return all(each.admits(through) == each.admits(date.max) for each in history.decisions)


def _carried_on(history: OfficialHistory, replays: Replays, through: date) -> States:
    """The states that the next day opens from. Unlike the last level, they have what went forward since its close."""
    if _goes_on_as_published(history, through):
        return replays.parts[-1][1].states
    return history.onward().replay(through, since=date.max).states


def _baskets(replays: Replays, variant: str) -> Iterator[tuple[date, Basket]]:
    for after, replay in replays.pieces():
        yield from ((day, basket) for day, basket in replay.baskets(variant) if day > after)


def _same(old: Basket, new: Basket) -> bool:
    return old.divisor == new.divisor and old.ids == new.ids and bool((old.shares == new.shares).all())


def _share_changes(day: date, variant: str, old: Basket, new: Basket) -> Iterator[ShareChange]:
    if old.ids != new.ids or (old.shares != new.shares).any():
        olds, news = old.by_id(), new.by_id()
        for id_ in sorted({*olds, *news}):
            if olds.get(id_, 0.0) != news.get(id_, 0.0):
                yield ShareChange(day, variant, id_, olds.get(id_, 0.0), news.get(id_, 0.0))
