"""The record as it stood at one position: the only thing that a projection reads."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import chain
from operator import attrgetter
from typing import Any, Generic, NamedTuple, TypeVar, cast
from weakref import WeakKeyDictionary

from ledger.chain import Commit
from ledger.events.event import Event, Scope
from ledger.questions import Question, QuestionLog, Questions

E = TypeVar("E", bound=Event)
T = TypeVar("T")

# So many indices' own events are fetched together.
_GROUP = 100
_MOST_SHARED = 4096
_position = attrgetter("position")


class CatalogEntry(NamedTuple):
    """What the catalog says of one event. A draft's number is negative."""

    number: int
    position: int
    topic: str
    scope: Scope


class Entry(NamedTuple, Generic[E]):
    position: int
    event: E


class Archive:
    """Where the events of a record are kept. This one keeps none, for a record of drafts alone."""

    def catalog(self, topic: str, subject: str | None, through: int, since: date, after: int) -> Sequence[CatalogEntry]:
        """Oldest first: at least those after one position and through another that speak of `since` or a later day."""
        return ()

    def last_day(self, topic: str, subject: str | None, through: int) -> date | None:
        return None

    def events(self, entries: Sequence[CatalogEntry]) -> Sequence[Event]:
        return ()

    def commit(self, position: int) -> Commit:
        raise LookupError(position)

    def snapshots(self, index: str) -> Sequence[tuple[date, int]]:
        """The day and position of an index's states from earlier closes, latest first. They change speed only."""
        return ()

    def snapshot(self, index: str, day: date) -> bytes | None:
        """As it is stored. Only its digest in the chain tells whether it can be trusted."""
        return None

    def may_have(self, topic: str, through: int) -> bool:
        """False only if there is no such event. Most ledgers have none of most kinds."""
        return True

    def expect(self, indices: Sequence[str]) -> None:
        """A hint that what is read of one of these indices is about to be read of the others."""


# Each of thousands of indices asks which others there are, so the last answer for each topic is kept.
_SUBJECTS: WeakKeyDictionary[Archive, dict[str, tuple[int, frozenset[str]]]] = WeakKeyDictionary()


@dataclass
class _Answer:
    """A `value` that was worked out from a `record` by asking these questions."""

    value: Any
    asked: Questions
    record: Record


