"""What an import has found so far."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from typing import Any, Literal, NamedTuple

from indexdesk.access.progress import Progress, unwatched
from indexdesk.importing.formats.sheets import Positions, Sheet
from indexdesk.importing.options import Options
from indexdesk.importing.security_names import Naming, SecurityNames, UnknownSecurity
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


class Reading(NamedTuple):
    """How a sheet was read, in enough detail to say it in a mapping."""

    sheet: Sheet
    # The row of names, and the lines that were taken for data.
    header: int
    lines: Positions
    # Each security or pair that has columns of its own, or None for those that a column names, with its fields' places.
    series: Sequence[tuple[str | None, Mapping[str, int]]]
    wide: bool
    given: Mapping[str, Any]
    order: str | None
    mark: str | None
    units: Mapping[int, str]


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
    # Whether this reading is only to find the securities that must be created.
    creates: bool = False
    # The unknown names that were left out.
    skipped: set[str] = field(default_factory=set)
    # Kept only for whoever asks.
    layouts: list[Reading] | None = None
    _notes: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))
    # How many of the events it holds, and what would be known with them.
    _drafted: tuple[int, Facts] | None = None

    @property
    def drafted(self) -> Facts:
        """What would be known with the events so far."""
        count, known = self._drafted or (0, self.known)
        if count < len(self.events):
            known = Facts(known.record.plus(self.events[count:]))
            self._drafted = len(self.events), known
        return known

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

    def list_problems(self, problems: Sequence[Problem], count: int) -> None:
        """Enter the first few of `count` problems of one sort, and say how many more there are."""
        self.problems += problems
        if count > len(problems):
            last = problems[-1]
            self.problems.append(Problem(f"and {count - len(problems):,} more like that", last.file, last.line))

    def raise_problems(self) -> None:
        if self.problems:
            raise BadInput(sorted(dict.fromkeys(self.problems), key=lambda each: (each.file or "", each.line or 0)))

    @cached_property
    def names(self) -> SecurityNames:
        return SecurityNames(self.known.securities)

    def knows(self, name: str) -> bool:
        return name in self.names

    def security(self, name: str, day: date, naming: Naming) -> str:
        """The id that a file means: an id, or the ticker or ISIN that a security had on that day."""
        id_ = self.names.id_of(name, day, naming)
        if self.known.securities.index_behind(id_):
            raise ValueError(f"{name} is an index of this ledger, whose levels are published and not imported")
        return id_

    def skips(self, error: ValueError, name: str) -> bool:
        if skipped := isinstance(error, UnknownSecurity) and (self.options.skip_unknown or self.creates):
            self.skipped.add(name)
        return skipped

    def conflict(self, what: str, old: object, new: object) -> str:
        return f"{what} is on record as {old}, not {new}; to correct it, add --correct and --reason"


def some(items: Collection[object] | Iterable[object], most: int = 5) -> str:
    listed = [str(item) for item in items]
    return ", ".join(listed[:most]) + (f" and {len(listed) - most:,} more" if len(listed) > most else "")
