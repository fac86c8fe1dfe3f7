"""The ledger as it would be if some of its indices had never been defined."""

from __future__ import annotations

from collections.abc import Sequence, Set
from dataclasses import dataclass, replace
from datetime import date

from ledger.chain import Commit
from ledger.events import TOPICS
from ledger.events.event import Event
from ledger.events.indices import BuiltOn, Compositions, IndexDefined, IndexEvent, LevelsPublished, Memberships
from ledger.events.rulings import Amendments, CorrectionRulings, Settlements, Terminations
from ledger.events.selections import SelectionMade
from ledger.record import Archive, CatalogEntry, Record

# What an index's rules made, or what made its rules. Treatments and the committee's members and
# prices are inputs, which another rulebook under the same id takes as they are.
_OF_ITS_RULES = frozenset(
    {topic for topic, kind in TOPICS.items() if issubclass(kind, IndexEvent) and kind is not BuiltOn}
    | {kind.TOPIC for kind in (Amendments, CorrectionRulings, Memberships, Terminations)}
)
_OF_ITS_WEIGHTS = frozenset({Compositions.TOPIC, Settlements.TOPIC})


def unlaunched(record: Record, indices: Set[str], selecting: Set[str] = frozenset()) -> Record:
    """The ledger without some indices. Those that are to be `selecting` also lose their supplied weights."""
    if not (defined := record.subjects(IndexDefined) & indices):
        return record
    selected = {(id_, entry.position) for id_ in defined for entry in record.catalog(SelectionMade, id_)}
    published = {id_ for id_ in defined & selecting if record.catalog(LevelsPublished, id_)}
    return replace(record, archive=_Without(record.archive, defined, selected, published))


@dataclass(frozen=True, eq=False)
class _Without(Archive):
    """`selected` has each index with the commits in which its rules made compositions. `weightless` ones keep none."""

    archive: Archive
    indices: Set[str]
    selected: Set[tuple[str, int]]
    weightless: Set[str]

    def catalog(self, topic: str, subject: str | None, through: int, since: date, after: int) -> Sequence[CatalogEntry]:
        entries = self.archive.catalog(topic, subject, through, since, after)
        if topic in _OF_ITS_WEIGHTS:
            entries = [each for each in entries if each.scope.subject not in self.weightless]
            return [each for each in entries if (each.scope.subject, each.position) not in self.selected]
        return (
            [each for each in entries if each.scope.subject not in self.indices] if topic in _OF_ITS_RULES else entries
        )

    def last_day(self, topic: str, subject: str | None, through: int) -> date | None:
        if topic not in _OF_ITS_RULES | _OF_ITS_WEIGHTS:
            return self.archive.last_day(topic, subject, through)
        entries = self.catalog(topic, subject, through, date.min, 0)
        return max((each.scope.last for each in entries if each.position <= through), default=None)

    def events(self, entries: Sequence[CatalogEntry]) -> Sequence[Event]:
        return self.archive.events(entries)

    def commit(self, position: int) -> Commit:
        return self.archive.commit(position)

    def snapshots(self, index: str) -> Sequence[tuple[date, int]]:
        return () if index in self.indices else self.archive.snapshots(index)

    def snapshot(self, index: str, day: date) -> bytes | None:
        return self.archive.snapshot(index, day)

    def may_have(self, topic: str, through: int) -> bool:
        return self.archive.may_have(topic, through)
