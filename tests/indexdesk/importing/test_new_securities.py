"""`import prices --currency` creates the securities that its files name."""

import pytest

from indexdesk import BadInput
from indexdesk.desk.types import Upload
from tests import story

YAHOO = b"Date,Open,High,Low,Close,Adj Close,Volume\n2024-01-08,9,11,8,10.5,10.1,700\n"


@pytest.mark.parametrize(
    ("name", "content", "ids"),
    [
        ("ACME.csv", YAHOO, ["ACME"]),
        ("LOW.csv", YAHOO, ["LOW"]),
        ("^GSPC.csv", YAHOO, ["^GSPC"]),
        ("BRK-B.csv", YAHOO, ["BRK-B"]),
        ("prices.csv", b"date,ticker,close\n2024-01-08,ACME,10.5\n2024-01-08,NA,10.5\n", ["ACME", "NA"]),
        ("prices.csv", b"date,ACME,BOLT,remark\n2024-01-08,10.5,10.5,fine\n", ["ACME", "BOLT"]),
        ("prices.csv", b"date,ACME.Close,ACME.Volume\n2024-01-08,10.5,7\n", ["ACME"]),
        ("fred.csv", b"DATE,SP500\n2024-01-08,10.5\n", ["SP500"]),
        ("prices.csv", b"date,id,close\n2024-01-08,ACME,10.5\n2024-01-08,acme,10.5\n", ["ACME"]),
    ],
)
def test_each_layout_names_its_securities(take, name, content, ids):
    found = take("prices", Upload(name, content), ids={"OLD": "EUR"}, currency="GBp")

    assert [(each.id, each.currency) for each in found.facts] == [(id_, "GBX") for id_ in ids]
    assert [found.of(id_) for id_ in ids] == [{"2024-01-08": 10.5}] * len(ids)
    assert list(found.result.securities) == ids


def test_securities_prices_and_actions_are_one_commit_that_can_be_undone(desk, cli, tmp_path):
    (tmp_path / "ACME.csv").write_text("date,close,dividend\n2024-01-08,10,0\n2024-01-09,10,0.1\n")

    assert "securities: 1 new, ACME" in cli("import", "prices", tmp_path / "ACME.csv", "--currency", "usd").err
    assert (desk.position, len(desk.prices("ACME")), len(desk.actions("ACME"))) == (1, 2, 1)
    assert desk.import_("prices", tmp_path / "ACME.csv", currency="USD").commit is None

    desk.revert(1, reason="They are in euros")
    assert desk.import_("prices", tmp_path / "ACME.csv", currency="EUR").securities == ("ACME",)


def test_without_a_currency_the_first_error_names_both_ways_on(refusal):
    message = refusal("prices", Upload("ACME.csv", YAHOO))

    assert "no security ACME is on record" in message
    assert message.index("import securities") < message.index("--currency USD") < message.index("--id")
    assert "--currency" not in refusal("second-prices", Upload("ACME.csv", YAHOO))


@pytest.mark.parametrize(
    ("name", "content", "options", "cause"),
    [
        ("ACME (1).csv", YAHOO, {}, "whose numbers these are with --id"),
        ("HistoricalData_1712.csv", YAHOO, {}, "whose numbers these are with --id"),
        ("standard input", YAHOO, {}, "whose numbers these are with --id"),
        ("ACME.csv", b"Date,Mittelkurs\n2024-01-08,10.5\n", {}, "may name a security or a figure"),
        ("ACME.csv", b"date,close,currency\n2024-01-08,10.5,EUR\n", {}, "in EUR, but ACME is quoted in USD"),
        ("ACME.csv", b"date,close\n2024-01-08,-1\n", {}, "line 2: the close -1 is negative"),
        ("a.csv", b"date,id,close\n2024-01-08," + b"X" * 65 + b",1\n", {}, "is not an id"),
        ("a.csv", b"date,BRK-B,BRK.B\n2024-01-08,1,1\n", {}, "BRK.B may be BRK-B"),
        ("a.csv", "date,id,close\n2024-01-08,AB,1\n2024-01-09,\uff21B,1\n".encode(), {}, "may be AB"),
        ("ACME.csv", YAHOO, {"currency": "dollars"}, "not a three-letter currency code"),
        ("ACME.csv", YAHOO, {"skip_unknown": True}, "Give one"),
    ],
)
def test_what_is_in_doubt_creates_nothing(desk, name, content, options, cause):
    with pytest.raises(BadInput, match=cause):
        desk.import_("prices", Upload(name, content), **{"currency": "USD"} | options)
    assert desk.position == 0


def test_a_security_on_record_keeps_its_id_and_currency(desk):
    story.securities(desk, "S1", currency="EUR", ticker="ACME")

    done = desk.import_("prices", Upload("ACME.csv", YAHOO), currency="USD")

    assert (done.securities, done.new) == ((), 1)
    assert "S1 (EUR) in the currency on record, not in USD" in done.notes[-1]
    with pytest.raises(BadInput, match=r"S1\. may be S1"):
        desk.import_("prices", Upload("ACME.csv", YAHOO), currency="USD", id="S1.")


def test_no_other_kind_takes_a_currency(desk):
    with pytest.raises(BadInput, match="--set currency=CODE"):
        desk.import_("securities", [{"id": "A"}], currency="USD")
