"""Files whose numbers parse, but do not mean what a hasty reader would take them for."""

import io
import zipfile
from decimal import Decimal
from fractions import Fraction

import pytest
import xlsxwriter

from indexdesk import BadInput
from indexdesk.importing import rulebooks
from indexdesk.importing.formats.tables import Upload
from tests.story import action, securities

DAY = "2024-03-15"
DIVIDEND = "ex_date,id,type,amount"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"Date,Previous Close\n{DAY},5", "if Previous Close is that"),
        (f"DATE,VOLUME\n{DAY},5000", "if VOLUME is that"),
        (f"Date,Adj Close,Value\n{DAY},50,1000000", "Value may be a total"),
        (f"date,field,value\n{DAY},PX_OPEN,50", "line 2: field is PX_OPEN"),
        (f"Date,Kurs +/-,Volumen\n{DAY},1.5,100", "no column close"),
        (f"Date,Price %\n{DAY},1.5", "a close cannot be in %"),
        (f"Date,Close,Dividend (%)\n{DAY},500,1.96", "a dividend cannot be in %"),
        (f"Date,Trade Date,Close\n{DAY},2024-03-14,5", "Date or Trade Date could be"),
        (f"Date,Close (pounds)\n{DAY},5", "in GBP, but GAMA is quoted in GBX"),
        (f"Date,Close_GBP\n{DAY},5", "in GBP, but GAMA"),
        (f"Date,Close,Price Currency\n{DAY},5,GBP", "in GBP, but GAMA"),
        (f"Prices in GBP\nDate,Close\n{DAY},5", "in GBP, but GAMA"),
        (f"Code,GAMA\nCurrency,GBP\n{DAY},5", "in GBP, but GAMA"),
        (f"Date,Close\n2024-03-14,5\n# BETA\nDate,Close\n{DAY},50", "line 3: the rows from here seem to be BETA's"),
        ('"Datum","Schluss"\n"15.03.2024","17.936"', "could be 17.936 or 17936"),
        ("date,close\n24.03.14,5\n24.03.15,6", "--dates year-first"),
        ("date,close\n19797,5", "'19797' is not a date"),
    ],
)
def test_closes_that_are_refused(refusal, text, cause):
    assert cause in refusal("prices", text, id="GAMA")


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        ("fx", f"date,base,quote,unit,rate\n{DAY},JPY,CHF,100,0.59", "line 2: unit is 100"),
        ("fx", f"Date,AMOUNT\n{DAY},1.08", "not a pair"),
        ("actions", f"{DIVIDEND}\n{DAY},ALFA,dividend,5%", "5% is a percentage"),
        ("actions", f"{DIVIDEND} (%)\n{DAY},ALFA,dividend,5", "5% is a percentage"),
        ("actions", f"{DIVIDEND},Payment Ccy\n{DAY},GAMA,dividend,0.12,USD", "--column currency="),
        ("actions", f"{DIVIDEND},Status\n{DAY},ALFA,dividend,1,Cancelled", "line 2: Status is Cancelled"),
        ("actions", f"{DIVIDEND},Frequency\n{DAY},ALFA,dividend,1,Special", "special_dividend"),
        ("actions", f"Date,Goes Ex,id,type,amount\n2024-03-01,{DAY},ALFA,dividend,1", "could be the ex-date"),
        ("actions", f"ex_date,id,type,ratio\n{DAY},ALFA,split,45323", "took it for a date"),
        ("actions", f"ex_date,id,type,ratio\n{DAY},ALFA,split,2.084027778", "the ratio 50:1"),
        ("shares", f"date,id,shares,Free Float %\n{DAY},ALFA,1000,0.85", "no free float is above 1"),
    ],
)
def test_other_facts_that_are_refused(refusal, kind, text, cause):
    assert cause in refusal(kind, text)


def test_the_option_that_a_refusal_names_settles_it(take):
    close = take("prices", f"Date,Adj Close,Value\n{DAY},50,51", id="ALFA", columns={"close": "Value"})
    paid = f"{DIVIDEND},Payment Ccy\n{DAY},GAMA,dividend,0.12,USD"

    assert close.of("ALFA") == {DAY: 51}
    assert take("actions", paid, columns={"currency": "Payment Ccy"}).facts[0].currency == "USD"
    assert take("actions", paid, columns={"currency": ""}).facts[0].currency is None


