"""The contract of the store. Every test here runs on SQLite and on a real PostgreSQL."""

import random
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from threading import Barrier

import pytest
from alembic.script import ScriptDirectory
from sqlalchemy import event, inspect
from sqlalchemy.exc import DBAPIError

from indexdesk import BadInput, Desk
from indexdesk.access.open_ledger import Draft, OpenLedger
from indexdesk.cli import run
from ledger.errors import Fault
from ledger.events import TOPICS
from ledger.events.actions import Actions
from ledger.events.event import Event
from ledger.events.reference import Securities, Security
from ledger.store import journal as journal_module
from ledger.store.journal import Journal, Overtaken, Proposed
from ledger.store.schema import FORMATS, migrations_folder
from tests.story import MONDAY, TUESDAY, action, prices, securities, weekday


@pytest.fixture
def journal(db, database):
    return Journal(database)


@pytest.fixture
def ledger(db):
    ledger = OpenLedger(db)
    yield ledger
    ledger.database.engine.dispose()


def listing(id_):
    return Securities(facts=(Security(id=id_, currency="USD"),))


def append(journal, *events, after=None):
    after = journal.head() if after is None else after
    return journal.append(after, [Proposed(events, "A test")], actor="operator", reason="")[0]


def listed(record):
    return [batch.facts[0].id for _, batch in record.entries(Securities)]


def test_a_commit_keeps_its_actor_reason_and_time_and_follows_the_last(desk, journal):
    began, reason = datetime.now(UTC), "O'Neil's list; 100% of \"Zürich\"\n:second line"
    desk.acting_as("night-shift").import_("securities", [{"id": "A", "currency": "USD"}], reason=reason)
    securities(desk, "B")

    first, second = journal.commits(0, 2)

    assert (first.position, first.actor, first.reason) == (1, "night-shift", reason)
    assert began <= first.recorded_at <= second.recorded_at <= datetime.now(UTC)
    assert (first.previous, second.previous) == ("0" * 64, first.hash)


def test_a_commit_that_fails_halfway_leaves_nothing_and_no_gap(journal, ledger, desk, database, sql):
    append(journal, listing("A"))

    def lose_the_catalog(connection, cursor, statement, parameters, *_):
        return statement.replace("INSERT INTO ledger_catalog", "INSERT INTO lost"), parameters

    event.listen(database.engine, "before_cursor_execute", lose_the_catalog, retval=True)
    with pytest.raises(Fault, match="lost"):
        append(journal, listing("B"), listing("C"))
    event.remove(database.engine, "before_cursor_execute", lose_the_catalog)

    assert sql("SELECT topic FROM ledger_events ORDER BY id") == [("securities",), ("commit",)]
    assert append(journal, listing("D")).position == 2
    assert listed(ledger.read()) == ["A", "D"]
    assert desk.verify().ok


def test_of_two_writers_that_build_on_one_position_the_second_is_turned_back(journal, ledger):
    append(journal, listing("A"), after=0)

    with pytest.raises(Overtaken):
        append(journal, listing("B"), listing("C"), after=0)

    assert listed(ledger.read()) == ["A"]


def test_competing_writers_each_commit_on_what_they_last_saw(db, desk, ledger):
    writers, rounds = 4, 3
    together = Barrier(writers)

    def write(_):
        mine, attempts = OpenLedger(db), []

        def draft(record):
            attempts.append(record.position)
            if len(attempts) == 1:
                together.wait(30)
            return Draft([listing(str(len(listed(record))))], "The next number", None)

        for _ in range(rounds):
            mine.write("operator", "", draft)
        mine.database.engine.dispose()
        return len(attempts)

    with ThreadPoolExecutor(writers) as pool:
        attempts = sum(pool.map(write, range(writers)))

    assert attempts >= writers * rounds + writers - 1
    assert listed(ledger.read()) == [str(nth) for nth in range(writers * rounds)]
    assert [each.position for each in desk.log()] == list(range(1, writers * rounds + 1))
    assert desk.verify().ok


def test_triggers_refuse_to_change_or_remove_what_is_stored(desk, database, sql):
    securities(desk, "A")
    statements = ["UPDATE {} SET topic = 'other'", "DELETE FROM {}", *([] if database.file else ["TRUNCATE {}"])]

    for table in ("ledger_events", "ledger_catalog"):
        for statement in statements:
            with pytest.raises(DBAPIError, match="the ledger is append-only"):
                sql(statement.format(table))
    assert desk.verify().ok


def test_a_read_is_as_of_any_position_or_time(desk):
    securities(desk, "A")
    for close in (1, 2, 3):
        prices(desk, correct=True, A=[close])
    second = desk.log()[2].recorded_at

    def seen(as_of):
        return [row.close for row in desk.prices("A", as_of=as_of)]

    assert [seen(position) for position in (1, 2, "3", 4, None)] == [[], [1], [2], [3], [3]]
    assert seen(second) == seen(second.astimezone(timezone(timedelta(hours=9))).isoformat()) == [2]
    assert seen(second.replace(tzinfo=None).isoformat()) == [2]
    assert seen(second - timedelta(microseconds=1)) == [1]
    assert seen(datetime.now(UTC).date()) == [3]
    assert desk.log(as_of="2020-01-01") == ()
    for wrong, cause in ((5, "ends at 4"), (-1, "no position -1"), ("yesterday", "takes a position")):
        with pytest.raises(BadInput, match=cause):
            seen(wrong)


