"""What is known: the latest word on each fact, less what a decision has set aside."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Generic, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ledger.events.blocks import Block, Days, Floats, Prices
from ledger.events.event import Event, Source
from ledger.events.facts import Batch, F, Key
from ledger.events.indices import Cause, IndexDefined, LevelsPublished
from ledger.events.reference import Securities
from ledger.record import Entry, Record
from projections.securities import Register


class Hidden(NamedTuple):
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
class Known:
    record: Record
    hidden: Mapping[Cause, Hidden] = field(default_factory=dict)

    def facts(
        self, kind: type[Batch[F]], subject: str | None = None, first: date = date.min, last: date = date.max
    ) -> list[F]:
        """The facts that stand, of those dated from `first` to `last`."""
        standing: dict[Key, F] = {}
        for position, batch in self.record.entries(kind, subject, first=first, last=last):
            hidden = self._hidden_through(position, kind, batch.facts[0].STANDING)
            for fact in batch.facts:
                day = fact.day
                if not first <= day <= last or (hidden and day <= hidden):
                    continue
                if batch.retracts:
                    standing.pop(fact.key, None)
                else:
                    standing[fact.key] = fact
        return list(standing.values())

    def statements(self, kind: type[Batch[F]], like: F) -> list[Statement[F]]:
        """Everything that was ever said of one fact, oldest first."""
        said = []
        for position, batch in self.record.entries(kind, like.subject, first=like.day, last=like.day):
            through = self._hidden_through(position, kind, like.STANDING)
            for nth, fact in enumerate(batch.facts):
                if fact.key == like.key:
                    line = batch.lines[nth] if batch.lines else None
                    hidden = through is not None and fact.day <= through
                    said.append(Statement(fact, batch.retracts, position, batch.source, line, hidden))
        return said

    def grid(self, kind: type[Block], ids: Sequence[str], first: date = date.min, last: date = date.max) -> Grid:
        """Daily numbers for the sorted `ids`. The price of an index in this ledger is its official level."""
        blocks = list(self._blocks(kind, ids, first, last))
        days = np.unique(np.concatenate([np.empty(0, "M8[D]"), *(block.days for _, block in blocks)]))
        days = days[(days >= np.datetime64(first)) & (days <= np.datetime64(last))]
        values = np.full((len(days), len(ids)), np.nan)
        column = {id_: nth for nth, id_ in enumerate(ids)}
        for position, block in blocks:
            hidden = self._hidden_through(position, kind)
            top = np.searchsorted(block.days, np.datetime64(first))
            if hidden:
                top = max(top, np.searchsorted(block.days, np.datetime64(hidden), "right"))
            rows = slice(top, np.searchsorted(block.days, np.datetime64(last), "right"))
            targets = np.array([column.get(id_, -1) for id_ in block.ids])
            wanted = np.flatnonzero(targets >= 0)
            if len(wanted) and rows.start < rows.stop:
                tile = block.values[rows, _run(wanted)]
                _lay(values, np.searchsorted(days, block.days[rows]), targets[wanted], tile, block.retracts)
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
        return Register(self.facts(Securities), self._definition)

    def _definition(self, index: str) -> IndexDefined | None:
        found = self.record.entries(IndexDefined, index) if index in self._indices else []
        return found[0].event if found else None

    @cached_property
    def _indices(self) -> frozenset[str]:
        return frozenset(card.filing.subject for card in self.record.cards(IndexDefined))

    def _hidden_through(self, position: int, kind: type[Event], standing: bool = False) -> date | None:
        hidden = self.hidden.get(Cause(position, kind.CLASS)) if kind.CLASS else None
        return hidden.through if hidden and (hidden.standing or not standing) else None

    def _blocks(self, kind: type[Block], ids: Sequence[str], first: date, last: date) -> Iterator[Entry[Block]]:
        cards = self.record.cards(kind, first=first, last=last)
        yield from self.record.fetch(kind, [card for card in cards if kind.may_hold(card.filing, ids)])
        if kind is not Prices:
            return
        for id_ in ids:
            index, _, variant = id_.partition(":")
            if index in self._indices and (definition := self._definition(index)):
                for position, levels in self.record.entries(LevelsPublished, index, first=first, last=last):
                    for block in levels.as_prices(id_, variant or definition.rulebook.variants[0]):
                        yield Entry(position, block)


def _run(numbers: NDArray[np.intp]) -> slice | NDArray[np.intp]:
    """A slice for consecutive numbers, since it is many times faster to index with."""
    consecutive = bool((np.diff(numbers) == 1).all())
    return slice(numbers[0], numbers[-1] + 1) if consecutive else numbers


def _lay(values: Floats, rows: NDArray[np.intp], columns: NDArray[np.intp], tile: Floats, retracts: bool) -> None:
    down, across = _run(rows), _run(columns)
    cells = (down, across) if isinstance(down, slice) or isinstance(across, slice) else np.ix_(rows, columns)
    silent = np.isnan(tile)
    if retracts or silent.any():
        tile = np.where(silent, values[cells], np.nan if retracts else tile)
    values[cells] = tile
