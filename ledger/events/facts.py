"""Facts: statements about the world that have an identity, so that they can be corrected or retracted."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Set
from datetime import date
from functools import cache, cached_property
from itertools import compress
from typing import Any, ClassVar, Generic, Self, TypeVar

from ledger.events.event import Event, FactClass, Scope, Source
from ledger.values import Frozen

Key = tuple[Any, ...]
_NAMING_A_SECURITY = ("id", "other_id", "successor", "leaver", "entrant", "target", "company")


class Fact(Frozen):
    NOUN: ClassVar[str]
    # The fields that identify the fact, and the one that holds the first business day it bears on.
    KEY: ClassVar[tuple[str, ...]]
    DAY: ClassVar[str]
    # A standing fact, such as a tax rate, holds until the next one rather than for one day.
    STANDING: ClassVar[bool] = False
    # The field that takes every imported column that no other field does.
    OTHER_COLUMNS: ClassVar[str | None] = None

    @property
    def key(self) -> Key:
        return tuple(map(self.__getattribute__, self.KEY))

    @property
    def day(self) -> date:
        return getattr(self, self.DAY) or date.min

    @property
    def label(self) -> str:
        """The key as text, by which a decision names the fact."""
        return "\t".join(str(part) for part in self.key if part)

    @property
    def first_day(self) -> date:
        """The first day that the fact can bear on."""
        return self.day

    @property
    def securities(self) -> frozenset[str]:
        """The securities that the fact is about, if it is about particular ones."""
        return frozenset(filter(None, map(vars(self).get, _NAMING_A_SECURITY)))

    @property
    def subject(self) -> str:
        """The index that this fact is about, or nothing for a fact about the market."""
        subject: str = vars(self).get("index", "")
        return subject

    @classmethod
    def keeps_its_days(cls) -> bool:
        """Whether every statement of one fact speaks of the same days."""
        return cls.DAY in cls.KEY and vars(cls).get("first_day") is None

    def completing(self, earlier: Self) -> Self:
        """This fact as it would replace `earlier`."""
        return self

    def contradicts(self, earlier: Self) -> bool:
        return self != earlier

    def __str__(self) -> str:
        return " ".join([self.NOUN, *(str(part) for part in self.key if part)])


F = TypeVar("F", bound=Fact)


class Batch(Event, Generic[F]):
    """Facts of one kind from one source, with the line that each stood on."""

    CLASS: ClassVar[FactClass | None] = "event"
    # The KIND under which `import` takes these facts, with their fields as its columns.
    KIND: ClassVar[str | None] = None

    facts: tuple[F, ...]
    lines: tuple[int, ...] = ()
    source: Source | None = None
    retracts: bool = False

    def scope(self) -> Scope:
        facts = self.facts
        return Scope(facts[0].subject, min(fact.first_day for fact in facts), max(fact.day for fact in facts))

    def between(self, first: date, last: date, ids: Set[str] | None = None) -> Iterable[tuple[Key, F]]:
        """The facts dated from `first` to `last`, with their keys: all, or those of some securities."""
        days, keyed = self._by_day
        span = slice(bisect_left(days, first), bisect_right(days, last))
        return keyed[span] if ids is None else compress(keyed[span], map(ids.__contains__, self._ids[span]))

    @cached_property
    def _ids(self) -> list[str]:
        return [vars(fact)["id"] for _, fact in self._by_day[1]]

    @cached_property
    def _by_day(self) -> tuple[list[date], list[tuple[Key, F]]]:
        days = [fact.day for fact in self.facts]
        order = sorted(range(len(days)), key=days.__getitem__)
        return sorted(days), [(self.fact_keys[nth], self.facts[nth]) for nth in order]

    @cached_property
    def fact_keys(self) -> list[Key]:
        return [fact.key for fact in self.facts]

    @cached_property
    def places(self) -> dict[Key, list[int]]:
        """Where each key stands among the facts."""
        places = defaultdict(list)
        for nth, key in enumerate(self.fact_keys):
            places[key].append(nth)
        return places

    @classmethod
    @cache
    def fact_type(cls) -> type[F]:
        generic: Any = cls.__base__
        return generic.__pydantic_generic_metadata__["args"][0]  # type: ignore[no-any-return]

    @classmethod
    def cut(
        cls, facts: Iterable[tuple[F, int]], source: Source | None = None, retracts: bool = False
    ) -> Iterator[Self]:
        """A batch for each subject and year, so that a read can skip what it does not need."""
        groups: dict[tuple[str, int], list[tuple[F, int]]] = defaultdict(list)
        for fact, line in facts:
            groups[fact.subject, fact.day.year].append((fact, line))
        for _, group in sorted(groups.items()):
            grouped, lines = zip(*group, strict=True)
            yield cls(facts=grouped, lines=lines if source else (), source=source, retracts=retracts)
