import sqlite3
from datetime import UTC, datetime

import pytest
from sqlalchemy import update

from indexdesk import BadInput, Desk
from indexdesk.desk.internal import InternalDesk
from indexdesk.server.access import Access
from indexdesk.server.app import create_app
from indexdesk.server.refusals import Refusal
from indexdesk.server.state import COOKIE
from indexdesk.server.tables import SESSIONS, TOKENS
from indexdesk.server.throttle import Throttle
from tests.indexdesk.server.conftest import Client
from tests.indexdesk.server.ledgers import fill

LONG_AGO = datetime(2020, 1, 1, tzinfo=UTC)


def test_a_new_ledger_has_nobody_who_can_sign_in(new_ledger):
    with Desk(new_ledger()) as desk:
        assert Access(desk).users() == ()


def test_users_and_tokens_are_managed_from_the_command_line(cli, as_, desk):
    before = desk.position
    token = cli("users", "add", "feed", "--role", "viewer", "--role", "operator").out.strip()
    client = as_(token)
    assert client.api("/me")["roles"] == ["viewer", "operator"]

    cli("users", "roles", "feed", "--role", "auditor")
    assert client.api("/me")["roles"] == ["auditor"]

    second = as_(cli("tokens", "issue", "feed", "--label", "laptop", "--days", 1).out.strip())
    cli("tokens", "revoke", token.split("_")[1])
    assert client.api("/me", expect=401)["error"]["code"] == "unauthenticated"
    assert client.get("/").headers["location"].startswith("/sign-in")
    assert second.get("/").status_code == 200

    cli("users", "disable", "feed")
    cli("users", "roles", "feed", "--role", "viewer")
    second.api("/me", expect=401)
    rows = cli("tokens", "list", "--format", "csv").rows()
    assert [row["revoked_by"] for row in rows if row["user"] == "feed"] == ["operator", "operator"]
    assert "feed" in cli("users", "list").out
    assert desk.position == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["users", "add", "viewer", "--role", "viewer"], "There is a user viewer already"),
        (["users", "add", "new", "--role", "root"], "There is no role 'root'"),
        (["users", "add", " new", "--role", "viewer"], "is not an id"),
        (["tokens", "issue", "nobody"], "There is no user nobody"),
        (["tokens", "revoke", "abc"], "There is no token"),
        (["serve", "--key", "key.pem"], "--key needs the --certificate"),
        (["serve", "--certificate", "absent.pem"], "The certificate or its key cannot be used"),
    ],
)
def test_a_mistake_on_the_command_line_is_explained(cli, arguments, message):
    assert message in cli(*arguments, expect=2).err


def test_a_port_that_is_taken_is_explained(cli, url):
    assert "Choose another --host or --port" in cli("serve", "--port", url.rpartition(":")[2], expect=2).err


def test_serving_a_ledger_that_does_not_exist_creates_nothing(tmp_path):
    with pytest.raises(BadInput, match="There is no ledger"):
        create_app(Desk(tmp_path / "absent.db"))
    assert not (tmp_path / "absent.db").exists()


def test_no_secret_is_stored(as_, db, tokens):
    client, key = as_("administrator"), {"Idempotency-Key": "k"}
    issued = client.api("/tokens", {"user": "viewer"}, headers=key)
    page = client.form("/users/tokens", name="viewer", once="k2").text
    shown = page.split('class="secret">')[1].partition("<")[0]

    assert client.api("/tokens", {"user": "viewer"}, headers=key) == issued | {"token": None}
    stored = "".join(sqlite3.connect(db).iterdump())
    for secret in (issued["token"], shown, client.cookies[COOKIE], *tokens.values()):
        assert secret[-40:] not in stored
        assert secret[-40:].encode().hex().upper() not in stored
    assert as_(shown).api("/me")["name"] == "viewer"


@pytest.mark.parametrize(("table", "api"), [(TOKENS, 401), (SESSIONS, 200)])
def test_tokens_and_sessions_expire(as_, desk, table, api):
    client = as_("viewer")
    with InternalDesk.of(desk).transaction() as connection:
        connection.execute(update(table).values(expires_at=LONG_AGO))
    assert client.get("/").status_code == 303
    client.api("/me", expect=api)


def test_a_session_is_no_key_to_the_api_and_ends_at_signing_out(as_):
    client = as_("operator")
    del client.headers["Authorization"]
    client.api("/me", expect=401)

    session = client.cookies[COOKIE]
    client.form("/sign-out")
    assert client.get("/", headers={"Cookie": f"{COOKIE}={session}"}).status_code == 303


