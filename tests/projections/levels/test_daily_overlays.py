"""Daily resets, leverage, decrements and exposure. At 3.65% in a year of 365 days, a day earns one basis point."""

import csv
from math import log, sqrt

import pytest

from indexdesk import BadInput, Desk, Stopped
from tests.governance import approve, committee
from tests.indexdesk.exports.test_evidence import Workbook, unpacked
from tests.story import FRIDAY, MONDAY, THURSDAY, TUESDAY, WEDNESDAY, define, prices, securities, weekday, weights

MONEY = {"rate": "ON", "resets": "daily", "fixing_days": 0, "days_a_year": 365}
HOURS = {"opens": "09:00", "closes": "17:00", "timezone": "UTC"}
CASH = {"method": "money-market"}
TWICE = {"method": "leverage", "on": "PR", "factor": 2}
CONTROL = {"method": "volatility-control", "on": "PR", "cap": 10, "window": 2, "lag": 0}
BP = 0.0001


def fixings(desk, *rates, start=MONDAY, id="ON", **options):
    rows = [{"date": weekday(nth, start), "id": id, "rate": rate} for nth, rate in enumerate(rates) if rate is not None]
    desk.import_("rates", rows, **options)


def index(desk, closes, overlays, rates=(3.65,) * 9, money=MONEY, **rules):
    securities(desk, "A")
    prices(desk, A=closes)
    rules = {"variants": [*overlays], "overlays": overlays, "rounding": {"level": 8}} | rules
    define(desk, **rules, **({"money_market": money} if money else {}))
    weights(desk, A=1)
    if money:
        fixings(desk, *rates)
    committee(desk)


def cash_index(desk, *rates, money=MONEY, **rules):
    define(
        desk, **{"variants": ["CASH"], "overlays": {"CASH": CASH}, "rounding": {"level": 8}} | rules, money_market=money
    )
    fixings(desk, *rates)
    committee(desk)


def levels(desk, variant):
    """Each must also be what its audit works out in Decimal."""
    rows = desk.levels("IDX", variant=variant)
    assert all(desk.audit("IDX", row.date, variant=variant).matches for row in rows)
    return [row.level and pytest.approx(float(row.level), abs=1e-8) for row in rows]


def chained(*growths):
    found = [100]
    for each in growths:
        found.append(found[-1] * each)
    return found


def day_by_day(desk, count):
    """So that each close begins at the snapshot of the one before."""
    for nth in range(count):
        desk.close("IDX", through=weekday(nth))
    assert desk.verify().ok


def weight(variance, cap=0.1):
    return cap / sqrt(252 * variance)


def controlled(growth, held, days=1):
    return growth * held + (1 + days * BP) * (1 - held)


def test_a_cash_index_compounds_daily_on_the_fixing_of_the_day_before(desk):
    cash_index(desk, 3.65, 7.3, 0, -3.65, 3.65)

    desk.close("IDX")

    assert levels(desk, "CASH") == chained(1.0001, 1.0002, 1, 0.9999, 1.0003)
    assert desk.verify().ok


def test_a_spread_and_fixing_days_apply_to_daily_resets(desk):
    cash_index(desk, 0, 3.65, money=MONEY | {"fixing_days": 1, "spread": 3.65})
    fixings(desk, 7.3, start=weekday(-1))

    day_by_day(desk, 4)

    assert levels(desk, "CASH") == chained(1.0003, 1.0001, 1.0002)


