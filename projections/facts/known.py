"""What is known: the latest word on each fact, less what a decision has set aside."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache, cached_property, lru_cache, partial
from operator import itemgetter
from typing import Generic, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ledger.events.actions import Actions
from ledger.events.blocks import Block, Days, Floats, Prices
from ledger.events.event import Event, Source
from ledger.events.facts import Batch, F, Fact, Key
from ledger.events.indices import Cause, DaysWithdrawn, IndexDefined, LateFact, LevelsPublished
from ledger.events.reference import Securities, Security
from ledger.record import Archive, Entry, Record
from projections.facts.securities import Register, versions_of

# A composition is refused if it counts from more than a year before its day.
_LONGEST_ANNOUNCEMENT = timedelta(days=370)
Places = slice | NDArray[np.intp]
# Thousands of indices read one register, so the last that was built from each archive is kept.
_REGISTERS: WeakKeyDictionary[Archive, tuple[object, dict[str, list[Security]]]] = WeakKeyDictionary()


@dataclass(frozen=True)
class SetAside:
    """Which facts of one commit and class do not count: `only` some, or else all that are dated through `through`.

    Standing facts, such as a tax rate, are among them only if `standing`.
    """

    through: date = date.max
    only: tuple[LateFact, ...] | None = None
    standing: bool = True
    # The labels of the actions that a later decision has admitted after all.
    readmitted: frozenset[str] = frozenset()

    def hides(self, kind: type[Event], fact: Fact) -> bool:
        if (fact.STANDING and not self.standing) or (
            self.readmitted and kind is Actions and fact.label in self.readmitted
        ):
            return False
        return fact.day <= self.through if self.only is None else (kind.TOPIC, fact.label) in self._days

    def cells(self, block: Block) -> NDArray[np.bool_]:
        """Which of a block's numbers it hides."""
        hidden = np.zeros(block.values.shape, bool)
        for column, id_ in enumerate(block.ids):
            spans = [(date.min, date.max)] if self.only is None else self._days.get((block.TOPIC, id_), ())
            for first, last in spans:
                span = np.array([first, min(last, self.through)], "M8[D]")
                hidden[:, column] |= (span[0] <= block.days) & (block.days <= span[1])
        return hidden

    @cached_property
    def _days(self) -> dict[tuple[str, str], list[tuple[date, date]]]:
        days: dict[tuple[str, str], list[tuple[date, date]]] = {}
        for topic, label, first, last in self.only or ():
            if first <= self.through:
                days.setdefault((topic, label), []).append((first, last))
        return days


class Statement(NamedTuple, Generic[F]):
    """One word on a fact, and where it came from."""

    fact: F
    retracts: bool
    position: int
    source: Source | None
    line: int | None
    hidden: bool


class Observation(NamedTuple):
    """One word on a daily number. A retraction has no value."""

    value: float | None
    position: int
    source: Source | None
    hidden: bool


class Grid(NamedTuple):
    """Values by day and id. NaN marks one that is not known."""

    days: Days
    ids: Sequence[str]
    values: Floats