def test_a_form_from_elsewhere_is_refused(as_, desk, tokens):
    client, other, before = as_("operator"), as_("operator"), desk.position
    for fields, headers in [
        ({}, {}),
        ({"csrf": other.csrf}, {}),
        ({"csrf": "é"}, {}),
        ({"csrf": client.csrf}, {"Origin": "http://localhost:1"}),
        ({"csrf": client.csrf}, {"Sec-Fetch-Site": "same-site"}),
    ]:
        assert client.post("/close", data=fields, headers=headers).status_code == 403
    assert desk.position == before
    forged = as_().post("/sign-in", data={"token": tokens["viewer"]}, headers={"Sec-Fetch-Site": "cross-site"})
    assert (forged.status_code, "set-cookie" in forged.headers) == (403, False)

    assert client.form("/close").status_code == 303
    assert desk.position == before + 1


@pytest.mark.parametrize(
    ("wanted", "reached"), [("/ledger?q=a", "/ledger?q=a"), ("//x", "/"), ("/\\x", "/"), ("x:y", "/")]
)
def test_signing_in_leads_on_within_the_console_only(as_, tokens, wanted, reached):
    response = as_().post("/sign-in", data={"token": tokens["viewer"], "next": wanted})
    assert response.headers["location"] == reached
    assert "HttpOnly" in response.headers["set-cookie"]


def test_failed_sign_ins_are_limited_without_locking_out_those_who_are_in(as_, tokens):
    working, stranger = as_("viewer"), as_()
    answers = [stranger.post("/sign-in", data={"token": f"guess {n}"}).status_code for n in range(5)]
    answers += [stranger.get("/api/v1/me", headers={"Authorization": "Bearer no"}).status_code for _ in range(6)]
    assert answers == [401] * 10 + [429]

    right = stranger.post("/sign-in", data={"token": tokens["auditor"]})
    assert (right.status_code, int(right.headers["retry-after"]) > 0) == (429, True)
    assert working.api("/me")["name"] == "viewer"


def test_the_limit_is_for_one_address_and_five_minutes(desk, tokens):
    now = [0.0]
    throttle = Throttle(Access(desk), lambda: now[0])
    assert [throttle.user("first", "wrong") for _ in range(10)] == [None] * 10
    now[0] = 299
    with pytest.raises(Refusal):
        throttle.user("first", tokens["viewer"])
    assert throttle.user("second", tokens["auditor"]).name == "auditor"
    now[0] = 300
    assert throttle.user("first", tokens["viewer"]).name == "viewer"


def test_a_request_has_a_size_limit_with_or_without_a_length(as_):
    megabyte = b" " * 2**20
    for name, path, chunks in [
        ("operator", "/api/v1/close", 3),
        ("committee", "/api/v1/motions", 2),
        (None, "/sign-in", 1),
    ]:
        assert as_(name).post(path, content=megabyte * chunks).status_code == 413
        assert as_(name).post(path, content=iter([megabyte] * chunks)).status_code == 413
    assert as_("operator").post("/api/v1/close", content=megabyte * 2).status_code == 422


def test_the_server_runs_on_postgresql(postgres, one_app):
    with Desk(postgres, actor="operator").init() as desk:
        fill(desk)
        access = Access(desk)
        token = access.issue(access.add("chair", ["committee", "administrator"]).name, days=1)
        one_app.state.server = type(one_app.state.server)(desk, 2**20)
        client, key = Client(one_app, follow_redirects=False).enter(token.token), {"Idempotency-Key": "k"}
        motion = {"index": "IDX", "title": "Noted", "terms": {"kind": "review"}}

        assert [client.api("/motions", motion, headers=key)["motion"] for _ in range(2)] == ["M2", "M2"]
        assert [each["level"] for each in client.api("/indices/IDX/intraday")["items"]] == ["1060.00", "1060.00"]
        assert client.api("/commits?q=motion+m2&intraday=false")["items"][0]["actor"] == "chair"
        assert "already" in client.api("/users", {"name": "chair", "roles": ["viewer"]}, 422)["error"]["message"]
        assert "1,060.00" in client.get("/").text
        client.api("/indices/a%00/levels", expect=400)
        access.revoke(token.id)
        client.api("/me", expect=401)