def test_a_cash_index_has_every_report(desk, cli, tmp_path):
    less = {"method": "decrement", "on": "CASH", "points": 365}
    cash_index(desk, 3.65, 3.65, variants=["CASH", "NET"], overlays={"NET": less, "CASH": CASH}, intraday=HOURS)
    assert [each.topic for each in desk.status(on=WEDNESDAY)] == ["close"]

    cli("close", "--all")

    assert levels(desk, "NET") == [100, 99.01, 99.01 * 1.0001 - 1]
    assert [each.command for each in desk.status(on=FRIDAY)] == ["indexdesk import rates"]
    assert not desk.holdings("IDX", TUESDAY)
    assert not any(desk.holdings("IDX", WEDNESDAY, at=each) for each in ("next-open", "pending"))
    assert "Market value" not in cli("audit", "IDX", TUESDAY).out
    assert b"100.02" in desk.fact_sheet("IDX").content
    assert any(b"IDX,CASH,100.02000100" in each.content for each in desk.daily_files("IDX").files)
    folder = unpacked(desk.evidence("IDX", MONDAY, WEDNESDAY), tmp_path)
    assert Desk.verify_evidence(folder).ok
    assert Workbook(folder).column("Levels", 6) == [True] * 6
    assert desk.levels("IDX", view="corrected") == desk.levels("IDX")
    cli("checks", "IDX")
    fixings(desk, 3.65, start=WEDNESDAY)
    securities(desk, "A")
    desk.ticks([{"time": f"{THURSDAY}T10:00:00Z", "id": "A", "price": 1}])
    assert str(desk.intraday("IDX", variant="CASH")[0].level) == "100.03000300"
    assert desk.intraday_audit("IDX", f"{THURSDAY}T10:00:00Z").matches


def test_a_money_market_that_was_given_a_basket_keeps_it(desk):
    index(desk, (100, 101), {"CASH": CASH})

    desk.close("IDX")

    assert levels(desk, "CASH") == [100, 100.01]
    assert [each.id for each in desk.holdings("IDX", TUESDAY)] == ["A"]


def test_a_fixing_stands_in_for_stale_days_and_no_longer(desk):
    cash_index(desk, 3.65, None, None, None, 7.3, money=MONEY | {"stale_days": 2})

    with pytest.raises(Stopped, match=f"{FRIDAY}: .* fixing of ON on {THURSDAY}, or one from {TUESDAY} on"):
        desk.close("IDX")

    assert levels(desk, "CASH") == chained(1.0001, 1.0001, 1.0001)
    assert f"For CASH, ON of {MONDAY} stands in for the fixing of {WEDNESDAY}." in desk.audit("IDX", THURSDAY).notes


@pytest.mark.parametrize(("late", "growth"), [(3.65, 1.0001), (7.3, 1.0002)])
def test_a_late_fixing_is_a_correction_if_it_changes_a_level(desk, cli, late, growth):
    cash_index(desk, 3.65, None, 3.65, money=MONEY | {"stale_days": 5})
    assert f"stands in for the fixing of {TUESDAY}" in cli("close", "IDX").err

    fixings(desk, late, start=TUESDAY)

    assert ("correction" in [each.topic for each in desk.status(on=THURSDAY)]) == (late != 3.65)
    if late != 3.65:
        desk.recalculate("IDX", reason="It came late", on=THURSDAY)
    assert levels(desk, "CASH") == chained(1.0001, growth, 1.0001)
    assert desk.verify().ok


@pytest.mark.parametrize("rates", [(3.65, None, None), (3.65, 3.65, 3.65)])
@pytest.mark.parametrize("together", [True, False])
@pytest.mark.parametrize(("treatment", "carried"), [("leave", 1.0001), ("forward", 1.0002)])
def test_a_fixing_that_no_level_has_read_counts_whatever_is_decided(desk, rates, together, treatment, carried):
    cash_index(desk, *rates, money=MONEY | {"stale_days": 5}, corrections={"data": {"treatment": treatment}})
    desk.close("IDX", through=WEDNESDAY)
    for late in [(7.3, 10.95)] if together else [(None, 10.95), (7.3,)]:
        fixings(desk, *late, start=TUESDAY, correct=True, reason="The right ones")

    desk.recalculate("IDX", reason="The right ones", on=THURSDAY)
    desk.close("IDX")

    assert levels(desk, "CASH") == [100, 100.01, 100.020001, 100.01 * carried * 1.0003]
    assert desk.verify().ok


def test_weights_for_a_cash_index_change_no_level(desk):
    cash_index(desk, 3.65, 3.65, 3.65)
    securities(desk, "A")
    prices(desk, A=[1, 2, 3, 4])
    weights(desk, WEDNESDAY, A=1)
    desk.close("IDX", through=TUESDAY)
    assert not desk.holdings("IDX", TUESDAY, at="pending")

    desk.close("IDX")

    assert levels(desk, "CASH") == chained(1.0001, 1.0001, 1.0001)
    assert not desk.holdings("IDX", THURSDAY)


