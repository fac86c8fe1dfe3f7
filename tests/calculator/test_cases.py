"""The calculator itself, against answers that were worked out apart from it and from the product."""

import csv
import tomllib
from decimal import ROUND_HALF_UP, Decimal

import pytest

from tests.calculator import Cannot, calculate
from tests.calculator.levels import closes_of
from tests.story import FRIDAY, MONDAY, TUESDAY, WEDNESDAY


def read(folder):
    tables = {file.stem: list(csv.DictReader(file.read_text().splitlines())) for file in folder.glob("*.csv")}
    return tomllib.loads((folder / "rulebook.toml").read_text()), tables


def as_printed(level, like):
    return str(level.quantize(Decimal(like), ROUND_HALF_UP))


@pytest.mark.parametrize("name", ["basket", "basket-shares", "actions", "actions-shares"])
def test_the_calculator_gives_the_known_levels_and_divisors(shared, name):
    rulebook, tables = read(shared / "cases" / name)
    expected = {(row["date"], row["variant"]): row for row in tables["expected"]}

    closes, stop = closes_of(rulebook, tables, max(expected)[0])

    assert stop is None
    assert {
        (str(day), variant): (as_printed(close.level, expected[str(day), variant]["level"]), close.divisor)
        for (day, variant), close in closes.items()
    } == {key: (row["level"], Decimal(row.get("divisor", 1))) for key, row in expected.items()}


def test_the_calculator_gives_the_known_overlays(shared):
    _, tables = read(shared / "cases" / "overlay")
    rulebook = {
        "currency": "USD",
        "calendar": "XNYS",
        "start": "2016-01-04",
        "base_level": 100,
        "formula": "shares",
        "variants": ["BASE", "TR", "ER"],
        "reinvest": {"BASE": "gross"},
        "money_market": {"rate": "USD3M", "fixing_calendar": "XLON"},
        "overlays": {
            "TR": {"method": "volatility-control", "on": "BASE", "cap": 7, "start": "2016-06-01"},
            "ER": {"method": "excess-return", "on": "TR", "deduction": "0.75"},
        },
    }
    expected = {(row["date"], variant): row[variant] for row in tables["expected"] for variant in rulebook["variants"]}

    levels = calculate(rulebook, tables, max(expected)[0])

    printed = {(str(day), variant): as_printed(level, "0.000001") for (day, variant), (level, _) in levels.items()}
    assert {key: printed[key] for key in expected} == expected


def test_a_stop_keeps_the_levels_before_its_day():
    rulebook = {"currency": "USD", "calendar": "weekdays", "start": MONDAY, "base_level": 100, "variants": ["NTR"]}
    facts = {
        "securities": [{"id": "A", "currency": "USD", "country": "US"}],
        "prices": [{"date": MONDAY, "id": "A", "close": 10}, {"date": TUESDAY, "id": "A", "close": 11}],
        "weights": [{"date": MONDAY, "id": "A", "weight": 1}],
        "actions": [{"ex_date": WEDNESDAY, "id": "A", "type": "dividend", "amount": 1}],
    }

    with pytest.raises(Cannot, match="no tax rate") as stop:
        calculate(rulebook, facts, FRIDAY)

    assert stop.value.day == WEDNESDAY
    assert stop.value.levels == {(MONDAY, "NTR"): (100, "final"), (TUESDAY, "NTR"): (110, "final")}
