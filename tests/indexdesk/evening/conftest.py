import pytest

from tests.indexdesk.evening import servers
from tests.indexdesk.evening.office import PASSWORD, TOKEN, Office


@pytest.fixture
def office(desk, tmp_path, monkeypatch):
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path))
    monkeypatch.setenv("no_proxy", servers.HOST)
    return Office(desk, tmp_path)


@pytest.fixture
def sftp(tmp_path, monkeypatch):
    """Its `client` is the table that sends to it, and its `folder` is where the files arrive."""
    server = servers.Sftp(tmp_path / "sftp", PASSWORD)
    server.folder = server.root / "in"
    server.folder.mkdir(parents=True)
    (tmp_path / "known_hosts").write_text(server.known_hosts())
    server.client = (
        f'[[clients]]\nname = "bank"\nindices = "IDX"\nto = "sftp://desk@{servers.HOST}:{server.port}/in"\n'
        'known_hosts = "known_hosts"\npassword_env = "BANK_PASSWORD"\n'
    )
    monkeypatch.setenv("BANK_PASSWORD", PASSWORD)
    yield server
    server.stop()


@pytest.fixture
def hook(monkeypatch):
    server = servers.Webhook(TOKEN)
    monkeypatch.setenv("HOOK_URL", server.url)
    yield server
    server.stop()


@pytest.fixture
def mail(monkeypatch):
    server = servers.Mail()
    server.channel = '[[alerts]]\nname = "mail"\nurl_env = "MAIL_URL"\n'
    monkeypatch.setenv("MAIL_URL", server.url)
    yield server
    server.stop()
