"""An index waits for those that it is built on."""

import pytest

from indexdesk import Stopped
from tests.governance import approve, committee
from tests.selecting import by_rules
from tests.story import MONDAY, THURSDAY, TUESDAY, WEDNESDAY, define, levels, prices, securities, weekday, weights


@pytest.fixture(autouse=True)
def _lower(desk):
    """LOW has published Monday and Tuesday, and would give 1200 on Wednesday."""
    securities(desk, "ACME", "BOLT", "CORE")
    committee(desk)
    define(desk, "LOW")
    weights(desk, index="LOW", ACME=1)
    prices(desk, ACME=[10, 11, 12, 13], BOLT=[20] * 4, CORE=[30] * 4)
    desk.close("LOW", through=TUESDAY)


def upper(desk, **members):
    define(desk)
    weights(desk, **members or {"LOW": 0.5, "BOLT": 0.25, "CORE": 0.25})


def test_it_waits_for_a_day_that_a_member_has_yet_to_publish(desk):
    upper(desk)

    assert desk.close("IDX")[0].last == TUESDAY
    with pytest.raises(Stopped, match=f"{WEDNESDAY}: It needs the level of LOW .* `indexdesk close LOW`"):
        desk.close("IDX", through=WEDNESDAY)

    desk.close(all=True, through=WEDNESDAY)
    assert levels(desk) == ["1000.00", "1050.00", "1100.00"]


@pytest.mark.parametrize(("before", "after"), [("LOW", "BOLT"), ("BOLT", "LOW")])
def test_it_waits_for_one_that_it_sells_or_buys_at_that_close(desk, before, after):
    upper(desk, **{before: 1})
    weights(desk, WEDNESDAY, **{after: 1})

    with pytest.raises(Stopped, match=f"{WEDNESDAY}: It needs the level of LOW"):
        desk.close("IDX")
    assert len(levels(desk)) == 2


def test_it_does_not_wait_for_one_that_it_has_sold(desk):
    upper(desk)
    weights(desk, TUESDAY, BOLT=1)

    assert desk.close("IDX", through=THURSDAY)[0].last == THURSDAY


def test_it_does_not_wait_on_a_members_holiday(desk):
    define(desk, "SHUT", calendar={"except": ["01-10"]})
    weights(desk, index="SHUT", ACME=1)
    upper(desk, SHUT=1)

    desk.close("SHUT", "IDX", through=WEDNESDAY)

    assert levels(desk) == ["1000.00", "1100.00", "1100.00"]


def test_a_member_that_has_published_nothing_is_named(desk):
    define(desk, "NEW")
    upper(desk, NEW=1)

    with pytest.raises(Stopped, match="`indexdesk close NEW`"):
        desk.close("IDX", through=MONDAY)


@pytest.mark.parametrize("member", ["LOW", "MID"])
def test_it_waits_for_an_open_correction_however_far_below(desk, member):
    define(desk, "MID")
    weights(desk, index="MID", LOW=1)
    desk.close("MID")
    upper(desk, **{member: 1})
    prices(desk, TUESDAY, correct=True, ACME=[10.5])

    with pytest.raises(Stopped, match=f"{TUESDAY}: It rests on the levels of LOW, which has a correction open"):
        desk.close("IDX")

    desk.recalculate("LOW", reason="A wrong close", on=WEDNESDAY)
    if member == "MID":
        with pytest.raises(Stopped, match="levels of MID, which has a correction open"):
            desk.close("IDX")
        desk.recalculate("MID", reason="A wrong close", on=WEDNESDAY)
    desk.close("IDX")
    assert levels(desk) == ["1000.00", "1050.00"]


@pytest.mark.parametrize("through", [None, THURSDAY])
@pytest.mark.parametrize("way", ["remove", "declare"])
def test_a_terminated_member_stops_the_close_until_someone_decides(desk, way, through):
    upper(desk)
    approve(desk, "terminate", "LOW", on=TUESDAY, effective=TUESDAY)

    with pytest.raises(Stopped, match=f"{WEDNESDAY}: It needs levels of LOW, which is terminated"):
        desk.close("IDX", through=through)
    if way == "remove":
        approve(desk, "remove", on=TUESDAY, id="LOW", effective=WEDNESDAY)
    else:
        desk.disruption.declare(security="LOW", since=WEDNESDAY, reason="Until the committee meets")
    desk.close("IDX", through=through)

    assert levels(desk) == ["1000.00", "1050.00", "1050.00", "1050.00"]


def cheapest(desk):
    """LOW is a candidate, on Monday and on Wednesday, but never a member."""
    universe = {"method": "securities", "ids": ["BOLT", "CORE", "LOW"]}
    by_rules(desk, universe=universe, pick={"method": "top", "by": "price", "count": 1, "order": "lowest"})


def test_a_selection_waits_for_a_candidate_that_is_an_index(desk):
    cheapest(desk)

    with pytest.raises(Stopped, match=f"{WEDNESDAY}: .*`indexdesk close LOW`"):
        desk.close("IDX")
    assert len(desk.selections("IDX")) == 1


def test_a_selection_waits_for_a_correction_of_an_index_that_it_reads(desk):
    desk.close("LOW")
    cheapest(desk)
    prices(desk, TUESDAY, correct=True, ACME=[10.5])

    with pytest.raises(Stopped, match=f"{WEDNESDAY}: It rests on the levels of LOW"):
        desk.close("IDX")


def test_a_benchmark_that_has_a_holiday_on_the_selection_day_is_not_waited_for(desk):
    define(desk, "BENCH", start=weekday(-2), calendar={"except": ["01-10"]})
    weights(desk, weekday(-2), index="BENCH", BOLT=1)
    prices(desk, weekday(-2), BOLT=[20, 20])
    regime = {"method": "drawdown", "benchmark": "BENCH", "shelter": "CORE", "days": 2, "average_days": 2}
    by_rules(desk, regime=regime)

    assert [each.last for each in desk.close("BENCH", "IDX")] == [THURSDAY, THURSDAY]
