"""Calendars, schedules, and the day up to which prices have arrived."""

import csv
import tomllib
from datetime import date

import pytest

from indexdesk.workflows.definitions import calendars
from ledger.errors import BadInput, Stopped
from ledger.events.reference import CalendarRecorded
from projections.facts.calendars import Sessions, sessions
from projections.facts.known import Facts
from tests.story import (
    FRIDAY,
    MONDAY,
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    define,
    levels,
    prices,
    securities,
    weekday,
    weights,
)

SCHEDULES = {
    "aptus-behavioral-momentum": """
        calendar = "XNYS"
        [schedule]
        rebalance = { method = "every", days = 28, anchor = 2016-06-08 }
        selection = { method = "offset", days = -3, earlier = { before = 2016-06-01, days = -2 } }
    """,
    "aptus-min-volatility": """
        calendar = "weekdays"
        [schedule.rebalance]
        method = "weekday"
        nth = 1
        weekday = "wednesday"
        months = [2, 5, 8, 11]
        calendar = ["XNYS", "XLON", "XEUR", "XTKS"]
        [schedule.selection]
        method = "offset"
        days = -20
        from = "scheduled"
    """,
    "atlantic-quality": """
        calendar = { except = ["01-01", "12-25"] }
        [schedule]
        rebalance = { method = "business-day", nth = -1, months = [3, 6, 9, 12] }
        selection = { method = "offset", days = -5 }
    """,
    "elston-min-volatility": """
        calendar = "XETR"
        [schedule]
        selection = { method = "business-day", nth = -1 }
        rebalance = { method = "offset", days = 2 }
    """,
    "motif-aging-of-america": """
        calendar = "XNYS"
        composition = { method = "supplied", rebalance_days = 5 }
        [schedule]
        selection = { method = "weekday", nth = 3, weekday = "friday", months = [6] }
        rebalance = { method = "offset", days = 3 }
    """,
}


def schedule(desk, first, last):
    return [(str(selection), str(day)) for selection, day in desk.schedule("IDX", from_=first, to=last)]


def one_stock(desk, calendar, start):
    securities(desk, "A")
    define(desk, calendar=calendar, start=start)
    weights(desk, start, A=1)
    prices(desk, start, A=[10])


def days(desk, through):
    desk.close("IDX", through=through)
    return [f"{row.date:%m-%d}" for row in desk.levels("IDX")]


def holidays(desk, calendar, *dates, **more):
    desk.import_("holidays", [{"calendar": calendar, "date": day, **more} for day in dates])


@pytest.mark.parametrize("preset", SCHEDULES)
def test_the_vocabulary_says_each_guidelines_schedule(desk, shared, preset):
    rows = csv.DictReader((shared / "cases" / "schedules.csv").read_text().splitlines())
    expected = [(row["selection_date"], row["rebalance_date"]) for row in rows if row["preset"] == preset]
    define(desk, **tomllib.loads(SCHEDULES[preset]))

    assert schedule(desk, "2023-01-01", "2026-12-31") == expected
    for selection, day in expected[:5]:
        assert schedule(desk, day, day) == [(selection, day)]


def test_an_offset_may_have_been_another_before_some_day(desk):
    define(desk, **tomllib.loads(SCHEDULES["aptus-behavioral-momentum"]))

    assert schedule(desk, "2016-05-01", "2016-06-30") == [("2016-05-09", "2016-05-11"), ("2016-06-03", "2016-06-08")]


@pytest.mark.parametrize(
    ("rule", "day"),
    [
        ({"method": "weekday", "nth": -1, "weekday": "friday"}, "2024-04-01"),
        ({"method": "weekday", "nth": -1, "weekday": "friday", "roll": "preceding"}, "2024-03-28"),
        ({"method": "business-day", "nth": -1}, "2024-03-28"),
        ({"method": "business-day", "nth": -1, "calendar": "weekdays"}, "2024-04-01"),
    ],
)
def test_a_rebalance_that_falls_on_good_friday_is_found_on_the_day_that_it_moves_to(desk, rule, day):
    define(desk, calendar="XNYS", schedule={"rebalance": rule})

    assert schedule(desk, day, day) == [(day, day)]


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({"calendar": "XXXX"}, "not a known exchange"),
        ({"calendar": {"except": ["02-30"]}}, "not a month and day"),
        ({"schedule": {"rebalance": {"method": "offset", "days": 1}}}, "only one"),
        ({"schedule": {"rebalance": {"method": "business-day", "nth": 0}}}, "count from 1"),
    ],
)
def test_rules_for_days_that_make_no_sense_are_refused(desk, rules, cause):
    with pytest.raises(BadInput, match=cause):
        define(desk, **rules)


