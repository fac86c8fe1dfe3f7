"""The checks before publishing, on tiny stories and on vendors' real errors."""

from datetime import date

import pytest

from indexdesk import BadInput, Stopped
from tests.story import (
    FRIDAY,
    MONDAY,
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    action,
    define,
    levels,
    load_case,
    prices,
    securities,
    weekday,
    weights,
)


def index(desk, closes, currency="USD", **checks):
    """ALFA has the closes. BETA and GAMA are ordinary members, and WILD is none."""
    securities(desk, "ALFA", "BETA", "GAMA", "WILD", currency=currency)
    define(desk, currency=currency.replace("GBX", "GBP"), checks=checks)
    weights(desk, ALFA=0.5, BETA=0.25, GAMA=0.25)
    ordinary = [100 + nth % 2 for nth in range(20)]
    prices(desk, ALFA=closes, BETA=ordinary[: len(closes)], GAMA=ordinary[: len(closes)], WILD=[1, 100, 100, 1])


def found(desk, index="IDX"):
    return [(row.date, row.id, row.check) for row in desk.checks(index)]


def test_ordinary_days_raise_nothing(desk):
    index(desk, [100, 110, 110, 104, 52, 45])
    action(desk, "split", "ALFA", FRIDAY, ratio="2:1")
    action(desk, "special_dividend", "ALFA", weekday(5), amount=7)

    assert desk.close("IDX")[0].warnings == ()


@pytest.mark.parametrize(
    ("closes", "cause"),
    [
        ([100, 51, 52], "moved -49.0%, from 100 to 51: perhaps a missed 2:1 split"),
        ([10, 99, 98], "perhaps a missed 1:10 split"),
        ([7000, 71, 72], "perhaps pounds for pence"),
        ([70, 7100, 7200], "perhaps pence for pounds"),
        ([100, 130, 101], "the next close undoes it"),
        ([100, 80, 81], "perhaps news, or a missed spin-off"),
    ],
)
def test_a_jump_warns_with_its_likely_cause(desk, closes, cause):
    index(desk, closes, "GBX")

    closed = desk.close("IDX")[0]

    assert closed.days == 3
    assert closed.warnings[0].startswith("ALFA on 2024-01-09 moved")
    assert cause in closed.warnings[0]


def test_a_split_that_the_closes_do_not_show(desk):
    index(desk, [100, 101, 102, 51, 52])
    action(desk, "split", "ALFA", WEDNESDAY, ratio="2:1")

    unseen, jump = desk.checks("IDX")

    assert (unseen.date, unseen.check, jump.date, jump.check) == (WEDNESDAY, "action", THURSDAY, "jump")
    assert "should take 101 to about 50.5" in unseen.finding
    assert "the split of ALFA on 2024-01-10 may be dated wrongly" in jump.finding


def test_a_change_of_currency_on_record_is_no_jump_but_a_wrong_rate_is(desk):
    index(desk, [7000, 71, 72], "GBX")
    securities(desk, "ALFA", currency="GBP", **{"from": TUESDAY})
    securities(desk, "EURO", currency="EUR")
    prices(desk, EURO=[10, 11, 12])
    weights(desk, TUESDAY, ALFA=0.5, EURO=0.5)
    rates = zip((MONDAY, TUESDAY, WEDNESDAY), (0.85, 0.85, 1.17), strict=True)
    desk.import_("fx", [{"date": day, "base": "EUR", "quote": "GBP", "rate": rate} for day, rate in rates])

    assert found(desk) == [(WEDNESDAY, "EUR/GBP", "jump")]
    assert "base and quote are swapped" in desk.checks("IDX")[0].finding


def test_an_entrant_is_checked_on_the_day_that_sets_its_shares(desk):
    index(desk, [100, 101, 102, 103])
    weights(desk, THURSDAY, ALFA=0.5, WILD=0.5)

    assert found(desk) == [(THURSDAY, "WILD", "jump")]


def test_stale_and_missing_closes_are_one_finding_a_run(desk):
    index(desk, [100, 100, 100, 100, 100, 100, 100, 101, None, None, 102])

    stale, missing = desk.checks("IDX")

    assert (stale.date, stale.check, missing.date, missing.check) == (weekday(5), "stale", weekday(8), "missing")
    assert "6 day(s) running" in stale.finding
    assert missing.finding == "has no close on 2 days, through 2024-01-19, so 101 is carried"


def test_a_close_is_not_missing_on_its_exchanges_holiday(desk):
    index(desk, [100, None, None, 101])
    securities(desk, "ALFA", exchange="HOME")
    desk.import_("holidays", [{"calendar": "HOME", "date": TUESDAY}])

    assert found(desk) == [(WEDNESDAY, "ALFA", "missing")]


def test_a_second_source_that_disagrees(desk):
    index(desk, [100, 101, 102])
    desk.close("IDX")

    second = desk.import_("second-prices", [{"date": MONDAY, "ALFA": 100.05}, {"date": TUESDAY, "ALFA": 100}])

    assert second.new == 2
    assert [row.finding for row in desk.checks("IDX")] == ["closed at 101, +100 bp from the second source's 100"]
    assert desk.close("IDX")[0].stopped is None


