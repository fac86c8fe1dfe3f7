import pytest

from indexdesk import Desk
from ledger.store.database import Database


@pytest.fixture(params=["sqlite", "postgresql"])
def location(request, tmp_path):
    """Where a ledger can be, in each kind of database. There is none yet."""
    return str(tmp_path / "ledger.db") if request.param == "sqlite" else request.getfixturevalue("postgres")


@pytest.fixture
def db(location):
    """Puts `desk` and `cli` on each kind of database."""
    with Desk(location, actor="operator") as desk:
        desk.init()
    return location


@pytest.fixture
def database(location):
    database = Database(location)
    yield database
    database.engine.dispose()


@pytest.fixture
def sql(database):
    """Runs statements in one transaction, as an administrator with a database client would."""

    def run(*statements):
        with database.engine.begin() as connection:
            results = [connection.exec_driver_sql(statement) for statement in statements]
            return results[-1].all() if results[-1].returns_rows else None

    return run
