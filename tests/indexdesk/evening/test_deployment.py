"""The deployment page's grants, on a real PostgreSQL."""

import re
import uuid
from pathlib import Path

import psycopg
import pytest
from starlette.testclient import TestClient

from indexdesk import Desk
from indexdesk.server.access import Access
from indexdesk.server.app import create_app
from tests import story
from tests.indexdesk.evening.office import FUND, INBOX, RECALCULATE, Office, closes, launch
from tests.story import MONDAY, TUESDAY

PAGE = (Path(__file__).parents[3] / "docs" / "deployment.md").read_text()


def test_the_grants_are_enough_for_the_daily_work_and_not_for_changing_history(postgres_server, tmp_path):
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

    with Desk(worker, actor="evening") as desk:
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
