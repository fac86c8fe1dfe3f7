"""The register of securities: permanent ids, and the attributes that each had on any day."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import filterfalse
from typing import Any

from ledger.errors import Stopped
from ledger.events.indices import IndexDefined
from ledger.events.reference import Securities, Security
from ledger.record import Record


def versions_of(securities: Iterable[Security]) -> dict[str, list[Security]]:
    """By id, oldest first, each with the attributes that it leaves blank filled from the one before."""
    found: dict[str, list[Security]] = {}
    for security in sorted(securities, key=lambda each: each.day):
        versions = found.setdefault(security.id, [])
        versions.append(security.completing(versions[-1]) if versions else security)
    return found


def indices_among(indices: Set[str], ids: Collection[str]) -> list[str]:
    """The ids that may name one of the indices, as `INDEX` or `INDEX:VARIANT`."""
    if indices.isdisjoint(ids) and ":" not in "".join(ids):
        return []
    return [id_ for id_ in ids if id_.partition(":")[0] in indices]


@dataclass(frozen=True, eq=False)
class Listings:
    """The `versions` of every security, and what follows from them for all indices alike."""

    versions: Mapping[str, list[Security]]

    @cached_property
    def changed(self) -> frozenset[str]:
        return frozenset(id_ for id_, versions in self.versions.items() if len(versions) > 1)

    @cached_property
    def ever_called(self) -> dict[str, set[str]]:
        holders = defaultdict(set)
        for id_, versions in self.versions.items():
            for name in {name for version in versions for name in (version.ticker, version.isin) if name}:
                holders[name].add(id_)
        return dict(holders)

    def firsts(self, attribute: str) -> Mapping[str, Any]:
        if attribute not in self._firsts:
            self._firsts[attribute] = {id_: getattr(each[0], attribute) for id_, each in self.versions.items()}
        return self._firsts[attribute]

    @cached_property
    def _firsts(self) -> dict[str, Mapping[str, Any]]:
        return {}


class Register:
    """An index of this ledger counts as a security too, as `INDEX` or `INDEX:VARIANT`.

    It tells the record which securities were looked up, or that all were.
    """

    def __init__(self, listings: Listings, record: Record, definition: Callable[[str], IndexDefined | None]) -> None:
        self._listings, self._versions, self._definition = listings, listings.versions, definition
        self._record, self._asked = record, record.log.ids if record.log else set()
        record.note(Securities, ids=())

    def __iter__(self) -> Iterator[str]:
        self._record.note(Securities)
        return iter(sorted(self._versions))

    def __contains__(self, id_: str) -> bool:
        self._asked.add(id_)
        return id_ in self._versions or self.index_behind(id_) is not None

    def index_behind(self, id_: str) -> str | None:
        """The index whose levels are this id's prices, if it is one."""
        self._asked.add(id_)
        if id_ in self._versions:
            return None
        index, _, variant = id_.partition(":")
        definition = self._definition(index)
        return index if definition and (not variant or variant in definition.rulebook.variants) else None

    def indices(self, ids: Collection[str]) -> list[str]:
        """Those of the ids that have an `index_behind` them."""
        self._asked.update(ids)
        return list(filter(self.index_behind, filterfalse(self._versions.__contains__, ids)))

    def versions(self, id_: str) -> list[Security]:
        """Oldest first. The first also stands for all the time before it."""
        self._asked.add(id_)
        if id_ in self._versions:
            return self._versions[id_]
        definition = self._definition(self.index_behind(id_) or "")
        if definition is None:
            raise Stopped(f"{id_} is not a security on record. Import it with `indexdesk import securities`.")
        return [Security(id=id_, currency=definition.rulebook.currency, name=definition.rulebook.name)]

    def on(self, id_: str, day: date) -> Security:
        versions = self.versions(id_)
        if len(versions) == 1:
            return versions[0]
        return versions[max(0, bisect_right(versions, day, key=lambda each: each.day) - 1)]

    def changed(self, ids: Collection[str]) -> list[str]:
        """Those of the ids that have more than one version, sorted."""
        self._asked.update(ids)
        return sorted(self._listings.changed.intersection(ids)) if self._listings.changed else []

    def at_first(self, attribute: str, ids: Collection[str]) -> list[Any]:
        """An attribute of each security's first version."""
        self._asked.update(ids)
        try:
            return list(map(self._listings.firsts(attribute).__getitem__, ids))
        except KeyError:
            return [getattr(self.versions(id_)[0], attribute) for id_ in ids]

    def each_on(self, attribute: str, ids: Sequence[str], day: date) -> list[Any]:
        """An attribute of each security on a day."""
        values = self.at_first(attribute, ids)
        if changed := {id_: getattr(self.on(id_, day), attribute) for id_ in self.changed(ids)}:
            return list(map(changed.get, ids, values))
        return values

    def ever(self, attribute: str, ids: Collection[str]) -> set[Any]:
        """The values that an attribute has had in any version of these securities."""
        later = (getattr(each, attribute) for id_ in self.changed(ids) for each in self.versions(id_))
        return {*self.at_first(attribute, ids), *later}

    def called(self, name: str, day: date) -> list[str]:
        """The securities that had this ticker or ISIN on a day. A reused ticker passes to its latest taker."""
        since: dict[str, date] = {}
        for id_ in self._ever_called.get(name, ()):
            for version in self.versions(id_):
                if version.day <= day and name in (version.ticker, version.isin):
                    since.setdefault(id_, version.day)
                elif version.day <= day:
                    since.pop(id_, None)
        return sorted(id_ for id_, taken in since.items() if taken == max(since.values()))

    def knows_name(self, name: str) -> bool:
        return name in self._ever_called

    @property
    def _ever_called(self) -> dict[str, set[str]]:
        self._record.note(Securities)
        return self._listings.ever_called
