"""Copying a ledger, byte for byte, from either kind of database to either. It backs up, restores and moves."""

from __future__ import annotations

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from sqlalchemy import Connection, MetaData, Table, TableClause, column, func, insert, inspect, select, table

from ledger.chain import GENESIS
from ledger.errors import BadInput, Fault
from ledger.store import schema
from ledger.store.database import Database, companion
from ledger.store.integrity import breaks
from ledger.store.journal import JOURNAL, Journal
from ledger.store.schema import CATALOG, EVENTS

# No part of the record, but nobody could sign in without them. Each comes after those that it refers to.
_CARRIED_ALONG = ("server_users", "server_tokens", "server_requests")
_BATCH = 200


class Copied(NamedTuple):
    """Where the copy ends. `behind` counts the commits that the source took while it was copied."""

    position: int
    hash: str
    behind: int


def copy(source: Journal, target: Database, *, at_rest: bool = False) -> Copied:
    """The source may be in use. A file `at_rest` needs no log, so it can be read from a read-only disk."""
    head = source.head()
    _require_whole(source, head)
    hash_ = source.commit(head).hash if head else GENESIS
    with _prepared(target, at_rest) as database:
        with database.reporting_faults(writing=True), database.engine.begin() as connection:
            schema.lock_for_writing(connection)
            _require_empty(connection, target)
            _copy_events(source, head, connection)
            _copy_tables(source.database, head, connection)
        _require_whole(Journal(database), head)
    return Copied(head, hash_, source.head() - head)


def _require_whole(journal: Journal, head: int) -> None:
    for position, cause in breaks(journal):
        raise Fault(f"{journal.database.name} is damaged at commit {position}: {cause}. Copying failed.")
    if journal.head() < head:
        raise Fault(f"{journal.database.name} ends before commit {head}. Copying failed.")


def _require_empty(connection: Connection, target: Database) -> None:
    for name in {EVENTS.name, *_CARRIED_ALONG} & {*inspect(connection).get_table_names()}:
        if connection.scalar(select(1).select_from(table(name)).limit(1)):
            raise BadInput(f"{target.name} already holds a ledger, and none is ever overwritten. Name a new one.")


@contextmanager
def _prepared(target: Database, at_rest: bool) -> Iterator[Database]:
    """A new file gets its name only when it is complete, so that half a backup can never pass for one."""
    file = target.file
    if file is None or file.exists():
        with target.reporting_faults(), target.engine.connect() as connection:
            _require_empty(connection, target)
        schema.migrate(target)
        yield target
        return
    if not file.parent.is_dir():
        raise BadInput(f"Cannot create {file}: name a file in a folder that exists.")
    if (log := companion(file, "wal")).exists():
        raise BadInput(f"{log} is left from an earlier ledger, and would damage a new one. Move it away with its -shm.")
    partial = file.with_name(f"{file.name}.{secrets.token_hex(4)}.partial")
    database = Database(partial)
    database.name = target.name
    try:
        schema.migrate(database)
        yield database
        _put_in_place(database, partial, file, at_rest)
    finally:
        database.engine.dispose()
        for each in (partial, companion(partial, "wal"), companion(partial, "shm")):
            each.unlink(missing_ok=True)


def _put_in_place(database: Database, partial: Path, file: Path, at_rest: bool) -> None:
    database.engine.dispose()
    with database.reporting_faults(), database.engine.connect() as connection:
        # Leaving WAL moves the whole log into the file and, unlike closing, says so if it cannot.
        connection.exec_driver_sql("PRAGMA journal_mode = DELETE").all()
        if not at_rest:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL").all()
    database.engine.dispose()
    if file.exists():
        raise BadInput(f"{file} appeared while it was being made, and is not overwritten.")
    partial.rename(file)
    if os.name == "posix":
        folder = os.open(file.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def _copy_events(source: Journal, head: int, target: Connection) -> None:
    """Events keep their numbers, by which the catalog knows them."""
    is_sqlite = target.dialect.name == "sqlite"

    def rows() -> Iterator[tuple[Any, ...]]:
        for number, each in source.scan() if head else ():
            stream: Any = each.originator_id
            yield number, stream.bytes if is_sqlite else stream, each.originator_version, each.topic, each.state
            if (stream, each.originator_version) == (JOURNAL, head):
                return

    _insert(target, table(EVENTS.name, *(column(each.name) for each in EVENTS.c)), rows())
    if head and not is_sqlite:
        target.execute(select(func.setval(func.pg_get_serial_sequence(EVENTS.name, "id"), func.max(EVENTS.c.id))))


def _copy_tables(source: Database, head: int, target: Connection) -> None:
    with source.engine.connect() as connection:

        def rows(query: Any) -> Iterator[tuple[Any, ...]]:
            with source.reporting_faults():
                yield from connection.execute(query.execution_options(yield_per=_BATCH)).tuples()

        # One snapshot, so that no token comes without its user.
        if source.file:
            connection.exec_driver_sql("BEGIN")
        else:
            connection.execution_options(isolation_level="REPEATABLE READ")
        _insert(target, CATALOG, rows(select(CATALOG).where(CATALOG.c.position <= head)))
        for name in filter(inspect(connection).has_table, _CARRIED_ALONG):
            theirs, ours = (Table(name, MetaData(), autoload_with=each) for each in (connection, target))
            _insert(target, ours, rows(select(theirs)))


def _insert(target: Connection, into: TableClause, rows: Iterable[tuple[Any, ...]]) -> None:
    names, waiting = into.c.keys(), iter(rows)
    while batch := list(islice(waiting, _BATCH)):
        target.execute(insert(into), [dict(zip(names, row, strict=True)) for row in batch])
