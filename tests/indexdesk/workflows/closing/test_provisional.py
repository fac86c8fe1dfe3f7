"""Seeing a level before it is official. Twenty stocks start at 10, with 50 points each."""

from decimal import Decimal

import pytest

from ledger.errors import Stopped
from tests.selecting import stop
from tests.story import MONDAY, TUESDAY, WEDNESDAY, define, levels, prices, securities, weights

IDS = [f"S{nth:02}" for nth in range(20)]


def index(desk, **rules):
    securities(desk, *IDS)
    define(desk, **rules)
    weights(desk, **dict.fromkeys(IDS, 5))
    prices(desk, **{id_: [10] for id_ in IDS})
    desk.close("IDX")


def eleven_closes(desk):
    prices(desk, TUESDAY, **{id_: [10.2] for id_ in IDS[:11]})


def test_a_dry_run_shows_the_level_its_move_and_what_is_carried_and_records_nothing(desk, cli):
    index(desk)
    eleven_closes(desk)
    position = desk.position
    shown = cli("close", "IDX", "--dry-run", "--format", "csv")

    # Nine members carry 450 of 1,011 points.
    [row] = shown.rows()
    assert list(row.values())[:7] == [str(TUESDAY), "IDX", "PR", "1011.00", "1.10", "44.51", "ready"]
    assert "S11 has no close" in row["findings"]
    assert "IDX: warning: S11" in shown.err
    assert desk.position == position
    assert "1011.00 (+1.10%) on 2024-01-09, with 44.51% on carried closes" in desk.status(on=TUESDAY)[0].detail
    assert "44.51" in cli("status", "--on", TUESDAY).out.partition("Provisional levels")[2]


def test_an_index_is_tried_on_the_provisional_level_of_one_that_it_holds(desk):
    index(desk)
    define(desk, "OUTER", base_level=100)
    weights(desk, index="OUTER", IDX=1)
    prices(desk, TUESDAY, **{id_: [11] for id_ in IDS})

    found = desk.close(all=True, dry_run=True)
    assert [(each.index, each.level) for each in found] == [("IDX", 1100), ("OUTER", 100), ("OUTER", 110)]


def test_too_few_closes_hold_the_day_until_they_come(desk):
    index(desk, checks={"hold": ["coverage"]})
    eleven_closes(desk)

    assert "IDX has closes for only 55.5% of its value, short of 90%" in stop(desk)
    with pytest.raises(Stopped) as tried:
        desk.close("IDX", dry_run=True)
    assert [(each.level, each.state) for each in tried.value.done] == [(1011, "held")]
    prices(desk, TUESDAY, **{id_: [10] for id_ in IDS[11:19]})
    desk.close("IDX")
    assert levels(desk) == ["1000.00", "1011.00"]


def test_a_holiday_or_a_disruption_is_no_lack_of_coverage(desk):
    index(desk, checks={"hold": ["coverage"], "coverage_percent": 100})
    desk.import_("securities", [{"id": "S00", "currency": "USD", "exchange": "HOME", "from": MONDAY}])
    desk.import_("holidays", [{"calendar": "HOME", "date": TUESDAY}])
    desk.disruption.declare(security="S01", since=TUESDAY, reason="Halted")
    prices(desk, TUESDAY, **{id_: [10] for id_ in IDS[2:]})

    assert desk.close("IDX", dry_run=True)[0].carried == 10
    assert desk.close("IDX")[0].days == 1


def test_a_large_move_of_the_index_holds_until_it_is_accepted(desk):
    index(desk, checks={"hold": ["move"], "move_percent": 4})
    prices(desk, TUESDAY, **{id_: [10.4, 9.9] for id_ in IDS})

    assert f"{WEDNESDAY}: The checks hold the close:\n  IDX moves -4.81% in PR" in stop(desk)
    assert "moves -4.81%" in stop(desk)
    desk.accept("IDX", WEDNESDAY, reason="The market fell")
    desk.close("IDX")
    assert levels(desk) == ["1000.00", "1040.00", "990.00"]


def test_neither_check_runs_unless_the_rulebook_names_it(desk):
    index(desk)
    prices(desk, TUESDAY, **{id_: [11.9] for id_ in IDS[:11]})

    assert {each.check for each in desk.checks("IDX")} == {"missing"}


def test_clients_get_the_carried_prices_in_a_table_that_only_such_days_have(desk):
    index(desk)
    prices(desk, TUESDAY, **{id_: [10] for id_ in IDS[1:]})
    desk.close("IDX")

    assert not [each for each in desk.daily_files("IDX", MONDAY).files if "carried" in each.name]
    [file] = [each for each in desk.daily_files("IDX").files if "carried" in each.name]
    row = file.content.decode().splitlines()[1].split(",")
    assert (row[2], Decimal(row[3]), *row[4:8]) == ("S00", 10, "USD", str(MONDAY), "0.05", "no close")
