"""Taking turns at work that reaches outside the ledger, and that two processes must not do at once."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager

from sqlalchemy import func, select
from sqlalchemy.exc import OperationalError

from ledger.errors import Stopped
from ledger.store import database as databases
from ledger.store.database import Database, companion

_ADVISORY_LOCK = 0x6576656E696E67
_TAKEN = "Another evening is still running on this ledger. Nothing was done: run this one again later."


@contextmanager
def evenings_turn(database: Database) -> Iterator[None]:
    """It waits as long as a writer does, and keeps no writer waiting. The turn ends with its process."""
    if database.file:
        # An empty database is a lock that works wherever SQLite does, between threads too.
        with database.reporting_faults():
            lock = sqlite3.connect(companion(database.file, "evening"), timeout=databases.LOCK_SECONDS)
        with closing(lock):
            with database.reporting_faults():
                try:
                    lock.execute("BEGIN EXCLUSIVE")
                except sqlite3.OperationalError as error:
                    if error.sqlite_errorname == "SQLITE_BUSY":
                        raise Stopped(_TAKEN) from None
                    raise
            yield
        return
    with database.reporting_faults():
        connection = database.engine.connect()
    try:
        with database.reporting_faults():
            try:
                # A transaction holds the lock, since a pooler lends a session for no longer. It idles until the end.
                connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
                connection.execute(select(func.pg_advisory_xact_lock(_ADVISORY_LOCK)))
            except OperationalError as error:
                if getattr(error.orig, "sqlstate", None) == "55P03":
                    raise Stopped(_TAKEN) from None
                raise
        yield
    finally:
        # Unlike a rollback, this cannot fail if the server has gone meanwhile.
        connection.invalidate()
        connection.close()
