import pytest

from tests.story import THURSDAY, action, define, prices, securities, weights


@pytest.fixture
def week(desk):
    """5 shares of A and 25 of B over a divisor of 1. A splits on Thursday, after the last day that is closed."""
    securities(desk, "A", name="Alpha", sector="Tools")
    securities(desk, "B", name="Beta", sector="Food")
    define(desk, notional=1000)
    weights(desk, A=0.5, B=0.5)
    prices(desk, A=[100, 110, 120], B=[20, 20, 22])
    action(desk, "split", "A", THURSDAY, ratio="2:1")
    desk.close("IDX")
    return desk
