"""Expressions, averages over a window, sums over a group, and years of rising dividends."""

from datetime import date

import pytest

from ledger.errors import BadInput
from tests.selecting import by_rules, chosen, listing, quote, report, scores, share_counts, stop, verdicts, weekdays
from tests.story import MONDAY

RULEBOOK = """id = "IDX"
name = "Index"
currency = "USD"
calendar = "weekdays"
start = 2024-01-08
base_level = 100
schedule.rebalance = {{ method = "business-day", nth = 1 }}
[composition]
method = "rules"
[composition.scores]
fine = "price * 2"
bad = '{}'
"""


def selected(desk, screen="it", by=None, **defined):
    screens = {"any": {"method": "threshold", "of": screen, "min": -1e9}}
    by_rules(desk, scores=defined, screens=screens, **({"weights": {"method": "proportional", "by": by}} if by else {}))
    desk.close("IDX", through=MONDAY)
    return desk.selection("IDX")


@pytest.fixture
def market(desk):
    listing(desk, "ABC", company={"A": "X", "B": "X"})
    quote(desk, [MONDAY], {"A": 4, "B": 9, "C": 16})
    share_counts(desk, {"A": 10, "B": 20, "C": 30}, free_float={"A": 0.5, "B": 1})
    return desk


@pytest.mark.parametrize(
    ("score", "expected"),
    [
        ("sqrt(price) + shares / 10 - 2 ** -1", [2.5, 4.5, 6.5]),
        ("max(5, min(price, 10), abs(-3)) \u00d7 2", [10, 18, 20]),
        ("(4 < price <= 9 or shares == 30) + (not member and 7)", [1, 2, 2]),
        ("free_float if price < 10 else 0", [0.5, 1, 0]),
        ({"method": "sum", "of": "market_cap", "per": "company"}, [220, 220, 480]),
    ],
)
def test_arithmetic(market, score, expected):
    assert list(scores(selected(market, it=score), "it").values()) == expected


def test_a_score_may_be_called_yield_or_shares(market):
    found = selected(market, it="yield + shares", shares="1", **{"yield": {"method": "expression", "is": "price"}})
    assert scores(found, "it") == {"A": 5, "B": 10, "C": 17}


def test_what_is_undefined_is_named_and_what_is_lacking_stops(market):
    found = verdicts(selected(market, it="1 / (price - 9) + sqrt(10 - price)"))
    assert found["B"][1].endswith("divides by zero")
    assert found["C"][1].endswith("takes an undefined root or power")
    by_rules(market, "TWO", scores={"it": "free_float * 2"}, weights={"method": "proportional", "by": "it"})
    assert "C lacks a free float (`indexdesk import shares`)" in stop(market, "TWO")


def test_inverse_volatility(desk):
    listing(desk, "AB")
    # Returns of 10% up and down, and of 20%.
    quote(desk, weekdays(3), {"A": [100, 110, 99], "B": [100, 120, 96]})
    found = selected(desk, by="it", it="1 / risk", risk={"method": "volatility", "days": 2})
    assert chosen(found) == pytest.approx({"A": 2 / 3, "B": 1 / 3})


def test_a_tilt(market):
    # Shares of 10, 20 and 30 have z-scores of -1, 0 and 1. So 4, 9 and 16 become 2, 9 and 32.
    z = {"method": "z-score", "of": "shares", "winsorise": 0}
    found = selected(market, by="it", it="price * (1 + z if z > 0 else 1 / (1 - z))", z=z)
    assert chosen(found) == pytest.approx({"A": 2 / 43, "B": 9 / 43, "C": 32 / 43})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("prize + 1", "there is no score prize"),
        ("price.real", "is not allowed"),
        ("round(price)", "is not allowed"),
        ("min(price, 1, key=abs)", "is not allowed"),
        ('price == "4"', "is not allowed"),
        ("price % 2", "is not allowed"),
        ("[price][0]", "is not allowed"),
        ("price = 2", "cannot be read"),
        ("", "cannot be read"),
        ("price # * 2", "cannot stand"),
        ("sqrt(1, 2)", "sqrt takes one number"),
        ("9 ** 9 ** 9", "a power must be"),
        ("price ** 1000", "a power must be"),
        ("1e999", "below 1e100"),
        ("-" * 30 + "1", "20 operations deep"),
        ("(" * 240 + "1" + ")" * 240, "cannot be read"),
        ("1+" * 300 + "1", "at most 500 characters"),
    ],
)
def test_refusals_name_the_line(desk, tmp_path, text, cause):
    (path := tmp_path / "rules.toml").write_text(RULEBOOK.format(text))
    with pytest.raises(BadInput, match=f"line 12: composition.scores.bad: .*{cause}"):
        desk.define(path)


@pytest.mark.parametrize(
    ("series", "statistic", "expected"),
    [("price", "mean", 20), ("price", "median", 12), ("market_cap", "mean", 400), ("traded_value", "median", 100)],
)
def test_averages_across_a_split(desk, series, statistic, expected):
    listing(desk, "A")
    quote(desk, weekdays(4), {"A": [999, 20, 12, 38]}, volumes={"A": 5})
    share_counts(desk, {"A": 10})
    desk.import_("actions", [{"ex_date": date(2024, 1, 5), "id": "A", "type": "split", "ratio": 2}])
    score = {"method": "average", "series": series, "statistic": statistic, "calendar_days": 5}
    assert scores(selected(desk, it=score), "it") == pytest.approx({"A": expected})


@pytest.mark.parametrize(("strictly", "expected"), [(True, [3, 1, 0]), (False, [3, 3, 0])])
def test_years_of_rising_dividends(desk, strictly, expected):
    listing(desk, "ABC")
    quote(desk, [MONDAY], dict.fromkeys("ABC", 100))
    # A splits in two after its dividend of 2021. C skips a year.
    paid = {"A": [2, 2.2, 1.2, 1.3], "B": [1, 2, 2, 3], "C": [1, 2, 0, 3]}
    rows = [
        {"ex_date": date(year, 6, 1), "id": id_, "type": "dividend", "amount": amount}
        for id_, amounts in paid.items()
        for year, amount in enumerate(amounts, 2020)
        if amount
    ]
    rows += [{"ex_date": date(2021, 9, 1), "id": "A", "type": "split", "ratio": 2}]
    desk.import_("actions", [*rows, {"ex_date": date(2022, 3, 1), "id": "A", "type": "special_dividend", "amount": 9}])
    found = selected(desk, it={"method": "rising-years", "strictly": strictly})
    assert list(scores(found, "it").values()) == expected


def test_years_of_a_rising_figure(market):
    figures = {"A": [1, 2, 3], "B": [3, 2, 3], "C": [1, 2, 1]}
    rows = [report(id_, year, dps=dps) for id_, each in figures.items() for year, dps in enumerate(each, 2020)]
    market.import_("fundamentals", rows)
    assert scores(selected(market, it={"method": "rising-years", "name": "dps"}), "it") == {"A": 2, "B": 1, "C": 0}
