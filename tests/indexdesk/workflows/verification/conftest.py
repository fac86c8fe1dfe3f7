import pytest

from indexdesk import Desk
from tests.story import define, prices, securities, weights


def fill(desk):
    securities(desk, "A", "B")
    define(desk)
    weights(desk, A=0.5, B=0.5)
    prices(desk, A=[100, 110], B=[20, 20])
    desk.close("IDX")
    return desk


@pytest.fixture
def filled(desk):
    """A SQLite ledger of five commits, with the levels 1000 and 1050."""
    return fill(desk)


@pytest.fixture(params=["sqlite", "postgres"])
def location(request):
    """An empty ledger in each kind of database."""
    where = str(request.getfixturevalue("db" if request.param == "sqlite" else "postgres"))
    with Desk(where, "operator") as desk:
        desk.init()
    return where


@pytest.fixture
def either(location):
    """The same five commits in each kind of database."""
    with Desk(location, "operator") as desk:
        yield fill(desk)
