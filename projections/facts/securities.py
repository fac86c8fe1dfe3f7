"""The register of securities: permanent ids, and the attributes that each had on any day."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import date
from functools import cached_property

from ledger.errors import Stopped
from ledger.events.indices import IndexDefined
from ledger.events.reference import Security


def versions_of(securities: Iterable[Security]) -> dict[str, list[Security]]:
    """By id, oldest first, each with the attributes that it leaves blank filled from the one before."""
    found: dict[str, list[Security]] = {}
    for security in sorted(securities, key=lambda each: each.day):
        versions = found.setdefault(security.id, [])
        versions.append(security.completing(versions[-1]) if versions else security)
    return found


class Register:
    """An index of this ledger counts as a security too, as `INDEX` or `INDEX:VARIANT`."""

    def __init__(
        self, versions: Mapping[str, list[Security]], definition: Callable[[str], IndexDefined | None]
    ) -> None:
        self._versions, self._definition = versions, definition

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self._versions))

    def __contains__(self, id_: str) -> bool:
        return id_ in self._versions or self.index_behind(id_) is not None

    def index_behind(self, id_: str) -> str | None:
        """The index whose levels are this id's prices, if it is one."""
        index, _, variant = id_.partition(":")
        definition = None if id_ in self._versions else self._definition(index)
        return index if definition and (not variant or variant in definition.rulebook.variants) else None

    def versions(self, id_: str) -> list[Security]:
        """Oldest first. The first also stands for all the time before it."""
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

    def called(self, name: str, day: date) -> list[str]:
        """The securities that had this ticker or ISIN on a day. A reused ticker passes to its latest taker."""
        since: dict[str, date] = {}
        for id_ in self._ever_called.get(name, ()):
            for version in self._versions[id_]:
                if version.day <= day and name in (version.ticker, version.isin):
                    since.setdefault(id_, version.day)
                elif version.day <= day:
                    since.pop(id_, None)
        return sorted(id_ for id_, taken in since.items() if taken == max(since.values()))

    def knows_name(self, name: str) -> bool:
        return name in self._ever_called

    @cached_property
    def _ever_called(self) -> dict[str, set[str]]:
        holders = defaultdict(set)
        for id_, versions in self._versions.items():
            for name in {name for version in versions for name in (version.ticker, version.isin) if name}:
                holders[name].add(id_)
        return dict(holders)
