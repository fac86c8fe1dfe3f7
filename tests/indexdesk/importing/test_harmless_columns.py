"""Columns that look as if they changed a row's meaning. The file's own evidence says whether they do."""

import csv
import io

import pytest

DAY = "2024-03-15"
PAID = f"{DAY},ALFA,dividend,3"
DIVIDEND, SPLIT = "ex_date,id,type,amount", f"ex_date,id,type,ratio,{{}}\n{DAY},ALFA,split,{{}},{{}}"


def table(header, *rows):
    return "\n".join([header, *rows])


def dated(header, rest, *days):
    return table(header, *(f"2024-{day},{rest}" for day in days))


def without_last_column(text):
    return "\n".join(",".join(row[:-1]) for row in csv.reader(io.StringIO(text)))


@pytest.mark.parametrize(
    ("kind", "text", "warns"),
    [
        ("rates", dated("date,id,rate,frequency", "BASE,4.5,Monthly", "01-01", "02-01"), True),
        ("rates", dated("date,id,rate,note,freq", "BASE,4.5,End of period,M", "01-31", "02-29"), True),
        ("prices", dated("date,id,close,volume,period", "ALFA,5,90,1y", "03-14", "03-15", "03-18"), False),
        ("prices", dated("date,ALFA,BETA,period", "5,6,5d", "03-15", "03-18"), False),
        ("prices", dated("date,id,close,interval,period", "ALFA,5,1d,6mo", "03-14"), False),
        ("prices", dated("date,id,close,per", "ALFA,5,W", "03-15", "03-22", "03-28"), True),
        ("prices", dated("date,id,close,frequency", "ALFA,5,Monthly", "01-31", "02-29", "03-28"), True),
        ("fx", dated("date,pair,rate,freq", "EURUSD,1.1,M", "03-14", "03-15"), False),
        ("prices", table("date,id,close,Scale", f"{DAY},ALFA,5,Large", f"{DAY},BETA,6,Mid400"), True),
        ("prices", f"date,id,close,multiplier\n{DAY},ALFA,5,50", True),
        ("prices", f"date,id,close,scale\n{DAY},ALFA,5,0", False),
        ("prices", f"date,id,close,unit\n{DAY},JSE,5,cents", False),
        ("fx", f"date,pair,rate,UNIT_MULT\n{DAY},EURUSD,1.1,0: Units", False),
        (
            "shares",
            table(
                "date,id,shares,Scaling Factor",
                *(f"{DAY},{each}" for each in ("ALFA,9,0.83", "BETA,8,0.1", "LOW,7,0.47")),
            ),
            True,
        ),
        ("universe", f"date,universe,id,weight,unit\n{DAY},ALL,ALFA,1,USD mn", False),
        ("actions", f"{DIVIDEND},unit\n{DAY},GAMA,dividend,3,pence", False),
        ("actions", f"{DIVIDEND},Paid in\n{PAID},USD", False),
        ("actions", f"{DIVIDEND},Event Code\n{PAID},EV2024-0117", False),
        ("actions", f"{DIVIDEND},Dividend Flag\n{PAID},Y", False),
        ("actions", table(f"{DIVIDEND},Event Code", f"{PAID},XD", f"{DAY},BETA,dividend,2,XD"), True),
        (
            "actions",
            table(
                f"{DIVIDEND},Event Code", *(f"{DAY},{i},dividend,2,E{n}" for n, i in enumerate(["ALFA", "BETA", "LOW"]))
            ),
            True,
        ),
        *(("actions", SPLIT.format("New Shares", *terms), True) for terms in ((2, 2), (2, 500), (1.5, 3), (3, 1000))),
        ("actions", SPLIT.format("Num Shares", 2, 250), True),
        ("actions", SPLIT.format("Old Shares", 2, 4200), True),
        ("prices", dated("date,id,close,split,Shares Held", "ALFA,5,1,300", "03-13", "03-14", "03-15"), False),
        *(("actions", f"{DIVIDEND},{name}\n{PAID},2", False) for name in ("Tax Code", "Tax Status", "Stamp Tax")),
        ("actions", f"{DIVIDEND},Net,WHT\n{PAID},2.55,0.45", True),
        ("actions", f"{DIVIDEND},Tax\n{PAID},$0.45", True),
        ("actions", SPLIT.format("Tax", 2, 15), False),
        ("prices", f"date,id,close,dividend,Tax Rate\n{DAY},ALFA,50,0,15", False),
        ("prices", f"date,id,close,Raw Beta\n{DAY},ALFA,5,1.2", False),
        ("prices", f"date,id,close,Price (not adjusted)\n{DAY},ALFA,5,5.00", False),
        ("prices", f"date,id,close,Price Type\n{DAY},ALFA,5,Not adjusted", False),
        ("prices", f"date,id,close,ticker\n{DAY},ALFA.L,5,ALFA", False),
        ("taxes", f"from,country,rate,id\n{DAY},CH,35,CH", False),
    ],
)
def test_the_file_gives_what_it_would_without_the_column(take, kind, text, warns):
    ids = {"ALFA": "USD", "BETA": "EUR", "GAMA": "GBX", "LOW": "USD", "JSE": "ZAC", "ALFA.L": "GBX"}

    found, plain = (take(kind, each, ids=ids) for each in (text, without_last_column(text)))

    assert found.result.new
    assert (found, found.facts, "warning" in found.notes) == (plain, plain.facts, warns)


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("rates", dated("date,id,rate,note,freq", "BASE,4.5,Average of days,M", "01-01", "02-01"), "freq is M"),
        ("rates", dated("date,id,rate,note,freq", "BASE,4.5,End of period,M", "01-01", "02-01"), "freq is M"),
        ("fx", dated("date,pair,rate,freq", "EURUSD,1.1,M", "01-31", "02-29"), "freq is M"),
        ("fx", dated("date,pair,rate,period", "EURUSD,1.1,3M", "03-14", "03-15"), "period is 3M"),
        ("prices", dated("date,id,close,period", "ALFA,5,1mo", "01-01", "02-01"), "period is 1mo"),
        ("prices", dated("date,id,close,period,interval", "ALFA,5,1y,1wk", "03-04", "03-11"), "interval is 1wk"),
        ("prices", dated("date,id,close,volume,per", "ALFA,5,90,W", "03-15", "03-22"), "per is W"),
        ("prices", table("date,id,close,per", "2024-03-04,ALFA,5,W", "2024-03-05,BETA,6,W"), "per is W"),
        (
            "prices",
            dated("date,id,close,per", "ALFA,5,D", "03-05", "03-06", "03-07") + "\n2024-03-04,ALFA,6,W",
            "line 5: per is W",
        ),
        *(
            ("prices", f"date,id,close,scale\n{DAY},ALFA,5,{cell}", f"scale is {cell};")
            for cell in ("100", "0.01", "2", "-2", "K", "x100", "1/100", "1 000", "1e3", "milliers", "lakhs", "千", "%")
        ),
        *(
            ("shares", f'date,id,shares,scale\n{DAY},ALFA,5,"{cell}"', f"scale is {cell};")
            for cell in ("1,000", "000", "'000", "1%", "1K", "1000 units")
        ),
        ("prices", dated("date,id,close,split,split_from", "ALFA,5,1,10", "01-15", "02-15", "03-15"), "other half"),
        ("prices", f"date,id,close,Price Multiplier\n{DAY},ALFA,5,0.25", "Price Multiplier is 0.25"),
        ("prices", f"date,id,close,unit\n{DAY},ALFA,5,cents", "unit is cents"),
        ("fx", f"date,pair,rate,scale\n{DAY},EURUSD,1.1,0.5", "scale is 0.5"),
        ("actions", f"{DIVIDEND},multiplier\n{PAID},0.85", "multiplier is 0.85"),
        ("weights", f"date,index,id,shares,multiplier\n{DAY},IDX,ALFA,9,0.83", "multiplier is 0.83"),
        ("actions", f"{DIVIDEND},currency,unit\n{DAY},GAMA,dividend,3,GBP,pence", "unit is pence"),
        *(("actions", f"{DIVIDEND},Event Code\n{PAID},{code}", f"Code is {code}") for code in ("SC", "DVSE", "Extra")),
        ("actions", table(f"{DIVIDEND},Event Code", f"{PAID},XD", f"{DAY},BETA,dividend,2,XE"), "Code is XE"),
        ("actions", f"{DIVIDEND},Dividend Code\n{PAID},1272", "Code is 1272"),
        *(
            ("actions", SPLIT.format("New Shares", *terms), "other half")
            for terms in ((1, 2), (2, 3), (10, 1), (10, 20))
        ),
        ("actions", SPLIT.format("Num Shares", 2, 100), "other half"),
        ("actions", SPLIT.format("Shares Held", 1.5, 10), "other half"),
        ("actions", f"{DIVIDEND},Net,WHT\n{PAID},2.94,2", "own tax rate"),
        ("actions", f"{DIVIDEND},Country WHT\n{PAID},15", "own tax rate"),
        ("actions", f'{DIVIDEND},Tax\n{PAID},"2,5"', "own tax rate"),
        ("prices", f"Div Ccy,date,id,close,dividend\nEUR,{DAY},ALFA,50,1", "in EUR, but ALFA"),
        ("rates", f"date,SPREAD_BP\n{DAY},8.5", "is no interest rate"),
        ("rates", f"date,BP_SPREAD\n{DAY},85", "is no interest rate"),
    ],
)
def test_its_like_is_refused_where_it_may_change_the_meaning(refusal, kind, text, cause):
    assert cause in refusal(kind, text)


def test_an_event_code_counts_where_only_the_option_says_dividend(refusal):
    text = f"ex_date,id,amount,Event Code\n{DAY},ALFA,3,XD"

    assert "Event Code is XD" in refusal("actions", text, values={"type": "dividend"})


@pytest.mark.parametrize(("name", "warns"), [("BP_3M", True), ("BASE+25BP", False), ("ON_VOLUME_WEIGHTED", False)])
def test_a_rate_whose_name_only_sounds_like_another_figure(take, name, warns):
    found = take("rates", f"date,{name}\n{DAY},4.5")

    assert (found, "warning" in found.notes) == ({("rates", DAY, name): 4.5}, warns)


def test_a_header_may_say_that_a_huge_rate_is_in_percent(take):
    assert take("rates", f"date,id,rate (%)\n{DAY},ON,4000") == {("rates", DAY, "ON"): 4000}


def test_a_file_that_was_misread_can_still_retract_its_closes(desk):
    desk.import_("securities", [{"id": "ALFA", "currency": "USD"}])
    row = {"date": "2024-03-11", "id": "ALFA", "close": 5}
    desk.import_("prices", [row])

    assert desk.retract("prices", [row | {"per": "W", "scale": 100}], reason="Weekly bars").retracted == 1