@pytest.mark.parametrize(
    ("calendar", "expected"),
    [
        ("weekdays", "12-23 12-24 12-25 12-26 12-27"),
        ({"except": ["12-25"]}, "12-23 12-24 12-26 12-27"),
        ("XNYS", "12-23 12-24 12-26 12-27"),
        (["XNYS", "XLON"], "12-23 12-24 12-27"),
        ({"exchanges": ["XNYS"], "early_closes": False}, "12-23 12-26 12-27"),
    ],
)
def test_christmas_week_on_each_kind_of_calendar(desk, calendar, expected):
    one_stock(desk, calendar, date(2024, 12, 23))

    assert days(desk, "2024-12-29") == expected.split()


def test_a_calendar_from_holiday_files_is_known_only_for_the_years_that_they_speak_of(desk):
    holidays(desk, "HOUSE", "2023-12-28", "2025-01-01")
    holidays(desk, "HOUSE", "2023-12-30", status="open")
    one_stock(desk, "HOUSE", date(2023, 12, 27))

    assert days(desk, "2023-12-31") == ["12-27", "12-29", "12-30"]
    with pytest.raises(Stopped, match="Import its holidays of 2024"):
        days(desk, "2024-01-02")
    holidays(desk, "HOUSE", "2024-01-01")
    assert days(desk, "2024-01-02")[3:] == ["01-02"]


def test_an_unplanned_closure_takes_a_day_out(desk):
    one_stock(desk, "XNYS", MONDAY)
    desk.close("IDX", through=TUESDAY)
    holidays(desk, "XNYS", WEDNESDAY, name="Storm")

    assert days(desk, FRIDAY) == ["01-08", "01-09", "01-11", "01-12"]


def test_a_closure_recorded_after_its_day_was_published_is_a_correction(desk):
    one_stock(desk, "XNYS", MONDAY)
    published = days(desk, THURSDAY)
    holidays(desk, "XNYS", WEDNESDAY, name="Storm")

    with pytest.raises(Stopped, match="correction is open"):
        desk.close("IDX", through=FRIDAY)
    assert [f"{row.date:%m-%d}" for row in desk.levels("IDX")] == published


def test_a_recorded_calendar_extends_itself_as_time_passes(desk, monkeypatch):
    with monkeypatch.context() as then:
        then.setattr(calendars, "today", lambda: date(2022, 12, 30))
        one_stock(desk, "XNYS", date(2022, 12, 30))
        prices(desk, date(2023, 1, 3), A=[10] * 271)

    published = days(desk, "2024-01-16")

    assert published[-3:] == ["01-11", "01-12", "01-16"]
    first, second = (span for _, span in desk._ledger.read().entries(CalendarRecorded, "XNYS"))
    assert (first.last, second.first) == (date(2023, 12, 31), date(2024, 1, 1))


def test_holiday_files_go_on_where_the_library_ends_and_a_newer_library_does_not_overrule_them(desk, monkeypatch):
    library = calendars.from_library

    def older(code, first, last):
        return library(code, first, date(2023, 12, 31)) if first.year < 2024 else None

    with monkeypatch.context() as then:
        then.setattr(calendars, "from_library", older)
        one_stock(desk, "XNYS", date(2023, 12, 29))
        prices(desk, date(2024, 1, 16), A=[10])
        with pytest.raises(Stopped, match="Import its holidays of 2024"):
            days(desk, "2024-01-16")
        holidays(desk, "XNYS", "2024-01-01")
        assert "01-15" in days(desk, "2024-01-16")

    days(desk, "2024-01-17")
    assert date(2024, 1, 15) in [row.date for row in desk.levels("IDX", view="corrected")]


@pytest.mark.parametrize("later", [None, date(2019, 1, 2)])
def test_a_calendar_that_is_new_to_the_library_leaves_published_years_to_the_holiday_files(desk, monkeypatch, later):
    holidays(desk, "XNYS", "2023-12-25", "2024-01-01")
    with monkeypatch.context() as then:
        then.setattr(calendars, "from_library", lambda *_: None)
        one_stock(desk, "XNYS", date(2024, 1, 12))
        assert days(desk, "2024-01-16") == ["01-12", "01-15", "01-16"]

    if later:
        define(desk, "OLDER", calendar="XNYS", start=later)
    days(desk, "2024-01-17")

    assert days(desk, "2024-01-18") == ["01-12", "01-15", "01-16", "01-17", "01-18"]
    assert date(2024, 1, 15) in [row.date for row in desk.levels("IDX", view="corrected")]
    known = sessions(Facts(desk._ledger.read()), "XNYS")
    # Independence Day is the library's to tell in the other years.
    assert [known.is_open(date(year, 7, 4)) for year in (2022, 2023, 2024, 2025)] == [False, True, True, False]


