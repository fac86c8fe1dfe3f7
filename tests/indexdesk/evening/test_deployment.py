"""The deployment page's grants, on a real PostgreSQL, and through a real PgBouncer."""

import os
import re
import shutil
import subprocess
import tempfile
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psycopg
import pytest
from starlette.testclient import TestClient

from indexdesk import Desk, Fault, Stopped
from indexdesk.server.access import Access
from indexdesk.server.app import create_app
from ledger.store import database
from ledger.store.turns import evenings_turn
from tests import story
from tests.indexdesk.evening.office import FUND, INBOX, RECALCULATE, Office, closes, launch
from tests.story import MONDAY, TUESDAY

PAGE = (Path(__file__).parents[3] / "docs" / "deployment.md").read_text()


@contextmanager
def pgbouncer(url, runs_as):
    """The same database in transaction mode. It wipes a session after each transaction, so none can be relied on."""
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
    if not program:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("PgBouncer is not installed")
    with psycopg.connect(url) as connection:
        host, port, user, name = (getattr(connection.info, each) for each in ("host", "port", "user", "dbname"))
    with tempfile.TemporaryDirectory() as folder:
        settings = Path(folder, "pgbouncer.ini")
        settings.write_text(
            f"[databases]\n{name} = host={host} port={port} user={user}\n"
            f"[pgbouncer]\nunix_socket_dir = {folder}\nauth_type = any\npool_mode = transaction\n"
            "default_pool_size = 3\nserver_reset_query_always = 1\n"
        )
        # Like PostgreSQL, it refuses to run as root.
        if runs_as:
            shutil.chown(folder, runs_as)
        with subprocess.Popen([program, "--quiet", settings], user=runs_as) as process:
            try:
                while not Path(folder, ".s.PGSQL.6432").exists():
                    assert process.poll() is None
                    time.sleep(0.01)
                yield f"postgresql://{user}@/{name}?host={folder}&port=6432"
            finally:
                process.kill()


@pytest.fixture(params=["directly", "through PgBouncer"])
def reached(request, postgres_server):
    with ExitStack() as stack:
        yield (
            lambda url: (
                url if request.param == "directly" else stack.enter_context(pgbouncer(url, postgres_server.system_user))
            )
        )


def test_locks_and_durability_hold(postgres, reached, monkeypatch):
    monkeypatch.setattr(database, "LOCK_SECONDS", 0.05)
    with psycopg.connect(postgres) as connection:
        connection.execute(f"ALTER DATABASE {connection.info.dbname} SET synchronous_commit = off")
    url = reached(postgres)

    with Desk(url, "one") as one, Desk(url, "other") as other:
        with one.init()._ledger.journal.writing() as connection:
            assert connection.exec_driver_sql("SHOW synchronous_commit").scalar() == "on"
            with pytest.raises(Fault, match="locked by another writer"), ThreadPoolExecutor(1) as pool:
                pool.submit(story.securities, other, "A").result()
        with evenings_turn(one._ledger.database):
            story.securities(other, "A")
            with pytest.raises(Stopped, match="Another evening"), evenings_turn(other._ledger.database):
                pass
        monkeypatch.undo()
        with Desk(url) as third, evenings_turn(third._ledger.database):
            assert third.position == 1


def test_the_grants_are_enough_for_the_daily_work_and_not_for_changing_history(postgres_server, reached, tmp_path):
    suffix = uuid.uuid4().hex[:8]
    names = re.sub(r"\b(ledger_owner|indexdesk|ledger)\b", rf"\1_{suffix}", PAGE)
    roles, grants = re.findall(r"```sql\n(.*?)```", names, re.DOTALL)
    owner, worker = (
        postgres_server.get_uri(f"ledger_{suffix}").replace("//postgres:", f"//{role}_{suffix}:")
        for role in ("ledger_owner", "indexdesk")
    )
    postgres_server.psql(roles)
    with Desk(owner) as desk:
        desk.init()
    with psycopg.connect(owner) as connection:
        connection.execute(grants)

    with Desk(reached(worker), actor="evening") as desk:
        launch(desk)
        office = Office(desk, tmp_path)
        office.plan(INBOX, RECALCULATE, FUND)
        for name, text in (("prices.csv", closes(MONDAY, A=100, B=50)), ("prices.csv", closes(TUESDAY, A=104, B=49))):
            office.drop(name, text)
            office.run()
        office.drop("fix-1.csv", closes(TUESDAY, A=108))
        office.run()
        assert (story.levels(desk), desk.verify().ok) == (["1000.00", "1030.00"], True)

        (access := Access(desk)).add("operator", ["operator"])
        client, token = TestClient(create_app(desk), follow_redirects=False), access.issue("operator").token
        assert client.post("/sign-in", data={"token": token}).status_code == 303
        headers = {"Authorization": f"Bearer {token}", "Idempotency-Key": "once"}
        assert client.post("/api/v1/close", json={"all": True}, headers=headers).status_code == 200
        assert desk.backup(tmp_path / "backup.db").position == desk.position

    with psycopg.connect(worker, autocommit=True) as connection:
        assert connection.execute("SELECT count(*) FROM disposable_snapshots").fetchone()[0]
        for statement in (
            "UPDATE ledger_events SET topic = ''",
            "DELETE FROM ledger_catalog",
            "TRUNCATE ledger_events",
            "ALTER TABLE ledger_events DISABLE TRIGGER ledger_events_append_only",
            "DROP FUNCTION ledger_refuse CASCADE",
            "SET session_replication_role = replica",
        ):
            with pytest.raises((psycopg.errors.InsufficientPrivilege, psycopg.errors.RaiseException)):
                connection.execute(statement)
