"""Telling the demo: a few words, then a command that the reader could have typed."""

from __future__ import annotations

import contextlib
import io
import shlex
import textwrap
from collections.abc import Callable, Sequence

from ledger.errors import Fault

Command = Callable[[Sequence[str]], int]


class Narrator:
    def __init__(self, db: str, command: Command) -> None:
        self._db, self._command = db, command

    def chapter(self, title: str) -> None:
        print(f"\n{title}\n{'=' * len(title)}", flush=True)

    def say(self, text: str) -> None:
        print(f"\n{textwrap.fill(text, 100)}", flush=True)

    def run(self, line: str, *, lines: int = 40, exits: int = 0, actor: str = "operator") -> None:
        print(f"\n$ indexdesk {'' if actor == 'operator' else f'--actor {actor} '}{line}", flush=True)
        output = io.StringIO()
        with contextlib.redirect_stdout(output), contextlib.redirect_stderr(output):
            code = self._command(["--db", self._db, "--actor", actor, *shlex.split(line)])
        printed = output.getvalue().rstrip().splitlines()
        if code != exits:
            raise Fault("\n".join([*printed, f"The demo expected exit {exits} there, not {code}."]))
        for each in printed[:lines]:
            print(f"  {each if len(each) <= 158 else each[:155] + '...'}".rstrip())
        if len(printed) > lines:
            print(f"  ... and {len(printed) - lines} more lines")
