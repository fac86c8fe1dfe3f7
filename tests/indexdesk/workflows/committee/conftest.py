import pytest

from tests.governance import committee
from tests.story import TUESDAY, define, prices, securities, weights


@pytest.fixture
def running(desk):
    """Makes an index of 5 shares of A and 10 of B, published through Tuesday, with prices through Friday."""

    def make(**rules):
        securities(desk, "A", "B", "C")
        committee(desk)
        define(desk, formula="shares", **rules)
        weights(desk, A=50, B=50)
        prices(desk, A=[100, 120, 130, 140, 150], B=[50, 40, 44, 48, 52], C=[20, 20, 25, 30, 35])
        desk.close("IDX", through=TUESDAY)

    return make
