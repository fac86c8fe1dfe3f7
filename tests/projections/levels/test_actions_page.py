"""The worked examples of docs/corporate-actions.md, run from the page itself."""

import re
from decimal import Decimal
from pathlib import Path

import pytest

from ledger.events.actions import ORDER
from tests.story import MONDAY, TUESDAY, define, prices, securities, shares, weights

PAGE = (Path(__file__).parents[3] / "docs" / "corporate-actions.md").read_text(encoding="utf-8")
EXAMPLES = dict(re.findall(r"^### `(\w+)`\n(.*?)(?=^##)", PAGE, re.MULTILINE | re.DOTALL))


def numbers(text):
    return {id_: float(number) for id_, number in re.findall(r"([A-Z]+) (\d+(?:\.\d+)?)", text)}


def test_the_page_has_every_type_in_the_order_in_which_they_apply():
    assert list(EXAMPLES) == list(ORDER)


@pytest.mark.parametrize("type_", EXAMPLES)
def test_a_worked_example(desk, tmp_path, type_):
    example, file = EXAMPLES[type_], tmp_path / "actions.csv"
    file.write_text(re.search(r"```csv\n(.*?)```", example, re.DOTALL)[1])
    closes = numbers("".join(re.findall(r"^Closes: .*", example, re.MULTILINE)))
    lines = [line for line in example.rpartition("```")[2].splitlines() if line.startswith("|")][2:]
    table = [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]
    securities(desk, "ACME", "BOLT", "KID")
    prices(desk, ACME=[60], BOLT=[40, 40])
    if closes:
        prices(desk, TUESDAY, **{id_: [close] for id_, close in closes.items()})
    desk.import_("taxes", [{"from": MONDAY, "country": "US", "rate": 30}])
    desk.import_("actions", file)

    assert table
    for formula, variant, held, divisor, level in table:
        index = f"{formula}-{variant}".upper()
        define(desk, index, formula=formula, variants=[variant], notional=10_000, rounding={"divisor": 6})
        weights(desk, index=index, ACME=0.6, BOLT=0.4)
        desk.close(index, through=TUESDAY)

        row = desk.levels(index)[-1]
        assert (str(row.level), row.divisor) == (level, Decimal(divisor) if divisor else None), index
        assert shares(desk, TUESDAY, index) == numbers(held), index
