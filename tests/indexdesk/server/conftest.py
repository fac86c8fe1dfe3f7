import os
import re
import shutil
import threading
from contextlib import contextmanager
from queue import Queue

import pytest
from playwright.sync_api import expect, sync_playwright
from starlette.testclient import TestClient

from indexdesk import Desk
from indexdesk.server.access import ROLES, Access
from indexdesk.server.app import Server, create_app, serve
from tests import story
from tests.indexdesk.server.ledgers import fill


class Client(TestClient):
    """One user at the API, with a token, and at the console, with a session."""

    def enter(self, token):
        self.headers["Authorization"] = f"Bearer {token}"
        assert self.post("/sign-in", data={"token": token}).status_code == 303
        self.csrf = re.search(r'name="csrf" value="(\w+)"', self.get("/disruptions").text)[1]
        return self

    def api(self, path, body=None, expect=200, **options):
        method = "GET" if body is None and "files" not in options else "POST"
        response = self.request(method, f"/api/v1{path}", json=body, **options)
        assert response.status_code == expect, response.text
        return response.json(parse_float=str)

    def form(self, path, files=None, **fields):
        return self.post(path, data={"csrf": getattr(self, "csrf", "")} | fields, files=files)


@pytest.fixture(scope="session")
def prepared_ledger(new_ledger):
    """A ledger to copy, and a token for each role. Each user is named after the role."""
    with Desk(path := new_ledger(), actor="operator") as desk:
        fill(desk)
        access = Access(desk)
        for name, role in {**{role: role for role in ROLES}, "chair": "committee", "member-a": "committee"}.items():
            access.add(name, [role])
        access.add("client", ["client"], ["IDX"])
        tokens = {user.name: access.issue(user.name).token for user in access.users()}
        assert story.levels(desk, variant="PR") == ["1000.00", "1010.00", "1050.00"]
    return path, tokens


@pytest.fixture
def db(prepared_ledger, tmp_path):
    return shutil.copy(prepared_ledger[0], tmp_path / "ledger.db")


@pytest.fixture
def tokens(prepared_ledger):
    return prepared_ledger[1]


@pytest.fixture(scope="session")
def one_app(prepared_ledger):
    with Desk(prepared_ledger[0]) as desk:
        return create_app(desk)


@pytest.fixture
def app(one_app, desk):
    """Building the routes takes longer than most tests, so they are shared. All state is in `ServerState`."""
    one_app.state.server = type(one_app.state.server)(desk, 2 * 2**20)
    return one_app


@pytest.fixture
def as_(app, tokens):
    def client(name=None):
        new = Client(app, follow_redirects=False)
        return new.enter(tokens.get(name, name)) if name else new

    return client


@contextmanager
def running(app):
    server, ready = Server(app), Queue()
    thread = threading.Thread(target=serve, args=(server, "127.0.0.1", 0, ready.put))
    thread.start()
    try:
        yield ready.get(timeout=30)
    finally:
        server.should_exit = True
        thread.join()


@pytest.fixture
def url(app):
    """A real server on a free port."""
    with running(app) as address:
        yield address


OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on PATH")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=OFFLINE)


@pytest.fixture
def sign_in(browser, url, tokens):
    """Signs a user in. No page may ask another host for anything, break the policy or throw an error."""
    context, faults = browser.new_context(viewport={"width": 1280, "height": 720}), []
    page = context.new_page()
    page.on("pageerror", faults.append)
    page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
    page.on("request", lambda request: request.url.startswith((url, "data:")) or faults.append(request.url))

    def as_user(name, path="/"):
        context.clear_cookies()
        page.goto(url + path)
        page.get_by_label("Your token").fill(tokens.get(name, name))
        with page.expect_navigation():
            page.keyboard.press("Enter")
        return page

    yield as_user
    context.close()
    assert faults == []
