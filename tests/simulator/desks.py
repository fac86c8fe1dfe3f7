"""A desk on a ledger of its own that takes steps, and its twin, in which everything has another id."""

import csv
import json
import os
import shutil
import sqlite3
import uuid
from contextlib import closing, contextmanager, nullcontext
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

from indexdesk import BadInput, Desk, Stopped
from ledger.rulebook import Rulebook

# The order is reversed, and indices come before securities instead of after them.
RENAMED = {id_: f"S{9 - nth}" for nth, id_ in enumerate("ABCDEFKLN")}
RENAMED |= {"M": "I4", "U": "I3", "X": "I2", "Y": "I1", "Z": "I0"}
# Whether the release under simulation knows maintenance, and all that came with it.
HAS_MAINTENANCE = "maintenance" in Rulebook.model_fields
_EVENING = """
close.indices = []
cut_offs = [{{ indices = {indices}, time = "18:00", timezone = "UTC" }}]
clients = [{{ name = "fund", indices = {indices}, to = "." }}]
alerts = [{{ name = "chat", url_env = "CHAT" }}]
"""


def _sharing_early():
    """A market this small would seldom be aligned for a whole run. `verify` never does that, and so checks it."""
    return mock.patch("projections.facts.grids._FEWEST_IDS", 0) if HAS_MAINTENANCE else nullcontext()


class Outcome(NamedTuple):
    result: Any
    error: BadInput | Stopped | None
    commits: int


class Stepper:
    def __init__(self, folder):
        self.file = Path(shutil.copy(_empty_ledger(folder), folder / f"{uuid.uuid4().hex}.db"))
        self.desk, self.position, self.results = Desk(self.file, actor="operator"), 0, {}
        self.clients = self.file.with_suffix("")

    def take(self, step):
        desk, before = self.desk.acting_as("checker") if step.method == "approve" else self.desk, self.position
        try:
            with self._with_files(step.given(self.results)) as ready, _sharing_early():
                result, error = ready.bound_to(desk)(), None
        except (BadInput, Stopped) as raised:
            result, error = getattr(raised, "done", None), raised
        self.position = self.desk.position
        if step.name and not error and self.position > before:
            self.results[step.name] = getattr(result, "commit", result)
        return Outcome(result, error, self.position - before)

    def topics(self):
        """The kinds of event that were recorded. No method of the desk tells them."""
        with closing(sqlite3.connect(self.file)) as database:
            return [topic for (topic,) in database.execute("SELECT topic FROM ledger_events")]

    def discard(self):
        self.desk.__exit__()
        shutil.rmtree(self.clients, ignore_errors=True)
        for file in self.file.parent.glob(f"{self.file.name}*"):
            file.unlink()

    @contextmanager
    def _with_files(self, step):
        """Filings are imported from a manifest, with their text beside it. An evening's alerts go nowhere."""
        if step.kind == "import_ filings":
            rows, manifest = step.args[1], Path(f"{self.file}.csv")
            for row in rows:
                manifest.with_name(row["file"]).write_text(f"The made-up {row['file']}, on senior housing.")
            with manifest.open("w") as file:
                csv.writer(file).writerows([rows[0], *(row.values() for row in rows)])
            yield replace(step, args=("filings", manifest))
        elif step.method == "evening":
            self.clients.mkdir(exist_ok=True)
            (plan := self.clients / "evening.toml").write_text(_EVENING.format(indices=json.dumps(step.args)))
            with mock.patch.dict(os.environ, CHAT="unused"), mock.patch("indexdesk.evening.alerts.send"):
                yield replace(step, args=(plan,))
        else:
            yield step


def renamed(value):
    if not isinstance(value, str):
        return value
    id_, colon, variant = value.partition(":")
    return RENAMED.get(id_, id_) + colon + variant


@cache
def _empty_ledger(folder):
    with Desk(file := folder / f"empty-{uuid.uuid4().hex}.db", actor="operator") as desk:
        desk.init()
    return file
