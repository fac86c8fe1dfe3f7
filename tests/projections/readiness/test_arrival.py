"""A close does not run over days whose prices have not arrived."""

from datetime import date

import pytest

from indexdesk import Stopped
from tests.selecting import by_rules, chosen, listing, quote, weekdays
from tests.story import FRIDAY, MONDAY, TUESDAY, WEDNESDAY, action, define, levels, prices, securities, weekday, weights


def two_days(desk, **attributes):
    securities(desk, "ACME", "BOLT", "OTHER", **attributes)
    define(desk)
    weights(desk, ACME=0.5, BOLT=0.5)
    prices(desk, ACME=[20, 22], BOLT=[40, 40])


def stopped(desk, **options):
    with pytest.raises(Stopped) as stop:
        desk.close("IDX", **options)
    return str(stop.value)


@pytest.mark.parametrize("through", [None, "2024-03-01", "2024-10-01", "2024-10-04"])
def test_a_file_with_day_and_month_swapped_publishes_nothing(desk, through):
    two_days(desk)
    prices(desk, date(2024, 10, 1), ACME=[24], BOLT=[40])

    assert f"{WEDNESDAY}: Most members have no close" in stopped(desk, through=through)
    assert levels(desk) == ["1000.00", "1050.00"]

    desk.retract("prices", [{"date": "2024-10-01", "ACME": 24, "BOLT": 40}], reason="Misdated")
    prices(desk, WEDNESDAY, ACME=[24], BOLT=[40])
    desk.close("IDX")
    assert levels(desk) == ["1000.00", "1050.00", "1100.00"]


@pytest.mark.parametrize(
    ("exchange", "days_without", "goes_on"), [(None, 3, True), (None, 4, False), ("HOME", 1, False)]
)
def test_one_later_day_vouches_only_for_what_could_be_a_holiday(desk, exchange, days_without, goes_on):
    two_days(desk, exchange=exchange)
    desk.import_("holidays", [{"calendar": "HOME", "date": "2024-01-01"}])
    prices(desk, weekday(2 + days_without), ACME=[24], BOLT=[40])

    if not goes_on:
        assert f"`--through {weekday(1 + days_without)}`" in stopped(desk)
        assert len(levels(desk)) == 2
        desk.close("IDX", through=weekday(1 + days_without))
    desk.close("IDX")

    assert levels(desk) == ["1000.00", *["1050.00"] * (1 + days_without), "1100.00"]


def test_a_long_gap_can_be_published_ten_days_at_a_time(desk):
    two_days(desk)
    prices(desk, weekday(14), ACME=[24, 26], BOLT=[40, 40])

    assert f"`--through {weekday(11)}`" in stopped(desk)
    desk.close("IDX", through=weekday(11))

    assert desk.close("IDX")[0].last == weekday(15)


def test_prices_and_disruptions_of_other_securities_prove_nothing(desk):
    two_days(desk)
    prices(desk, OTHER=[5] * 30)
    desk.disruption.declare(security="OTHER", since=TUESDAY, reason="Halted")

    assert desk.close("IDX")[0].last == TUESDAY
    assert "no close on 20 day(s)" in stopped(desk, through=weekday(21))


def test_holidays_on_record_neither_count_towards_a_gap_nor_end_one(desk):
    two_days(desk, exchange="HOME")
    desk.import_("holidays", [{"calendar": "HOME", "date": weekday(nth)} for nth in (*range(2, 14), 20)])
    prices(desk, weekday(14), ACME=[24], BOLT=[40])

    assert desk.close("IDX")[0].last == weekday(14)
    assert "no close on 11 day(s)" in stopped(desk, through=weekday(26))


def test_a_gap_is_seen_though_the_replay_stops_within_it(desk):
    two_days(desk)
    prices(desk, date(2024, 3, 1), ACME=[24], BOLT=[40])
    action(desk, "special_dividend", "ACME", weekday(6), amount=500)

    assert f"{WEDNESDAY}: Most members have no close" in stopped(desk)


@pytest.mark.parametrize("through", [None, "2024-04-02"])
def test_the_first_close_knows_the_holidays_of_a_member_that_has_since_left(desk, through):
    """London was shut on 25 and 26 December."""
    start = date(2023, 12, 22)
    securities(desk, "PLC", exchange="XLON")
    securities(desk, "ACME", "BOLT")
    define(desk, start=start, checks={"hold": ["missing"], "off": ["stale"]})
    weights(desk, start, PLC=0.2, ACME=0.4, BOLT=0.4)
    weights(desk, date(2023, 12, 27), ACME=0.5, BOLT=0.5)
    prices(desk, start, PLC=[10, None, None, 11], ACME=[20] * 73, BOLT=[40] * 73)

    assert list(desk.checks("IDX")) == []
    assert desk.close("IDX", through=through)[0].last == date(2024, 4, 2)


def test_a_selection_knows_the_holidays_of_candidates_that_are_no_members(desk):
    """Tokyo was shut on that Monday, for Coming of Age Day."""
    listing(desk, ["ACME", "BOLT", "KK"], exchange={"KK": "XTKS"})
    quote(desk, weekdays(3), {"ACME": 30, "BOLT": 20})
    quote(desk, [weekday(-5, FRIDAY)], {"KK": 10})
    by_rules(desk, pick={"method": "top", "by": "price", "count": 2})

    assert desk.close("IDX")[0].last == MONDAY
    assert chosen(desk.selection("IDX")) == {"ACME": 0.5, "BOLT": 0.5}


def test_a_preview_knows_the_same_holidays_before_any_close(desk):
    listing(desk, ["ACME", "BOLT", "KK"], exchange={"KK": "XTKS"})
    quote(desk, weekdays(3), {"ACME": 30, "BOLT": 20})
    quote(desk, [weekday(-5, FRIDAY)], {"KK": 10})
    by_rules(desk, pick={"method": "top", "by": "price", "count": 2})

    assert chosen(desk.preview("IDX")) == {"ACME": 0.5, "BOLT": 0.5}


def test_the_corrected_view_reaches_as_far_as_the_first_close_would(desk):
    securities(desk, "KK", exchange="XTKS")
    securities(desk, "ACME", "BOLT")
    define(desk, start=weekday(-1))
    weights(desk, weekday(-1), KK=0.5, ACME=0.25, BOLT=0.25)
    prices(desk, weekday(-1), KK=[10], ACME=[20, 22], BOLT=[40, 40])

    assert levels(desk, view="corrected") == ["1000.00", "1025.00"]
