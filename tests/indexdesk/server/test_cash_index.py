"""The console, for an index that holds nothing."""

import pytest

from tests.story import MONDAY, TUESDAY, define


@pytest.mark.parametrize(
    ("page", "says"),
    [
        ("/", "100.01"),
        ("/indices/CASH", "100.01"),
        (f"/indices/CASH/audit?date={TUESDAY}", f"SOFR of {MONDAY}"),
        ("/indices/CASH/rulebook", "daily"),
    ],
)
def test_a_page_shows_a_cash_index(desk, as_, page, says):
    money = {"rate": "SOFR", "resets": "daily", "fixing_days": 0}
    define(desk, "CASH", variants=["ON"], overlays={"ON": {"method": "money-market"}}, money_market=money)
    desk.import_("rates", [{"date": MONDAY, "id": "SOFR", "rate": 3.6}])
    desk.close("CASH")

    response = as_("viewer").get(page)

    assert response.status_code == 200
    assert says in response.text
