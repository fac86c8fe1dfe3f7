"""OLD was given its ticker as its id. It became OLDQ on Tuesday, and HEIR took the ticker OLD on Wednesday."""

import pytest

from indexdesk import BadInput
from indexdesk.importing import importer
from indexdesk.importing.formats.tables import Upload
from ledger.events.blocks import Block
from tests.story import MONDAY, THURSDAY, TUESDAY, WEDNESDAY, define, levels, prices, weights


@pytest.fixture
def desk(desk):
    listed = [
        ("OLD", "OLD", None),
        ("OLD", "OLDQ", TUESDAY),
        ("HEIR", "HEIRW", None),
        ("HEIR", "OLD", WEDNESDAY),
    ]
    desk.import_("securities", [{"id": i, "currency": "USD", "ticker": t, "from": day} for i, t, day in listed])
    define(desk, variants=["GTR"])
    return desk


def drafted(desk, kind, text, name="file.csv", **options):
    return importer.prepare(kind, [Upload(name, text.encode())], "add", options)(desk._ledger.read())


def ids(draft):
    (event,) = draft.events
    if isinstance(event, Block):
        return sorted(event.ids)
    return sorted(id_ for fact in event.facts for id_ in getattr(fact, "members", None) or [fact.id])


def test_a_dividend_by_ticker_goes_to_the_latest_taker(desk):
    prices(desk, HEIR=[40, 40, 40, 37])
    weights(desk, HEIR=1)
    desk.import_("actions", [{"ex_date": THURSDAY, "Symbol": "OLD", "type": "dividend", "amount": 3}])
    desk.close("IDX")

    assert levels(desk) == ["1000.00"] * 4


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("prices", "date,{},close\n{},OLD,5"),
        ("second-prices", "date,{},close\n{},OLD,5"),
        ("prices", "Price,Close\n{},OLD\nDate,\n{},5"),
        ("actions", "ex_date,{},type\n{},old,delisting"),
        ("weights", "date,{},index,weight\n{},OLD,IDX,1"),
        ("universe", "date,{},universe\n{},OLD,ALL"),
        ("universe", "start_date,{},end_date,universe\n{},OLD,,ALL"),
        ("shares", "date,{},shares\n{},OLD,100"),
        ("estimates", "known,{},eps\n{},OLD,2"),
        ("taxes", "from,{},rate\n{},OLD,20"),
    ],
)
def test_the_heading_and_the_day_say_which_is_meant(desk, kind, text):
    by_id = drafted(desk, kind, text.format("id", THURSDAY))

    assert ids(drafted(desk, kind, text.format("Ticker", THURSDAY))) == ["HEIR"]
    assert ids(drafted(desk, kind, text.format("Ticker", MONDAY))) == ["OLD"]
    assert ids(by_id) == ["OLD"]
    assert "took OLD for the id, though it is also the ticker of HEIR" in by_id.result.notes[-1]


def test_one_column_of_closes_changes_hands_with_its_ticker(desk):
    desk.import_("prices", Upload("p.csv", f"date,ticker,close\n{MONDAY},OLD,5\n{THURSDAY},OLD,70".encode()))

    assert [[each.close for each in desk.prices(id_)] for id_ in ("OLD", "HEIR")] == [[5], [70]]


@pytest.mark.parametrize(("header", "meant"), [("OLD,HEIR", ("OLD", "HEIR")), ("OLD,OLDQ", ("HEIR", "OLD"))])
def test_the_other_names_of_a_wide_header_show_what_it_goes_by(desk, header, meant):
    imported = desk.import_("prices", Upload("p.csv", f"date,{header}\n{THURSDAY},1,2".encode()))

    assert [desk.prices(id_)[0].close for id_ in meant] == [1, 2]
    assert not imported.notes


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("prices", "date,OLD\n{},5"),
        ("prices", "date,close\n{},5"),
        ("prices", "date,security,close\n{},OLD,5"),
        ("weights", "date,index,OLD\n{},IDX,1"),
        ("actions", "ex_date,ticker,type,ratio,other_id\n{},OLDQ,merger,1,OLD"),
        ("securities", "from,ticker,currency\n{},OLD,EUR"),
    ],
)
def test_a_file_that_does_not_show_which_is_meant_is_refused(desk, kind, text):
    with pytest.raises(BadInput, match=r"OLD is an id, but .*also the ticker of HEIR"):
        drafted(desk, kind, text.format(THURSDAY), "OLD.csv")


def test_the_id_can_be_given_for_a_file_that_has_only_the_ticker(desk):
    assert ids(drafted(desk, "prices", f"date,OLD\n{THURSDAY},5", id="HEIR")) == ["HEIR"]


def test_an_id_without_a_ticker_yields_only_to_a_later_taker(desk):
    listed = [("SUN", None, None), ("SUN.PA", "SUN", None), ("SKY", None, None), ("SKY2", "SKY", TUESDAY)]
    desk.import_("securities", [{"id": i, "currency": "USD", "ticker": t, "from": day} for i, t, day in listed])

    assert ids(drafted(desk, "prices", f"date,ticker,close\n{THURSDAY},SKY,5")) == ["SKY2"]
    with pytest.raises(BadInput, match=r"SUN could be any of SUN, SUN\.PA"):
        drafted(desk, "prices", f"date,ticker,close\n{THURSDAY},SUN,5")


def test_a_ticker_that_is_also_the_id_of_an_index(desk):
    define(desk, id="TOP")
    desk.import_("securities", [{"id": "FUND", "currency": "USD", "ticker": "TOP"}])
    text = f"date,index,{{}},weight\n{MONDAY},IDX,TOP,1"

    assert [ids(drafted(desk, "weights", text.format(heading))) for heading in ("id", "ticker")] == [["TOP"], ["FUND"]]