def test_a_rulebook_holds_the_close_until_the_value_is_accepted(cli, desk):
    index(desk, [100, 101, 50, 51], hold=["jump"])

    held = cli("close", "IDX", expect=3).err
    assert "indexdesk accept IDX 2024-01-10 --reason" in held
    assert len(levels(desk)) == 2
    before = desk.position

    cli("accept", "IDX", "2024-01-10", "--reason", " ", expect=2)
    cli("accept", "IDX", "2024-01-10", "BETA", "--reason", "No doubt there", expect=2)
    cli("accept", "IDX", "2024-01-10", "ALFA", "--reason", "A profit warning")
    cli("close", "IDX")

    assert levels(desk)[2] == "750.00"
    (row,) = cli("checks", "IDX", "--format", "csv").rows()
    assert (row["status"], row["value"], row["reason"]) == ("accepted", "50", "A profit warning")
    assert desk.checks("IDX", as_of=before)[0].status == "holds"
    cli("verify")


def test_recording_the_missed_split_lifts_the_hold(desk):
    index(desk, [100, 101, 50, 51], hold=["jump"])
    with pytest.raises(Stopped, match="missed 2:1 split"):
        desk.close("IDX")

    action(desk, "split", "ALFA", WEDNESDAY, ratio="2:1")

    assert desk.close("IDX")[0].last == THURSDAY


def test_an_acceptance_does_not_pass_to_another_value(desk):
    index(desk, [100, 50], hold=["jump"])
    desk.accept("IDX", TUESDAY, reason="A profit warning")

    prices(desk, TUESDAY, correct=True, ALFA=[5])

    with pytest.raises(Stopped, match="from 100 to 5:"):
        desk.close("IDX")


@pytest.mark.parametrize(
    ("closes", "checks", "held_on", "doubted"),
    [
        ([100] * 14, {"hold": ["stale"], "stale_days": 10}, 10, 10),
        ([100, 101, 101, 112, 113], {"hold": ["stale"]}, 3, 2),
        ([100, None, None, None, None, 101], {"hold": ["missing"], "missing_days": 2}, 2, 2),
    ],
)
def test_closing_day_by_day_holds_once_for_each_finding(desk, closes, checks, held_on, doubted):
    index(desk, closes, **checks)
    held = {}
    for nth in range(len(closes)):
        try:
            desk.close("IDX", through=weekday(nth))
        except Stopped as stopped:
            held[nth] = str(stopped)
            desk.accept("IDX", weekday(doubted), reason="Confirmed with the exchange")
            desk.close("IDX", through=weekday(nth))

    assert list(held) == [held_on]
    assert f"accept IDX {weekday(doubted)}" in held[held_on]


def test_many_warnings_are_summed_up_gravest_first(desk):
    index(desk, [100, 130, 170, 400, 520, 680, 890])

    warnings = desk.close("IDX")[0].warnings

    assert "+135.3%" in warnings[0]
    assert warnings[3:] == (
        "The jump check has 3 more finding(s): see `indexdesk checks IDX --from 2024-01-09 --to 2024-01-16`.",
    )


def test_checks_can_be_loosened_or_turned_off(desk):
    index(desk, [100, 130, None, 131], jump_percent=35, off=["missing"])

    assert found(desk) == []
    with pytest.raises(BadInput, match="cannot both hold the close and be off"):
        define(desk, "OTHER", checks={"hold": ["jump"], "off": ["jump"]})


def test_the_dows_wrong_nike_close_is_the_only_finding_in_seven_years(cli, desk, shared):
    load_case(cli, shared / "cases/dow")

    assert "NKE on 2014-09-26 repeats the close before, 79.75" in cli("close", "DJIA").err
    assert found(desk, "DJIA") == [(date(2014, 9, 26), "NKE", "stale")]

    cli("import", "second-prices", shared / "cases/dow/price-corrections.csv")
    assert [row.check for row in desk.checks("DJIA")].count("second-source") == 10


@pytest.mark.parametrize(
    ("file", "start", "jumps"),
    [
        (
            # The file also has one stray close, 7968.77 between 6038 and 5808.
            "etf/lse/SGLN.L.csv",
            "2015-01-02",
            {"2025-10-24": "the next close undoes it", "2025-10-27": "it undoes", "2026-01-27": "pounds for pence"},
        ),
        (
            "vendor-errors/AET-L-1d-100x-error.csv",
            "2022-05-03",
            {"2022-05-09": "pence for pounds", "2022-05-20": "pounds for pence"},
        ),
        ("vendor-errors/AET-L-1d-100x-error-fixed.csv", "2022-05-03", {}),
        ("vendor-errors/4063-T-1d-bad-stock-split.csv", "2023-03-15", {"2023-03-29": "a missed 5:1 split"}),
        ("vendor-errors/4063-T-1d-bad-stock-split-fixed.csv", "2023-03-15", {}),
    ],
)
def test_vendors_errors_are_found_and_their_repairs_pass(desk, shared, file, start, jumps):
    securities(desk, "ONE", currency="GBX")
    define(desk, currency="GBP", start=date.fromisoformat(start))
    weights(desk, start, ONE=1)
    desk.import_("prices", shared / "market" / file, id="ONE")

    told = {str(row.date): row.finding for row in desk.checks("IDX") if row.check in ("jump", "action")}

    assert told.keys() == jumps.keys()
    assert all(cause in told[day] for day, cause in jumps.items())
