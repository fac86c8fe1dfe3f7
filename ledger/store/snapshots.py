"""The table of snapshots. It is no part of the record, which holds their digests: it may be dropped at any time."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

from sqlalchemy import (
    BigInteger,
    Column,
    Connection,
    Date,
    LargeBinary,
    MetaData,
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

_OF_INDEX = SNAPSHOTS.c.index_id == bindparam("index")
_LISTED = select(SNAPSHOTS.c.day, SNAPSHOTS.c.position).where(_OF_INDEX).order_by(SNAPSHOTS.c.day.desc())
_ONE = select(SNAPSHOTS.c.state).where(_OF_INDEX, SNAPSHOTS.c.day == bindparam("day"))
_DELETE = delete(SNAPSHOTS).where(_OF_INDEX, SNAPSHOTS.c.day.in_(bindparam("days", expanding=True)))


def listed(database: Database, index: str) -> list[tuple[date, int]]:
    with suppress(SQLAlchemyError, ValueError), database.engine.connect() as connection:
        return list(connection.execute(_LISTED, {"index": index}).tuples())
    return []


def load(database: Database, index: str, day: date) -> bytes | None:
    """A snapshot that was damaged is as good as none."""
    with suppress(SQLAlchemyError, TypeError, zlib.error), database.engine.connect() as connection:
        return zlib.decompress(connection.execute(_ONE, {"index": index, "day": day}).scalar_one())
    return None


def make_table(connection: Connection) -> None:
    # PostgreSQL asks for the right to create a table even where it exists.
    if not inspect(connection).has_table(SNAPSHOTS.name):
        connection.execute(CreateTable(SNAPSHOTS, if_not_exists=True))


def save(database: Database, index: str, position: int, states: Sequence[tuple[date, bytes]]) -> tuple[str, ...]:
    """Keeps the last few, and the last of each quarter. The commit stands if this fails, so it gives a warning."""
    earlier = listed(database, index)
    days = sorted({day for day, _ in (*earlier, *states)})
    kept = {*days[-_RECENT:], *{(day.year, (day.month - 1) // 3): day for day in days}.values()}
    packed = {day: zlib.compress(state, 1) for day, state in states if day in kept}
    # The column `seal` is not read. It stays so that a table made by an earlier release takes these rows.
    rows = [
        {"index_id": index, "day": day, "position": position, "seal": "", "state": state}
        for day, state in packed.items()
    ]
    stale = [day for day in days if day not in kept or day in packed]
    try:
        with database.engine.begin() as connection:
            if not earlier:
                make_table(connection)
            connection.execute(_DELETE, {"index": index, "days": stale})
            connection.execute(insert(SNAPSHOTS), rows)
    except SQLAlchemyError as error:
        said = str(root_cause(error)).partition("\n")[0]
        return (
            f"No snapshot was kept, so later closes will be slower ({said}). "
            f"This user must be able to write to the table {SNAPSHOTS.name}: see docs/deployment.md.",
        )
    return ()
