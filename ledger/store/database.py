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

from ledger.errors import BadInput
from ledger.store.faults import explained

LOCK_SECONDS = 60
# A server that vanishes without a word is given up after a minute, not after the system's two hours.
_PATIENCE = {
    "connect_timeout": 15,
    "keepalives_idle": 30,
    "keepalives_interval": 10,
    "keepalives_count": 3,
    "tcp_user_timeout": 60_000,
}
# The holder of the write lock reads on a second connection, so it must never queue for one behind waiting writers.
_POOL = {"max_overflow": -1}


class Database:
    """A SQLite file, by path or URL, or a PostgreSQL database, by URL."""

    def __init__(self, location: str | Path) -> None:
        url = _url(str(location))
        self.file = Path(url.database or "") if url.get_backend_name() == "sqlite" else None
        self.name = str(self.file) if self.file else url.set(query={}).render_as_string(hide_password=True)
        self.engine = _sqlite(url) if self.file else _postgresql(url)

    @contextmanager
    def reporting_faults(self, *, writing: bool = False) -> Iterator[None]:
        try:
            yield
        except (SQLAlchemyError, PersistenceError, sqlite3.Error) as error:
            raise explained(error, self.name, writing) from error


def companion(file: Path, suffix: str) -> Path:
    """SQLite keeps its log, `wal`, and that log's index, `shm`, beside the file."""
    file = file.resolve()
    return file.with_name(f"{file.name}-{suffix}")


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
    engine = create_engine(url, connect_args={"timeout": LOCK_SECONDS}, **_POOL)

    @event.listens_for(engine, "connect")
    def make_durable(connection: sqlite3.Connection, _: Any) -> None:
        # Under WAL, anything less can lose an acknowledged commit in a power cut.
        connection.execute("PRAGMA synchronous = FULL")

    return engine


def _postgresql(url: URL) -> Engine:
    # The server's own keepalives free the write lock of a client that has vanished.
    options = f"-c lock_timeout={LOCK_SECONDS}s -c tcp_keepalives_idle=30 -c tcp_keepalives_interval=10"
    arguments = {name: value for name, value in _PATIENCE.items() if name not in url.query}
    engine = create_engine(
        url,
        pool_pre_ping=True,
        connect_args={**arguments, "options": f"{options} {url.query.get('options', '')}"},
        **_POOL,
    )

    @event.listens_for(engine, "connect")
    def make_durable(connection: Any, _: Any) -> None:
        # With it off, a crash loses commits that were acknowledged. Any other setting is the administrator's.
        connection.execute(
            "SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'"
        )
        connection.commit()

    return engine
