"""What PostgreSQL needs beyond the contract of the store."""

import uuid

import pytest

from indexdesk import BadInput, Desk, Fault, Stopped
from indexdesk.server.access import Access
from tests.story import define, levels, prices, securities, weights


@pytest.fixture
def location(postgres):
    return postgres


@pytest.fixture
def encoded(postgres_server):
    def make(encoding):
        name = f"ledger_{uuid.uuid4().hex}"
        postgres_server.psql(f"CREATE DATABASE {name} TEMPLATE template0 ENCODING '{encoding}' LOCALE 'C';")
        return postgres_server.get_uri(name)

    return make


def test_pgoptions_are_honoured_and_what_they_leave_open_is_set(location, sql, monkeypatch):
    monkeypatch.setenv("PGOPTIONS", "-c search_path=desk")
    sql("CREATE SCHEMA desk")
    with Desk(location) as desk:
        desk.init()

    assert sql("SELECT schemaname FROM pg_tables WHERE tablename = 'ledger_events'") == [("desk",)]
    assert sql("SHOW lock_timeout") == [("1min",)]


def test_a_lock_timeout_of_ones_own_stands(sql, monkeypatch):
    monkeypatch.setenv("PGOPTIONS", "-c lock_timeout=7s")

    assert sql("SHOW lock_timeout") == [("7s",)]


def test_any_text_is_kept_whatever_the_clients_encoding(location, monkeypatch):
    monkeypatch.setenv("PGCLIENTENCODING", "LATIN1")
    with Desk(location) as desk, desk.init()._ledger.database.engine.connect() as connection:
        assert connection.exec_driver_sql("SELECT 'Łukasz'").scalar() == "Łukasz"


@pytest.mark.parametrize("encoding", ["SQL_ASCII", "LATIN1"])
def test_no_ledger_is_made_in_another_encoding_than_utf8(encoded, encoding):
    with Desk(encoded(encoding)) as desk:
        with pytest.raises(BadInput, match=f"has the encoding {encoding}, and a ledger needs UTF-8"):
            desk.init()
        with pytest.raises(BadInput, match="There is no ledger"):
            desk.log()


def test_a_ledger_that_is_already_in_another_encoding_goes_on_working(encoded, monkeypatch):
    with Desk(encoded("LATIN1"), "operator") as desk:
        with monkeypatch.context() as earlier:
            earlier.setattr("ledger.store.schema._require_utf8", lambda *_: None)
            desk.init()
        securities(desk.init(), "A")

        with pytest.raises(Fault, match="not in UTF-8"):
            Access(desk).add("Łukasz", ["viewer"])


@pytest.mark.parametrize("four_eyes", [False, True])
def test_a_snapshot_that_cannot_be_kept_is_warned_of(desk, cli, sql, four_eyes):
    securities(desk, "A")
    define(desk, governance={"approval": four_eyes})
    weights(desk, A=1)
    prices(desk, A=[100, 110])
    sql("ALTER TABLE disposable_snapshots ADD CONSTRAINT nothing_fits CHECK (false)")

    if four_eyes:
        with pytest.raises(Stopped):
            desk.acting_as("another").close("IDX")
    told = cli("approve", "IDX", "--format", "csv") if four_eyes else cli("close", "IDX")

    assert "No snapshot was kept" in told.err
    assert levels(desk) == ["1000.00", "1100.00"]


def test_init_adds_the_table_of_snapshots_to_a_ledger_without_one(desk, sql):
    sql("DROP TABLE disposable_snapshots")

    desk.init()

    assert sql("SELECT count(*) FROM disposable_snapshots") == [(0,)]


def test_init_by_one_who_may_only_read_says_what_it_could_not_add(db, sql, monkeypatch, caplog):
    sql("DROP TABLE disposable_snapshots")
    monkeypatch.setenv("PGOPTIONS", "-c default_transaction_read_only=on")

    with Desk(db) as reader:
        assert reader.init().position == 0

    assert "as the ledger's owner" in caplog.text
