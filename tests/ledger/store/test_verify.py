"""`verify` notices whatever is done to the record behind the triggers' back, in either database."""

from decimal import Decimal

import pytest

from ledger.chain import Commit
from ledger.events.indices import LevelsPublished, Line
from ledger.store.journal import Journal, Proposed
from tests.story import MONDAY, TUESDAY, WEDNESDAY, define, prices, securities

# Commit 3 holds two events, the weights of two years. These are the rows of the table of events.
FIRST, SECOND, SEAL, PRICES, LAST_SEAL = 5, 6, 7, 8, 11


@pytest.fixture
def published(desk):
    securities(desk, "A")
    define(desk)
    desk.import_("weights", [{"date": day, "index": "IDX", "id": "A", "weight": 1} for day in (MONDAY, "2025-01-08")])
    prices(desk, A=[100, 110, 120])
    desk.close("IDX", through=TUESDAY)
    return desk


@pytest.fixture
def tamper(published, database, sql):
    """Runs statements as the owner of the tables can, with the triggers out of the way."""
    if database.file:
        sql(*(f"DROP TRIGGER {name}" for (name,) in sql("SELECT name FROM sqlite_master WHERE type = 'trigger'")))
    else:
        sql(*(f"ALTER TABLE {table} DISABLE TRIGGER USER" for table in ("ledger_events", "ledger_catalog")))
    sql(
        "CREATE TABLE kept_events AS SELECT * FROM ledger_events",
        "CREATE TABLE kept_catalog AS SELECT * FROM ledger_catalog",
    )
    return sql


def undo(tamper):
    for table in ("events", "catalog"):
        tamper(f"DELETE FROM ledger_{table}", f"INSERT INTO ledger_{table} SELECT * FROM kept_{table}")


def swap(one, other, column="id"):
    return [
        f"UPDATE ledger_events SET {column} = {to} WHERE {column} = {was}"
        for was, to in ((one, 99), (other, one), (99, other))
    ]


def refile(column, value):
    return f"UPDATE ledger_catalog SET {column} = {value} WHERE event_id = {PRICES}"


def test_changing_removing_or_reordering_an_event_names_its_commit(tamper, cli, database):
    def state(row):
        return bytes(tamper(f"SELECT state FROM ledger_events WHERE id = {row}")[0][0])

    def store(row, new):
        blob = f"x'{new.hex()}'" if database.file else f"decode('{new.hex()}', 'hex')"
        return f"UPDATE ledger_events SET state = {blob} WHERE id = {row}"

    forged = Commit.decode(state(SEAL)).model_copy(update={"actor": "someone-else"})
    cases = {
        "one bit of a price": (4, [store(PRICES, state(PRICES)[:-8] + b"\x01" + state(PRICES)[-7:])]),
        "a weight's date": (3, [store(SECOND, state(SECOND).replace(b"2025", b"2026"))]),
        "an unreadable event": (3, [store(FIRST, b"\xff")]),
        "a topic": (4, [f"UPDATE ledger_events SET topic = 'volumes' WHERE id = {PRICES}"]),
        "an actor": (3, [store(SEAL, forged.encode())]),
        "an actor and the hash": (3, [store(SEAL, forged.model_copy(update={"hash": forged.true_hash()}).encode())]),
        "an unreadable seal": (5, [store(LAST_SEAL, b"\xff")]),
        "an event removed": (3, [f"DELETE FROM ledger_events WHERE id = {FIRST}"]),
        "a seal removed": (3, [f"DELETE FROM ledger_events WHERE id = {SEAL}"]),
        "the last seal removed": (5, [f"DELETE FROM ledger_events WHERE id = {LAST_SEAL}"]),
        "a commit removed": (3, [f"DELETE FROM ledger_events WHERE id BETWEEN {FIRST} AND {SEAL}"]),
        "two events swapped": (3, swap(FIRST, SECOND)),
        "their contents swapped": (3, [store(FIRST, state(SECOND)), store(SECOND, state(FIRST))]),
        "events of two commits swapped": (3, swap(SECOND, PRICES)),
        "two commits renumbered": (3, swap(3, 4, "originator_version")),
        "an entry removed": (4, [f"DELETE FROM ledger_catalog WHERE event_id = {PRICES}"]),
        "an entry's day": (4, [f"UPDATE ledger_catalog SET last_day = '2024-01-08' WHERE event_id = {PRICES}"]),
        "an entry's topic": (4, [f"UPDATE ledger_catalog SET topic = 'volumes' WHERE event_id = {PRICES}"]),
        "a day that no calendar has": (4, [refile("last_day", "'2024-13-07'" if database.file else "'infinity'")]),
    }
    if database.file:
        cases |= {
            "a day that is a number": (4, [refile("first_day", "7")]),
            "the same day, spelt by its week": (4, [refile("last_day", "'2024-W02-3'")]),
            "a subject that is no text": (4, [refile("subject", "x'ff'")]),
            "a position that is no number": (0, [refile("position", "'four'")]),
        }
    for case, (commit, statements) in cases.items():
        tamper(*statements)
        assert cli("verify", expect=1).out.startswith(f"Commit {commit}: "), case
        undo(tamper)
    assert "5 commit(s) is whole, and 2 published level(s) replay exactly" in cli("verify").out


def test_what_came_before_the_damage_still_verifies_and_a_read_of_it_is_a_fault(tamper, cli):
    tamper(f"DELETE FROM ledger_events WHERE id = {PRICES}")

    cli("verify", "--as-of", 3)

    assert "Commit 4 cannot be read" in cli("prices", "A", expect=4).err


@pytest.mark.parametrize("restated_since", [False, True])
def test_a_publication_that_the_engine_no_longer_reproduces_is_named(published, database, cli, restated_since):
    line = Line(WEDNESDAY, "PR", Decimal("1200.01"), Decimal(1_000_000), "final")
    by_another_engine = LevelsPublished(index="IDX", basis=5, engine="indexdesk 0.0.1", lines=(line,))
    Journal(database).append(5, [Proposed([by_another_engine], "Published")], actor="operator", reason="")
    if restated_since:
        prices(published, WEDNESDAY, correct=True, A=[121])
        published.recalculate("IDX", reason="A wrong close")

    told, found = cli("verify", expect=0 if restated_since else 1).out, published.verify()

    [finding] = found.repaired if restated_since else found.findings
    assert (finding.commit, finding.index) == (6, "IDX")
    assert ("Since put right: commit 6 (IDX)" if restated_since else "Commit 6 (IDX)") in told
    assert "2024-01-10 was published as 1200.01" in told
    assert "the replay gives 1200.00" in told
    assert cli("levels", "IDX", "--view", "published", "--fresh", "--format", "csv").rows()[-1]["level"] == "1200.00"


def test_a_read_of_a_day_that_no_calendar_has_is_a_fault(tamper, cli, database):
    tamper(refile("last_day", "'2024-13-07'" if database.file else "'infinity'"))

    assert ("Run `indexdesk verify`" if database.file else "infinity") in cli("prices", "A", expect=4).err


@pytest.mark.parametrize("position", [-1, 0, 3, 6, 99])
def test_an_entry_that_no_commit_made_is_found_and_not_signed(published, sql, cli, tmp_path, position):
    cli("checkpoint", "keygen", tmp_path / "key")
    sql(f"INSERT INTO ledger_catalog VALUES (999, {position}, 'actions', '', '2024-01-08', '2024-01-08')")

    cli("verify", expect=1)
    refused = cli("checkpoint", "sign", "--checkpoints", tmp_path / "signed", "--key", tmp_path / "key", expect=4)
    assert "Nothing was signed" in refused.err
