"""Columns of units, periods and divisors: those that change a number, and those that only seem to."""

import json

import pytest

DAY = "2024-03-15"
PAID = f"ex_date,id,type,amount,currency,unit\n{DAY},ALFA,dividend,20,GBP,"


@pytest.mark.parametrize(
    ("kind", "text", "id_"),
    [
        ("prices", f"date,id,close,divisor\n{DAY},ALFA,4.5,81234.7", "ALFA"),
        ("prices", f"date,id,close,unit\n{DAY},GAMA,4.5,pence", "GAMA"),
        ("prices", f"date,id,close,currency,unit\n{DAY},GAMA,4.5,GBp,pence", "GAMA"),
        ("prices", f"date,id,close,dividend,frequency\n{DAY},ALFA,4.5,,Quarterly", "ALFA"),
        ("rates", f"date,id,period,rate,unit\n{DAY},TERM,3M,4.5,Per cent", "TERM"),
    ],
)
def test_a_column_that_leaves_the_number_as_it_is(take, kind, text, id_):
    assert take(kind, text) == {(kind, DAY, id_): 4.5}


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("prices", f"date,id,close,divisor\n{DAY},ALFA,450,100", "divisor is 100"),
        ("prices", f"date,id,close,unit\n{DAY},ALFA,450,pence", "in GBX, but ALFA is quoted in USD"),
        ("prices", f"date,id,close,currency,unit\n{DAY},ALFA,450,USD,GBp", "unit is GBp; the currency is USD"),
        ("prices", f"date,id,close,dividend,frequency\n{DAY},ALFA,4.5,,Weekly", "frequency is Weekly"),
        *(("actions", PAID + unit, f"unit is {unit};") for unit in ("GBp", "US cents", "%")),
        *(
            ("shares", f"date,id,shares,unit\n{DAY},ALFA,200,{unit}", f"unit is {unit};")
            for unit in ("000s", "mn", "Mio. Stück", "USDm")
        ),
        *(
            ("fx", json.dumps({key: value, "data": [{"date": DAY, "pair": "JPYUSD", "rate": 0.67}]}), f"is {value};")
            for key, value in (("amount", 100), ("UNIT_MULT", 2), ("period", "weekly"))
        ),
    ],
)
def test_a_column_that_changes_it(refusal, kind, text, cause):
    assert cause in refusal(kind, text)


@pytest.mark.parametrize("word", ["Q1 2024", "Half-yearly", "Second interim", "Qualified", "Schlussdividende"])
def test_a_word_for_a_regular_dividend(take, word):
    text = f"ex_date,id,type,amount,Dividend Type\n{DAY},ALFA,dividend,3,{word}"

    assert take("actions", text).actions() == {(DAY, "dividend"): 3}


def test_a_count_of_shares_is_not_half_a_ratio(take, refusal):
    text = f"ex_date,id,type,ratio,Shares After\n{DAY},ALFA,split,2,"

    assert take("actions", text + "84000000").actions() == {(DAY, "split"): 2}
    assert "other half of the ratio" in refusal("actions", text + "3")
