"""Rounding so coarse that it distorts a close or an exchange rate."""

import pytest

from indexdesk import Stopped
from tests.story import MONDAY, TUESDAY, WEDNESDAY, define, levels, prices, securities, weights


def index(desk, closes, rounding, currency="USD", **checks):
    securities(desk, "TINY", currency=currency)
    securities(desk, "ACME", "OTHER")
    define(desk, rounding=rounding, checks=checks)
    weights(desk, TINY=0.5, ACME=0.5)
    prices(desk, TINY=closes, ACME=[50.004, 51.004, 52.004][: len(closes)], OTHER=[0.014] * 3)


def rates(desk, base, *per_dollar):
    days = zip((MONDAY, TUESDAY, WEDNESDAY), per_dollar, strict=False)
    desk.import_("fx", [{"date": day, "base": "USD", "quote": base, "rate": rate} for day, rate in days])


def test_a_close_that_loses_its_digits(desk):
    index(desk, [0.11, 0.104, 0.1102], {"price": 2})

    # 0.11 is 18 bp below 0.1102.
    assert desk.close("IDX")[0].warnings == (
        "TINY on 2024-01-09 closed at 0.104, which `rounding.price = 2` makes 0.1, -3.85% off: "
        # Half of the index was bought at 0.11. The doubt is 0.5 x 0.004 / 0.11 of 0.5 x (0.104 / 0.11 + 51 / 50).
        "the rulebook may need more places. Effect: 185.01 bp.",
    )


@pytest.mark.parametrize(("limit", "days"), [(25, []), (24, [TUESDAY])])
def test_the_limit_is_in_basis_points_of_the_recorded_close(desk, limit, days):
    """2.00 is 24.4 bp above 1.99513."""
    index(desk, [1.99, 1.99513], {"price": 2}, rounding_bp=limit)

    assert [row.date for row in desk.checks("IDX")] == days


def test_a_rate_that_is_left_with_one_digit_can_hold_the_close(desk):
    index(desk, [5000, 5100], {"fx": 4}, "IDR", hold=["rounding"])
    rates(desk, "IDR", 10_000, 12_500)

    with pytest.raises(Stopped, match=r"IDR/USD stood at 8e-05, which `rounding.fx = 4` makes 0.0001, \+25.00% off"):
        desk.close("IDX")
    assert levels(desk) == ["1000.00"]

    desk.accept("IDX", TUESDAY, reason="The guideline has four places")
    assert desk.close("IDX")[0].last == TUESDAY


def test_rates_with_digits_enough_pass_also_in_a_minor_unit(desk):
    index(desk, [5000, 5100], {"fx": 4, "price": 4}, "GBX")
    rates(desk, "GBP", 0.79, 0.78)

    assert desk.close("IDX")[0].warnings == ()


def test_the_rate_of_a_former_member_is_not_doubted(desk):
    index(desk, [5000, 5100, 5200], {"fx": 4}, "IDR")
    weights(desk, TUESDAY, ACME=1)
    rates(desk, "IDR", 10_000, 10_000, 12_500)

    assert list(desk.checks("IDX")) == []
