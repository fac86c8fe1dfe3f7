"""The close, the opening file, `holdings` and intraday levels all continue from one next open."""

import csv
from datetime import date

import pytest

from indexdesk import Stopped
from tests.story import (
    THURSDAY,
    TUESDAY,
    WEDNESDAY,
    define,
    levels,
    prices,
    securities,
    shares,
    weekday,
    weights,
)

HOURS = {"opens": "09:00", "closes": "17:00", "timezone": "UTC"}


def opening_weights(desk):
    files = desk.daily_files("IDX", as_of=desk.position).files
    rows = csv.DictReader(next(each for each in files if "opening" in each.name).content.decode().splitlines())
    return {row["id"]: float(row["weight"]) for row in rows}


def last_intraday(desk, day, **ticks):
    desk.ticks([{"time": f"{day}T16:59:01Z", "id": id_, "price": price} for id_, price in ticks.items()])
    return str(desk.intraday("IDX", day)[-1].level)


@pytest.fixture
def desk(desk):
    securities(desk, "A", "B", "C")
    return desk


def test_weights_that_arrive_just_after_their_close_reach_every_reader(desk):
    define(desk, intraday=HOURS)
    weights(desk, A=0.5, B=0.5)
    prices(desk, A=[100, 100], B=[50, 50])
    desk.close("IDX")
    weights(desk, TUESDAY, A=0.9, B=0.1)

    assert "opening" in desk.daily_files("IDX").notes[0]
    assert opening_weights(desk) == {"A": 0.9, "B": 0.1}
    assert shares(desk, TUESDAY, at="next-open")["A"] == pytest.approx(4.5 * shares(desk, TUESDAY, at="next-open")["B"])
    intraday = last_intraday(desk, WEDNESDAY, A=110, B=50)
    prices(desk, WEDNESDAY, A=[110], B=[50])
    desk.close("IDX")
    assert intraday == levels(desk)[-1] == "1090.00"


def test_an_open_correction_reaches_none_until_it_is_decided(desk):
    define(desk, intraday=HOURS)
    weights(desk, A=0.5, B=0.5)
    prices(desk, A=[100, 100], B=[50, 50])
    desk.close("IDX")
    prices(desk, correct=True, A=[80])

    assert opening_weights(desk) == {"A": 0.5, "B": 0.5}
    assert last_intraday(desk, WEDNESDAY, A=100, B=50) == "1000.00"

    desk.recalculate("IDX", reason="A wrong close")
    assert opening_weights(desk)["A"] == pytest.approx(625 / 1125)


def test_pending_weights_that_are_replaced_are_never_traded(desk):
    define(desk)
    weights(desk, A=0.5, B=0.5)
    prices(desk, A=[10] * 7, B=[10] * 7, C=[10] * 6 + [9])
    weights(desk, weekday(5), fixing_date=TUESDAY, A=0.5, C=0.5)
    desk.close("IDX", through=WEDNESDAY)
    second = [{"date": weekday(5), "index": "IDX", "id": id_, "weight": 0.5} for id_ in "AB"]
    desk.import_("weights", second, correct=True, reason="A second file")

    with pytest.raises(Stopped, match="A correction is open"):
        desk.close("IDX")
    desk.recalculate("IDX", reason="New weights")
    desk.close("IDX")

    assert levels(desk) == ["1000.00"] * 7
    assert desk.verify().ok


def test_a_disruption_whose_end_moves_past_the_last_close_opens_a_correction(desk):
    define(desk)
    weights(desk, A=0.5, B=0.5)
    prices(desk, A=[100] + [110] * 4, B=[50] * 5)
    desk.disruption.declare(security="A", since=TUESDAY, lifted=WEDNESDAY, reason="Halted")
    desk.close("IDX", through=THURSDAY)
    assert levels(desk)[-1] == "1050.00"

    desk.disruption.lift(security="A", on=weekday(5), correct=True, reason="It was still halted")
    desk.recalculate("IDX", reason="Still halted")
    desk.close("IDX")

    assert levels(desk) == ["1000.00"] * 5
    assert desk.verify().ok


def test_the_next_open_needs_no_holiday_of_next_year(desk):
    first, second = date(2024, 12, 2), date(2024, 12, 3)
    desk.import_("holidays", [{"calendar": "OWN", "date": date(2024, 12, 25), "status": "closed"}])
    define(desk, calendar="OWN", start=first)
    weights(desk, first, A=0.5, B=0.5)
    prices(desk, first, A=[100, 100], B=[50, 50])
    desk.close("IDX")

    assert shares(desk, second, at="next-open") == shares(desk, second)
    assert opening_weights(desk) == {"A": 0.5, "B": 0.5}


def test_weights_around_a_day_that_turned_out_a_holiday_can_be_corrected_and_shown(desk):
    desk.import_("holidays", [{"calendar": "OWN", "date": weekday(100)}])
    define(desk, calendar="OWN", corrections={"event": {"treatment": "restate-levels"}})
    weights(desk, A=0.5, B=0.5)
    weights(desk, WEDNESDAY, A=0.5, B=0.5)
    prices(desk, A=[100, 100], B=[50, 50])
    desk.close("IDX")
    desk.import_("holidays", [{"calendar": "OWN", "date": day} for day in (TUESDAY, WEDNESDAY)])
    desk.recalculate("IDX", reason="Two holidays")

    rows = [{"date": WEDNESDAY, "index": "IDX", "id": id_, "weight": size} for id_, size in (("A", 0.2), ("B", 0.8))]
    desk.import_("weights", rows, correct=True, reason="A second file")

    assert {each.id: float(each.weight) for each in desk.holdings("IDX", TUESDAY, at="pending")} == {"A": 0.2, "B": 0.8}
