"""Each shipped mapping, on a made-up file in its vendor's layout."""

import json
from pathlib import Path

import pytest

from indexdesk import Desk
from indexdesk.importing.mappings import loading

DAY = "2024-03-15"
IDS = {"ALFA": "USD", "BETA": "USD", "ALFA4": "BRL", "500": "INR", "2001": "TWD", "2002": "TWD", "10107": "USD"}


def cotahist(ticker, market, cents, lot):
    line = f"0120240315{'02' + ticker:14}{market}".ljust(52) + "R$".ljust(56) + f"{cents:013}".ljust(44) + f"{700:018}"
    return (line.ljust(210) + f"{lot:07}").ljust(245, "0")


def numbers(topic, **values):
    return {(topic, DAY, id_.strip("_").replace("_", "/")): value for id_, value in values.items()}


QUOTES = {
    "b3-cotahist": (
        "\r\n".join(
            ["00".ljust(245), cotahist("ALFA4", "010", 812500, 1000), cotahist("X", "070", 5, 1), "99".ljust(245)]
        ),
        numbers("prices", ALFA4=8.125) | numbers("volumes", ALFA4=700),
    ),
    "nse-bhavcopy": (
        f"TradDt,FinInstrmTp,ISIN,TckrSymb,SctySrs,ClsPric,TtlTradgVol,Rmks\n{DAY},STK,IN1,500,EQ,7.5,20,\n"
        f"{DAY},STK,IN1,500,BL,7.1,900,",
        numbers("prices", _500=7.5) | numbers("volumes", _500=20),
    ),
    "twse-daily": (
        '證券代號,成交股數,收盤價\n2001,"2,000","1,015.00"\n2002,0,0.00',
        numbers("prices", _2001=1015) | numbers("volumes", _2001=2000),
    ),
    "crsp-daily": (
        "permno,date,prc,vol,ret\n10107,20240314,0,-99,\n10107,20240315,-12.0625,-99,C",
        numbers("prices", _10107=12.0625),
    ),
    "sharadar-prices": (
        f"ticker,date,close,volume,closeadj,closeunadj\nALFA,{DAY},20,900,19,60",
        numbers("prices", ALFA=60) | numbers("volumes", ALFA=300),
    ),
    "norges-bank-fx": (
        f"FREQ;BASE_CUR;QUOTE_CUR;TENOR;UNIT_MULT;TIME_PERIOD;OBS_VALUE\nB;DKK;NOK;SP;2;{DAY};154.3\n"
        f"B;USD;NOK;SP;0;{DAY};10.6",
        numbers("fx", DKK_NOK=1.543, USD_NOK=10.6),
    ),
    "bank-of-israel-fx": (
        f"FREQ,BASE_CURRENCY,COUNTER_CURRENCY,DATA_TYPE,UNIT_MULT,TIME_PERIOD,OBS_VALUE\nD,JPY,ILS,OF00,2,{DAY},2.46",
        numbers("fx", JPY_ILS=0.0246),
    ),
    "bank-of-canada-fx": (f"OBSERVATIONS\ndate,FXCHFCAD,FXGBPCAD\n{DAY},1.53,", numbers("fx", CHF_CAD=1.53)),
    "bank-of-canada-rates": (
        f"OBSERVATIONS\ndate,V1,ON_TRIMMED_VOLUME,ON_RATE_AT_PERCENTILE_5\n{DAY},4.75,12000000,4.7",
        numbers("rates", V1=4.75),
    ),
    "rba-fx": (
        "F11.1\nFrequency,Daily,Daily\nUnits,EUR,Index\n\n"
        "Source,RBA,RBA\nSeries ID,FXREUR,FXRTWI\n15-Mar-2024,0.604,61.2",
        numbers("fx", AUD_EUR=0.604),
    ),
}
PAID = {"ticker": "ALFA", "ex_dividend_date": DAY, "cash_amount": 3}
ACTIONS = {
    "polygon-dividends": (
        json.dumps({"results": [PAID | {"dividend_type": "SC", "currency": "CAD"}, PAID | {"dividend_type": "CD"}]}),
        ["special_dividend 3 CAD", "dividend 3"],
    ),
    "polygon-splits": (
        json.dumps([{"ticker": "ALFA", "execution_date": DAY, "split_from": 3, "split_to": 1}]),
        ["split 1:3"],
    ),
    "sharadar-actions": (
        f"date,action,ticker,value\n{DAY},split,ALFA,4\n{DAY},dividend,BETA,0.2\n{DAY},tickerchangeto,BETA,N/A",
        ["split 4:1", "dividend 0.2"],
    ),
    "nasdaq-dividends": ("Ex/EFF Date,Type,Cash Amount,Declaration Date\n03/15/2024,Cash,$0.31,N/A", ["dividend 0.31"]),
    "bse-actions": (
        "Security Code,Ex Date,Purpose\n500,15 Mar 2024,Bonus issue 1:2 and Interim Dividend - Rs. - 5.00\n"
        "500,15 Mar 2024,Stock Split From Rs.5/- to Re.1/-\n500,15 Mar 2024,E.G.M.",
        ["stock_dividend 1:2", "dividend 5.00 INR", "split 5:1"],
    ),
}
FLAGS = {"twse-daily": {"values": {"date": DAY}}, "nasdaq-dividends": {"id": "ALFA"}}