@dataclass(frozen=True, eq=False)
class Record:
    """Commits never change, so a record always gives the same answers, whenever it fetches them.

    With a `log`, it notes every question that it is asked.
    """

    archive: Archive = field(default_factory=Archive)
    position: int = 0
    drafts: tuple[Entry[Event], ...] = ()
    # The catalog of the drafts, by topic.
    drafted: Mapping[str, tuple[CatalogEntry, ...]] = field(default_factory=dict)
    log: QuestionLog | None = None
    answers: dict[Hashable, list[_Answer]] | None = None

    def noting(self, log: QuestionLog | None) -> Record:
        """What the new log notes is also asked of this record."""
        if log and self.log:
            self.log.include(log)
        return Record(self.archive, self.position, self.drafts, self.drafted, log, self.answers)

    def note(
        self,
        kind: type[Event],
        subject: str | None = None,
        first: date = date.min,
        last: date = date.max,
        ids: Iterable[str] | None = None,
    ) -> None:
        if self.log is not None:
            self.log.note(kind.TOPIC, subject, first, last, ids)

    def at(self, position: int) -> Record:
        drafts = tuple(draft for draft in self.drafts if draft.position <= position)
        drafted = {topic: each[: bisect_right(each, position, key=_position)] for topic, each in self.drafted.items()}
        return replace(self, position=min(position, self.position), drafts=drafts, drafted=drafted)

    def plus(self, events: Iterable[Event]) -> Record:
        """The record as it would be with one more commit. Nothing is stored."""
        position, added = self.position + 1, dict[str, list[CatalogEntry]]()
        if not (drafts := tuple(Entry(position, event) for event in events)):
            return self
        for nth, (_, event) in enumerate(drafts, len(self.drafts)):
            added.setdefault(event.TOPIC, []).append(CatalogEntry(~nth, position, event.TOPIC, event.scope()))
        drafted = {**self.drafted, **{topic: (*self.drafted.get(topic, ()), *new) for topic, new in added.items()}}
        return replace(self, position=position, drafts=self.drafts + drafts, drafted=drafted)

    def sharing(self) -> Record:
        """The same record for a run of many calculations, which have the answers of `shared` in common."""
        return self if self.answers is not None else replace(self, answers={})

    def shared(self, key: Hashable, work: Callable[[Record], T]) -> T:
        """What `work` makes of the record, and nobody may change. `key` must say all else that it depends on.

        In a run it is worked out once, and again only for a record that has other events on a topic that it asked for.
        """
        if self.answers is None:
            return work(self)
        kept = self.answers.pop(key, [])
        for answer in kept:
            if self._agrees(answer.record, answer.asked):
                break
        else:
            log = QuestionLog()
            answer = _Answer(work(self.noting(None).noting(log)), log.questions(), self)
            # A correction goes to and fro between the record as it was and as it is.
            kept = [answer, *kept[:2]]
        self.answers[key], answer.record = kept, self
        if len(self.answers) > _MOST_SHARED:
            # The threads of a cluster's worker share one run.
            self.answers.pop(next(iter([*self.answers])), None)
        if self.log is not None:
            self.log.extend(answer.asked)
        return cast("T", answer.value)

    def in_turn(self, indices: Sequence[str]) -> Iterator[str]:
        """Each of the indices, for a caller that reads much the same of them all."""
        if len(indices) < 2:
            # Any group that this one belongs to goes on.
            yield from indices
            return
        try:
            for start in range(0, len(indices), _GROUP):
                self.archive.expect(indices[start : start + _GROUP])
                yield from indices[start : start + _GROUP]
        finally:
            self.archive.expect(())

    def commit(self, position: int) -> Commit | None:
        """The commit at a position, unless it is a draft."""
        return self.archive.commit(position) if position <= self.stored else None

    def catalog(
        self,
        kind: type[Event],
        subject: str | None = None,
        *,
        first: date = date.min,
        last: date = date.max,
        after: int = 0,
    ) -> list[CatalogEntry]:
        """The catalog's entries for events of one kind that touch the days from `first` to `last`, oldest first."""
        self.note(kind, subject, first, last)
        if not self.may_have(kind):
            return []
        stored, drafted = self._stored(kind.TOPIC, subject, first, after), self.drafted.get(kind.TOPIC, ())
        found = [each for each in chain(stored, drafted) if each.scope.last >= first and each.scope.first <= last]
        if drafted:
            return [each for each in found if each.position > after and subject in (None, each.scope.subject)]
        return found

    def last_day(self, kind: type[Event], subject: str | None = None) -> date | None:
        """The latest day that an event of one kind speaks of."""
        days = [entry.scope.last for entry in self._drafted(kind.TOPIC, subject)]
        last = max(filter(None, [self.archive.last_day(kind.TOPIC, subject, self.stored), *days]), default=None)
        # Only an event of a later day can change the answer.
        self.note(kind, subject, date.fromordinal(last.toordinal() + (last < date.max)) if last else date.min)
        return last

    def may_have(self, kind: type[Event]) -> bool:
        """False only if there is no event of the kind. It notes no question."""
        return kind.TOPIC in self.drafted or self.archive.may_have(kind.TOPIC, self.stored)

    def has_news(self, question: Question, after: int) -> bool:
        """Whether an event after a position has the question's topic and subject, whatever its days and ids."""
        topic, subject = question[:2]
        drafted = self._drafted(topic, subject) if self.drafts else ()
        return bool(self._stored(topic, subject, date.min, after) or (drafted and drafted[-1].position > after))

    def subjects(self, kind: type[Event]) -> frozenset[str]:
        self.note(kind)
        entries = self.archive.catalog(kind.TOPIC, None, self.stored, date.min, 0)
        count, kept = bisect_right(entries, self.stored, key=_position), _SUBJECTS.setdefault(self.archive, {})
        counted, subjects = kept.get(kind.TOPIC, (0, frozenset()))
        if counted != count:
            subjects = frozenset(entry.scope.subject for entry in entries[:count])
            kept[kind.TOPIC] = count, subjects
        drafted = {entry.scope.subject for entry in self._drafted(kind.TOPIC, None)}
        return subjects | drafted if drafted else subjects

    def fetch(self, kind: type[E], entries: Sequence[CatalogEntry]) -> list[Entry[E]]:
        if not entries:
            return []
        stored = [entry for entry in entries if entry.number >= 0]
        found = [Entry(entry.position, event) for entry, event in zip(stored, self.archive.events(stored), strict=True)]
        return cast("list[Entry[E]]", found + [self.drafts[~entry.number] for entry in entries if entry.number < 0])

    def entries(
        self,
        kind: type[E],
        subject: str | None = None,
        *,
        first: date = date.min,
        last: date = date.max,
        after: int = 0,
    ) -> list[Entry[E]]:
        return self.fetch(kind, self.catalog(kind, subject, first=first, last=last, after=after))

    def latest(self, kind: type[E], subject: str) -> Entry[E] | None:
        """The last event of one kind and subject."""
        return next(iter(self.fetch(kind, self.catalog(kind, subject)[-1:])), None)

    @property
    def stored(self) -> int:
        """The last position that is no draft."""
        return self.drafts[0].position - 1 if self.drafts else self.position

    def _stored(self, topic: str, subject: str | None, since: date, after: int) -> Sequence[CatalogEntry]:
        stored = self.stored
        loaded = self.archive.catalog(topic, subject, stored, since, after)
        return (
            loaded and loaded[bisect_right(loaded, after, key=_position) : bisect_right(loaded, stored, key=_position)]
        )

    def _drafted(self, topic: str, subject: str | None) -> Sequence[CatalogEntry]:
        entries = self.drafted.get(topic, ())
        return entries if subject is None else [entry for entry in entries if entry.scope.subject == subject]

    def _agrees(self, other: Record, asked: Questions) -> bool:
        """Whether two records have the same events on each topic and subject that was asked for."""
        if other.archive is not self.archive:
            return False
        if other.position == self.position and other.drafts is self.drafts:
            return True
        earlier, later = sorted((self, other), key=attrgetter("stored"))
        for topic, subject, *_ in asked.asked:
            if self.drafted.get(topic) is other.drafted.get(topic) and earlier.stored == later.stored:
                continue
            ours, theirs = (
                [(entry.position, id(each.drafts[~entry.number].event)) for entry in each._drafted(topic, subject)]
                for each in (self, other)
            )
            if ours != theirs or (
                earlier.stored < later.stored and later._stored(topic, subject, date.min, earlier.stored)
            ):
                return False
        return True
