import sqlite3
from contextlib import closing

import pytest

from indexdesk import BadInput, Desk, Fault
from ledger.store import copying
from tests.story import WEDNESDAY, levels, prices, securities


def test_a_ledger_moves_to_postgresql_and_back_with_the_same_hashes(filled, db, postgres, cli, tmp_path):
    cli("backup", postgres)
    with Desk(postgres, "operator") as moved:
        assert moved.log() == filled.log()
        prices(moved, WEDNESDAY, A=[120], B=[22])
        moved.close("IDX")

        with Desk(tmp_path / "back.db", "operator") as back:
            assert back.restore(postgres) == (7, moved.log()[-1].hash, 0)
            assert back.log() == moved.log()
            assert levels(back, fresh=True) == ["1000.00", "1050.00", "1150.00"]
            securities(back, "C")
            assert back.verify().ok


def test_a_backup_taken_while_others_write_ends_at_one_commit(either, tmp_path, monkeypatch):
    insert = copying._insert

    def between_two_tables(*arguments):
        securities(either, f"NEW{either.position}")
        insert(*arguments)

    monkeypatch.setattr(copying, "_insert", between_two_tables)

    copied = either.backup(tmp_path / "backup.db")

    assert [each.name for each in tmp_path.iterdir()] == ["backup.db"]
    assert copied.behind == either.position - 5 > 0
    with Desk(tmp_path / "backup.db", "auditor") as backup:
        assert backup.log() == either.log()[:5]
        assert backup.verify().ok


def test_no_ledger_or_other_file_is_overwritten(either, location, new_ledger, tmp_path):
    before = either.log()
    (tmp_path / "notes.txt").write_text("Keep this. " * 100)

    with pytest.raises(BadInput, match="already holds a ledger"):
        either.restore(new_ledger())
    with pytest.raises(BadInput, match="already holds a ledger"):
        either.backup(location)
    with pytest.raises(BadInput, match="not an indexdesk ledger"):
        either.backup(tmp_path / "notes.txt")
    assert either.log() == before


def test_a_log_left_by_a_deleted_ledger_is_not_mixed_into_a_restored_one(filled, db, tmp_path):
    (tmp_path / "ledger.db-wal").write_bytes(b"pages of another ledger")

    with Desk(tmp_path / "ledger.db", "operator") as desk, pytest.raises(BadInput, match="left from an earlier"):
        desk.restore(db)


def test_a_damaged_ledger_is_not_backed_up(filled, db, tmp_path):
    with closing(sqlite3.connect(db)) as connection, connection:
        connection.execute("DROP TRIGGER ledger_events_no_update")
        connection.execute("UPDATE ledger_events SET state = x'00' WHERE topic = 'prices'")

    with pytest.raises(Fault, match="damaged at commit 4"):
        filled.backup(tmp_path / "backup.db")
    assert list(tmp_path.iterdir()) == []


def test_a_desk_that_stays_open_forgets_commits_that_the_database_has_lost(filled, db, tmp_path):
    filled.backup(tmp_path / "backup.db")
    prices(filled, WEDNESDAY, A=[120], B=[22])
    assert filled.prices("A")[-1].close == 120

    with closing(sqlite3.connect(tmp_path / "backup.db")) as earlier, closing(sqlite3.connect(db)) as live:
        earlier.backup(live)
    with Desk(db, "operator") as other:
        prices(other, WEDNESDAY, A=[130], B=[22])

    assert filled.prices("A")[-1].close == 130