@pytest.mark.parametrize("name", QUOTES)
def test_daily_numbers(take, name):
    text, expected = QUOTES[name]

    assert take(loading.document(name).data["kind"], text, ids=IDS, mapping=name, **FLAGS.get(name, {})) == expected


@pytest.mark.parametrize("name", ACTIONS)
def test_actions(take, name):
    text, expected = ACTIONS[name]

    facts = take("actions", text, ids=IDS, mapping=name, **FLAGS.get(name, {})).facts

    assert [f"{each.type} {each.terms}" for each in facts] == expected
    assert {str(each.ex_date) for each in facts} == {DAY}


def test_each_is_tested_documented_and_says_whether_it_was_checked():
    page = (Path(__file__).parents[3] / "docs" / "mappings.md").read_text()

    assert Desk.mappings().keys() == QUOTES.keys() | ACTIONS.keys()
    for name, text in Desk.mappings().items():
        assert text.splitlines()[1].startswith(("# Checked against", "# Not checked against"))
        assert f"`{name}`" in page


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("bse-actions", "Security Code,Ex Date,Purpose\n500,15 Mar 2024,Bonus 1:2 and Right Issue", "'Right Issue'"),
        ("sharadar-actions", f"date,action,ticker,value\n{DAY},spinoff,ALFA,1", "action is 'spinoff'"),
        ("polygon-dividends", json.dumps([PAID | {"dividend_type": "LT"}]), "'LT' is not among words.type"),
        ("nse-bhavcopy", QUOTES["nse-bhavcopy"][0].replace("500", "ALFA"), "in INR, but ALFA is quoted in USD"),
        ("crsp-daily", "permno,date,prc\n500,20240315,12", "in USD, but 500 is quoted in INR"),
        ("sharadar-prices", QUOTES["sharadar-prices"][0].replace("ALFA", "500"), "in USD, but 500 is quoted in INR"),
        ("norges-bank-fx", QUOTES["norges-bank-fx"][0].replace("\nB;", "\nM;"), "FREQ is 'M'"),
        ("b3-cotahist", cotahist("ALFA4", "010", 812500, 1000)[:215], "line 1: has 215 characters"),
    ],
)
def test_what_a_mapping_does_not_know_is_refused(refusal, name, text, cause):
    assert cause in refusal(loading.document(name).data["kind"], text, ids=IDS, mapping=name)


def test_a_refusal_names_the_mapping_that_fits(refusal):
    assert "try --mapping bank-of-canada-fx" in refusal("fx", QUOTES["bank-of-canada-fx"][0])
    assert "try --mapping" not in refusal("fx", f"date,EURO DOLLAR\n{DAY},1.1")


def test_the_command_lists_and_prints_them(cli):
    assert [line.split()[0] for line in cli("mapping").out.splitlines()] == list(Desk.mappings())
    assert cli("mapping", "rba-fx").out == Desk.mappings()["rba-fx"]
    assert "They are b3-cotahist" in cli("mapping", "other", expect=2).err
