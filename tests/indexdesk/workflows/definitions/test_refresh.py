"""A newer calendar library. In truth New York was shut on Monday 15 January 2024, and on Monday 19 February."""

from datetime import date
from unittest import mock

import pytest

from indexdesk.desk.internal import InternalDesk
from indexdesk.workflows.definitions import calendars
from ledger.errors import Stopped
from ledger.events.reference import CalendarRecorded
from ledger.record import Record
from projections.facts.calendars import sessions
from projections.facts.known import Facts
from projections.history.official import OfficialHistory
from tests.governance import approve, committee
from tests.selecting import universe
from tests.story import FRIDAY, MONDAY, TUESDAY, WEDNESDAY, define, levels, prices, securities, weights
from tests.upgrading import INSTALLED, library

KING, PRESIDENTS = date(2024, 1, 15), date(2024, 2, 19)


def index(desk, id="IDX", **rules):
    """A gains a point a weekday from 100, and the index ten."""
    securities(desk, "A")
    prices(desk, A=range(100, 120))
    define(desk, id, **{"calendar": "XNYS"} | rules)
    weights(desk, rules.get("start", MONDAY), id, A=1)


def told(desk, *ids, through):
    closed = desk.close(*ids or ["IDX"], through=through)
    return [text for each in closed for text in each.warnings if text.startswith("exchange_calendars")]


def days(desk, id="IDX", **options):
    return [row.date.day for row in desk.levels(id, **options)]


def holiday(desk, day, status):
    desk.import_("holidays", [{"calendar": "XNYS", "date": day, "status": status}])


def test_unpublished_days_are_refreshed_on_record_with_a_notice(desk):
    with library(lacks=[KING, PRESIDENTS], closed=[date(2024, 1, 17)]):
        index(desk)
        desk.close("IDX", through=FRIDAY)
    before = desk.position

    (notice,) = told(desk, through="2024-01-17")

    assert notice == (
        f"{INSTALLED} changes unpublished days of the calendar XNYS (closed: 2024-01-15, 2024-02-19; open: 2024-01-17)."
    )
    assert notice in desk.log()[before].summary
    assert days(desk) == days(desk, fresh=True) == [8, 9, 10, 11, 12, 16, 17]
    assert levels(desk)[-3:] == ["1040.00", "1060.00", "1070.00"]
    assert sessions(Facts(desk._ledger.read(before)), "XNYS").is_open(KING)
    assert not told(desk, through="2024-01-18")
    assert desk.position == before + 3
    assert desk.verify().ok


def test_early_closes_and_weekend_sessions_are_refreshed_too(desk):
    saturday, thursday = date(2024, 1, 13), date(2024, 1, 11)
    with library(open_weekends=(saturday,), early_closes=(thursday,)):
        index(desk, calendar={"exchanges": ["XNYS"], "early_closes": False})
        desk.close("IDX", through=TUESDAY)

    notice = told(desk, through="2024-01-16")[0]

    assert "(closed: 2024-01-13; early-close: 2024-07-03, 2024-11-29, 2024-12-24" in notice
    assert "open: 2024-01-11)" in notice
    assert days(desk) == [8, 9, 10, 11, 12, 16]


def test_a_day_that_any_index_has_published_stays_and_is_told_of_once(desk):
    with library(lacks=[KING]):
        index(desk)
        define(desk, "OTHER")
        weights(desk, index="OTHER", A=1)
        desk.close("OTHER", through=KING)

    (notice,) = told(desk, "IDX", "OTHER", through="2024-01-16")

    assert "disagrees with published days of the calendar XNYS, which stay as they are (closed: 2024-01-15)" in notice
    assert days(desk) == days(desk, view="corrected") == [8, 9, 10, 11, 12, 15, 16]
    with library("999.0"):
        assert not told(desk, through="2024-01-17")
    holiday(desk, KING, "closed")
    with pytest.raises(Stopped, match="correction is open"):
        desk.close("IDX")


def test_a_day_with_intraday_levels_counts_as_published(desk):
    with library(lacks=[KING]):
        index(desk, intraday={"opens": "09:30", "closes": "16:00", "timezone": "America/New_York"})
        desk.close("IDX", through=FRIDAY)
        desk.ticks([{"time": f"{KING}T15:00:00Z", "id": "A", "price": 105}])

    assert "disagrees with published days" in told(desk, through=KING)[0]
    assert days(desk)[-1] == 15


def test_a_holiday_file_wins_over_both_libraries(desk):
    with library(lacks=[KING], closed=[TUESDAY]):
        index(desk)
        holiday(desk, TUESDAY, "closed")
        holiday(desk, KING, "open")
        desk.close("IDX", through=FRIDAY)

    assert not told(desk, through="2024-01-16")
    assert days(desk) == [8, 10, 11, 12, 15, 16]


def test_a_year_that_was_left_to_holiday_files_stays_theirs(desk):
    holiday(desk, date(2024, 1, 1), "closed")
    with mock.patch.object(calendars, "from_library", return_value=None):
        index(desk)
        desk.close("IDX", through=TUESDAY)
    with library():
        desk.close("IDX", through=WEDNESDAY)

    assert not told(desk, through="2024-01-16")
    assert days(desk)[-2:] == [15, 16]


