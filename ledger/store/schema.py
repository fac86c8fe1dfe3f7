"""The ledger's tables, and bringing a database to the format that this code reads."""

from __future__ import annotations

from pathlib import Path

from sqlalchemy import BigInteger, Connection, Date, LargeBinary, Text, Uuid, column, func, inspect, select, table

from ledger.errors import BadInput, Fault
from ledger.events.event import newer_ledger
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
        if _format(connection, database) == FORMATS[-1]:
            return
        if database.file:
            connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            # The driver would otherwise commit each schema change by itself.
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(migrations_folder()).replace("%", "%%"))
        command.upgrade(config, "head")
        connection.commit()


def migrations_folder() -> Path:
    """A wheel carries the Alembic revisions inside this package. A checkout has them at its top."""
    package = Path(__file__).parents[1]
    return package / "migrations" if (package / "migrations" / "env.py").is_file() else package.parent / "migrations"


def lock_for_writing(connection: Connection) -> None:
    """Begin a transaction that other writers wait for, and readers do not."""
    is_sqlite = connection.dialect.name == "sqlite"
    connection.exec_driver_sql("BEGIN IMMEDIATE" if is_sqlite else f"LOCK TABLE {EVENTS.name} IN EXCLUSIVE MODE")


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