def test_a_cell_that_shows_pounds_is_not_pence(take, refusal):
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["date", "id", "close"])
        sheet.write_row(1, 0, [DAY, "GAMA", 5.25], book.add_format({"num_format": "[$£-809]#,##0.00"}))

    assert "this is in £, but GAMA is quoted in GBX" in refusal("prices", file.getvalue())
    assert take("prices", file.getvalue(), ids={"GAMA": "GBP"}).of("GAMA") == {DAY: 5.25}


@pytest.mark.parametrize(
    ("name", "text", "warning"),
    [
        ("a.csv", f"Date,ADJ_CLOSE_PRICE\n{DAY},15\n", "adjusted prices"),
        ("a.csv", f"Adjusted closes\nDate,Close\n{DAY},15\n", "adjusted prices"),
        ("a.csv", f"date,close,volume\n2024-03-14,150.25,100\n{DAY},15", "may be cut off"),
        ("BETA.csv", f"Date,Close\n{DAY},15\n", "says BETA"),
        ("volume.csv", f"Date,ALFA\n{DAY},15\n", "says volume"),
    ],
)
def test_closes_that_are_taken_with_a_warning(take, name, text, warning):
    found = take("prices", Upload(name, text.encode()), id="ALFA")

    assert found.of("ALFA")[DAY] == 15
    assert [note for note in found.result.notes if "warning" in note and warning in note]


@pytest.mark.parametrize(
    "text",
    [
        f"date,id,Δ Close,Price\n{DAY},ALFA,1.5,5.5",
        f"Date,ALFA (USD),GAMA (GBp)\n{DAY},5.5,600",
        f"Date,ALFA,GAMA\nCurrency,USD,GBp\n{DAY},5.5,600",
        f"    date    |  id  | close \n------------+------+-------\n {DAY} | ALFA |   5.5\n(1 row)\n",
        f"date,id,close\n{DAY},ALFA,\uff15\uff0e\uff15",
    ],
)
def test_closes_that_are_read(take, text):
    assert take("prices", text).of("ALFA") == {DAY: 5.5}


@pytest.mark.parametrize(
    ("kind", "text", "field", "value"),
    [
        ("actions", f"ex_date,id,type,Ratio (%)\n{DAY},ALFA,stock dividend,5", "ratio", Fraction(1, 20)),
        ("actions", f"{DIVIDEND},Gross Amount\n{DAY},ALFA,dividend,0.7,1", "amount", 1),
        ("shares", f"date,id,shares,Free Float (%)\n{DAY},ALFA,1000,85", "free_float", Decimal("0.85")),
        ("estimates", f"known,id,ROE (%),eps\n,,%,-\n{DAY},ALFA,15,2", "figures", {"roe": Decimal("0.15"), "eps": 2}),
        ("securities", "name,id,currency\nA,A,USD\nThe bank of the far west and the near east,1 HK,HKD", "id", "1 HK"),
        ("securities", "id,currency\nNESTLE\u0301,CHF", "id", "NESTL\u00c9"),
    ],
)
def test_other_facts_that_are_read(take, kind, text, field, value):
    assert value in [getattr(fact, field) for fact in take(kind, text).facts]


@pytest.mark.parametrize("column", ["dividend", "split factor"])
def test_a_figure_that_stands_on_every_day_is_no_action(take, column):
    text = f"date,close,{column}\n2024-03-14,100,1.1\n{DAY},100,1.1\n2024-03-18,100,1.1\n"

    assert "day after day" in (found := take("prices", text, id="ALFA")).notes
    assert not found.facts
    assert len(take("prices", text.replace("1.1\n2024-03-18,100,1.1", "0"), id="ALFA").facts) == 1


def test_rulebooks_from_a_word_processor(tmp_path):
    (file := tmp_path / "rules.toml").write_text('id\u00a0=\u00a0"IDX"\n', encoding="utf-8")
    assert rulebooks.document(file).data == {"id": "IDX"}

    file.write_text("id = “IDX”\n", encoding="utf-8")
    with pytest.raises(BadInput, match=r"line 1: .*straight"):
        rulebooks.document(file)
    file.write_bytes('name = "섦묾놀 쐼좇"'.encode("cp949"))
    with pytest.raises(BadInput, match="save it as UTF-8"):
        rulebooks.document(file)


def test_a_zip_whose_one_file_has_no_ending(take):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("prices", f"date,id,close\n{DAY},ALFA,5.5")

    assert take("prices", file.getvalue()).of("ALFA") == {DAY: 5.5}


