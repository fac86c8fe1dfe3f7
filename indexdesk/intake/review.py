"""What an import has found so far."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from datetime import date
from typing import Literal

from ledger.errors import Problem
from ledger.events.event import Event
from projections.known import Known

Mode = Literal["add", "correct", "retract"]


@dataclass
class Review:
    known: Known
    mode: Mode
    events: list[Event] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # How many facts were new, corrected, retracted or unchanged.
    counts: Counter[str] = field(default_factory=Counter)

    def security(self, name: str, day: date) -> str:
        """The id that a file means: an id, or the ticker or ISIN that a security had on that day."""
        register = self.known.securities
        if register.index_behind(name):
            raise ValueError(f"{name} is an index of this ledger, whose levels are published and not imported")
        if name in register:
            return name
        called = register.called(name, day)
        if len(called) == 1:
            return called[0]
        if called:
            raise ValueError(f"{name} could be any of {', '.join(called)} on {day}; use the id")
        if register.knows_name(name):
            raise ValueError(f"no security had the ticker or ISIN {name} on {day}")
        raise ValueError(f"unknown id {name}; import it with the securities first")

    def conflict(self, what: str, old: object, new: object) -> str:
        return f"{what} is on record as {old}, not {new}; to correct it, add --correct and --reason"
