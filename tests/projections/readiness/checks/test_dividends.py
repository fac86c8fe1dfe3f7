"""Regular dividends so large that they are likely something else."""

from datetime import date

import pytest

from indexdesk import Stopped
from tests.story import TUESDAY, action, define, levels, prices, securities, weights


def index(desk, close, **checks):
    securities(desk, "ACME", "BOLT", "OTHER")
    define(desk, checks=checks)
    weights(desk, ACME=0.5, BOLT=0.5)
    prices(desk, ACME=[60, close], BOLT=[40, 40], OTHER=[60, close])


@pytest.mark.parametrize(
    ("type", "id", "amount", "is_doubted"),
    [
        ("dividend", "ACME", 6, True),
        ("dividend", "ACME", 5.9, False),
        ("special_dividend", "ACME", 30, False),
        ("dividend", "OTHER", 30, False),
    ],
)
def test_a_members_regular_dividend_of_a_tenth_of_its_price_is_doubted(desk, type, id, amount, is_doubted):
    index(desk, 60 - amount, off=["jump"])
    action(desk, type, id, TUESDAY, amount=amount)

    assert [(row.check, row.value) for row in desk.checks("IDX")] == [("dividend", 6)] * is_doubted


def test_a_dividend_per_new_share_is_measured_against_the_same_share(desk):
    index(desk, 12)
    action(desk, "split", "ACME", TUESDAY, ratio=4)
    action(desk, "dividend", "ACME", TUESDAY, amount=3, per="new")

    assert desk.close("IDX")[0].warnings[0].startswith("ACME on 2024-01-09 paid 20.0% of its price")


@pytest.mark.parametrize(("way", "level"), [("retype", "1000.00"), ("treat", "1000.00"), ("accept", "750.00")])
def test_each_way_on_from_a_held_close(desk, way, level):
    index(desk, 30, hold=["dividend"])
    dividend = {"ex_date": TUESDAY, "id": "ACME", "type": "dividend", "amount": 30}
    desk.import_("actions", [dividend])
    with pytest.raises(Stopped, match="perhaps a spin-off"):
        desk.close("IDX")

    if way == "retype":
        desk.retract("actions", [dividend], reason="A spin-off")
        action(desk, "spin_off", "ACME", TUESDAY, amount=30)
    elif way == "treat":
        desk.treat("IDX", "ACME", TUESDAY, "reinvest", reason="A spin-off")
    else:
        desk.accept("IDX", TUESDAY, reason="It is a regular dividend")
    desk.close("IDX")

    assert levels(desk) == ["1000.00", level]


def test_abbvies_spin_off_is_the_only_such_dividend_of_abbott_since_2010(desk, shared):
    """The vendor has 34.6497 against a close of 65.50."""
    securities(desk, "ABT")
    define(desk, calendar="XNYS", start=date(2010, 1, 4))
    weights(desk, "2010-01-04", ABT=1)
    desk.import_("prices", shared / "market/us-universe/prices/ABT.csv.gz", id="ABT")

    (found,) = (row for row in desk.checks("IDX") if row.check == "dividend")

    assert found.date == date(2013, 1, 2)
    assert "paid 52.9% of its price" in found.finding
