"""What is known: the latest word on each fact, less what a decision has set aside."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cache, cached_property, lru_cache, partial
from typing import Generic, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ledger.events.blocks import Block, Days, Floats, Prices
from ledger.events.event import Event, Source
from ledger.events.facts import Batch, F, Key
from ledger.events.indices import Cause, IndexDefined, LevelsPublished
from ledger.events.reference import Securities, Security
from ledger.record import Archive, Entry, Record
from projections.facts.securities import Register, versions_of

Places = slice | NDArray[np.intp]
# Thousands of indices read one register, so the last that was built from each archive is kept.
_REGISTERS: WeakKeyDictionary[Archive, tuple[object, dict[str, list[Security]]]] = WeakKeyDictionary()


class SetAside(NamedTuple):
    """A commit's facts are set aside through this day. Standing facts, such as a tax rate, too if `standing`."""

    through: date
    standing: bool = True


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
        standing: dict[Key, F] = {}
        for position, batch in self.record.entries(kind, subject, first=first, last=last):
            hidden = self._hidden_through(position, kind, batch.facts[0].STANDING)
            facts = batch.between(max(first, hidden + timedelta(1)) if hidden else first, last, ids)
            if batch.retracts:
                for key, _ in facts:
                    standing.pop(key, None)
            else:
                standing.update(facts)
        return list(standing.values())

    def statements(self, kind: type[Batch[F]], like: F) -> list[Statement[F]]:
        """Everything that was ever said of one fact, oldest first."""
        said, key = [], like.key
        for position, batch in self.record.entries(kind, like.subject, first=like.day, last=like.day):
            through = self._hidden_through(position, kind, like.STANDING)
            for nth in [nth for nth, each in enumerate(batch.fact_keys) if each == key]:
                fact, line = batch.facts[nth], batch.lines[nth] if batch.lines else None
                hidden = through is not None and fact.day <= through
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
        blocks = list(self._blocks(kind, ids, first, last))
        # The blocks of one import share their days with some, and their ids with others.
        runs = {block.days.tobytes(): block.days for _, block in blocks}
        days = np.concatenate([np.empty(0, "M8[D]") if also is None else also, *runs.values()])
        since, through = np.datetime64(first), np.datetime64(last)
        days = np.sort(days[(days >= since) & (days <= through)])
        days = days[np.append(True, days[1:] != days[:-1])[: len(days)]]
        values = np.full((len(days), len(ids)), np.nan)

        @cache
        def rows_of(run: bytes, hidden: date | None) -> tuple[slice, Places]:
            top = runs[run].searchsorted(max(since, np.datetime64(hidden) + 1) if hidden else since)
            theirs = slice(top, runs[run].searchsorted(through, "right"))
            return theirs, _run(days.searchsorted(runs[run][theirs]).tolist())

        columns_of = cache(partial(_columns, ids))
        for position, block in blocks:
            their_rows, rows = rows_of(block.days.tobytes(), self._hidden_through(position, kind))
            their_columns, columns = columns_of(block.ids)
            if (tile := block.values[their_rows, their_columns]).size:
                _lay(values, rows, columns, tile, block)
        return Grid(days, ids, values)

    def observations(self, kind: type[Block], ids: Sequence[str], day: date) -> dict[str, list[Observation]]:
        """Everything that was ever said of one day's numbers, oldest first."""
        said: dict[str, list[Observation]] = {id_: [] for id_ in ids}
        for position, block in self._blocks(kind, sorted(ids), day, day):
            through = self._hidden_through(position, kind)
            for row in block.values[block.days == np.datetime64(day)]:
                for id_, value in zip(block.ids, row.tolist(), strict=True):
                    if id_ in said and value == value:
                        hidden = through is not None and day <= through
                        said[id_].append(Observation(None if block.retracts else value, position, block.source, hidden))
        return said

    def ids(self, kind: type[Block], first: date = date.min, last: date = date.max) -> list[str]:
        return sorted({id_ for _, block in self.record.entries(kind, first=first, last=last) for id_ in block.ids})

    @cached_property
    def securities(self) -> Register:
        entries = self.record.catalog(Securities)
        key = [(entry.number, self._hidden_through(entry.position, Securities, standing=True)) for entry in entries]
        built = _REGISTERS.get(self.record.archive)
        if built is None or built[0] != key:
            built = key, versions_of(self.facts(Securities))
            if all(entry.number >= 0 for entry in entries):
                _REGISTERS[self.record.archive] = built
        return Register(built[1], self._definition)

    def _definition(self, index: str) -> IndexDefined | None:
        found = self.record.entries(IndexDefined, index) if index in self._indices else []
        return found[0].event if found else None

    @cached_property
    def _indices(self) -> frozenset[str]:
        return self.record.subjects(IndexDefined)

    def _hidden_through(self, position: int, kind: type[Event], standing: bool = False) -> date | None:
        hidden = self.hidden.get(Cause(position, kind.CLASS)) if kind.CLASS else None
        return hidden.through if hidden and (hidden.standing or not standing) else None

    def _blocks(self, kind: type[Block], ids: Sequence[str], first: date, last: date) -> Iterator[Entry[Block]]:
        entries = self.record.catalog(kind, first=first, last=last)
        yield from self.record.fetch(kind, [entry for entry in entries if kind.may_hold(entry.scope, ids)])
        if kind is not Prices:
            return
        for id_ in ids:
            index, _, variant = id_.partition(":")
            if index in self._indices and (definition := self._definition(index)):
                for position, levels in self.record.entries(LevelsPublished, index, first=first, last=last):
                    for block in levels.as_prices(id_, variant or definition.rulebook.variants[0]):
                        yield Entry(position, block)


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
