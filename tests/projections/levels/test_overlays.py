"""Overlays on indices that have nothing else in common with the Motif preset."""

from math import exp, log, sqrt

import pytest

from ledger.errors import BadInput, Stopped
from tests.governance import approve, committee
from tests.maintaining import benchmark, market, reference
from tests.story import FRIDAY, MONDAY, THURSDAY, WEDNESDAY, action, define, prices, securities, weekday, weights

MONEY = {"rate": "CASH", "fixing_days": 0, "days_a_year": 365}
CONTROL = {"method": "volatility-control", "on": "PR", "cap": 10, "window": 2, "lag": 0}
INDICATIVE = {"disruption": {"method": "indicative"}, "money_market": MONEY, "rounding": {"level": 8}}
DAILY = 0.0001


def index(desk, overlays, closes=(100, 110, 99, 105, 100), variants=None, money=MONEY, rate=3.65):
    securities(desk, "A")
    prices(desk, A=closes)
    desk.import_("rates", [{"date": weekday(nth), "id": "CASH", "rate": rate} for nth in range(3)])
    define(desk, variants=variants or [*overlays], overlays=overlays, money_market=money, rounding={"level": 8})
    weights(desk, A=1)


def levels(desk, variant, index="IDX"):
    return [float(each.level) for each in desk.levels(index, variant=variant)]


def weight(*growths, cap=0.1):
    return cap / sqrt(252 / len(growths) * sum(log(each) ** 2 for each in growths))


def test_a_money_market_compounds_only_at_its_resets(desk):
    index(desk, {"CASH": {"method": "money-market"}}, money=MONEY | {"resets": ["01-10"]})
    desk.import_("rates", [{"date": WEDNESDAY, "id": "CASH", "rate": -7.3}], correct=True, reason="Below zero")

    desk.close("IDX")

    assert levels(desk, "CASH") == pytest.approx([100, 100.01, 100.02, 100.02 * 0.9998, 100.02 * 0.9996], abs=1e-8)
    assert desk.audit("IDX", FRIDAY).matches


def test_an_excess_return_on_a_gross_index_that_is_not_itself_published(desk):
    index(desk, {"ER": {"method": "excess-return", "on": "GTR", "deduction": 7.3, "base_level": 1000}}, (100, 110, 99))
    action(desk, "dividend", "A", WEDNESDAY, amount=11)

    desk.close("IDX")

    expected = [1000, *(1000 * (1.1 - days * DAILY) * exp(-2 * days * DAILY) for days in (1, 2))]
    assert levels(desk, "ER") == pytest.approx(expected, abs=1e-8)
    assert {each.variant for each in desk.levels("IDX")} == {"ER"}


def test_a_volatility_control_begins_once_it_has_a_whole_window(desk):
    index(desk, {"RC": CONTROL}, variants=["PR", "RC"])

    desk.close("IDX")

    first, second = weight(1.1, 0.9), weight(0.9, 105 / 99)
    thursday = 100 * (105 / 99 * first + (1 + DAILY) * (1 - first))
    friday = thursday * (100 / 105 * second + (1 + 2 * DAILY) / (1 + DAILY) * (1 - second))
    assert levels(desk, "RC") == pytest.approx([100, thursday, friday], abs=1e-8)


def test_a_rebalance_that_changes_the_divisor_is_no_return(desk):
    index(desk, {"RC": CONTROL})
    securities(desk, "B")
    prices(desk, B=(50, 55, 49.5, 52.5, 50))
    weights(desk, weekday(1), unit="shares", B=1_000_000)

    desk.close("IDX", through=THURSDAY)

    held = weight(1.1, 0.9)
    assert levels(desk, "RC") == pytest.approx([100, 100 * (105 / 99 * held + (1 + DAILY) * (1 - held))], abs=1e-8)


def test_a_volatility_control_sits_on_another_indexs_overlay_by_holding_it(desk):
    index(desk, {"ER": {"method": "excess-return", "on": "PR"}})
    define(desk, "TOP", variants=["RC"], overlays={"RC": CONTROL}, money_market=MONEY, rounding={"level": 8})
    weights(desk, index="TOP", **{"IDX:ER": 1})

    desk.close(all=True, through=THURSDAY)

    below = [100, 109.99, 98.98, 104.97]
    held = weight(below[1] / below[0], below[2] / below[1])
    expected = [100, 100 * (below[3] / below[2] * held + (1 + DAILY) * (1 - held))]
    assert levels(desk, "RC", "TOP") == pytest.approx(expected, abs=1e-8)


