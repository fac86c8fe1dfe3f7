"""Named series of exchange rates. The index holds one stock at 100 euros, so its level follows the euro."""

import pytest

from indexdesk import BadInput, Desk, Stopped
from tests.governance import approve, committee
from tests.indexdesk.exports.test_evidence import section, unpacked
from tests.story import MONDAY, TUESDAY, WEDNESDAY, action, define, levels, prices, securities, weekday, weights


def fx(desk, fixing, *rates, pair="EUR/USD", start=MONDAY, **options):
    rows = [
        {"date": weekday(nth, start), "pair": pair, "rate": each, "fixing": fixing} for nth, each in enumerate(rates)
    ]
    return desk.import_("fx", rows, **options)


def index(desk, id="IDX", **rules):
    define(desk, id, **rules)
    weights(desk, index=id, A=1)


@pytest.fixture
def desk(desk):
    securities(desk, "A", currency="EUR")
    prices(desk, A=[100, 100])
    return desk


@pytest.fixture
def both(desk):
    fx(desk, None, 1, 1.01)
    fx(desk, "LONDON", 2, 2.04)
    index(desk, fx_fixing="LONDON", intraday={"opens": "09:00", "closes": "17:00", "timezone": "UTC"})
    index(desk, "PLAIN")
    desk.close(all=True)
    return desk


def test_each_index_reads_its_own_series_and_says_which(both, tmp_path):
    assert (levels(both), levels(both, "PLAIN")) == (["1000.00", "1020.00"], ["1000.00", "1010.00"])
    audit = both.audit("IDX", TUESDAY)
    assert "EUR to USD: 1 × 2.04 (EUR/USD@LONDON) = 2.04" in audit.notes
    assert [each.id for each in audit.inputs if each.kind == "exchange rate"] == ["EUR/USD@LONDON"]
    folder = unpacked(both.evidence("IDX", MONDAY, TUESDAY), tmp_path)
    assert "fx_fixing LONDON" in section(folder, "methodology")
    assert Desk.verify_evidence(folder).ok


def test_a_cross_never_takes_a_leg_from_another_series(desk):
    fx(desk, None, 1, 1)
    fx(desk, None, 1.25, 1.25, pair="GBP/USD")
    fx(desk, "TOKYO", 1.25, 1.25, pair="GBP/USD")
    fx(desk, "LONDON", 0.8, 0.84, pair="EUR/GBP")
    index(desk, fx_fixing="LONDON")

    with pytest.raises(Stopped, match=r"rate from EUR to USD .* for the fixing LONDON"):
        desk.close("IDX")
    fx(desk, "LONDON", 0.5, 0.5, pair="USD/GBP")
    desk.close("IDX")

    assert levels(desk) == ["1000.00", "1050.00"]


def test_the_unnamed_series_does_not_fall_back_to_a_named_one(desk):
    fx(desk, "LONDON", 2, 2)
    fx(desk, "LONDON", 1.5, 1.5, pair="GBP/USD")
    fx(desk, None, 0.8, 0.8, pair="EUR/GBP")
    index(desk)

    with pytest.raises(Stopped, match="needs a rate from EUR to USD"):
        desk.close("IDX")


def test_a_dividend_in_another_currency_is_converted_at_the_fixing(desk):
    fx(desk, None, 1, 1)
    fx(desk, None, 1, 1, pair="GBP/USD")
    fx(desk, "LONDON", 2, 2)
    action(desk, "dividend", "A", TUESDAY, amount=10, currency="GBP")
    index(desk, fx_fixing="LONDON", variants=["GTR"])
    with pytest.raises(Stopped, match=r"dividend .* for the fixing LONDON"):
        desk.close("IDX")

    fx(desk, "LONDON", 4, 4, pair="GBP/USD")
    desk.close("IDX")

    # Ten pounds are 20 euros.
    assert levels(desk) == ["1000.00", "1250.00"]


