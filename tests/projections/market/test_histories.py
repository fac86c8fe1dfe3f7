"""Adjusted histories over spin-offs that have no price, and over weekends."""

from datetime import date

import pytest
from pytest import approx  # noqa: PT013

from indexdesk import Stopped
from tests.selecting import by_rules, chosen, scores, stop
from tests.story import MONDAY, THURSDAY, TUESDAY, WEDNESDAY, action, prices, securities, weekday

SUNDAY, NEXT_MONDAY = date(2024, 1, 14), weekday(5)


def history(desk, adjusted="capital", **options):
    return [float(row.close) for row in desk.prices("ACME", adjusted=adjusted, **options)]


def spin_off(desk, parent, child, type="spin_off", currency="USD"):
    """One KID for two ACME, on TUESDAY."""
    securities(desk, "ACME", "TWIN")
    securities(desk, "KID", currency=currency)
    prices(desk, ACME=parent, KID=child)
    action(desk, type, "ACME", TUESDAY, ratio="1:2", other_id="KID")


@pytest.mark.parametrize("type", ["spin_off", "stock_distribution"])
@pytest.mark.parametrize(
    ("parent", "child", "expected"),
    [
        # 88 and half of 44 make 110, so the holder has gained 10%, as from 80 to 88.
        ([100, 88, 90], [None, 44, 60], [80, 88, 90]),
        # The child lists a day late, when the parent is 90 of the two's 120.
        ([100, 88, 90], [None, None, 60], [75, 88, 90]),
        ([100, None, 90], [None, 44, 60], [75, 90]),
    ],
)
def test_a_child_without_a_price_is_valued_once_both_have_traded(desk, type, parent, child, expected):
    spin_off(desk, parent, child, type)

    assert history(desk) == history(desk, "total-return") == approx(expected)


@pytest.mark.parametrize("day", [TUESDAY, WEDNESDAY])
def test_splits_before_that_day_are_allowed_for(desk, day):
    spin_off(desk, [100, None, 45], [None, None, 20])
    action(desk, "split", "ACME", day, ratio=2)
    action(desk, "split", "KID", day, ratio=3)

    # In the old shares they are at 90 and 60.
    assert history(desk) == approx([37.5, 45])


@pytest.mark.parametrize(("days_before", "child", "eve"), [(30, [None, 44], 80), (30, [], 95), (2, [None, 44], 95)])
def test_an_old_close_of_the_child_serves_only_for_want_of_a_new_one(desk, days_before, child, eve):
    spin_off(desk, [100, 88], child)
    prices(desk, weekday(-days_before), KID=[10])

    assert history(desk) == approx([eve, 88])


def test_two_children_of_one_day(desk):
    spin_off(desk, [100, 66], [None, 44])
    prices(desk, TWIN=[None, 22])
    action(desk, "spin_off", "ACME", TUESDAY, ratio=1, other_id="TWIN", ref="second")

    # 66 of 66 + 22 + 22.
    assert history(desk) == approx([60, 66])


def test_a_child_in_another_currency_needs_a_rate(desk):
    spin_off(desk, [100, 88], [None, 40], currency="EUR")
    with pytest.raises(Stopped, match="needs an exchange rate on or before 2024-01-09"):
        history(desk)

    desk.import_("fx", [{"date": MONDAY, "base": "EUR", "quote": "USD", "rate": 1.1}])

    assert history(desk) == approx([80, 88])


def test_a_history_that_ends_before_the_child_trades_cannot_be_adjusted(desk):
    spin_off(desk, [100, 88, 90], [None, None, 60])

    with pytest.raises(Stopped, match="needs a value of KID, which has no close by 2024-01-09"):
        history(desk, to=TUESDAY)
    assert history(desk, to=MONDAY) == [100]
    assert history(desk, from_=TUESDAY, to=TUESDAY) == [88]


def race(desk, parent, child, days=3, **rules):
    """Selects on MONDAY, three days after a spin-off. BOLT has gained 2%."""
    securities(desk, "ACME", "BOLT", "KID")
    prices(desk, weekday(-4), ACME=parent, KID=child, BOLT=[50, 50, 50, 50, 51])
    action(desk, "spin_off", "ACME", weekday(-3), ratio="1:2", other_id="KID")
    by_rules(
        desk,
        universe={"method": "securities", "ids": ["ACME", "BOLT"]},
        scores={"gain": {"method": "return", "days": days}},
        pick={"method": "top", "by": "gain", "count": 1},
        **rules,
    )


