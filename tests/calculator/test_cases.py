import csv
from decimal import Decimal

import pytest

from tests.calculator.case import read_case
from tests.calculator.index import calculate


@pytest.mark.parametrize("variant", ["PR", "NTR", "GTR"])
@pytest.mark.parametrize("name", ["basket", "basket-shares", "actions", "actions-shares"])
def test_the_calculator_gives_the_known_answers(shared, name, variant):
    folder = shared / "cases" / name
    case = read_case(folder)
    rows = [
        row for row in csv.DictReader((folder / "expected.csv").read_text().splitlines()) if row["variant"] == variant
    ]

    closes = calculate(case, variant)

    assert [(str(close.day), str(case.rounded("level", close.level))) for close in closes] == [
        (row["date"], row["level"]) for row in rows
    ]
    assert [close.divisor for close in closes] == [Decimal(row.get("divisor", 1)) for row in rows]
