"""Connecting to a ledger's database, and saying plainly when that fails."""

from __future__ import annotations

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from eventsourcing.persistence import PersistenceError
from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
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
# About the size at which SQLite would itself move its log into the file.
_LOG_BYTES = 4_000_000


class Database:
    """A SQLite file, by path or URL, or a PostgreSQL database, by URL."""

    def __init__(self, location: str | Path) -> None:
        url = _url(str(location))
        self.file = Path(url.database or "") if url.get_backend_name() == "sqlite" else None
        self.name = str(self.file) if self.file else url.set(query={}).render_as_string(hide_password=True)
        self.engine = _sqlite(url, self.file) if self.file else _postgresql(url)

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


def _sqlite(url: URL, file: Path) -> Engine:
    engine = create_engine(url, connect_args={"timeout": LOCK_SECONDS}, **_POOL)

    @event.listens_for(engine, "connect")
    def make_durable(connection: sqlite3.Connection, _: Any) -> None:
        # Under WAL, anything less can lose an acknowledged commit in a power cut.
        connection.execute("PRAGMA synchronous = FULL")
        # On macOS, a plain fsync leaves the data in the drive's cache.
        connection.execute("PRAGMA fullfsync = ON")
        # `_move_log` does this instead, and goes by the log's size.
        connection.execute("PRAGMA wal_autocheckpoint = 0")
        connection.execute(f"PRAGMA journal_size_limit = {_LOG_BYTES}")

    @event.listens_for(engine, "commit")
    def note_commit(connection: Connection) -> None:
        if not connection.invalidated:
            connection.info["committed"] = True

    @event.listens_for(engine, "checkin")
    def after_commit(connection: sqlite3.Connection | None, record: Any) -> None:
        if connection is not None and record.info.pop("committed", False):
            _move_log(connection, file)

    return engine


def _move_log(connection: sqlite3.Connection, file: Path) -> None:
    """Checkpoint a long log while holding the write lock, which SQLite's own checkpoints do not take.

    Up to SQLite 3.51.2, a commit that restarts the log as a checkpoint begins can be lost: the WAL-reset bug.
    """
    # The commit is safe in the log. If another writer has the lock or the disk is full, a later one moves it.
    with suppress(OSError, sqlite3.Error):
        if companion(file, "wal").stat().st_size > _LOG_BYTES:
            with closing(sqlite3.connect(file, timeout=0)) as lock:
                lock.execute("BEGIN IMMEDIATE")
                connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchall()


def _postgresql(url: URL) -> Engine:
    # No `options` are sent: they would displace PGOPTIONS, and PgBouncer refuses them.
    defaults = {**_PATIENCE, "client_encoding": "utf8"}
    arguments = {name: value for name, value in defaults.items() if name not in url.query}
    engine = create_engine(url, pool_pre_ping=True, connect_args=arguments, **_POOL)
    # The server's own keepalives free the write lock of a client that has vanished.
    wanted = {"lock_timeout": f"{LOCK_SECONDS}s", "tcp_keepalives_idle": "30", "tcp_keepalives_interval": "10"}

    @event.listens_for(engine, "connect")
    def set_up(connection: Any, record: Any) -> None:
        process, chosen = connection.execute(
            "SELECT pg_backend_pid(), array(SELECT name FROM pg_settings WHERE source = 'client')"
        ).fetchone()
        settings = {name: value for name, value in wanted.items() if name not in chosen}
        # A pooler makes up the process number that it greets with. Behind one, nothing outlasts a transaction.
        if process != connection.info.backend_pid:
            connection.prepare_threshold = None
            record.info["each_transaction"] = _setting(settings, local=True)
        else:
            connection.execute(_setting(settings, local=False))
        connection.commit()

    @event.listens_for(engine, "begin")
    def set_up_again(connection: Connection) -> None:
        if statement := connection.info.get("each_transaction"):
            connection.exec_driver_sql(statement).close()

    return engine


def _setting(settings: dict[str, str], *, local: bool) -> str:
    calls = [f"set_config('{name}', '{value}', {local})" for name, value in settings.items()]
    # With it off, a crash loses commits that were acknowledged. Any other setting is the administrator's.
    durable = f"set_config('synchronous_commit', 'on', {local})"
    calls.append(f"CASE current_setting('synchronous_commit') WHEN 'off' THEN {durable} END")
    return f"SELECT {', '.join(calls)}"