@dataclass(frozen=True, eq=False)
class Facts:
    """All that a calculation reads. Each method tells the record what was asked, as narrowly as it was asked."""

    record: Record
    hidden: Mapping[Cause, SetAside] = field(default_factory=dict)

    def facts(
        self,
        kind: type[Batch[F]],
        subject: str | None = None,
        first: date = date.min,
        last: date = date.max,
        *,
        ids: Set[str] | None = None,
    ) -> list[F]:
        """The facts that stand, of those dated from `first` to `last`: all, or those of the securities `ids`."""
        self.record.note(kind, subject, first, last, ids)
        return self._standing(kind, subject, first, last, ids)

    def announced(self, kind: type[Batch[F]], subject: str, first: date, by: date) -> list[F]:
        """The facts that stand, of those dated from `first` on that count from the day `by` or earlier."""
        self.record.note(kind, subject, first, by)
        ahead = by + min(_LONGEST_ANNOUNCEMENT, date.max - by)
        return [each for each in self._standing(kind, subject, first, ahead) if each.first_day <= by]

    def standing(self, kind: type[Batch[F]], like: F) -> F | None:
        """The fact with the same key as another, if one stands."""
        days = (like.day, like.day) if like.DAY in like.KEY else (date.min, date.max)
        ids = {vars(like)["id"]} if "id" in like.KEY else None
        return next((each for each in self.facts(kind, like.subject, *days, ids=ids) if each.key == like.key), None)

    def statements(self, kind: type[Batch[F]], like: F) -> list[Statement[F]]:
        """Everything that was ever said of one fact, oldest first."""
        said, key = [], like.key
        for position, batch in self.record.entries(kind, like.subject, first=like.day, last=like.day):
            set_aside = self._set_aside(position, kind)
            for nth in batch.places.get(key, ()):
                fact, line = batch.facts[nth], batch.lines[nth] if batch.lines else None
                hidden = set_aside is not None and set_aside.hides(kind, fact)
                said.append(Statement(fact, batch.retracts, position, batch.source, line, hidden))
        return said

    def grid(
        self,
        kind: type[Block],
        ids: Sequence[str],
        first: date = date.min,
        last: date = date.max,
        also: Days | None = None,
    ) -> Grid:
        """Daily numbers for the sorted `ids`, with a row for each day that has any, and for the days in `also`.

        The price of an index in this ledger is its official level.
        """
        blocks = [self._visible(*each) for each in self._blocks(kind, ids, first, last)]
        # The blocks of one import share their days with some, and their ids with others.
        runs = {block.days.tobytes(): block.days for block in blocks}
        days = np.concatenate([np.empty(0, "M8[D]") if also is None else also, *runs.values()])
        since, through = np.datetime64(first), np.datetime64(last)
        days = np.sort(days[(days >= since) & (days <= through)])
        days = days[np.append(True, days[1:] != days[:-1])[: len(days)]]
        values = np.full((len(days), len(ids)), np.nan)

        @cache
        def rows_of(run: bytes) -> tuple[slice, Places]:
            theirs = slice(runs[run].searchsorted(since), runs[run].searchsorted(through, "right"))
            return theirs, _run(days.searchsorted(runs[run][theirs]).tolist())

        columns_of = cache(partial(_columns, ids))
        for block in blocks:
            their_rows, rows = rows_of(block.days.tobytes())
            their_columns, columns = columns_of(block.ids)
            if (tile := block.values[their_rows, their_columns]).size:
                _lay(values, rows, columns, tile, block)
        return Grid(days, ids, values)

    def observations(self, kind: type[Block], ids: Sequence[str], day: date) -> dict[str, list[Observation]]:
        """Everything that was ever said of one day's numbers, oldest first."""
        said: dict[str, list[Observation]] = {id_: [] for id_ in ids}
        for position, block in self._blocks(kind, sorted(ids), day, day):
            rows = block.days == np.datetime64(day)
            for row, visible in zip(block.values[rows], self._visible(position, block).values[rows], strict=True):
                for id_, value, shown in zip(block.ids, row.tolist(), visible.tolist(), strict=True):
                    if id_ in said and value == value:
                        given = None if block.retracts else value
                        said[id_].append(Observation(given, position, block.source, shown != value))
        return said

    def ids(self, kind: type[Block], first: date = date.min, last: date = date.max) -> list[str]:
        return sorted({id_ for _, block in self.record.entries(kind, first=first, last=last) for id_ in block.ids})

    @cached_property
    def securities(self) -> Register:
        entries = self._unnoted.catalog(Securities)
        key = [(entry.number, self._set_aside(entry.position, Securities)) for entry in entries]
        built = _REGISTERS.get(self.record.archive)
        if built is None or built[0] != key:
            versions = versions_of(self._standing(Securities))
            if any(set_aside for _, set_aside in key):
                # A decision may keep a security's attributes out, but never that it exists.
                versions = versions_of(Facts(self._unnoted).facts(Securities)) | versions
            built = key, versions
            if all(entry.number >= 0 for entry in entries):
                _REGISTERS[self.record.archive] = built
        return Register(built[1] if self.record.log is None else _Noted(built[1], self.record), self._definition)

    def _standing(
        self,
        kind: type[Batch[F]],
        subject: str | None = None,
        first: date = date.min,
        last: date = date.max,
        ids: Set[str] | None = None,
    ) -> list[F]:
        standing: dict[Key, F] = {}
        # Unless the day is part of the key, what replaces a fact may be dated otherwise.
        is_keyed = kind.fact_type().DAY in kind.fact_type().KEY or kind.fact_type().keeps_its_days()
        since, through = (first, last) if is_keyed else (date.min, date.max)
        for position, batch in self._unnoted.entries(kind, subject, first=since, last=through):
            facts = batch.between(since, through, ids)
            if set_aside := self._set_aside(position, kind):
                facts = [(key, fact) for key, fact in facts if not set_aside.hides(kind, fact)]
            if batch.retracts:
                for key, _ in facts:
                    standing.pop(key, None)
            else:
                standing.update(facts)
        return [each for each in standing.values() if is_keyed or first <= each.day <= last]

    def _definition(self, index: str) -> IndexDefined | None:
        self.record.note(IndexDefined, ids=[index])
        return self._unnoted.entries(IndexDefined, index)[-1].event if index in self._indices else None

    @cached_property
    def _indices(self) -> frozenset[str]:
        return self._unnoted.subjects(IndexDefined)

    @cached_property
    def _unnoted(self) -> Record:
        """For fetching the answer to a question that has been noted more narrowly than the catalog can be asked."""
        return self.record.noting(None)

    def _set_aside(self, position: int, kind: type[Event]) -> SetAside | None:
        return self.hidden.get(Cause(position, kind.CLASS)) if self.hidden and kind.CLASS else None

    def _visible(self, position: int, block: Block) -> Block:
        set_aside = self._set_aside(position, type(block))
        if set_aside is None or not (hidden := set_aside.cells(block)).any():
            return block
        values = np.where(hidden, np.nan, block.values)
        return type(block)(ids=block.ids, days=block.days, values=values, retracts=block.retracts)

    def _blocks(self, kind: type[Block], ids: Sequence[str], first: date, last: date) -> Iterator[Entry[Block]]:
        self.record.note(kind, None, first, last, ids)
        entries = self._unnoted.catalog(kind, first=first, last=last)
        yield from self.record.fetch(kind, [entry for entry in entries if kind.may_hold(entry.scope, ids)])
        if kind is Prices:
            yield from levels_as_prices(self._unnoted, ids, first, last)


