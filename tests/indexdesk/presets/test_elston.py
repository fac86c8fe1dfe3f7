"""The Elston preset, whose weights come from its sponsor, and the example that works out its own."""

from datetime import date

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy.optimize import minimize

from tests.governance import approve, committee
from tests.selecting import EXAMPLES, chosen, listing, quote, universe, walks, weekdays
from tests.story import action, levels, shares, weights

INDEX, START, ADJUSTMENT = "ELSTON-MINVOL", date(2014, 12, 22), date(2015, 1, 5)
# Friday before the start, and the German trading days through 6 January.
DAYS = [date(2014, 12, day) for day in (19, 22, 23, 29, 30)] + [date(2015, 1, day) for day in (2, 5, 6)]


@pytest.fixture
def elston(desk):
    """One ETF in pence, at £7 before the start, and one in dollars, at £30."""
    listing(desk, ["GILT", "WORLD"], currency={"GILT": "GBp", "WORLD": "USD"}, country="IE")
    quote(desk, DAYS, {"GILT": [700, *[770] * 5, 900, 900], "WORLD": 60})
    desk.import_("fx", [{"date": day, "base": "GBP", "quote": "USD", "rate": 2} for day in DAYS])
    desk.define("elston-min-volatility")
    weights(desk, START, INDEX, GILT=0.5, WORLD=0.5)
    return desk


def test_it_is_1000_at_the_open_in_whole_shares_of_a_billion_pounds(elston):
    elston.close(INDEX, through=START)

    assert shares(elston, START, INDEX) == {"GILT": 71_428_571, "WORLD": 16_666_667}
    # Those shares cost £1,000,000,007, and half of the index rose by a tenth on the first day.
    assert [(row.variant, str(row.level), str(row.divisor)) for row in elston.levels(INDEX)] == [
        ("PR", "1050.00", "1000000.007000"),
        ("NTR", "1050.00", "1000000.007000"),
    ]


def test_the_weights_take_effect_at_the_close_of_the_second_business_day(elston):
    weights(elston, ADJUSTMENT, INDEX, GILT=0.25, WORLD=0.75)

    elston.close(INDEX)

    value = 71_428_571 * 9 + 16_666_667 * 30
    assert shares(elston, DAYS[-1], INDEX) == {"GILT": round(value / 4 / 9), "WORLD": round(value * 3 / 4 / 30)}
    assert levels(elston, INDEX, variant="PR") == ["1050.00"] * 5 + ["1142.86"] * 2


def test_missing_weights_stop_the_adjustment_day_until_the_committee_settles_it(elston, cli):
    assert "were due on 2014-12-30" in " ".join(cli("close", INDEX, expect=3).err.split())
    assert elston.levels(INDEX)[-1].date == date(2015, 1, 2)

    committee(elston)
    approve(elston, "settle", INDEX, effective=ADJUSTMENT)
    elston.close(INDEX)

    assert shares(elston, DAYS[-1], INDEX) == shares(elston, START, INDEX)


def test_the_total_return_version_reinvests_dividends_after_tax(elston):
    elston.import_("taxes", [{"from": date(2014, 1, 1), "country": "IE", "rate": 20}])
    action(elston, "dividend", "WORLD", DAYS[2], amount=15)

    elston.close(INDEX, through=DAYS[2])

    # A fifth of WORLD's 500 points is left after tax.
    assert levels(elston, INDEX, from_=DAYS[2]) == ["1050.00", f"{1050 * 1050 / 950:.2f}"]


def test_the_example_finds_the_minimum_variance_mix_of_etfs(desk):
    ids, days = [f"ETF{nth}" for nth in range(8)], weekdays(290, date(2024, 1, 3))
    days = [day for day in days if f"{day:%m-%d}" not in ("01-01", "04-07", "04-10", "05-01", "12-25", "12-26")]
    closes = walks(ids, len(days), volatility=np.linspace(0.003, 0.012, 8))
    listing(desk, ids, currency="GBp")
    quote(desk, days, closes)
    universe(desk, "ETF-POOL", ids)

    desk.close(desk.define(EXAMPLES / "etf-minimum-variance.toml"))

    prices = np.array(list(closes.values()))[:, : days.index(date(2023, 12, 29)) + 1][:, -251:]
    covariance = np.cov(prices[:, 1:] / prices[:, :-1] - 1) * 1e6
    whole = {"type": "eq", "fun": lambda w: w.sum() - 1}
    best = minimize(
        lambda w: w @ covariance @ w, np.full(8, 1 / 8), bounds=[(0, 0.25)] * 8, constraints=whole, tol=1e-12
    ).x
    assert best.max() == approx(0.25)
    assert chosen(desk.selection("ETF-MINVAR")) == approx(dict(zip(ids, best, strict=True)), abs=1e-4)
    assert levels(desk, "ETF-MINVAR") == ["1000.00", "1000.00"]