def test_a_clock_that_steps_back_does_not_reorder_commits(journal, monkeypatch):
    class Slow(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime(2020, 1, 1, tzinfo=UTC)

    first = append(journal, listing("A"))
    monkeypatch.setattr(journal_module, "datetime", Slow)

    assert append(journal, listing("B")).recorded_at == first.recorded_at


def test_fifteen_digits_and_ratios_read_back_exactly(db, desk, ledger):
    dice = random.Random(15)
    closes = [Decimal(dice.randrange(10**14, 10**15)).scaleb(dice.randint(-18, -3)) for _ in range(600)]
    securities(desk, "A")
    prices(desk, A=[f"{close:f}" for close in closes])
    action(desk, "split", "A", TUESDAY, ratio="1:3")

    with Desk(db, actor="auditor") as another:
        assert [(row.date, row.close) for row in another.prices("A")] == [
            (weekday(nth), close) for nth, close in enumerate(closes)
        ]
    assert ledger.read().entries(Actions)[0].event.facts[0].ratio == Fraction(1, 3)


class Remark(Event):
    """An event as its first release wrote it."""

    TOPIC = "test-remark"

    txt: str


class LaterRemark(Event):
    """The second release renamed a field, and the third added one."""

    TOPIC = "test-remark"
    VERSION = 3

    text: str
    on: date

    @classmethod
    def upcast(cls, state, version):
        return {"text": state["txt"]} if version == 1 else state | {"on": "2024-01-08"}


def test_an_old_event_is_upcast_on_reading_and_still_verifies(journal, ledger, desk, monkeypatch):
    append(journal, Remark(txt="Noted"))
    monkeypatch.setitem(TOPICS, "test-remark", LaterRemark)

    assert ledger.read().entries(LaterRemark) == [(1, LaterRemark(text="Noted", on=MONDAY))]
    assert desk.verify().ok


def test_a_newer_version_of_an_event_is_refused(journal, ledger, monkeypatch):
    append(journal, LaterRemark(text="Noted", on=MONDAY))
    monkeypatch.setitem(TOPICS, "test-remark", Remark)

    with pytest.raises(BadInput, match=r"newer indexdesk: it holds version 3 .* Upgrade"):
        ledger.read().entries(Remark)


def test_a_kind_of_event_from_a_newer_release_is_refused_even_if_nobody_asks_for_it(journal, cli, monkeypatch):
    monkeypatch.delitem(TOPICS, "test-remark", raising=False)
    append(journal, listing("A"), Remark(txt="Noted"))

    assert "newer indexdesk: it holds an event of the kind 'test-remark'" in cli("indices", expect=2).err


def test_a_newer_format_is_neither_read_nor_migrated(cli, sql):
    sql("UPDATE alembic_version SET version_num = '9999'")

    for command in ("log", "init"):
        assert "newer indexdesk: it holds format 9999" in cli(command, expect=2).err


def test_reading_a_ledger_that_is_not_there_creates_nothing(location, database, tmp_path, capsys):
    for command in (["log"], ["levels", "IDX"], ["verify"], ["status"], ["close", "--all"]):
        assert run(["--db", location, *command]) == 2
        assert "Create one with `indexdesk init`" in capsys.readouterr().err

    assert (list(tmp_path.iterdir()) if database.file else inspect(database.engine).get_table_names()) == []


def test_init_runs_every_migration_and_a_second_one_changes_nothing(desk, cli, sql):
    scripts = ScriptDirectory(str(migrations_folder()))
    revisions = tuple(reversed([each.revision for each in scripts.walk_revisions()]))
    securities(desk, "A")
    log = desk.log()

    cli("init")

    assert revisions == FORMATS
    assert sql("SELECT version_num FROM alembic_version") == [(revisions[-1],)]
    assert desk.log() == log


def test_an_older_format_is_not_read_until_it_is_migrated(cli, monkeypatch):
    monkeypatch.setattr("ledger.store.schema.FORMATS", (*FORMATS, "next"))

    assert f"has the older format {FORMATS[-1]}. Run `indexdesk init`" in cli("log", expect=2).err


def test_a_migration_that_fails_leaves_no_half_made_ledger(location, database):
    def lose_a_trigger(connection, cursor, statement, parameters, *_):
        return statement.replace("CREATE TRIGGER", "CREATE NONSENSE"), parameters

    with Desk(location, actor="operator") as desk:
        event.listen(desk._ledger.database.engine, "before_cursor_execute", lose_a_trigger, retval=True)
        with pytest.raises(Fault):
            desk.init()

    assert inspect(database.engine).get_table_names() == []


def test_the_database_of_another_program_is_left_alone(location, database, sql, capsys):
    sql("CREATE TABLE alembic_version (version_num TEXT)")

    assert run(["--db", location, "init"]) == 2

    assert "another program's tables" in capsys.readouterr().err
    assert inspect(database.engine).get_table_names() == ["alembic_version"]
