"""A small last letter marks a minor unit. Read as the whole currency, it is wrong a hundred times over."""

import pytest

from indexdesk import BadInput
from tests.story import TUESDAY, action, define, levels, prices, securities, weights


@pytest.mark.parametrize(
    ("minor", "whole"), [("ILs", "ILS"), ("ZAr", "ZAR"), ("GBx", "GBP"), ("USd", "USD"), ("EUr", "EUR"), ("USc", "USD")]
)
def test_a_dividend_in_the_whole_currency_is_worth_a_hundred_of_the_minor_unit(desk, minor, whole):
    securities(desk, "ALFA", currency=minor)
    define(desk, currency=whole, variants=["GTR"])
    prices(desk, ALFA=[800, 600])
    weights(desk, ALFA=1)
    action(desk, "dividend", "ALFA", TUESDAY, amount=2, currency=whole)
    desk.close("IDX")

    assert levels(desk) == ["1000.00", "1000.00"]
    assert desk.verify().ok


@pytest.mark.parametrize(("written", "code"), [("gbp", "GBP"), ("Usd", "USD"), ("KWf", "KWF"), ("USD/100", "USD/100")])
def test_other_spellings(take, written, code):
    assert take("securities", f"id,currency\nNEW,{written}").facts[0].currency == code


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("securities", "id,currency\nNEW,KWd", "line 2: currency: the small letter of KWd marks a minor unit"),
        ("actions", "ex_date,id,type,amount,currency\n2024-01-09,ALFA,dividend,1,CHf", "small letter of CHf"),
        ("actions", "ex_date,id,type,amount (USd)\n2024-01-09,ALFA,dividend,1", "is in USd, but would be taken for"),
        ("prices", "date,id,close,currency\n2024-01-09,ALFA,900,USd", "in USD/100, but ALFA is quoted in USD"),
        ("prices", "date,id,close (EUr)\n2024-01-09,BETA,900", "in EUr, but BETA is quoted in EUR"),
        ("prices", "date,id,close\n2024-01-09,BETA,900 EUr", "in EUr, but BETA is quoted in EUR"),
        ("prices", "date,ALFA,BETA\nCurrency,USD,SEk\n2024-01-09,9,900", "in SEk, but BETA is quoted in EUR"),
        ("prices", "Prices in USd\ndate,id,close\n2024-01-09,ALFA,900", "in USd, but ALFA is quoted in USD"),
        ("fx", "date,base,quote,rate\n2024-01-09,EUR,ILs,400", "not a pair of two whole currencies"),
        ("fx", "date,pair,rate\n2024-01-09,EURUSd,109", "not a pair of two whole currencies"),
    ],
)
def test_a_minor_unit_is_never_taken_for_the_whole(refusal, kind, text, cause):
    assert cause in refusal(kind, text)


def test_an_index_is_not_calculated_in_a_minor_unit(desk):
    with pytest.raises(BadInput, match="calculated in USD, not in hundredths"):
        define(desk, currency="USd")