@pytest.mark.parametrize(("parent", "days"), [([100, 88, 88, 88, 88], 4), ([100, None, None, 88, 88], 2)])
def test_a_spin_off_is_no_loss_in_a_selection(desk, parent, days):
    race(desk, parent, [None, 44, 44, 44, 44], days)

    desk.close("IDX")

    assert scores(desk.selection("IDX"), "gain") == approx({"ACME": 0.1, "BOLT": 0.02})
    assert chosen(desk.selection("IDX")) == {"ACME": 1}


def test_a_selection_does_not_look_ahead_for_the_childs_first_close(desk):
    race(desk, [100, 88, 88, 88, 88], [None] * 5 + [44], days=4)
    assert "Adjusting the prices of ACME needs a value of KID" in stop(desk, through=MONDAY)

    priced = {"ex_date": weekday(-3), "id": "ACME", "type": "spin_off", "ratio": "1:2", "other_id": "KID", "price": 40}
    desk.import_("actions", [priced], correct=True, reason="The company's estimate")
    desk.close("IDX", through=MONDAY)

    assert scores(desk.selection("IDX"), "gain")["ACME"] == approx(0.1)


@pytest.mark.parametrize(
    "rules", [{"days": 3}, {"days": 4, "screens": {"only": {"method": "attributes", "keep": {"id": ["BOLT"]}}}}]
)
def test_a_child_without_any_value_stops_no_selection_that_does_not_look_at_that_step(desk, rules):
    race(desk, [100, 88, 88, 88, 88], [], **rules)

    desk.close("IDX")

    assert chosen(desk.selection("IDX")) == {"BOLT": 1}


@pytest.mark.parametrize(
    ("adjusted", "days", "is_treated", "gain", "is_noted"),
    [
        ("capital", 2, False, -0.3, True),
        ("price-return", 2, False, -0.3, True),
        ("price-return", 2, True, 0, False),
        ("total-return", 2, False, 0, False),
        ("capital", 1, False, 0, False),
    ],
)
def test_a_selection_notes_a_dividend_that_may_be_a_spin_off(desk, adjusted, days, is_treated, gain, is_noted):
    securities(desk, "ACME")
    prices(desk, weekday(-2), ACME=[100, 70, 70])
    action(desk, "dividend", "ACME", weekday(-1), amount=30)
    score = {"method": "return", "days": days, "adjusted": adjusted}
    by_rules(desk, scores={"gain": score}, pick={"method": "top", "by": "gain", "count": 1})
    if is_treated:
        desk.treat("IDX", "ACME", weekday(-1), "reinvest", reason="It is a special one")

    selection = desk.preview("IDX")

    note = "The dividend of ACME on 2024-01-05, 30.0% of the price, counts as a loss. Perhaps it is a spin-off."
    assert (scores(selection, "gain"), note in selection.notes) == (approx({"ACME": gain}), is_noted)


@pytest.mark.parametrize(
    ("ex_date", "closes", "last", "expected"),
    [
        (NEXT_MONDAY, [100, 102, 52], NEXT_MONDAY, [50, 51, 52]),
        (SUNDAY, [100, 51, 52], NEXT_MONDAY, [50, 51, 52]),
        (SUNDAY, [100, 51, 52], SUNDAY, [50, 51]),
        (NEXT_MONDAY, [100, 102, 52], SUNDAY, [100, 102]),
    ],
)
def test_a_sundays_close_is_adjusted_like_any_other(desk, ex_date, closes, last, expected):
    securities(desk, "ACME")
    for day, close in zip((THURSDAY, SUNDAY, NEXT_MONDAY), closes, strict=True):
        prices(desk, day, ACME=[close])
    action(desk, "split", "ACME", ex_date, ratio=2)

    assert history(desk, to=last) == expected


def test_a_mondays_dividend_is_measured_against_the_sundays_close(desk):
    securities(desk, "ACME")
    for day, close in ((THURSDAY, 100), (SUNDAY, 80), (NEXT_MONDAY, 76)):
        prices(desk, day, ACME=[close])
    action(desk, "dividend", "ACME", NEXT_MONDAY, amount=4)

    assert history(desk, "total-return") == approx([95, 76, 76])
