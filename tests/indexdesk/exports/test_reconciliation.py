from datetime import date
from decimal import Decimal

import pytest

from indexdesk import BadInput
from tests.story import MONDAY, THURSDAY, TUESDAY, load_case, prices, weekday


def theirs(*levels):
    return [{"date": weekday(nth), "level": level} for nth, level in enumerate(levels) if level]


def test_levels_that_agree(week):
    found = week.reconcile("IDX", theirs(1000, "1050.004", "1150.0", 1160))

    assert found.ok
    assert (len(found.levels), found.outside) == (3, 1)


def test_one_cent_is_a_difference_unless_it_is_tolerated(week):
    assert week.reconcile("IDX", theirs(1000, "1050.01", 1150)).first.date == TUESDAY
    assert week.reconcile("IDX", theirs(1000, "1050.01", 1150), tolerance_bp=0.1).ok


def test_a_split_that_they_missed_is_named(week):
    prices(week, THURSDAY, A=[61], B=[22])
    week.close("IDX")

    # 5 × 61 + 25 × 22, where we have 10 × 61 + 25 × 22
    found = week.reconcile("IDX", theirs(1000, 1050, 1150, 855))

    assert found.first[:4] == (THURSDAY, "PR", Decimal(1160), Decimal(855))
    assert [each[:2] for each in found.happened if each.fits] == [("A", "split of A 2:1")]


def test_a_price_that_they_carried_is_named(week):
    prices(week, THURSDAY, A=[61], B=[24])
    week.close("IDX")

    # 10 × 61 + 25 × 22, where we have 10 × 61 + 25 × 24
    found = week.reconcile("IDX", theirs(1000, 1050, 1150, 1160))

    assert found.first.date == THURSDAY
    assert [each[:2] for each in found.happened if each.fits] == [("B", "moved from 22 to 24")]


def test_a_day_that_one_side_lacks_is_a_difference(week):
    found = week.reconcile("IDX", theirs(1000, None, 1150))

    assert (found.first.date, found.first.theirs) == (TUESDAY, None)


def test_a_file_with_nothing_in_common_does_not_pass(week):
    with pytest.raises(BadInput, match="nothing to compare"):
        week.reconcile("IDX", [{"date": date(2020, 1, 2), "level": 1000}])
    with pytest.raises(BadInput, match="nothing to compare"):
        week.reconcile("IDX", [{"date": MONDAY, "variant": "GTR", "level": 1000}])


def test_a_german_file(week, cli, tmp_path):
    (tmp_path / "theirs.csv").write_text("Datum;Schlusskurs\n10.01.2024;1.150,00\n09.01.2024;1.050,10\n")

    rows = cli("reconcile", "IDX", tmp_path / "theirs.csv", "--format", "csv", expect=1).rows()

    assert [(row["date"], row["agrees"]) for row in rows] == [("2024-01-09", "no"), ("2024-01-10", "yes")]


@pytest.mark.parametrize("line", ["2024-01-09,lots", "2024-01-09,0", "2024-01-08,1001"])
def test_a_bad_line_is_named(week, cli, tmp_path, line):
    (tmp_path / "theirs.csv").write_text(f"date,PR\n2024-01-08,1000\n{line}\n")

    assert "theirs.csv, line 3" in cli("reconcile", "IDX", tmp_path / "theirs.csv", expect=2).err


def test_the_dow_parts_from_its_published_closes_at_nikes_stale_price(cli, shared):
    dow = shared / "cases" / "dow"
    load_case(cli, dow)
    cli("close", "DJIA")

    cli("reconcile", "DJIA", dow / "expected.csv")
    said = cli("reconcile", "DJIA", dow / "published-levels.csv", "--tolerance-bp", 20, expect=1).out

    assert "first part on 2014-09-26" in said
    assert "-35.87 bp" in said
    assert "79.75 repeats the day before's" in said


def test_a_level_without_a_date_is_refused(week):
    with pytest.raises(BadInput, match="line 2: the date is missing"):
        week.reconcile("IDX", [*theirs(1000), {"date": "", "level": 1050}])