def test_a_newer_library_does_not_move_the_rebalance_that_a_published_day_counted_back_from(desk, monkeypatch):
    holidays(desk, "XNYS", "2023-12-25", "2024-01-01")
    rules = {"rebalance": {"method": "day", "day": 16, "months": [1]}, "selection": {"method": "offset", "days": -12}}
    with monkeypatch.context() as then:
        then.setattr(calendars, "from_library", lambda *_: None)
        securities(desk, "A")
        define(desk, calendar="XNYS", start=date(2023, 12, 27), schedule=rules)
        weights(desk, date(2023, 12, 27), A=1)
        prices(desk, date(2023, 12, 27), A=[10])
        days(desk, "2023-12-28")

    days(desk, "2023-12-29")

    assert schedule(desk, "2024-01-01", "2024-01-31") == [("2023-12-28", "2024-01-16")]


@pytest.fixture
def thin_2024(monkeypatch):
    """A library that knows only New Year's Day and Christmas of 2024. New York had ten holidays in 2023."""
    library = calendars.from_library

    def early(code, first, last):
        span = library(code, first, last)
        kept = [day for day in span.closed_weekdays if day.year != 2024 or f"{day:%m-%d}" in ("01-01", "12-25")]
        return span.model_copy(update={"closed_weekdays": tuple(kept)})

    monkeypatch.setattr(calendars, "from_library", early)


@pytest.mark.usefixtures("thin_2024")
def test_close_warns_of_a_year_that_looks_incomplete_from_a_month_before_until_its_holidays_are_imported(desk):
    def doubts(through):
        (closed,) = desk.close("IDX", through=through)
        return [each for each in closed.warnings if "incomplete" in each]

    with pytest.warns(UserWarning, match="incomplete"):
        one_stock(desk, "XNYS", date(2023, 11, 29))

    assert not doubts("2023-11-30")
    (warning,) = doubts("2023-12-01")
    assert "XNYS looks incomplete: it has 2 holiday(s) in 2024, against 10 in 2023" in warning
    holidays(desk, "XNYS", "2024-01-15")
    assert not doubts("2023-12-04")


@pytest.mark.usefixtures("thin_2024")
def test_define_warns_of_a_year_that_looks_incomplete(desk, cli, tmp_path):
    rulebook = tmp_path / "index.toml"
    rulebook.write_text(
        'id = "IDX"\nname = "Index"\ncurrency = "USD"\ncalendar = "XNYS"\nstart = 2023-06-01\nbase_level = 1000\n'
        'variants = ["PR"]\nformula = "divisor"\ncomposition = { method = "supplied" }\n'
    )

    (warning,) = cli("define", rulebook).err.splitlines()[1:]

    assert "2 holiday(s) in 2024, against 10 in 2023" in warning


@pytest.mark.usefixtures("thin_2024")
def test_a_program_that_defines_an_index_is_warned_too(desk):
    with pytest.warns(UserWarning, match=r"2 holiday\(s\) in 2024, against 10 in 2023"):
        assert define(desk, calendar="XNYS") == "IDX"


def test_an_exchange_that_moves_its_weekend_does_not_look_incomplete():
    before = [date.fromordinal(day) for day in range(date(2024, 1, 1).toordinal(), date(2026, 1, 1).toordinal())]
    fridays, sundays = ({day for day in before if day.weekday() == nth} for nth in (4, 6))

    assert Sessions("HOUSE", before[0], date(2026, 12, 31), closed=fridays, opened=sundays).doubt(2026) is None


@pytest.fixture
def two_cities(desk):
    securities(desk, "L1", "L2", "L3", exchange="XLON")
    securities(desk, "N1", "N2", exchange="XNYS")
    define(desk, start=FRIDAY)
    weights(desk, FRIDAY, L1=20, L2=20, L3=20, N1=20, N2=20)
    prices(desk, FRIDAY, L1=[10], L2=[10], L3=[10], N1=[10], N2=[10])


@pytest.mark.usefixtures("two_cities")
@pytest.mark.parametrize(
    ("day", "priced", "has_arrived"),
    [
        ("2024-01-16", "L1 L2 L3", False),
        ("2024-01-16", "L1 N1", False),
        ("2024-01-16", "L1 L2 N1", True),
        # New York was shut for Martin Luther King Jr. Day.
        ("2024-01-15", "L1 L2 L3", True),
    ],
)
def test_a_day_has_arrived_with_most_members_and_some_of_each_open_exchange(desk, day, priced, has_arrived):
    desk.close("IDX", through=weekday(-1, date.fromisoformat(day)))
    desk.import_("prices", [{"date": day, "id": id_, "close": 10} for id_ in priced.split()])

    assert desk.close("IDX")[0].days == has_arrived


@pytest.mark.usefixtures("two_cities")
def test_through_publishes_on_carried_prices(desk):
    prices(desk, date(2024, 1, 16), L1=[15])
    desk.close("IDX", through="2024-01-16")

    assert levels(desk) == ["1000.00", "1000.00", "1100.00"]