def test_a_correction_or_a_retraction_reaches_only_the_indices_on_that_series(both):
    def corrections():
        return [each.index for each in both.status(on=TUESDAY) if each.topic == "correction"]

    with pytest.raises(BadInput, match="EUR/USD@LONDON"):
        fx(both, "LONDON", 2.1, start=TUESDAY)
    fx(both, "LONDON", 2.1, start=TUESDAY, correct=True, reason="Mistyped")
    assert corrections() == ["IDX"]
    both.recalculate("IDX", reason="Mistyped", on=TUESDAY)
    both.retract("fx", [{"date": TUESDAY, "pair": "EUR/USD"}], reason="Never fixed")
    assert corrections() == ["PLAIN"]
    assert levels(both) == ["1000.00", "1050.00"]

    both.retract("fx", [{"date": TUESDAY, "pair": "EUR/USD", "fixing": "LONDON"}], reason="Never fixed")
    both.recalculate("IDX", reason="Never fixed", on=TUESDAY)
    assert levels(both) == ["1000.00", "1000.00"]


def test_an_intraday_level_takes_the_last_fixing_until_a_live_rate_comes(both):
    ticks = [("10:00", "A", 110), ("11:00", "EUR/USD", 3)]

    both.ticks([{"time": f"{WEDNESDAY}T{time}:00Z", "id": id_, "price": price} for time, id_, price in ticks])

    assert [str(each.level) for each in both.intraday("IDX")] == ["1122.00", "1650.00"]
    assert "EUR/USD@LONDON" in both.intraday_audit("IDX", f"{WEDNESDAY}T10:00:00Z").notes[0]


def test_an_amendment_changes_the_series_from_its_day(both):
    committee(both)
    approve(both, "amend", on=TUESDAY, effective=WEDNESDAY, changes={"fx_fixing": ""})
    prices(both, WEDNESDAY, A=[100])
    fx(both, None, 2.2, start=WEDNESDAY)
    fx(both, "LONDON", 2.3, start=WEDNESDAY)

    both.close("IDX")

    assert levels(both) == ["1000.00", "1020.00", "1100.00"]


@pytest.mark.parametrize(
    ("text", "options", "id_"),
    [
        ("date,base,quote,rate,fixing\n{},EUR,USD,1.1,4PM", (), "EUR/USD@4PM"),
        ("date,pair,close,Fixing\n{},EURUSD,1.1,16:00", (), "EUR/USD@16:00"),
        ("date,fixing,EURUSD\n{},ECB,1.1", (), "EUR/USD@ECB"),
        ("date,fixing,USD,JPY\n{},ECB,1.1,", ("--set", "base=EUR"), "EUR/USD@ECB"),
        ("date,EURUSD\n{},1.1", ("--set", "fixing=ECB"), "EUR/USD@ECB"),
        ("date,pair,rate,source\n{},EURUSD,1.1,1600", ("--column", "fixing=source"), "EUR/USD@1600"),
        ("date,pair,rate,fixing\n{},EURUSD,1.1,", (), "EUR/USD"),
        ("date,pair,rate,fixing\n{},EURUSD,1.1,ECB", ("--column", "fixing="), "EUR/USD"),
        ("date,base,quote,fixing\n{},EUR,USD,1.1", (), "EUR/USD"),
        ("date;pair;close;fixing\n{};EURUSD;9,9;1,1", (), "EUR/USD"),
        ("date,pair,rate,fixing\n{},EURUSD,1.1,9.9", (), "EUR/USD"),
        ("date,pair,rate,fixing\n{},EURUSD,1.1,2024-01-08 16:00", (), "EUR/USD"),
        ("date,pair,fixing\n{},EURUSD,1.1", ("--set", "fixing=ECB"), "EUR/USD@ECB"),
    ],
)
def test_a_column_called_fixing_holds_names_or_else_the_rate(desk, cli, tmp_path, text, options, id_):
    (file := tmp_path / "fx.csv").write_text(text.format(MONDAY))
    index(desk, fx_fixing=id_.partition("@")[2])

    cli("import", "fx", file, *options)

    desk.close("IDX")
    used = [(each.id, each.value) for each in desk.audit("IDX", MONDAY).inputs if each.kind == "exchange rate"]
    assert used == [(id_, "1.1")]


def test_rows_that_contradict_the_fixing_that_is_given_are_refused(desk):
    with pytest.raises(BadInput, match="the fixing is TOKYO, but --set fixing says LONDON"):
        fx(desk, "TOKYO", 1, values={"fixing": "LONDON"})


def test_numbers_that_may_be_names_are_not_passed_over_in_silence(desk):
    assert any("--column fixing=NAME" in each for each in fx(desk, 1600, 1).notes)