def test_a_payout_that_a_price_file_has_already_called_a_dividend(desk):
    securities(desk, "ALFA", "BETA")
    rows = [{"date": DAY, "id": id_, "close": 90, "dividend": paid} for id_, paid in (("ALFA", 10), ("BETA", 0.5))]
    desk.import_("prices", rows)

    specials = [{"ex_date": DAY, "id": id_, "type": "special_dividend", "amount": 10} for id_ in ("ALFA", "BETA")]
    (note,) = desk.import_("actions", specials).notes

    assert ("count twice" in note, "ALFA" in note, "BETA" in note) == (True, True, False)


def test_one_split_that_two_vendors_date_differently(desk, refusal):
    text = f"ex_date,id,type,ratio\n2024-03-18,ALFA,split,3:2\n{DAY},ALFA,split,1.5\n"
    assert "line 2: the split of ALFA on 2024-03-18 (3:2) repeats the split of ALFA on 2024-03-15, line 3" in refusal(
        "actions", text
    )

    securities(desk, "ALFA")
    action(desk, "split", "ALFA", DAY, ratio="3:2")
    for type_, day, ratio in (("split", "2024-03-05", "3:2"), ("stock_dividend", "2024-03-25", "1:2")):
        with pytest.raises(BadInput, match="on record, and would be applied twice"):
            action(desk, type_, "ALFA", day, ratio=ratio)
    assert action(desk, "split", "ALFA", "2024-03-18", ratio="3:2", ref="second").new == 1
    assert action(desk, "split", "ALFA", "2024-03-19", ratio="2:1").new == 1
    assert action(desk, "split", "ALFA", "2024-03-26", ratio="3:2").new == 1


@pytest.mark.parametrize(
    "name", ["closeunadj", "Unadjusted Close", "close_raw", "Actual Close", "uClose", "Schlusskurs unbereinigt"]
)
def test_an_unadjusted_close_outranks_the_plain_one(take, name):
    found = take("prices", f"date,close,volume,{name}\n{DAY},20,900,60", id="ALFA")

    assert found == {("prices", DAY, "ALFA"): 60}
    assert "left out volume, which may be adjusted" in found.notes
    assert take("prices", f"date,close,volume,{name}\n{DAY},60.0,900,60", id="ALFA").of("ALFA", "volumes") == {DAY: 900}


