"""Withholding tax: the payment's own rate, else the security's, else its country's."""

from io import BytesIO
from zipfile import ZipFile

import pytest

from indexdesk import BadInput
from tests.story import MONDAY, THURSDAY, TUESDAY, WEDNESDAY, action, define, levels, prices, securities, weights

COUNTRY = {"from": MONDAY, "country": "US", "rate": 30}


@pytest.mark.parametrize("kind", ["dividend", "special_dividend"])
@pytest.mark.parametrize(
    ("rates", "own", "level"),
    [
        # Five shares pay 10 each, so the level is 950 / (1 - 0.05 × the part that is kept).
        ([COUNTRY, {"from": MONDAY, "id": "BOLT", "country": "US", "rate": 20}], None, "984.46"),
        ([COUNTRY | {"from": TUESDAY}, {"from": MONDAY, "id": "ACME", "rate": 20}], None, "989.58"),
        ([COUNTRY, {"from": THURSDAY, "id": "ACME", "rate": 20}], None, "984.46"),
        ([COUNTRY, {"from": MONDAY, "id": "ACME", "rate": 20}], 0, "1000.00"),
        ([], 15, "992.17"),
    ],
)
def test_the_most_particular_rate_applies(desk, kind, rates, own, level):
    securities(desk, "ACME", "BOLT")
    define(desk, variants=["NTR"])
    weights(desk, ACME=0.5, BOLT=0.5)
    prices(desk, ACME=[100, 100, 90, 90], BOLT=[50] * 4)
    for rate in rates:
        desk.import_("taxes", [rate])
    action(desk, kind, "ACME", WEDNESDAY, amount=10, tax_rate=own)
    desk.close("IDX")
    assert levels(desk) == ["1000.00", "1000.00", level, level]


def test_a_rate_must_be_somebodys_and_only_dividends_are_taxed(desk):
    securities(desk, "ACME")
    with pytest.raises(BadInput, match="country"):
        desk.import_("taxes", [{"from": MONDAY, "rate": 30}])
    with pytest.raises(BadInput, match="no use for tax_rate"):
        action(desk, "capital_return", "ACME", TUESDAY, amount=1, tax_rate=15)


def test_a_pack_needs_no_tax_rates_while_no_dividend_is_paid(desk):
    """So packs that were made without them still replay."""
    securities(desk, "ACME")
    define(desk, variants=["NTR"])
    weights(desk, ACME=1)
    prices(desk, ACME=[100] * 3)
    desk.import_("taxes", [COUNTRY])
    desk.close("IDX")

    names = ZipFile(BytesIO(desk.evidence("IDX", MONDAY, WEDNESDAY).content)).namelist()

    assert {"prices", "taxes"} & {name.rpartition(".")[2] for name in names} == {"prices"}