def levels_as_prices(
    record: Record, ids: Iterable[str], first: date, last: date, after: int = 0
) -> Iterator[Entry[Block]]:
    """What was published or withdrawn of the indices among these ids, as prices that are stated or retracted."""
    defined = record.subjects(IndexDefined)
    for id_ in ids:
        index, _, variant = id_.partition(":")
        if index in defined:
            variant = variant or record.entries(IndexDefined, index)[-1].event.rulebook.variants[0]
            said: list[tuple[int, LevelsPublished | DaysWithdrawn]] = [
                *record.entries(LevelsPublished, index, first=first, last=last, after=after),
                *record.entries(DaysWithdrawn, index, first=first, last=last, after=after),
            ]
            for position, levels in sorted(said, key=itemgetter(0)):
                yield from (Entry[Block](position, block) for block in levels.as_prices(id_, variant))


class _Noted(Mapping[str, list[Security]]):
    """The versions of each security, noting which are looked up, or that all were."""

    def __init__(self, versions: Mapping[str, list[Security]], record: Record) -> None:
        assert record.log is not None
        self._versions, self._record, self._asked = versions, record, record.log.ids
        record.note(Securities, ids=())

    def __getitem__(self, id_: str) -> list[Security]:
        self._asked.add(id_)
        return self._versions[id_]

    def __contains__(self, id_: object) -> bool:
        self._asked.add(str(id_))
        return id_ in self._versions

    def __iter__(self) -> Iterator[str]:
        self._record.note(Securities)
        return iter(self._versions)

    def __len__(self) -> int:
        return sum(1 for _ in self)


def _columns(wanted: Sequence[str], held: tuple[str, ...]) -> tuple[Places, Places]:
    """Where the ids that a block shares with the sorted `wanted` stand: in the block, and among those."""
    place, lowest, highest = _places(held)
    ours = [nth for nth in range(bisect_left(wanted, lowest), bisect_right(wanted, highest)) if wanted[nth] in place]
    return _run([place[wanted[nth]] for nth in ours]), _run(ours)


@lru_cache(256)
def _places(ids: tuple[str, ...]) -> tuple[dict[str, int], str, str]:
    return {id_: nth for nth, id_ in enumerate(ids)}, min(ids), max(ids)


def _run(numbers: list[int]) -> Places:
    """A slice for consecutive numbers, since it is many times faster to index with."""
    consecutive = numbers and numbers == [*range(numbers[0], numbers[0] + len(numbers))]
    return slice(numbers[0], numbers[-1] + 1) if consecutive else np.array(numbers, np.intp)


def _lay(values: Floats, rows: Places, columns: Places, tile: Floats, block: Block) -> None:
    cells = (rows, columns) if isinstance(rows, slice) or isinstance(columns, slice) else np.ix_(rows, columns)
    if block.retracts or block.has_gaps:
        tile = np.where(np.isnan(tile), values[cells], np.nan if block.retracts else tile)
    values[cells] = tile
