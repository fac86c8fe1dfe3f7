"""What SQLite needs beyond the contract of the store."""

import gzip
import sqlite3
from contextlib import closing

import pytest
from sqlalchemy import event

from indexdesk import Desk
from ledger.store import database as databases
from ledger.store.database import companion
from tests.released.make import HERE
from tests.story import securities


@pytest.fixture
def location(tmp_path):
    return tmp_path / "ledger.db"


@pytest.mark.parametrize("made", ["now", "earlier, then init", "earlier, then a commit"])
def test_replace_does_not_pass_the_triggers(location, made):
    if made != "now":
        location.write_bytes(gzip.decompress((HERE / "format-0001.db.gz").read_bytes()))
    with Desk(location, "operator") as desk:
        if made != "earlier, then a commit":
            desk.init()
        if made != "earlier, then init":
            securities(desk, "NEW")

    with closing(sqlite3.connect(location)) as connection:
        for statement in (
            "REPLACE INTO ledger_catalog SELECT * FROM ledger_catalog",
            "REPLACE INTO ledger_events SELECT id, originator_id, 999, topic, state FROM ledger_events LIMIT 1",
            "REPLACE INTO ledger_events SELECT NULL, originator_id, originator_version, '', '' FROM ledger_events",
        ):
            with pytest.raises(sqlite3.IntegrityError, match="append-only"):
                connection.execute(statement)
        assert connection.execute("SELECT * FROM alembic_version").fetchall() == [("0001",)]


def test_commits_reach_the_disk_and_sqlite_makes_no_checkpoint_of_its_own(db, sql):
    assert [sql(f"PRAGMA {name}")[0][0] for name in ("synchronous", "fullfsync", "wal_autocheckpoint")] == [2, 1, 0]


def test_the_log_stays_short_and_is_moved_only_while_nobody_can_write(location, monkeypatch):
    monkeypatch.setattr(databases, "_LOG_BYTES", 200_000)
    could_write, sizes = [], []

    def watch(statement):
        if "wal_checkpoint" in statement:
            with closing(sqlite3.connect(location, timeout=0)) as other:
                try:
                    other.execute("BEGIN IMMEDIATE")
                    could_write.append(True)
                except sqlite3.OperationalError:
                    could_write.append(False)

    with Desk(location, "operator") as desk:
        event.listen(desk._ledger.database.engine, "connect", lambda made, _: made.set_trace_callback(watch))
        desk.init()
        for nth in range(30):
            securities(desk, f"S{nth}")
            sizes.append(companion(location, "wal").stat().st_size)
        assert desk.verify().ok

    assert set(could_write) == {False}
    assert len(could_write) < 15
    assert max(sizes) < 300_000
