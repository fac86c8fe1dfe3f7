"""The table of snapshots. It is no part of the record, which holds their digests: it may be dropped at any time."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from functools import cached_property
from typing import Any, NamedTuple

from sqlalchemy import (
    BigInteger,
    Column,
    Connection,
    Date,
    LargeBinary,
    MetaData,
    Select,
    Table,
    Text,
    bindparam,
    delete,
    insert,
    inspect,
    select,
)
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.schema import CreateTable

from ledger.store.database import Database
from ledger.store.faults import root_cause

SNAPSHOTS = Table(
    "disposable_snapshots",
    MetaData(),
    Column("index_id", Text, primary_key=True),
    Column("day", Date, primary_key=True),
    Column("position", BigInteger, nullable=False),
    Column("seal", Text, nullable=False),
    Column("state", LargeBinary, nullable=False),
)
_RECENT = 3

_OF_INDICES = SNAPSHOTS.c.index_id.in_(bindparam("indices", expanding=True))
_LISTED = select(SNAPSHOTS.c.index_id, SNAPSHOTS.c.day, SNAPSHOTS.c.position).where(_OF_INDICES)
_LISTED = _LISTED.order_by(SNAPSHOTS.c.day.desc())
_OF_DAY = select(SNAPSHOTS.c.index_id, SNAPSHOTS.c.state).where(_OF_INDICES, SNAPSHOTS.c.day == bindparam("day"))
_DELETE = delete(SNAPSHOTS).where(_OF_INDICES, SNAPSHOTS.c.day == bindparam("day"))


class Made(NamedTuple):
    """An index's states by day, and the commit that seals them."""

    index: str  # type: ignore[assignment]
    position: int
    states: Sequence[tuple[date, bytes]]


class SnapshotReader:
    """The snapshots of some indices. What is asked of one is read for all, and a damaged one is as good as none."""

    def __init__(self, database: Database, indices: Sequence[str]) -> None:
        self._database, self.indices = database, frozenset(indices)
        self._days: dict[date, dict[str, bytes]] = {}

    def listed(self, index: str) -> list[tuple[date, int]]:
        """The day and position of each, latest first."""
        return self._lists.get(index, [])

    def load(self, index: str, day: date) -> bytes | None:
        if day not in self._days:
            self._days[day] = dict(self._rows(_OF_DAY, day=day))
        with suppress(KeyError, TypeError, zlib.error):
            return zlib.decompress(self._days[day][index])
        return None

    @cached_property
    def _lists(self) -> dict[str, list[tuple[date, int]]]:
        lists: dict[str, list[tuple[date, int]]] = {}
        for index, day, position in self._rows(_LISTED):
            lists.setdefault(index, []).append((day, position))
        return lists

    def _rows(self, query: Select[Any], **values: object) -> Sequence[Any]:
        with suppress(SQLAlchemyError, ValueError, TypeError), self._database.engine.connect() as connection:
            return connection.execute(query, {"indices": [*self.indices], **values}).all()
        return ()


def make_table(connection: Connection) -> None:
    # PostgreSQL asks for the right to create a table even where it exists.
    if not inspect(connection).has_table(SNAPSHOTS.name):
        connection.execute(CreateTable(SNAPSHOTS, if_not_exists=True))


def save(database: Database, made: Sequence[Made]) -> tuple[str, ...]:
    """Keeps each index's last few, and the last of each quarter. The commits stand, so a failure only warns."""
    if not made:
        return ()
    earlier, rows, stale = SnapshotReader(database, [each.index for each in made]), [], dict[date, list[str]]()
    for index, position, states in made:
        old, new = {day for day, _ in earlier.listed(index)}, dict(states)
        days = sorted({*old, *new})
        kept = {*days[-_RECENT:], *{(day.year, (day.month - 1) // 3): day for day in days}.values()}
        # The column `seal` is not read. It stays so that a table made by an earlier release takes these rows.
        rows += [
            {"index_id": index, "day": day, "position": position, "seal": "", "state": zlib.compress(new[day], 1)}
            for day in sorted(kept & new.keys())
        ]
        for day in (old - kept) | (kept & new.keys()):
            stale.setdefault(day, []).append(index)
    try:
        with database.engine.begin() as connection:
            if not earlier.listed(made[0].index):
                make_table(connection)
            for day, indices in stale.items():
                connection.execute(_DELETE, {"indices": indices, "day": day})
            connection.execute(insert(SNAPSHOTS), rows)
    except SQLAlchemyError as error:
        said = str(root_cause(error)).partition("\n")[0]
        return (
            f"No snapshot was kept, so later closes will be slower ({said}). "
            f"This user must be able to write to the table {SNAPSHOTS.name}: see docs/deployment.md.",
        )
    return ()
