"""Withholding tax for one security, and for one payment."""

from decimal import Decimal

import pytest

from indexdesk.importing.formats.tables import Upload
from tests.story import TUESDAY, define, levels, prices, securities, weights

DAY = "2024-03-15"


def dividends(heading, *taxes, amount=5):
    rows = [f"{DAY},ALFA,dividend,{amount},part {nth},{tax}" for nth, tax in enumerate(taxes)]
    return "\n".join([f"ex_date,id,type,amount,ref,{heading}", *rows])


@pytest.mark.parametrize(
    ("taxes", "actions", "level"),
    [
        # BETA pays 10 untaxed. ALFA's rate is not its country's.
        ("from,country,id,rate\n2020-01-01,US,,0\n2021-01-01,US,ALFA,20", "BETA,dividend,10,,", "1000.00"),
        # The index holds 5 of BETA, and reinvests 5 x 8 of its 1000 points: 950 / (1 - 0.04).
        ("Valid From,Ticker,WHT Rate\n2020-01-01,BETA,20", "BETA,dividend,10,,", "989.58"),
        # It reinvests 5 x (5 + 4.25): 950 / (1 - 0.04625).
        ("from,country,rate\n2020-01-01,US,30", f"BETA,dividend,5,a,0\n{TUESDAY},BETA,dividend,5,b,15", "996.07"),
    ],
)
def test_the_net_level(desk, taxes, actions, level):
    securities(desk, "ALFA", "BETA")
    define(desk, variants=["NTR"])
    prices(desk, ALFA=[100, 100], BETA=[100, 90])
    weights(desk, ALFA=0.5, BETA=0.5)
    desk.import_("taxes", Upload("taxes.csv", taxes.encode()))
    text = f"ex_date,id,type,amount,ref,withholding_tax\n{TUESDAY},{actions}"
    desk.import_("actions", Upload("actions.csv", text.encode()))
    desk.close("IDX")

    assert levels(desk)[-1] == level


@pytest.mark.parametrize(
    ("heading", "cell", "rate"),
    [
        ("tax_rate", "2", "2"),
        ("Withholding Tax Rate", "0", "0"),
        ("Quellensteuersatz", "26.375", "26.375"),
        ("Tax Rate", "0.5%", "0.5"),
        ("Withholding Tax (%)", "2", "2"),
        ("WHT", "2%", "2"),
        ("Quellensteuer", "35", "35"),
    ],
)
def test_a_payments_rate_by_its_usual_names(take, heading, cell, rate):
    found = take("actions", dividends(heading, cell, ""))

    assert [each.tax_rate for each in found.facts] == [Decimal(rate), None]
    assert "warning" not in found.notes


@pytest.mark.parametrize(("heading", "cell"), [("withholding_tax", 1.5), ("WHT", 0), ("Tax Withheld", 15)])
def test_a_column_that_may_hold_a_rate_or_an_amount_is_refused(refusal, heading, cell):
    assert f"{heading} may be a payment's own tax rate" in refusal("actions", dividends(heading, cell))


@pytest.mark.parametrize(("heading", "cell"), [("Withholding Tax (USD)", 7), ("Tax Amount", 15)])
def test_a_column_that_holds_the_amount_withheld_is_not_read(take, heading, cell):
    found = take("actions", dividends(heading, cell))

    assert [each.tax_rate for each in found.facts] == [None]
    assert f"warning: {heading} was not read" in found.notes


def test_the_option_that_the_refusal_names_reads_it_or_leaves_it_out(take):
    for name, rate in (("WHT", Decimal("1.5")), ("", None)):
        found = take("actions", dividends("WHT", 1.5), columns={"tax_rate": name})
        assert (found.facts[0].tax_rate, "warning" in found.notes) == (rate, False)


@pytest.mark.parametrize(("heading", "cell"), [("Tax Year", 2024), ("Withholding Tax", "Y")])
def test_a_column_that_holds_no_tax_is_ignored(take, heading, cell):
    found = take("actions", dividends(heading, cell))

    assert (found.facts[0].tax_rate, "warning" in found.notes) == (None, False)


@pytest.mark.parametrize(("cell", "cause"), [("0.15", "write 15 for 15%"), ("$2", "must be a percentage")])
def test_a_fraction_or_an_amount_is_no_rate(refusal, cell, cause):
    assert cause in refusal("actions", dividends("tax_rate", cell))


def test_a_rate_that_a_vendor_gives_on_every_row(take):
    rows = [f"{DAY},ALFA,split,,2,30", f"{DAY},BETA,stock_dividend,,1:10,30", f"{DAY},LOW,capital_return,1,,0"]

    found = take("actions", "\n".join(["ex_date,id,type,amount,ratio,tax_rate", *rows]))

    assert [each.tax_rate for each in found.facts] == [None] * 3


def test_a_price_file_cannot_give_a_payments_tax(take, refusal):
    text = f"date,id,close,dividend,tax\n{DAY},ALFA,50,1,15"

    assert "--actions none" in refusal("prices", text)
    assert take("prices", text, actions="none").of("ALFA") == {DAY: 50}


@pytest.mark.parametrize(
    "text",
    [
        "id,from,country,rate\n1,{0},NA,10\n2,{0},CH,35",
        "from,country,code,rate\n{0},NA,NA,10\n{0},CH,CH,35",
        "from,country,iso,rate\n{0},NA,NA,10\n{0},CH,CH,35",
    ],
)
def test_row_numbers_and_country_codes_name_no_security(take, text):
    found = take("taxes", text.format(DAY))

    assert [(each.country, each.id, each.rate) for each in found.facts] == [("NA", None, 10), ("CH", None, 35)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,country,payer,rate\n{},GB,ALFA,20", "--column id=NAME"),
        ("from,country,code,rate\n{},US,LOW,20", "--column id=NAME"),
        ("from,country,id,rate\n{},GB,NONE,20", "NONE"),
        ("from,rate\n{},20", "no column country or id"),
        ("from,country,id,rate\n{},,,20", "needs a country or an id"),
    ],
)
def test_one_securitys_rate_is_never_taken_for_its_countrys(refusal, text, cause):
    assert cause in refusal("taxes", text.format(DAY))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("from,country,rate,valid_to\n{0},GB,20,2025-01-01", "valid_to was not read"),
        ("from,country,rate\n{0},CH,35\n{0},US,0.3", "some rate is below 1"),
    ],
)
def test_rates_that_are_taken_with_a_warning(take, text, warning):
    assert f"warning: {warning}" in take("taxes", text.format(DAY)).notes


def test_a_securitys_rate_is_retracted_by_its_id(desk):
    securities(desk, "ALFA")
    rows = [{"from": DAY, "country": "US", "id": id_, "rate": 15} for id_ in (None, "ALFA")]
    desk.import_("taxes", rows)

    assert desk.retract("taxes", [{"from": DAY, "id": "ALFA"}], reason="Sent in error").retracted == 1
    assert [desk.import_("taxes", [row]).new for row in rows] == [0, 1]


def test_a_row_of_units_with_a_dash_under_a_column_of_text(take):
    header, row = dividends("WHT", 2).splitlines()

    (found,) = take("actions", f"{header}\n,,,$,-,%\n{row}").facts

    assert (found.amount, found.tax_rate) == (5, 2)
