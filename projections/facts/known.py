"""What is known: the latest word on each fact, less what a decision has set aside."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property
from operator import attrgetter, itemgetter
from typing import Generic, NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from ledger.events.actions import Action, Actions
from ledger.events.blocks import Block, Days, Prices
from ledger.events.event import Event, Source
from ledger.events.facts import Batch, F, Fact, Key
from ledger.events.indices import Cause, DaysWithdrawn, IndexDefined, LateFact, LevelsPublished
from ledger.events.reference import Securities
from ledger.record import Archive, Entry, Record
from projections.facts.grids import Grid, Sheet, Sheets, laid
from projections.facts.securities import Listings, Register, indices_among, versions_of

# A composition is refused if it counts from more than a year before its day.
_LONGEST_ANNOUNCEMENT = timedelta(days=370)
T = TypeVar("T")
# Thousands of indices read one register, so the last that was built from each archive is kept.
_REGISTERS: WeakKeyDictionary[Archive, tuple[object, Listings]] = WeakKeyDictionary()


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


@dataclass(frozen=True, eq=False)
class Facts:
    """All that a calculation reads. Each method tells the record what was asked, as narrowly as it was asked."""

    record: Record
    hidden: Mapping[Cause, SetAside] = field(default_factory=dict)

    def shared(self, work: Callable[..., T], *arguments: Hashable) -> T:
        """`work(facts, *arguments)`, which the calculations of a run may have in common. Nobody may change it."""
        key = work, arguments, *self.hidden.items()
        return self.record.shared(key, lambda record: work(Facts(record, self.hidden), *arguments))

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

    def exits(self, first: date, last: date, ids: Set[str]) -> list[Action]:
        """Those of the `facts` that take a security off the market, without a look at each dividend."""
        self.record.note(Actions, None, first, last, ids)
        return self._standing(Actions, None, first, last, ids, attrgetter("exits"))

    def announced(self, kind: type[Batch[F]], subject: str, first: date, by: date) -> list[F]:
        """The facts that stand, of those dated from `first` on that count from the day `by` or earlier."""
        self.record.note(kind, subject, first, by)
        ahead = by + min(_LONGEST_ANNOUNCEMENT, date.max - by)
        return [each for each in self._standing(kind, subject, first, ahead) if each.first_day <= by]

    def standing(self, kind: type[Batch[F]], like: F) -> F | None:
        """The fact with the same key as another, if one stands."""
        days = (like.day, like.day) if like.DAY in like.KEY else (date.min, date.max)
        ids = {id_} if "id" in like.KEY and (id_ := vars(like)["id"]) else None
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
        if sheet := self._sheet(kind, ids, first, last):
            self.record.note(kind, None, first, last, ids)
            return sheet.part(ids, first, last, also)
        return laid([self._visible(*each) for each in self._blocks(kind, ids, first, last)], ids, first, last, also)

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
            hidden = self.hidden if any(set_aside for _, set_aside in key) else {}
            built = key, Facts(self._unnoted, hidden).shared(_listings)
            if all(entry.number >= 0 for entry in entries):
                _REGISTERS[self.record.archive] = built
        return Register(built[1], self.record, self._definition)

    def _standing(
        self,
        kind: type[Batch[F]],
        subject: str | None = None,
        first: date = date.min,
        last: date = date.max,
        ids: Set[str] | None = None,
        part: Callable[[Batch[F]], Batch[F]] | None = None,
    ) -> list[F]:
        if not self.record.may_have(kind):
            return []
        standing: dict[Key, F] = {}
        # Unless the day is part of the key, what replaces a fact may be dated otherwise.
        is_keyed = kind.fact_type().DAY in kind.fact_type().KEY or kind.fact_type().keeps_its_days()
        since, through = (first, last) if is_keyed else (date.min, date.max)
        for position, batch in self._unnoted.entries(kind, subject, first=since, last=through):
            facts = (part(batch) if part else batch).between(since, through, ids)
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

    def _sheet(self, kind: type[Block], ids: Sequence[str], first: date, last: date) -> Sheet | None:
        """In a run, all securities' numbers around these days, once aligning them is cheaper than going without."""
        if self.record.answers is None or (kind is Prices and indices_among(self._indices, ids)):
            return None
        sheets = Facts(self._unnoted, self.hidden).shared(_sheets, kind)
        if (sheet := sheets.holding(first, last)) or not (span := sheets.worth_laying(len(ids), first, last)):
            return sheet
        blocks = self._unnoted.entries(kind, first=span[0], last=span[1])
        return sheets.lay([self._visible(*each) for each in blocks], *span)

    def _blocks(self, kind: type[Block], ids: Sequence[str], first: date, last: date) -> Iterator[Entry[Block]]:
        self.record.note(kind, None, first, last, ids)
        entries = self._unnoted.catalog(kind, first=first, last=last)
        yield from self.record.fetch(kind, [entry for entry in entries if kind.may_hold(entry.scope, ids)])
        if kind is Prices:
            yield from levels_as_prices(self._unnoted, ids, first, last)


def levels_as_prices(
    record: Record, ids: Sequence[str], first: date, last: date, after: int = 0
) -> Iterator[Entry[Block]]:
    """What was published or withdrawn of the indices among these ids, as prices that are stated or retracted."""
    for id_ in indices_among(record.subjects(IndexDefined), ids):
        index, _, variant = id_.partition(":")
        variant = variant or record.entries(IndexDefined, index)[-1].event.rulebook.variants[0]
        said: list[tuple[int, LevelsPublished | DaysWithdrawn]] = [
            *record.entries(LevelsPublished, index, first=first, last=last, after=after),
            *record.entries(DaysWithdrawn, index, first=first, last=last, after=after),
        ]
        for position, levels in sorted(said, key=itemgetter(0)):
            yield from (Entry[Block](position, block) for block in levels.as_prices(id_, variant))


def _sheets(known: Facts, kind: type[Block]) -> Sheets:
    """Any event of the kind puts an end to these sheets."""
    known.record.note(kind)
    return Sheets()


def _listings(known: Facts) -> Listings:
    versions = versions_of(known.facts(Securities))
    if known.hidden:
        # A decision may keep a security's attributes out, but never that it exists.
        versions = versions_of(Facts(known.record).facts(Securities)) | versions
    return Listings(versions)
