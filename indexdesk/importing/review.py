"""What an import has found so far."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Literal, NamedTuple

from indexdesk.importing.formats.sheets import Sheet
from indexdesk.importing.formats.tables import Progress, unwatched
from indexdesk.importing.options import Options
from ledger.errors import BadInput, Problem
from ledger.events.event import Event
from projections.facts.known import Facts

Mode = Literal["add", "correct", "retract"]
# How many problems of one sort are listed for one file. The rest are counted.
MOST_LISTED = 500


class Understood(NamedTuple):
    """What one column of a file was taken for. `example` is its first cell, and `read_as` what that became."""

    file: str
    column: str
    meaning: str
    example: str = ""
    read_as: str = ""


class UnknownSecurity(ValueError):
    """A name that is no security's."""


@dataclass
class Review:
    known: Facts
    mode: Mode = "add"
    options: Options = field(default_factory=Options)
    progress: Progress = unwatched
    events: list[Event] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    columns: list[Understood] = field(default_factory=list)
    # How many facts were new, corrected, retracted or unchanged.
    counts: Counter[str] = field(default_factory=Counter)
    # Names that `skip_unknown` left out.
    skipped: set[str] = field(default_factory=set)
    _notes: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))

    def note(self, sheet: Sheet, text: str) -> None:
        self._notes[text][sheet.name] = None

    def warn(self, sheet: Sheet, text: str) -> None:
        self.note(sheet, f"warning: {text}")

    def notes(self) -> tuple[str, ...]:
        """What is true of many files is said once. Warnings come last, where they are seen."""
        told = [
            f"{next(iter(files))}{f' and {len(files) - 1:,} more' if len(files) > 1 else ''}: {text}"
            for text, files in sorted(self._notes.items(), key=lambda note: note[0].startswith("warning"))
        ]
        unknown = f"Left out {len(self.skipped):,} unknown id(s): {some(sorted(self.skipped), 10)}"
        return (*told, unknown) if self.skipped else tuple(told)

    def raise_problems(self) -> None:
        if self.problems:
            raise BadInput(sorted(dict.fromkeys(self.problems), key=lambda each: (each.file or "", each.line or 0)))

    def knows(self, name: str) -> bool:
        return name in self.known.securities or name.casefold() in self._names

    def security(self, name: str, day: date) -> str:
        """The id that a file means: an id, or the ticker or ISIN that a security had on that day."""
        register = self.known.securities
        if register.index_behind(name):
            raise ValueError(f"{name} is an index of this ledger, whose levels are published and not imported")
        if name in register:
            return name
        meant = {name} if register.knows_name(name) else self._names.get(name.casefold())
        if not meant:
            raise UnknownSecurity(f"unknown id {name[:80]}; import it with the securities first")
        called = sorted({id_ for each in meant for id_ in ([each] if each in register else register.called(each, day))})
        if len(called) > 1:
            raise ValueError(f"{name} could be any of {', '.join(called)} on {day}; use the id")
        if not called:
            raise ValueError(f"no security had the ticker or ISIN {name} on {day}")
        return called[0]

    def skips(self, error: ValueError, name: str) -> bool:
        if skipped := isinstance(error, UnknownSecurity) and self.options.skip_unknown:
            self.skipped.add(name)
        return skipped

    def conflict(self, what: str, old: object, new: object) -> str:
        return f"{what} is on record as {old}, not {new}; to correct it, add --correct and --reason"

    @cached_property
    def change_days(self) -> list[date]:
        """The days on which some security's attributes change, such as its ticker or currency."""
        register = self.known.securities
        return sorted({version.since for id_ in register for version in register.versions(id_) if version.since})

    @cached_property
    def _names(self) -> dict[str, set[str]]:
        """Every id, ticker and ISIN, by its spelling in lower case."""
        names, register = defaultdict(set), self.known.securities
        for version in (version for id_ in register for version in register.versions(id_)):
            for name in filter(None, (version.id, version.ticker, version.isin)):
                names[name.casefold()].add(name)
        return dict(names)


def some(items: Collection[object] | Iterable[object], most: int = 5) -> str:
    listed = [str(item) for item in items]
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")