def test_a_successor_rate_counts_from_the_reset_of_its_effective_day(desk):
    cash_index(desk, 3.65)
    fixings(desk, 7.3, 7.3, 7.3, id="NEW")
    with pytest.raises(Stopped, match=f"amend --effective {TUESDAY}`, with `--erratum"):
        desk.close("IDX", through=THURSDAY)

    changes = {"money_market": {"rate": "NEW"}}
    approve(desk, "amend", on=WEDNESDAY, effective=TUESDAY, changes=changes, erratum="The rate has ended")
    desk.close("IDX")

    assert levels(desk, "CASH") == chained(1.0001, 1.0002, 1.0002)
    assert desk.verify().ok


def test_resets_can_be_amended_from_daily_and_back(desk):
    cash_index(desk, 3.65, 7.3, 0, 3.65)
    approve(desk, "amend", effective=TUESDAY, changes={"money_market": {"resets": ["07-01"]}})
    approve(desk, "amend", effective=THURSDAY, changes={"money_market": {"resets": "daily"}})

    day_by_day(desk, 5)

    assert levels(desk, "CASH") == [100, 100.01, 100.01 * 1.0002, 100.01 * 1.0004, 100.01 * 1.0004 * 1.0001]


@pytest.mark.parametrize(
    ("terms", "growths"),
    [
        ({"factor": 2}, (1.2 - BP, 0.8 - 2 * BP)),
        ({"factor": -1}, (0.9 + 2 * BP, 1.1 + 4 * BP)),
        ({"factor": -1, "interest": 1, "fee": 10.95}, (0.9 - 2 * BP, 1.1 - BP)),
    ],
)
def test_leverage_is_reset_each_day(desk, terms, growths):
    index(desk, (100, 110, 99), {"LEV": TWICE | terms}, rates=(3.65, 7.3))

    desk.close("IDX")

    assert levels(desk, "LEV") == chained(*growths)


def test_leverage_takes_the_rate_of_the_period_where_resets_are_not_daily(desk):
    index(desk, (100, 110, 99), {"LEV": TWICE}, rates=(3.65, 50), money=MONEY | {"resets": ["07-01"]})

    desk.close("IDX")

    assert levels(desk, "LEV") == chained(1.2 - BP, 0.8 - BP)


def test_what_uses_no_rate_needs_no_money_market(desk):
    overlays = {
        "POINTS": {"method": "decrement", "on": "PR", "points": 36},
        "PERCENT": {"method": "decrement", "on": "PR", "percent": 3.65, "days_a_year": 365},
        "FREE": TWICE | {"interest": 0},
    }
    calendar = {"except": ["01-10", "01-11"]}
    index(desk, (100, 110, None, None, 99), overlays, money=None, calendar=calendar)

    desk.close("IDX")

    assert levels(desk, "POINTS") == [100, 109.9, 109.9 * 0.9 - 0.3]
    assert levels(desk, "PERCENT") == chained(1.1 - BP, 0.9 - 3 * BP)
    assert levels(desk, "FREE") == [100, 120, 96]


def test_an_amendment_gives_an_overlay_its_first_use_for_a_rate(desk):
    index(desk, (100, 110, 99), {"LEV": TWICE | {"interest": 0}}, money=None)
    fixings(desk, None, 3.65)
    approve(desk, "amend", effective=WEDNESDAY, changes={"money_market": MONEY, "overlays": {"LEV": {"interest": -1}}})

    day_by_day(desk, 3)

    assert levels(desk, "LEV") == chained(1.2, 0.8 - BP)


def test_the_greatest_of_several_windows_counts(desk):
    index(desk, (100, 120, 121, 122, 150, 140), {"RC": CONTROL | {"windows": [2, 3]}})

    day_by_day(desk, 6)

    longer = weight((log(1.2) ** 2 + log(121 / 120) ** 2 + log(122 / 121) ** 2) / 3)
    shorter = weight((log(122 / 121) ** 2 + log(150 / 122) ** 2) / 2)
    assert levels(desk, "RC") == chained(controlled(150 / 122, longer), controlled(140 / 150, shorter, days=3))


