"""Where two things that a mapping can say meet, or a mapping and a flag."""

from datetime import date
from decimal import Decimal

import pytest

from indexdesk.importing import importer
from indexdesk.importing.formats.tables import Upload
from ledger.record import Record
from tests.indexdesk.importing.test_mappings import CLOSE, DAY, mapping

GERMAN = "decimal = 'comma'\nthousands = true\n"
PAYMENT = {"ex_date": "d", "id": "'ALFA'", "type": "'dividend'"}


@pytest.mark.parametrize(
    "given",
    [
        mapping(file=GERMAN, close="n", rest="[[rules]]\nmatch.c = '(?P<n>[0-9.,]+)'"),
        mapping(file=GERMAN + "parts = { column = 'c', at = ';' }"),
        mapping(file=GERMAN, close="join(c, ' USD')"),
    ],
)
def test_a_stored_number_keeps_its_size_as_text_with_a_decimal_comma(take, given):
    assert take("prices", f'[{{"d": "{DAY}", "c": 1.125}}]', mapping=given).of("ALFA") == {DAY: 1.125}


def test_text_is_not_cut_within_a_number(take):
    rules = "[[rules]]\nmatch.p = 'Dividend (?P<paid>.+)'\n[[rules]]\nskip = 'other'"
    given = mapping("actions", GERMAN + "parts = { column = 'p', at = ',' }", rules, amount="paid", **PAYMENT)

    assert take("actions", f"d;p\n{DAY};Dividend 2,50, Meeting", mapping=given).amounts() == [Decimal("2.5")]


def test_a_suffix_needs_a_ticker_which_may_be_na(take, refusal):
    given = mapping(file="missing = 'NA'", id="join(s, '.TO')")

    assert take("prices", f"d,s,c\n{DAY},NA,5", mapping=given, currency="CAD").result.securities == ("NA.TO",)
    assert "line 2: the id is missing" in refusal("prices", f"d,s,c\n{DAY},,5", mapping=given, currency="CAD")
    assert take("prices", f"d,s,x,c\n{DAY},ALFA,,5.5", mapping=mapping(id="join(s, x or '')")) == CLOSE


def test_a_currency_in_the_header_is_checked(take, refusal):
    text, close = f"d,Close (GBp)\n{DAY},550", "`Close (GBp)`"

    assert "ALFA is quoted in GBP" in refusal("prices", text, ids={"ALFA": "GBP"}, mapping=mapping(close=close))
    assert take("prices", text, ids={"ALFA": "GBP"}, mapping=mapping(close=f"{close} / 100")) == CLOSE
    assert take("prices", text, ids={"ALFA": "GBX"}, mapping=mapping(close=close)).of("ALFA") == {DAY: 550}


def test_data_after_the_end_draws_a_warning(take):
    given, text = mapping(file="end = 'Total'"), f"d,c\n{DAY},5.5\nTotal,5.5\n"

    assert "warning: left out line 4," in take("prices", text + "2024-03-18,6", mapping=given).notes
    assert "warning" not in take("prices", text + "Rows,1", mapping=given).notes


def test_a_first_mapping_does_not_end_at_a_name_that_begins_like_its_footer(desk):
    desk.import_("securities", [{"id": each, "currency": "EUR"} for each in ("ALFA", "TotalEnergies")])
    text = "id,date,close\nALFA,2024-03-14,5\n{}Total,,5"
    written = desk.first_mapping("prices", Upload("a.csv", text.format("").encode()))

    later = Upload("b.csv", text.format("TotalEnergies,2024-03-14,60\n").encode())
    assert desk.import_("prices", later, mapping=Upload("m.toml", written.encode())).new == 2


@pytest.mark.parametrize("values", [{"amount": "1,250"}, {"amount": "1", "announced": "03/01/2024"}])
def test_a_set_value_is_not_read_in_another_dialect_than_the_mapping_names(refusal, values):
    given = mapping("actions", GERMAN, **PAYMENT)

    assert "write a date as 2024-03-15 and a number as" in refusal("actions", f"d\n{DAY}", mapping=given, values=values)


def test_a_mark_for_no_value_retracts_nothing():
    row = {"date": date(2024, 3, 15), "rate": 0.6}
    stated = [row | {"pair": "AUDUSD"}, row | {"pair": "AUDEUR"}]
    record = Record().plus(importer.prepare("fx", [stated], "add", {})(Record()).events)
    file = Upload("f11.csv", b"Frequency,Daily,Daily\nUnits,USD,EUR\n15-Mar-2024,0.6,Closed")

    assert importer.prepare("fx", [file], "retract", {"mapping": "rba-fx"})(record).result.retracted == 1