@pytest.mark.parametrize(
    ("rebalance", "offset", "published"),
    [
        # Counted back from the 17th over an open 15th, the selection is on the 12th. It would move to the 11th.
        (17, -3, FRIDAY),
        # It has not been made, and would move to a day that is published.
        (17, -3, date(2024, 1, 11)),
        # The rebalance of a selection that has been made would move to the 16th.
        (15, -1, FRIDAY),
    ],
)
def test_a_day_that_a_review_rests_on_stays_until_people_settle_it(desk, rebalance, offset, published):
    schedule = {"rebalance": {"method": "day", "day": rebalance}, "selection": {"method": "offset", "days": offset}}
    rules = {"method": "rules", "universe": {"method": "imported", "name": "ALL"}, "weights": {"method": "equal"}}
    with library(lacks=[KING, PRESIDENTS]):
        securities(desk, "A")
        universe(desk, "ALL", ["A"])
        prices(desk, A=range(100, 120))
        define(desk, calendar="XNYS", schedule=schedule, composition=rules)
        desk.close("IDX", through=published)

    changed, held = told(desk, through=published)

    assert "changes unpublished days of the calendar XNYS (closed: 2024-02-19)" in changed
    assert "disagrees with coming days of the calendar XNYS (closed: 2024-01-15)" in held
    assert [*desk.schedule("IDX", from_=MONDAY, to="2024-01-31")] == [(FRIDAY, date(2024, 1, rebalance))]
    assert told(desk, through=FRIDAY) == [held]
    holiday(desk, KING, "open")
    assert not told(desk, through="2024-01-18")
    assert desk.verify(selections=True).ok


def test_a_rebalance_that_the_committee_has_settled_stays(desk):
    rules = {"method": "supplied", "scheduled": True}
    with library(lacks=[KING]):
        index(desk, schedule={"rebalance": {"method": "day", "day": 15}}, composition=rules)
        committee(desk)
        approve(desk, "settle", effective=KING)

    assert "disagrees with coming days" in told(desk, through="2024-01-16")[0]
    assert days(desk)[-2:] == [15, 16]


def test_the_start_of_an_index_stays(desk):
    with library(lacks=[KING]):
        index(desk, start=KING)

    assert "disagrees with coming days" in told(desk, through="2024-01-16")[0]
    assert days(desk) == [15, 16]


def test_a_review_that_has_not_begun_moves_with_the_calendar(desk):
    with library(lacks=[KING]):
        index(desk, schedule={"rebalance": {"method": "day", "day": 15}, "selection": {"method": "offset", "days": -1}})
        desk.close("IDX", through=TUESDAY)

    assert "changes unpublished days" in told(desk, through=WEDNESDAY)[0]
    assert [*desk.schedule("IDX", from_=MONDAY, to="2024-01-31")] == [(FRIDAY, date(2024, 1, 16))]


def test_a_staged_close_of_a_refreshed_day_is_staged_again(desk):
    with library(lacks=[KING]):
        index(desk, governance={"approval": True})
        with pytest.raises(Stopped, match="is staged"):
            desk.close("IDX", through="2024-01-16")

    with pytest.raises(Stopped, match=r"is staged\. ") as stopped:
        desk.close("IDX", through="2024-01-16")
    desk.acting_as("checker").approve("IDX")

    assert "closed: 2024-01-15" in stopped.value.done[0].warnings[0]
    assert days(desk) == [8, 9, 10, 11, 12, 16]


def test_a_dry_run_and_a_back_test_see_the_refreshed_days_and_record_nothing(desk):
    with library(lacks=[KING]):
        index(desk)
        universe(desk, "ALL", ["A"])
    rules = {"method": "rules", "universe": {"method": "imported", "name": "ALL"}, "weights": {"method": "equal"}}
    trial = {"id": "NEW", "name": "New", "currency": "USD", "calendar": "XNYS", "start": FRIDAY, "base_level": 1000}
    before = desk.position

    (preview,) = InternalDesk.of(desk).previews("IDX", through="2024-01-16")
    tried = desk.backtest(trial | {"composition": rules, "schedule": {"rebalance": "yearly"}}, to="2024-01-17")

    assert [each.date.day for each in preview.levels] == [8, 9, 10, 11, 12, 16]
    assert "closed: 2024-01-15" in preview.closed.warnings[0]
    assert [each.date.day for each in tried.levels] == [12, 16, 17]
    assert desk.position == before


@pytest.mark.parametrize("dry_run", [False, True])
def test_an_evening_tells_of_a_refresh(desk, tmp_path, dry_run):
    with library(lacks=[KING]):
        index(desk)
    (plan := tmp_path / "evening.toml").write_text('close.indices = ["IDX"]')

    refreshed, closed = desk.evening(plan, dry_run=dry_run).steps

    assert refreshed[:2] == ("calendar", "XNYS")
    assert "closed: 2024-01-15" in refreshed.detail
    assert closed.detail.startswith("19 day(s)")


def test_a_library_that_agrees_is_loaded_once_and_puts_no_snapshot_in_doubt(desk):
    with library():
        index(desk)
        desk.close("IDX", through=TUESDAY)
    before = desk.position

    assert not told(desk, through=TUESDAY)
    assert desk.position == before + 1
    assert OfficialHistory.decided(desk._ledger.read(), "IDX").onward().snapshot(TUESDAY, date.max, earliest=TUESDAY)
    with mock.patch.object(calendars, "from_library", side_effect=AssertionError):
        desk.close("IDX", through=WEDNESDAY)
    assert desk.verify().ok


def test_an_older_library_changes_nothing(desk):
    index(desk)
    with library(lacks=[KING]):
        assert not told(desk, through="2024-01-16")

    assert days(desk)[-2:] == [12, 16]


def test_records_of_release_0_1_that_overlap_still_add_up():
    def stored(day):
        body = f"""{{"exchange": "XNYS", "first": "2024-01-01", "last": "2024-12-31", "closed_weekdays": ["{day}"],
            "open_weekends": [], "early_closes": [], "origin": "exchange_calendars 4.0"}}"""
        return CalendarRecorded.decode(b"1\n" + body.encode())

    assert sessions(Facts(Record().plus([stored(KING), stored(PRESIDENTS)])), "XNYS").closed == {KING, PRESIDENTS}
