"""Connecting to a ledger's database, and saying plainly when that fails."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from eventsourcing.persistence import PersistenceError
from sqlalchemy import URL, Engine, create_engine, event, make_url
from sqlalchemy.exc import ArgumentError, SQLAlchemyError

from ledger.errors import BadInput, Fault

LOCK_SECONDS = 60


class Database:
    """A SQLite file, by path or URL, or a PostgreSQL database, by URL."""

    def __init__(self, location: str | Path) -> None:
        url = _url(str(location))
        self.file = Path(url.database or "") if url.get_backend_name() == "sqlite" else None
        self.name = str(self.file) if self.file else url.set(query={}).render_as_string(hide_password=True)
        self.engine = _sqlite(url) if self.file else _postgresql(url)

    @contextmanager
    def reporting_faults(self) -> Iterator[None]:
        try:
            yield
        except (SQLAlchemyError, PersistenceError, sqlite3.Error) as error:
            cause: BaseException = error
            while cause.__cause__ is not None:
                cause = cause.__cause__
            if getattr(cause, "sqlite_errorname", None) == "SQLITE_NOTADB":
                raise BadInput(f"{self.name} is not an indexdesk ledger.") from error
            raise Fault(f"The database {self.name} failed: {str(cause).strip()}") from error


def _url(location: str) -> URL:
    if "://" not in location:
        location = f"sqlite:///{location}"
    if location.startswith("sqlite:///") and location != "sqlite:///":
        return URL.create("sqlite", database=str(Path(location.removeprefix("sqlite:///")).expanduser()))
    try:
        url = make_url(location)
    except (ArgumentError, ValueError):
        url = None
    if url is None or url.get_backend_name() not in ("postgres", "postgresql"):
        raise BadInput("A ledger is the path of a SQLite file, or a URL that starts with postgresql://.")
    return url.set(drivername="postgresql+psycopg")


def _sqlite(url: URL) -> Engine:
    engine = create_engine(url, connect_args={"timeout": LOCK_SECONDS})

    @event.listens_for(engine, "connect")
    def make_durable(connection: sqlite3.Connection, _: Any) -> None:
        # Under WAL, anything less can lose an acknowledged commit in a power cut.
        connection.execute("PRAGMA synchronous = FULL")

    return engine


def _postgresql(url: URL) -> Engine:
    options = f"{url.query.get('options', '')} -c lock_timeout={LOCK_SECONDS}s"
    return create_engine(url, pool_pre_ping=True, connect_args={"options": options, "connect_timeout": 15})
