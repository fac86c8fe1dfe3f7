"""The ledger's tables, and bringing a database to the format that this code reads."""

from __future__ import annotations

import logging
from pathlib import Path

from sqlalchemy import BigInteger, Connection, Date, LargeBinary, Text, Uuid, column, func, inspect, select, table

from ledger.errors import BadInput, Fault
from ledger.events.event import newer_ledger
from ledger.store import snapshots
from ledger.store.database import Database, companion
from ledger.store.faults import DAMAGED

# The Alembic revisions, oldest first. Listed here because importing Alembic would slow every command.
FORMATS = ("0001",)

EVENTS = table(
    "ledger_events",
    column("id", BigInteger),
    column("originator_id", Uuid),
    column("originator_version", BigInteger),
    column("topic", Text),
    column("state", LargeBinary),
)
CATALOG = table(
    "ledger_catalog",
    column("event_id", BigInteger),
    column("position", BigInteger),
    column("topic", Text),
    column("subject", Text),
    column("first_day", Date),
    column("last_day", Date),
)
_VERSION = table("alembic_version", column("version_num", Text))
_MIGRATION_LOCK = int.from_bytes(b"ledger")
# SQLite's REPLACE removes a row without firing a delete trigger, so an insert over a row is refused too.
_TAKEN = {
    EVENTS.name: "id = NEW.id OR (originator_id = NEW.originator_id AND originator_version = NEW.originator_version)",
    CATALOG.name: "event_id = NEW.event_id",
}


def require_current(database: Database) -> None:
    """Refuse a ledger that is absent, older or newer. Nothing is created."""
    found = None
    if database.file is None or database.file.is_file():
        with database.reporting_faults(), database.engine.connect() as connection:
            found = _format(connection, database)
        if found is None and database.file and not database.file.stat().st_size:
            raise BadInput(
                f"{database.name} is an empty file. If it held a ledger, use `indexdesk restore`. "
                "Otherwise create one with `indexdesk init`."
            )
    if found is None:
        raise BadInput(f"There is no ledger at {database.name}. Create one with `indexdesk init`.")
    if found != FORMATS[-1]:
        raise BadInput(f"The ledger at {database.name} has the older format {found}. Run `indexdesk init`.")


def migrate(database: Database) -> None:
    """Create the ledger, or upgrade an older one, in one transaction."""
    from alembic import command
    from alembic.config import Config

    if database.file and (database.file.is_dir() or not database.file.parent.is_dir()):
        raise BadInput(f"Cannot create {database.name}: name a file in a folder that exists.")
    with database.reporting_faults(), database.engine.connect() as connection:
        found = _format(connection, database)
        if found == FORMATS[-1]:
            try:
                with database.reporting_faults():
                    _complete(connection)
                    connection.commit()
            except Fault as fault:
                # Whoever may only read or append can still use the ledger.
                logging.getLogger(__name__).warning("Run `indexdesk init` as the ledger's owner. %s", fault)
            return
        if found is None and not database.file:
            _require_utf8(connection, database)
        if database.file:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            # The driver would otherwise commit each schema change by itself.
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(migrations_folder()).replace("%", "%%"))
        command.upgrade(config, "head")
        _complete(connection)
        connection.commit()


def migrations_folder() -> Path:
    """A wheel carries the Alembic revisions inside this package. A checkout has them at its top."""
    package = Path(__file__).parents[1]
    return package / "migrations" if (package / "migrations" / "env.py").is_file() else package.parent / "migrations"


def lock_for_writing(connection: Connection) -> None:
    """Begin a transaction that other writers wait for, and readers do not."""
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN IMMEDIATE")
        # Nothing makes the owner of an earlier release's ledger run `init`.
        _refuse_replacing(connection)
    else:
        connection.exec_driver_sql(f"LOCK TABLE {EVENTS.name} IN EXCLUSIVE MODE")


def _complete(connection: Connection) -> None:
    """Add what is no part of the format, since every release works with it or without."""
    if connection.dialect.name == "sqlite":
        _refuse_replacing(connection)
    else:
        # The role that does the daily work may not create tables.
        snapshots.make_table(connection)


def _refuse_replacing(connection: Connection) -> None:
    for name, taken in _TAKEN.items():
        connection.exec_driver_sql(
            f"CREATE TRIGGER IF NOT EXISTS {name}_no_replace BEFORE INSERT ON {name} "
            f"WHEN EXISTS (SELECT 1 FROM {name} WHERE {taken}) "
            "BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END"
        )


def _require_utf8(connection: Connection, database: Database) -> None:
    if (encoding := connection.scalar(select(func.current_setting("server_encoding")))) != "UTF8":
        raise BadInput(
            f"{database.name} has the encoding {encoding}, and a ledger needs UTF-8. "
            "Make a database with CREATE DATABASE name TEMPLATE template0 ENCODING 'UTF8'."
        )


def _format(connection: Connection, database: Database) -> str | None:
    tables = inspect(connection).get_table_names()
    if database.file:
        _require_whole_pages(connection, database.file)
    if _VERSION.name in tables and EVENTS.name in tables:
        found: str | None = connection.scalar(select(_VERSION.c.version_num))
        if found not in FORMATS:
            raise newer_ledger(f"format {found}, and this release reads up to {FORMATS[-1]}")
        return found
    if _VERSION.name in tables or (tables and database.file):
        raise BadInput(f"{database.name} is not an indexdesk ledger: it holds another program's tables.")
    return None


def _require_whole_pages(connection: Connection, file: Path) -> None:
    """SQLite notices a missing page, but would read the lost end of the last one as zeros."""
    log = companion(file, "wal")
    if file.stat().st_size % connection.exec_driver_sql("PRAGMA page_size").scalar_one() == 0:
        return
    # Pages that are still in the log may be on their way into the file.
    if not (log.exists() and log.stat().st_size):
        raise Fault(f"The ledger {file} {DAMAGED}")