def test_exponential_estimates_are_seeded_by_the_window_and_then_decay(desk):
    index(desk, (100, 110, 99, 100, 150, 140), {"RC": CONTROL | {"decays": [0.5, 0.9]}})

    day_by_day(desk, 6)

    seed, calm, wild = (log(1.1) ** 2 + log(0.9) ** 2) / 2, log(100 / 99) ** 2, log(1.5) ** 2
    slow, fast = 0.9 * seed + 0.1 * calm, 0.25 * seed + 0.25 * calm + 0.5 * wild
    growths = controlled(100 / 99, weight(seed)), controlled(1.5, weight(slow)), controlled(140 / 150, weight(fast), 3)
    assert levels(desk, "RC") == chained(*growths)


def test_an_amended_lag_seeds_the_estimates_again(desk):
    index(desk, (100, 110, 99, 100, 150), {"RC": CONTROL | {"decays": [0.9]}})
    approve(desk, "amend", effective=THURSDAY, changes={"overlays": {"RC": {"lag": 1}}})

    day_by_day(desk, 5)

    seeded = weight((log(1.1) ** 2 + log(0.9) ** 2) / 2)
    assert levels(desk, "RC") == chained(controlled(100 / 99, seeded), controlled(1.5, seeded))


def test_exposure_above_100_percent_borrows(desk):
    index(desk, (100, 100, 100, 100.7, 110), {"RC": CONTROL | {"max_exposure": 150}})

    desk.close("IDX")

    held = weight(log(1.007) ** 2 / 2)
    assert 1 < held < 1.5
    assert levels(desk, "RC") == chained(1.0105 - 0.5 * BP, controlled(110 / 100.7, held))
    files = [each.content.decode() for each in desk.daily_files("IDX", WEDNESDAY).files if "levels" in each.name]
    assert next(csv.DictReader(files[0].splitlines()))["exposure"] == "1.5"


STACK = {
    "TOP": {"method": "decrement", "on": "RC", "points": 365},
    "RC": CONTROL | {"on": "LEV", "windows": [2], "decays": [0.9]},
    "LEV": TWICE | {"interest": 0, "start": TUESDAY},
}


def test_overlays_stack_in_any_order_on_one_that_starts_late(desk):
    index(desk, (1, 100, 110, 99, 99.99, 109.989), STACK, variants=["TOP"])

    day_by_day(desk, 6)

    seed = (log(1.2) ** 2 + log(0.8) ** 2) / 2
    friday = 100 * controlled(1.02, weight(seed)) - 1
    monday = friday * controlled(1.2, weight(0.9 * seed + 0.1 * log(1.02) ** 2), days=3) - 3
    assert levels(desk, "TOP") == [100, friday, monday]


def test_the_workbook_rebuilds_every_method(desk, tmp_path):
    more = {"CASH": CASH, "SHORT": TWICE | {"factor": -1, "fee": 1}}
    more["ER"] = {"method": "excess-return", "on": "TOP", "deduction": 2}
    index(desk, (100, 100, 110, 99, 100, 105, 104), STACK | more, money=MONEY | {"resets": ["01-12"]})
    desk.close("IDX")

    book = Workbook(unpacked(desk.evidence("IDX", MONDAY, weekday(6)), tmp_path))

    assert book.column("Levels", 6) == [True] * len(desk.levels("IDX"))
    book.type("Members", 8, 5, "105")
    assert book.column("Levels", 6).count(False) == 5


@pytest.mark.parametrize("way", ["amend", "terminate"])
def test_a_level_that_would_fall_to_nothing_waits_for_the_committee(desk, way):
    index(desk, (100, 100, 50, 55), {"LEV": TWICE | {"interest": 0}}, money=None)
    told = f"amend IDX --effective {WEDNESDAY}`, or end .* terminate IDX --effective {TUESDAY}"
    with pytest.raises(Stopped, match=f"LEV falls to nothing.*{told}"):
        desk.close("IDX")

    if way == "amend":
        approve(desk, way, on=WEDNESDAY, effective=WEDNESDAY, changes={"overlays": {"LEV": {"factor": 1}}})
    else:
        approve(desk, way, on=WEDNESDAY, effective=TUESDAY)
    desk.close("IDX")

    assert levels(desk, "LEV") == [100, 100, 50, 55][: 4 if way == "amend" else 2]


