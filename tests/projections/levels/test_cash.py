"""A cash index that is given weights for a later day. At 3.65% in a year of 365 days, a day earns one basis point."""

from decimal import Decimal

from tests.projections.levels.test_daily_overlays import HOURS, cash_index
from tests.story import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, action, prices, securities, weights


def test_an_action_of_a_name_in_ignored_weights_does_not_disturb_a_round(desk):
    cash_index(desk, 3.65, 3.65, 3.65, 3.65, intraday=HOURS)
    securities(desk, "A")
    prices(desk, A=[10, 10, 5, 5])
    desk.close("IDX", through=MONDAY)
    desk.close("IDX", through=THURSDAY)
    weights(desk, TUESDAY, A=1)
    action(desk, "split", "A", WEDNESDAY, ratio="2:1")
    desk.ticks([{"time": f"{FRIDAY}T12:00:00Z", "id": "A", "price": 5}])
    desk.close("IDX")

    assert desk.levels("IDX")[-1].level == Decimal("100.04000600")
