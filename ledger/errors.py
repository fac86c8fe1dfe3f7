"""The three ways a command can fail. Each has its own exit code."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Problem:
    """One thing wrong with an input, and where it stands."""

    cause: str
    file: str | None = None
    line: int | None = None

    def __str__(self) -> str:
        if self.file is None:
            return self.cause
        return f"{self.file}, line {self.line}: {self.cause}" if self.line else f"{self.file}: {self.cause}"


class DeskError(Exception):
    """A failure that a person can act on, as opposed to a bug."""

    exit_code: int


class BadInput(DeskError):
    """The input is wrong. Nothing was recorded."""

    exit_code = 2

    def __init__(self, problems: str | Iterable[Problem]) -> None:
        self.problems = (Problem(problems),) if isinstance(problems, str) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class _Unfinished(DeskError):
    def __init__(self, message: str, done: Any = None) -> None:
        super().__init__(message)
        # What the command achieved all the same, in the form that it would have returned.
        self.done = done


class Stopped(_Unfinished):
    """The work waits for a decision or a missing input. The message names the next step."""

    exit_code = 3


class Fault(_Unfinished):
    """The machine or the database failed. No commit is half written."""

    exit_code = 4