def test_a_level_is_not_published_as_zero(desk):
    index(desk, (100, 50.001), {"LEV": TWICE | {"interest": 0}}, money=None, rounding={"level": 2})

    with pytest.raises(Stopped, match=r"it would be 0\.002\..*amend `rounding.level`"):
        desk.close("IDX")


def test_an_intraday_level_is_left_out_while_it_lacks_a_fixing_or_is_worth_nothing(desk):
    overlays = {"LEV": TWICE, "DEC": {"method": "decrement", "on": "LEV", "points": 365}}
    index(desk, (100,), overlays, rates=(None, 0), variants=["PR", "LEV", "DEC"], intraday=HOURS)
    desk.close("IDX")

    def at(time, price):
        desk.ticks([{"time": f"{TUESDAY}T{time}:00Z", "id": "A", "price": price}])
        rows = [each for each in desk.intraday("IDX") if f"{each.time:%H:%M}" == time]
        assert all(desk.intraday_audit("IDX", each.time, variant=each.variant).matches for each in rows)
        return {each.variant: float(each.level) for each in rows}

    assert at("10:00", 110) == {"PR": 1100}
    fixings(desk, 3.65)
    assert at("11:00", 110) == {"PR": 1100, "LEV": 119.99, "DEC": 118.99}
    assert at("12:00", 50) == {"PR": 500}
    assert at("13:00", 50.25) == {"PR": 502.5, "LEV": 0.49}


def test_leverage_goes_on_unpublished_through_a_day_that_is_not_calculated(desk):
    index(desk, (100, None, 110), {"LEV": TWICE}, disruption={"method": "suspend"})
    desk.disruption.declare(security="A", since=TUESDAY, lifted=WEDNESDAY, reason="Halted")

    day_by_day(desk, 3)

    assert levels(desk, "LEV") == [100, None, 100 * (1 - BP) * (1.2 - BP)]


@pytest.mark.parametrize(
    ("treatment", "tuesday", "wednesday"),
    [("restate", 1.1 - 2 * BP, 0.9), ("forward", 1.2 - BP, 0.9), ("restate-levels", 1.1 - 2 * BP, 0.9)],
)
def test_leverage_continues_from_a_corrected_close_and_fixing(desk, treatment, tuesday, wednesday):
    index(desk, (100, 110), {"LEV": TWICE}, corrections={"data": {"treatment": treatment}})
    desk.close("IDX")
    prices(desk, TUESDAY, correct=True, A=[105])
    fixings(desk, 7.3, correct=True, reason="Mistyped")

    desk.recalculate("IDX", reason="Both were wrong", on=TUESDAY)
    prices(desk, WEDNESDAY, A=[99.75])
    desk.close("IDX")

    assert levels(desk, "LEV") == [100, 100 * tuesday, 100 * (1.1 - 2 * BP) * (wednesday - BP)]
    assert desk.verify().ok


@pytest.mark.parametrize(
    ("overlays", "money", "message"),
    [
        ({"X": TWICE | {"on": "Y"}, "Y": TWICE | {"on": "X"}}, MONEY, "X is on Y is on X, which is a circle"),
        ({"X": TWICE | {"on": "X"}}, MONEY, "circle"),
        ({"X": TWICE}, None, r"X accrues interest, so the rulebook needs a \[money_market\]"),
        ({"X": {"method": "decrement", "on": "PR"}}, None, "either `points` or `percent`"),
        ({"X": {"method": "decrement", "on": "PR", "points": 1, "percent": 1}}, None, "either"),
        ({"X": CONTROL | {"windows": [20, 40]}}, MONEY, "a window of 2 would not count"),
        ({"X": CONTROL | {"decays": [94]}}, MONEY, "decays"),
        ({"X": CONTROL | {"max_exposure": 1.5}}, MONEY, "max_exposure"),
        ({"X": CONTROL | {"on": "Y", "stand_in_prices": True}, "Y": TWICE}, MONEY, "Y holds no shares"),
        ({"X": CASH}, MONEY | {"resets": "weekly"}, 'use "daily", or a list'),
    ],
)
def test_an_overlay_that_cannot_be_calculated_is_refused(desk, overlays, money, message):
    with pytest.raises(BadInput, match=message):
        define(desk, variants=["X"], overlays=overlays, **({"money_market": money} if money else {}))
