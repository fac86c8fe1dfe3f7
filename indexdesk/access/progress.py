"""How a long piece of work tells of its progress."""

from __future__ import annotations

from collections.abc import Callable

# Told what is being done, how many steps of it are done, and how many there are.
Progress = Callable[[str, int, int], None]


def unwatched(task: str, done: int, total: int) -> None:
    """The `Progress` of work that nobody watches."""
