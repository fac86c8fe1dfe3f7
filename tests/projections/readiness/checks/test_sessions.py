"""Closes on days on which the calendar has an exchange shut."""

from datetime import date

import pytest

from indexdesk import Stopped
from tests.story import FRIDAY, MONDAY, THURSDAY, define, levels, prices, securities, weekday, weights

SATURDAY, SUNDAY, NEXT_MONDAY = date(2024, 1, 13), date(2024, 1, 14), weekday(5)


def index(desk, exchange="HOME", holiday="2024-01-01", **rules):
    desk.import_("holidays", [{"calendar": "HOME", "date": holiday}])
    securities(desk, "ACME", "BOLT", "OTHER", exchange=exchange)
    define(desk, **{"calendar": "HOME", "start": THURSDAY} | rules)
    weights(desk, THURSDAY, ACME=0.5, BOLT=0.5)
    prices(desk, THURSDAY, ACME=[100, 101, 103], BOLT=[50, 51, 53], OTHER=[7, 8, 9])


def found(desk, index="IDX"):
    return [(row.date, row.id, row.check) for row in desk.checks(index)]


@pytest.mark.parametrize("exchange", ["HOME", None])
def test_a_special_session_is_not_skipped_in_silence(desk, exchange):
    index(desk, exchange)
    desk.close("IDX", through=FRIDAY)
    prices(desk, SUNDAY, ACME=[102], BOLT=[52], OTHER=[10])

    gravest, _ = desk.close("IDX")[0].warnings

    assert gravest.startswith(
        "BOLT on 2024-01-14 closed at 52, after 51, though HOME is on record as shut, so the day has no level"
    )
    assert found(desk) == [(SUNDAY, "ACME", "session"), (SUNDAY, "BOLT", "session")]


@pytest.mark.parametrize("is_session", [True, False])
def test_a_held_close_goes_on_once_the_session_is_recorded_or_accepted(desk, is_session):
    index(desk, checks={"hold": ["session"]})
    prices(desk, SUNDAY, ACME=[102], BOLT=[52])
    with pytest.raises(Stopped, match="accept IDX 2024-01-14"):
        desk.close("IDX")
    assert levels(desk) == ["1000.00", "1015.00"]

    if is_session:
        desk.import_("holidays", [{"calendar": "HOME", "date": SUNDAY, "status": "open"}])
    else:
        desk.accept("IDX", SUNDAY, reason="A test of the exchange's systems")
    desk.close("IDX")

    assert levels(desk) == ["1000.00", "1015.00", *["1030.00"] * is_session, "1045.00"]


def test_a_vendors_filler_is_no_session(desk):
    index(desk)
    for day in (SATURDAY, SUNDAY):
        prices(desk, day, ACME=[101], BOLT=[51])

    assert found(desk) == []


def test_a_close_on_a_holiday_is_doubted_where_the_index_calculates_that_day(desk):
    index(desk, holiday=FRIDAY, calendar="weekdays")

    assert found(desk) == [(FRIDAY, "ACME", "session"), (FRIDAY, "BOLT", "session")]
    assert "no level" not in desk.checks("IDX")[0].finding


def test_the_sunday_of_an_exchange_that_trades_on_sundays_is_ordinary(desk):
    index(desk, "GULF")
    desk.import_("holidays", [{"calendar": "GULF", "date": SUNDAY, "status": "open"}])
    prices(desk, SUNDAY, ACME=[102], BOLT=[52])

    assert found(desk) == []


def test_a_member_that_is_an_index_keeps_its_own_days(desk):
    index(desk, None, holiday=FRIDAY, calendar="weekdays")
    define(desk, "UPPER", calendar="HOME", start=THURSDAY)
    weights(desk, THURSDAY, "UPPER", IDX=1)
    desk.close("IDX")

    closed = desk.close("UPPER")[0]

    assert (closed.last, closed.warnings) == (NEXT_MONDAY, ())


def test_the_first_close_knows_the_weekend_of_a_members_exchange(desk):
    """Riyadh is shut on Fridays and open on Sundays."""
    securities(desk, "GULF", exchange="XSAU")
    securities(desk, "ACME", "BOLT")
    define(desk, start=MONDAY, checks={"hold": ["missing", "session"]})
    weights(desk, GULF=0.5, ACME=0.25, BOLT=0.25)
    prices(desk, GULF=[100, 101, 102, 103, None, 106], ACME=[20, 21] * 3, BOLT=[40, 42] * 3)
    prices(desk, SUNDAY, GULF=[104])

    assert desk.close("IDX")[0].warnings == ()
    assert levels(desk)[-2:] == ["1015.00", "1055.00"]
