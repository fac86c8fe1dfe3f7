"""Which security a file means by an id, a ticker or an ISIN."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Set
from datetime import date
from functools import cached_property
from typing import Literal, NamedTuple

from projections.facts.securities import Register

By = Literal["id", "ticker"]


class UnknownSecurity(ValueError):
    """A name that is no security's."""


class Naming(NamedTuple):
    """How a sheet names securities. It decides a name that is one security's id and another's ticker."""

    # What its header says, if anything. An ISIN counts as a ticker.
    by: By | None = "id"
    names: Set[str | None] = frozenset()
    warn: Callable[[str], None] = lambda text: None


class SecurityNames:
    def __init__(self, register: Register) -> None:
        self._register = register

    def __contains__(self, name: str) -> bool:
        return name in self._register or name.casefold() in self._spellings

    def id_of(self, name: str, day: date, naming: Naming) -> str:
        """The id that a name means on a day. It may be an index's."""
        register = self._register
        if name in register and name not in self.reused:
            return name
        meant = {name} if name in register or register.knows_name(name) else self._spellings.get(name.casefold())
        if not meant:
            raise UnknownSecurity(f"unknown id {name[:80]}; import it with the securities first")
        called = sorted({id_ for each in meant for id_ in self._called(each, day, naming)})
        if len(called) > 1:
            raise ValueError(f"{name} could be any of {', '.join(called)} on {day}; use the id, in a column named id")
        if not called:
            raise ValueError(f"no security had the ticker or ISIN {name} on {day}")
        return called[0]

    def is_other_id(self, name: str, id_: str) -> bool:
        """Whether a name is an id that cannot stand for the security `id_`."""
        if name == id_ or name not in self._register or id_ not in self._register:
            return False
        return all(name not in (each.ticker, each.isin) for each in self._register.versions(id_))

    def require_agreement(self, id_: str, by: By | None, heading: str, other: str) -> None:
        """A row that names a security may also have a ticker or, under that `heading`, an ISIN. Raises ValueError."""
        versions = self._register.versions(id_) if id_ in self._register else ()
        own = {name.casefold() for each in versions for name in (id_, each.ticker, each.isin) if name}
        # At home, `VOD.L` and `VOD LN` go by `VOD`, which may be the id of another listing.
        if other.casefold() in own | {re.split("[. ]", name)[0] for name in own}:
            return
        isins = [each.isin for each in versions if each.isin]
        advice = "if one of the two columns is right, name it with --column id=NAME"
        if other in self:
            raise ValueError(f"the row is of {id_}, but its {heading} {other} is another security's; {advice}")
        if isins and by != "id" and "isin" in heading.casefold():
            raise ValueError(f"the ISIN of {id_} is on record as {isins[-1]}, not {other[:40]}; {advice}")

    @cached_property
    def reused(self) -> frozenset[str]:
        """The ids that are, or ever were, another security's ticker or ISIN."""
        return frozenset(
            name
            for id_ in self._register
            for version in self._register.versions(id_)
            for name in (version.ticker, version.isin)
            if name and name != id_ and name in self._register
        )

    @cached_property
    def change_days(self) -> list[date]:
        """The days on which some security's attributes change, such as its ticker or currency."""
        register = self._register
        return sorted({version.since for id_ in register for version in register.versions(id_) if version.since})

    def _called(self, name: str, day: date, naming: Naming) -> list[str]:
        register = self._register
        holders = register.called(name, day)
        if name not in register:
            return holders
        if not holders or (name in holders and naming.by != "ticker"):
            return [name]
        ticker = register.on(name, day).ticker
        if naming.by == "ticker" or (naming.by is None and ticker != name and ticker and ticker in naming.names):
            # Without a ticker on record the id serves as one, and yields only to a later taker.
            is_tie = not ticker and not register.index_behind(name) and holders == register.called(name, date.min)
            return [name, *holders] if is_tie else holders
        if any(holder in naming.names for holder in holders):
            return [name]
        if naming.by is None:
            raise ValueError(
                f"{name} is an id, but on {day} it is also the ticker of {' and '.join(holders)}; "
                "say which is meant in a column named id or ticker"
            )
        naming.warn(f"took {name} for the id, though it is also the ticker of {' and '.join(holders)}")
        return [name]

    @cached_property
    def _spellings(self) -> dict[str, set[str]]:
        """Every id, ticker and ISIN, by its spelling in lower case."""
        names, register = defaultdict(set), self._register
        for version in (version for id_ in register for version in register.versions(id_)):
            for name in filter(None, (version.id, version.ticker, version.isin)):
                names[name.casefold()].add(name)
        return dict(names)