def test_a_new_cap_sets_the_weight_from_its_effective_day(desk):
    index(desk, {"RC": CONTROL})
    committee(desk)
    approve(desk, "amend", on=MONDAY, effective=THURSDAY, changes={"overlays": {"RC": {"cap": 20}}})

    desk.close("IDX")

    audits = [desk.audit("IDX", day) for day in (THURSDAY, FRIDAY)]
    used = [float(line.value) for audit in audits for line in audit.workings if line.what == "RC: weight"]
    assert used == pytest.approx([weight(1.1, 0.9), weight(0.9, 105 / 99, cap=0.2)])
    assert all(audit.matches for audit in audits)


def test_an_amended_rounding_reads_the_whole_window_again(desk):
    index(desk, {"RC": CONTROL}, closes=(100, 110.4, 99.4, 105, 100))
    committee(desk)
    approve(desk, "amend", on=MONDAY, effective=THURSDAY, changes={"rounding": {"price": 0}})

    desk.close("IDX")

    audits = [desk.audit("IDX", day) for day in (THURSDAY, FRIDAY)]
    used = [float(line.value) for audit in audits for line in audit.workings if line.what == "RC: weight"]
    assert used == pytest.approx([weight(1.104, 99.4 / 110.4), weight(99 / 110, 105 / 99)])


def test_an_overlay_that_falls_to_nothing_stops(desk):
    index(desk, {"ER": {"method": "excess-return", "on": "PR"}}, (100, 0.001))

    with pytest.raises(Stopped, match="ER falls to nothing"):
        desk.close("IDX")
    assert levels(desk, "ER") == [100]


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"overlays": {"RC": CONTROL}}, r"needs a \[money_market\]"),
        ({"overlays": {"RC": CONTROL | {"on": "XX"}}, "money_market": MONEY}, "be on one of PR, NTR, GTR"),
        ({"overlays": {"RC": CONTROL | {"cap": 0}}, "money_market": MONEY}, "cap"),
    ],
)
def test_an_overlay_that_cannot_be_calculated_is_refused(desk, rules, message):
    with pytest.raises(BadInput, match=message):
        define(desk, variants=["RC"], **rules)


def test_the_first_return_of_a_spun_off_company_moves_a_stand_in_price(desk):
    securities(desk, "A", "B", "K")
    define(desk, variants=["RC"], overlays={"RC": CONTROL | {"stand_in_prices": True}}, **INDICATIVE)
    desk.import_("rates", [{"date": weekday(nth), "id": "CASH", "rate": 0} for nth in range(3)])
    weights(desk, A=50, B=50)
    action(desk, "spin_off", "A", weekday(1), ratio="1:1", other_id="K", price=20)
    prices(desk, A=[100, 80, 80, 80], B=[100, 100, None, 110], K=[None, None, 16, 16])
    desk.disruption.declare(security="B", since=WEDNESDAY, lifted=THURSDAY, reason="Halted")

    desk.close("IDX")

    # Five shares of each. K loses 20% on Wednesday, so B stands in at 80: 880. The index goes from 980 to 1030.
    assert levels(desk, "RC") == pytest.approx([100, 100 * (1 + weight(1, 0.88) * 50 / 980)], abs=1e-8)


def test_a_return_from_a_reference_price_moves_a_stand_in_price(desk):
    market(desk)
    benchmark(desk, variants=["RC"], overlays={"RC": CONTROL | {"stand_in_prices": True}}, **INDICATIVE)
    desk.import_("rates", [{"date": weekday(nth), "id": "CASH", "rate": 0} for nth in range(3)])
    reference(desk, "A", WEDNESDAY, 5)
    prices(desk, A=[10, 10, 5.5, 5.5], B=[10, 10, None, 12], C=[10, 10, 10, 10])
    desk.disruption.declare(security="B", since=WEDNESDAY, lifted=THURSDAY, reason="Halted")

    desk.close("IDX")

    # The index opens at 2,500 + 3,000 + 2,000. A gains 10%, so B stands in at 11: 8,050. It goes from 7,750 to 8,350.
    assert levels(desk, "RC") == pytest.approx([100, 100 * (1 + weight(1, 8050 / 7500) * 600 / 7750)], abs=1e-8)