@pytest.mark.parametrize(
    ("kind", "text", "options", "cause"),
    [
        ("prices", f"date,id,close,Price (not adjusted)\n{DAY},ALFA,20,60", {}, "could be the close"),
        ("prices", f"<TICKER>;<PER>;<DATE>;<CLOSE>\nALFA;W;{DAY};5", {}, "line 2: <PER> is W"),
        ("prices", f"date,interval,ALFA,BETA\n{DAY},1mo,5,6", {}, "interval is 1mo"),
        ("prices", f"date,id,close,Price Multiplier\n{DAY},ALFA,5,0.01", {}, "Price Multiplier is 0.01"),
        ("prices", f"date,id,close,dividend,Div Ccy\n{DAY},ALFA,50,1,EUR", {}, "in EUR, but ALFA is quoted in USD"),
        ("prices", f"date,id,close,dividend,Tax Rate\n{DAY},ALFA,50,1,15", {}, "own tax rate"),
        ("prices", f"date,id,ticker,close\n{DAY},ALFA,BETA,5", {}, "its ticker BETA is another security's"),
        ("fx", f"date,base,quote,UNIT_MULT,rate\n{DAY},JPY,NOK,2,7.3", {}, "line 2: UNIT_MULT is 2"),
        ("fx", f"Code,EURJPY\nUnit multiplier,Hundreds\n{DAY},1.6", {}, "line 2: Unit multiplier is Hundreds"),
        ("prices", f"date,id,close,Unit\n{DAY},ALFA,5,GBp", {}, "in GBX, but ALFA"),
        ("prices", f"date,id,close,Price Type\n{DAY},ALFA,5,Bid", {}, "Price Type is Bid"),
        ("prices", f"date,id,close,dividend,div_type\n{DAY},ALFA,50,9,SC", {}, "div_type is SC"),
        ("fx", f"date,pair,Nominal,rate\n{DAY},CZKRUB,50,15", {}, "Nominal is 50"),
        ("actions", f"{DIVIDEND},Paid in\n{DAY},ALFA,dividend,1,EUR", {}, "--column currency="),
        ("actions", f"{DIVIDEND},unit\n{DAY},ALFA,dividend,10,cents", {}, "unit is cents"),
        ("actions", f"ex_date,id,type,ratio,per_shares_held\n{DAY},ALFA,stock_dividend,1,10", {}, "other half"),
        ("rates", f"date,ON (bp)\n{DAY},450", {}, "is no interest rate"),
        ("rates", f"date,ON,ON_VOLUME\n{DAY},4.5,18", {}, "ON_VOLUME is no interest rate"),
        ("rates", f"date,id,rate\n{DAY},ON,18000000", {}, "18000000 under rate cannot be percent a year"),
        ("shares", f"date,id,shares,scale\n{DAY},ALFA,12,millions", {}, "scale is millions"),
        ("actions", f"{DIVIDEND},dividend_type\n{DAY},ALFA,dividend,9,SC", {}, "dividend_type is SC"),
        ("actions", f"{DIVIDEND},special\n{DAY},ALFA,dividend,9,true", {}, "special_dividend"),
        ("actions", f"{DIVIDEND},symbol\n{DAY},ALFA,dividend,9,BETA", {}, "its symbol BETA is another security's"),
        ("actions", f"ex_date,id,type,ratio,ratio_old\n{DAY},ALFA,split,3,2", {}, "other half of the ratio"),
        (
            "actions",
            f"ex_date,id,type,split_from,split_to\n{DAY},ALFA,split,1,4",
            {"columns": {"ratio": "split_from"}},
            "split_to is 4",
        ),
    ],
)
def test_a_column_that_changes_what_the_others_mean_is_never_ignored(refusal, kind, text, options, cause):
    assert cause in refusal(kind, text, **options)


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("prices", f"date,id,close,PER,multiplier,ticker\n{DAY},ALFA,5,14.2,1.0,ALF"),
        ("prices", f"date,id,close,dividend,Div Ccy\n{DAY},ALFA,50,1,USD"),
        ("fx", f"date,base,quote,FREQ,UNIT_MULT,rate\n{DAY},EUR,NOK,B,0,11.3"),
        ("rates", f"date,id,rate\n{DAY},ON,4000%"),
        ("actions", f"{DIVIDEND},Dividend Type,Security Type\n{DAY},ALFA,dividend,1,Interim,ADR"),
        ("actions", f"ex_date,id,type,ratio,old_shares,new_shares\n{DAY},ALFA,split,1.5,2,3"),
    ],
)
def test_such_a_column_that_changes_nothing(take, kind, text):
    assert take(kind, text).result.new == 1


def test_a_ticker_whose_isin_is_not_the_one_on_record(desk):
    desk.import_("securities", [{"id": "ALFA", "currency": "USD", "isin": "US0000000011"}])
    row = {"date": DAY, "ticker": "ALFA", "isin": "CA0000000022", "close": 5}

    with pytest.raises(BadInput, match="on record as US0000000011, not CA0000000022"):
        desk.import_("prices", [row])
    assert desk.import_("prices", [row], columns={"id": "ticker"}, dry_run=True).new == 1
    assert desk.import_("prices", [row | {"isin": "US0000000011"}]).new == 1


def test_identifiers_are_no_figures_and_a_reporting_currency_counts(take):
    text = f"gvkey,id,known,period_end,cusip,CURCD,sales\n000007,ALFA,{DAY},2023-12-31,000007108,CAD,70"

    (report,) = take("fundamentals", text).facts

    assert (report.figures, report.currency) == ({"sales": 70}, "CAD")


@pytest.mark.parametrize(
    "text",
    [
        "x = " + "[" * 3000 + "]" * 3000,
        "x = " + "{a=" * 40 + "1" + "}" * 40,
        "a." * 50_000 + "a = 1",
        "base_level = " + "7" * 6000,
        "base_level = 0x" + "f" * 6000,
        "base_level = 1e999999999",
        "base_level = 1e" + "9" * 30,
    ],
    ids=range(7),
)
def test_toml_beyond_the_limits_gets_one_line(cli, tmp_path, text):
    (file := tmp_path / "rules.toml").write_text(text)

    (line,) = cli("define", file, expect=2).err.splitlines()

    assert "nested more than 32 deep" in line or "more than 400 digits" in line
